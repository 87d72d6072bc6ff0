package value

import (
	"log/slog"
	"slices"
)

// ResolveBound appends attrs to dst, resolved except for what only a [Channel] reads, and with the
// members of a group that has no key in its place. Handlers resolve bound attrs at once in any
// case, and this way a LogValuer runs once however many of them look.
func ResolveBound(dst, attrs []slog.Attr) []slog.Attr {
	if dst == nil {
		dst = make([]slog.Attr, 0, len(attrs))
	}
	for _, a := range attrs {
		if IsScalar(a.Value.Kind()) {
			dst = append(dst, a)
			continue
		}
		if _, ours := namingIn(a); !ours {
			a.Value = ResolveTinted(a.Value)
		}
		if a.Key == "" && a.Value.Kind() == slog.KindGroup {
			dst = ResolveBound(dst, a.Value.Group())
		} else {
			dst = append(dst, a)
		}
	}
	return dst
}

// Bound is what calls of WithAttrs and WithGroup have added to a logger. It is for a
// handler that has to show those attrs, or to bind them again to another handler.
// The zero value has none, and a copy can be extended without changing the original.
type Bound struct {
	Channel
	last *step
}

// A step is one call of WithAttrs, without the channel, or one call of WithGroup.
type step struct {
	prev   *step
	attrs  []slog.Attr
	group  string
	nested int // the groups and the attrs inside groups, up to and including this step
}

// Nested returns the number of open groups and of attrs inside them.
func (b *Bound) Nested() int {
	if b.last == nil {
		return 0
	}
	return b.last.nested
}

// AddGroup opens a group.
func (b *Bound) AddGroup(name string) {
	b.last, b.Grouped = &step{prev: b.last, group: name, nested: b.Nested() + 1}, true
}

// AddAttrs adds attrs that come from [ResolveBound]. It keeps what keep returns for each
// that is not a scalar.
func (b *Bound) AddAttrs(attrs []slog.Attr, keep func(slog.Attr) slog.Attr) {
	var kept []slog.Attr
	for i, a := range attrs {
		if b.Note(&a) {
			continue
		}
		if !IsScalar(a.Value.Kind()) {
			a = keep(a)
		}
		if kept == nil {
			kept = make([]slog.Attr, 0, len(attrs)-i)
		}
		kept = append(kept, a)
	}
	if kept == nil {
		return
	}
	nested := 0
	if b.Grouped {
		nested = b.Nested() + len(kept)
	}
	b.last = &step{prev: b.last, attrs: kept, nested: nested}
}

// AddFrozen is like [Bound.AddAttrs], but keeps each attr as from [Readers.Freeze]. It
// returns their rough size in bytes.
func (b *Bound) AddFrozen(attrs []slog.Attr, readers Readers) (size int) {
	before := b.last
	if b.AddAttrs(attrs, asItIs); b.last == before {
		return 0
	}
	f := freezer{Readers: readers, render: true, detach: true}
	for i := range b.last.attrs {
		size += f.freeze(&b.last.attrs[i])
	}
	return size
}

// Apply returns h with the channel bound to it, and then the attrs and groups.
func (b *Bound) Apply(h slog.Handler) slog.Handler { return b.last.apply(b.Bind(h), &b.Channel) }

func (s *step) apply(h slog.Handler, channel *Channel) slog.Handler {
	if s == nil {
		return h
	}
	if h = s.prev.apply(h, channel); s.group != "" {
		return h.WithGroup(s.group)
	}
	attrs := slices.Clone(s.attrs) // a handler owns the slice that it is given
	if channel.Name != "" && s.nested == 0 {
		channel.Rename(attrs)
	}
	return h.WithAttrs(attrs)
}

// HasPlainChannel reports whether an attr at the top level has the key of the channel, but
// names none.
func (b *Bound) HasPlainChannel() bool {
	for s := b.last; s != nil; s = s.prev {
		if s.nested == 0 && slices.ContainsFunc(s.attrs, func(a slog.Attr) bool { return b.HasKey(&a) }) {
			return true
		}
	}
	return false
}

// Rekey returns what b would be if it had started as start, which has another key. An attr
// that has named the channel under the old key is then an attr like any other.
func (b *Bound) Rekey(start Channel) Bound {
	next := Bound{Channel: start}
	if b.Name != start.Name && b.Key != NoChannelKey {
		next.AddAttrs([]slog.Attr{b.Attr(b.Name)}, asItIs)
	}
	b.last.addAgain(&next)
	return next
}

func (s *step) addAgain(b *Bound) {
	if s == nil {
		return
	}
	if s.prev.addAgain(b); s.group != "" {
		b.AddGroup(s.group)
	} else {
		b.AddAttrs(s.attrs, asItIs)
	}
}

func asItIs(a slog.Attr) slog.Attr { return a }

// Nest adds attrs to out as a line would show them: the channel, the bound attrs in their
// groups, and in the innermost group what f returns for each attr of r.
func (b *Bound) Nest(out, r *slog.Record, f func(slog.Attr) slog.Attr) {
	if b.Name != "" && b.Key != NoChannelKey {
		out.AddAttrs(b.Attr(b.Name))
	}
	if !b.Grouped {
		b.last.addTo(out)
		for a := range r.Attrs {
			out.AddAttrs(f(a))
		}
		return
	}
	// One slice holds all the groups, and is filled from its end. Each group goes just
	// before its members, and is then the last member of the group around it.
	s := b.last
	all := make([]slog.Attr, s.nested, s.nested+r.NumAttrs())
	for a := range r.Attrs {
		all = append(all, f(a))
	}
	for start, end := s.nested, len(all); start > 0; s = s.prev {
		if s.group == "" {
			start -= len(s.attrs)
			copy(all[start:], s.attrs)
		} else {
			all[start-1] = slog.GroupAttrs(s.group, all[start:end:end]...)
			start, end = start-1, start
		}
	}
	s.addTo(out)
	out.AddAttrs(all[0])
}

// addTo adds the attrs of s and of the steps before it, none of which is in a group.
func (s *step) addTo(out *slog.Record) {
	if s != nil {
		s.prev.addTo(out)
		out.AddAttrs(s.attrs...)
	}
}
