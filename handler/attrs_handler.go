package handler

import (
	"context"
	"log/slog"
	"slices"

	"github.com/slogway/slogway/internal/node"
	"github.com/slogway/slogway/internal/stack"
	"github.com/slogway/slogway/internal/value"
)

// An attrsSource finds the attrs for a record: by compute if that is set, and
// otherwise on the context.
type attrsSource struct {
	compute    func(context.Context, slog.Record) []slog.Attr
	extractors []func(context.Context) []slog.Attr
	scope      *stack.Scope // of the calls of those functions
	readers    value.Readers
	nests      bool // the next handler takes a group in a record as it takes WithGroup
}

func (s attrsSource) middleware(next slog.Handler) slog.Handler {
	h := wrap(&attrsHandler{attrsSource: &s}, next)
	h.top = h.next
	s.scope, s.readers, s.nests = new(stack.Scope), node.ReadersOf(h.next), true
	for _, info := range node.All(h.next) {
		s.nests = s.nests && !info.ReadsRecord
	}
	return h
}

func (s *attrsSource) find(ctx context.Context, r *slog.Record, room []slog.Attr) []slog.Attr {
	if s.compute != nil {
		return value.Flatten(room, s.call(func() []slog.Attr { return s.compute(ctx, r.Clone()) }))
	}
	attrs := value.ContextAttrs(ctx, room)
	for _, extract := range s.extractors {
		attrs = value.Flatten(attrs, s.call(func() []slog.Attr { return extract(ctx) }))
	}
	return attrs
}

// call calls f, which is the program's code.
func (s *attrsSource) call(f func() []slog.Attr) (attrs []slog.Attr) {
	if marker := value.Call(s.scope, func() { attrs = f() }); marker != "" {
		return []slog.Attr{slog.String("attrs_error", marker)}
	}
	return attrs
}

// An attrsHandler adds the attrs of a source at the top level of each record.
//
// A handler that is in a group takes no more attrs at the top level. So a record that needs
// some goes to the handler from before the first group, with the rest bound again.
type attrsHandler struct {
	wrapper // its next has all that was bound, and its bound what was from the first group on
	*attrsSource
	top  slog.Handler // has what was bound before the first group
	keys keyList      // of the attrs that top has
}

func (h *attrsHandler) Info() node.Info {
	info := node.Info{Reporter: h.reporter}
	if h.compute != nil {
		info.Forms = value.AsUnknown
	}
	return info
}

func (h *attrsHandler) Handle(ctx context.Context, r slog.Record) error {
	if h.compute == nil && (ctx == context.Background() || ctx == nil) {
		return h.next.Handle(ctx, r)
	}
	if h.compute == nil && len(h.extractors) == 0 && !h.bound.Grouped {
		if attrs, ok := value.SharedContextAttrs(ctx); ok {
			switch taken, sure := h.countTaken(attrs, &r); {
			case sure && taken == len(attrs):
				return h.next.Handle(ctx, r)
			case sure && taken == 0:
				r = r.Clone()
				r.AddAttrs(attrs...)
				return h.next.Handle(ctx, r)
			}
		}
	}
	return h.handle(ctx, &r)
}

// countTaken returns how many of attrs have a key that r or its logger has already. It is not
// sure if a group without a key may hide one, or if one of attrs has the key of the channel.
func (h *attrsHandler) countTaken(attrs []slog.Attr, r *slog.Record) (n int, sure bool) {
	for i := range attrs {
		if h.bound.HasKey(&attrs[i]) {
			return 0, false
		}
		key := attrs[i].Key
		taken := h.keys.has(key)
		for part, more := value.Attrs(r); len(part) > 0; part, more = more, nil {
			for j := range part {
				if part[j].Key == "" {
					return 0, false
				}
				taken = taken || part[j].Key == key
			}
		}
		if taken {
			n++
		}
	}
	return n, true
}

