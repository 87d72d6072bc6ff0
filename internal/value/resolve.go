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
func Resolve(v slog.Value) slog.Value { return new(resolver).whole(v) }

// ResolveTinted is [Resolve] for a value that is passed on to a handler. The only LogValuers
// that it leaves are those of a [Tint], each around a resolved value that is not a group.
// The colour of a group goes to those of its members that have none.
func ResolveTinted(v slog.Value) slog.Value { return (&resolver{keepsTints: true}).whole(v) }

// A resolver resolves one value.
type resolver struct {
	budget
	keepsTints bool
}

func (r *resolver) whole(v slog.Value) slog.Value {
	if v, _ = r.resolve(v, Tint{}, 0); r.spent {
		return slog.StringValue(TooDeep)
	}
	return v
}

// resolve resolves v, which is in a group of the given colour.
func (r *resolver) resolve(v slog.Value, color Tint, depth int) (_ slog.Value, changed bool) {
	kind := v.Kind()
	if kind == slog.KindLogValuer {
		inner, own := SplitTint(v)
		if own.Set && r.keepsTints {
			color = own
		}
		v = callLogValue(inner)
		kind, changed = v.Kind(), true
	}
	if kind != slog.KindGroup {
		return color.Apply(v), changed || color.Set
	}
	var resolved []slog.Attr
	for i, a := range v.Group() {
		if !r.take(depth) {
			break
		}
		if member, changed := r.resolve(a.Value, color, depth+1); changed {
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

// callLogValue is [slog.Value.Resolve], but stops a value that logs itself.
func callLogValue(v slog.Value) slog.Value {
	if v.Kind() != slog.KindLogValuer {
		return v
	}
	if p, ours := v.LogValuer().(pending); ours { // several may nest without being a loop
		return p.LogValue()
	}
	if !infoOf(reflect.TypeOf(v.LogValuer())).methods.Call(func() { v = v.Resolve() }) {
		return slog.StringValue(looping)
	}
	return v
}

// ResolveRecord returns a copy of r with [ResolveTinted] applied to each value.
func ResolveRecord(r *slog.Record) slog.Record {
	return MapAttrs(r, func(a slog.Attr) slog.Attr { return slog.Attr{Key: a.Key, Value: ResolveTinted(a.Value)} })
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
