// Package value makes logged values safe to write: it calls their methods under
// guard, stops at cycles, freezes those that could change later, and hides secrets.
// It also keeps the attrs that are bound to a logger or carried by a context.
package value

import (
	"log/slog"
	"reflect"
	"slices"
)

// Limits on one logged value. A cycle shows as too great a depth, and a value
// that shares its parts many times over as too many of them.
const (
	MaxDepth = 200
	maxParts = 1 << 22
)

// Markers that stand in for a value.
const (
	TooDeep = "!ERROR:value is cyclic, too deep or too large"
	looping = "!ERROR:value logs itself"
)

// A budget counts the parts of one value against the limits.
type budget struct {
	parts int
	spent bool
}

// take counts one part at the given depth, and reports whether to go on.
func (b *budget) take(depth int) bool {
	b.parts++
	b.spent = b.spent || depth > MaxDepth || b.parts > maxParts
	return !b.spent
}

// IsScalar reports whether values of a kind are whole in themselves: they cannot
// change, and writing one runs none of the program's code.
func IsScalar(kind slog.Kind) bool { return slog.KindBool <= kind && kind <= slog.KindUint64 }

// Resolve returns v with every LogValuer in it resolved, inside groups too, or
// a marker if v is beyond the limits. It allocates only to replace a member.
func Resolve(v slog.Value) slog.Value {
	var b budget
	if v, _ = resolve(v, &b, 0); b.spent {
		return slog.StringValue(TooDeep)
	}
	return v
}

func resolve(v slog.Value, b *budget, depth int) (_ slog.Value, changed bool) {
	kind := v.Kind()
	if kind == slog.KindLogValuer {
		if p, ours := v.LogValuer().(pending); ours { // several may nest without being a loop
			v = p.LogValue()
		} else if !infoOf(reflect.TypeOf(v.LogValuer())).methods.Call(func() { v = v.Resolve() }) {
			v = slog.StringValue(looping)
		}
		kind, changed = v.Kind(), true
	}
	if kind != slog.KindGroup {
		return v, changed
	}
	var resolved []slog.Attr
	for i, a := range v.Group() {
		if !b.take(depth) {
			break
		}
		if member, changed := resolve(a.Value, b, depth+1); changed {
			if resolved == nil {
				resolved = slices.Clone(v.Group())
			}
			resolved[i].Value = member
		}
	}
	if resolved == nil {
		return v, changed
	}
	return slog.GroupValue(resolved...), true
}

// ResolveRecord returns a copy of r with [Resolve] applied to each value.
func ResolveRecord(r *slog.Record) slog.Record {
	return MapAttrs(r, func(a slog.Attr) slog.Attr { return slog.Attr{Key: a.Key, Value: Resolve(a.Value)} })
}

// Unshare returns a copy of a whose groups share no memory with those of a.
// LogValuers stay as they are.
func Unshare(a slog.Attr) slog.Attr { return MapValues(a, func(v slog.Value) slog.Value { return v }) }

// MapValues is like [Unshare], and also applies f to each value that is not a group.
func MapValues(a slog.Attr, f func(slog.Value) slog.Value) slog.Attr {
	var b budget
	if a.Value = mapValues(a.Value, f, &b, 0); b.spent {
		return slog.String(a.Key, TooDeep)
	}
	return a
}

func mapValues(v slog.Value, f func(slog.Value) slog.Value, b *budget, depth int) slog.Value {
	if v.Kind() != slog.KindGroup {
		return f(v)
	}
	members := slices.Clone(v.Group())
	for i := 0; i < len(members) && b.take(depth); i++ {
		members[i].Value = mapValues(members[i].Value, f, b, depth+1)
	}
	return slog.GroupValue(members...)
}

// MapAttrs returns a new record like r, with f applied to each attr.
func MapAttrs(r *slog.Record, f func(slog.Attr) slog.Attr) slog.Record {
	out := slog.NewRecord(r.Time, r.Level, r.Message, r.PC)
	for a := range r.Attrs {
		out.AddAttrs(f(a))
	}
	return out
}
