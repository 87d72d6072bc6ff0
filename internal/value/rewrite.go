package value

import "log/slog"

// A Rule says what becomes of attrs.
type Rule interface {
	// Edit returns the attr to put in the place of a, or the zero Attr to drop
	// it. A group or a LogValuer that it does not change is looked into next.
	Edit(a slog.Attr) (_ slog.Attr, changed bool)
	// Spares reports whether Edit is sure to leave alone a scalar with this key.
	Spares(key string) bool
	// In returns the rule for the members of the named group.
	In(group string) Rule
}

// Rewrite applies rule to a and to the members of its groups, and changes
// neither. It resolves no LogValuer: the rule waits for whoever does.
func Rewrite(rule Rule, a slog.Attr) (_ slog.Attr, changed bool) {
	var b budget
	out, changed := rewrite(rule, a, &b, 0)
	if b.spent {
		return slog.String(a.Key, TooDeep), true
	}
	return out, changed
}

func rewrite(rule Rule, a slog.Attr, b *budget, depth int) (_ slog.Attr, changed bool) {
	if inner, color := SplitTint(a.Value); color.Set {
		if a, changed = rewrite(rule, slog.Attr{Key: a.Key, Value: inner}, b, depth); !IsZero(a) {
			a.Value = color.Apply(a.Value)
		}
		return a, changed
	}
	if out, changed := rule.Edit(a); changed {
		return out, true
	}
	switch a.Value.Kind() {
	case slog.KindLogValuer:
		return slog.Any(a.Key, pending{rule, a}), true
	case slog.KindGroup:
	default:
		return a, false
	}

	if a.Key != "" {
		rule = rule.In(a.Key)
	}
	var kept []slog.Attr
	members := a.Value.Group()
	for i := 0; i < len(members) && b.take(depth); i++ {
		member, edited := rewrite(rule, members[i], b, depth+1)
		if edited && !changed {
			kept, changed = append(make([]slog.Attr, 0, len(members)), members[:i]...), true
		}
		if changed && !IsZero(member) {
			kept = append(kept, member)
		}
	}
	switch {
	case !changed:
		return a, false
	case len(kept) == 0:
		return slog.Attr{}, true
	}
	return slog.GroupAttrs(a.Key, kept...), true
}

// IsZero reports whether a is the zero Attr. Unlike [slog.Attr.Equal], it cannot
// panic.
func IsZero(a slog.Attr) bool {
	return a.Key == "" && a.Value.Kind() == slog.KindAny && a.Value.Any() == nil
}

// pending is an attr with a LogValuer, and the rule for what that will give.
type pending struct {
	rule Rule
	attr slog.Attr
}

// IsPending reports whether v comes from [Rewrite], and so hides another LogValuer.
func IsPending(v slog.LogValuer) bool {
	_, ok := v.(pending)
	return ok
}

func (p pending) LogValue() slog.Value {
	a, _ := Rewrite(p.rule, slog.Attr{Key: p.attr.Key, Value: ResolveTinted(p.attr.Value)})
	if IsZero(a) {
		return slog.GroupValue()
	}
	return a.Value
}