// handle is apart from Handle to keep its large stack frame off the common path.
func (h *attrsHandler) handle(ctx context.Context, r *slog.Record) error {
	var room [8]slog.Attr
	attrs := h.find(ctx, r, room[:0])
	if len(attrs) > 0 {
		attrs = h.dropTaken(h.bound.Beside(attrs), r)
	}
	switch {
	case len(attrs) == 0:
		return h.next.Handle(ctx, *r)
	case !h.bound.Grouped:
		out := r.Clone()
		out.AddAttrs(attrs...)
		return h.next.Handle(ctx, out)
	case h.nests && h.canNest(r):
		out := slog.NewRecord(r.Time, r.Level, r.Message, r.PC)
		out.AddAttrs(attrs...)
		h.bound.Nest(&out, r, func(a slog.Attr) slog.Attr { return a })
		return h.top.Handle(ctx, out)
	}
	return h.bound.Apply(h.top.WithAttrs(append([]slog.Attr(nil), attrs...))).Handle(ctx, *r)
}

// canNest reports whether moving the attrs of r into their groups, which is cheaper than
// binding again, gives the same line. It does not if a group has changed the channel. It
// might not for a value that turns out endless, whose marker would replace the whole group.
func (h *attrsHandler) canNest(r *slog.Record) bool {
	ok := h.bound.Name == "" && h.bound.Nested() < value.MaxDepth/2
	r.Attrs(func(a slog.Attr) bool {
		kind := a.Value.Kind()
		ok = ok && kind != slog.KindLogValuer && kind != slog.KindGroup
		return ok
	})
	return ok
}

// dropTaken removes the attrs whose keys r would have at the top level anyway.
func (h *attrsHandler) dropTaken(attrs []slog.Attr, r *slog.Record) []slog.Attr {
	drop := func(key string) {
		for i := range attrs {
			if attrs[i].Key == key {
				attrs = attrs[:i+copy(attrs[i:], attrs[i+1:])]
				return
			}
		}
	}
	attrs = slices.DeleteFunc(attrs, func(a slog.Attr) bool { return h.keys.has(a.Key) })
	if !h.bound.Grouped {
		r.Attrs(func(a slog.Attr) bool {
			attrsKeys(a, 0, drop)
			return true
		})
	}
	return attrs
}

// attrsKeys calls f with the key of a, or with those of its members if it has
// none. It runs no LogValuer.
func attrsKeys(a slog.Attr, depth int, f func(key string)) {
	const maxDepth = 4 // a group can be made to hold itself
	if a.Key != "" || a.Value.Kind() != slog.KindGroup {
		f(a.Key)
	} else if depth < maxDepth {
		for _, member := range a.Value.Group() {
			attrsKeys(member, depth+1, f)
		}
	}
}

func (h *attrsHandler) WithAttrs(attrs []slog.Attr) slog.Handler {
	if len(attrs) == 0 || node.ProbedBy(attrs, h) {
		return h
	}
	if h.bound.Grouped {
		attrs = value.ResolveBound(nil, attrs)
		d := derive(h, h.next.WithAttrs(attrs))
		d.bound.AddAttrs(attrs, h.readers.Keep)
		return d
	}
	d := derive(h, h.next.WithAttrs(attrs))
	d.top = d.next
	for _, a := range attrs {
		if a.Key == "" && d.bound.Note(&a) { // a router above tells its key
			d.bound.Name = ""
		}
		attrsKeys(a, 0, d.keys.add)
	}
	return d
}

func (h *attrsHandler) WithGroup(name string) slog.Handler {
	if name == "" {
		return h
	}
	d := derive(h, h.next.WithGroup(name))
	if !h.bound.Grouped {
		d.keys.add(name)
	}
	d.bound.AddGroup(name)
	return d
}

// A keyList is a set of keys. A copy can be extended without changing the original, and shares
// all but the latest keys with it.
type keyList struct {
	latest  [4]string
	n       int
	earlier *keyList
}

func (l *keyList) add(key string) {
	if l.n == len(l.latest) {
		full := *l
		*l = keyList{earlier: &full}
	}
	l.latest[l.n] = key
	l.n++
}

func (l *keyList) has(key string) bool {
	for ; l != nil; l = l.earlier {
		if slices.Contains(l.latest[:l.n], key) {
			return true
		}
	}
	return false
}
