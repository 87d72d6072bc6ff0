package value

import (
	"context"
	"log/slog"
	"slices"
	"sync/atomic"
)

// A layer is what a context carries. It is never changed, and neither is any
// slice of attrs once another goroutine can see it.
type layer struct {
	context.Context
	frame *Frame      // nil if none is open
	over  []slog.Attr // from all calls of WithContextAttrs since the frame was opened
}

type layerKey struct{}

func (l *layer) Value(key any) any {
	if key == (layerKey{}) {
		return l
	}
	return l.Context.Value(key)
}

func layerOf(ctx context.Context) *layer {
	if ctx == nil {
		return nil
	}
	l, _ := ctx.Value(layerKey{}).(*layer)
	return l
}

// orBackground takes a nil context as slog does.
func orBackground(ctx context.Context) context.Context {
	if ctx == nil {
		return context.Background()
	}
	return ctx
}

// A Frame is a context to which attrs can be added. It can be part of a larger
// struct, and is ready once it has been opened.
type Frame struct {
	layer
	OfRequest bool // it is the context of an HTTP request

	attrs  atomic.Pointer[[]slog.Attr]
	locals atomic.Pointer[localList]
	first  []slog.Attr
	room   [2]slog.Attr // enough for the ids of a request
}

// Open makes f a child of parent, with the attrs that parent has now and then
// the given ones, which must have come from [Prepare] or be as if they had.
func (f *Frame) Open(parent context.Context, attrs ...slog.Attr) {
	f.layer = layer{Context: orBackground(parent), frame: f}
	f.first = merge(ContextAttrs(parent, f.room[:]), attrs)
	f.attrs.Store(&f.first)
}

// WithContextAttrs returns a child of ctx that also carries attrs.
func WithContextAttrs(ctx context.Context, attrs []slog.Attr) context.Context {
	next := &layer{Context: orBackground(ctx), over: Prepare(attrs)}
	if l := layerOf(ctx); l != nil {
		next.frame = l.frame
		if len(l.over) > 0 {
			next.over = merge(slices.Clone(l.over), next.over)
		}
	}
	return next
}

// AddContextAttrs adds attrs to the innermost frame of ctx, and reports whether there is one.
func AddContextAttrs(ctx context.Context, attrs []slog.Attr) bool {
	l := layerOf(ctx)
	if l == nil || l.frame == nil {
		return false
	}
	attrs = Prepare(attrs)
	for {
		old := l.frame.attrs.Load()
		merged := merge(append(make([]slog.Attr, 0, len(*old)+len(attrs)), *old...), attrs)
		if l.frame.attrs.CompareAndSwap(old, &merged) {
			return true
		}
	}
}

// ContextAttrs returns the attrs of ctx, in the memory of room if they fit. No two of
// them have the same key.
func ContextAttrs(ctx context.Context, room []slog.Attr) []slog.Attr {
	l, dst := layerOf(ctx), room[:0]
	if l == nil {
		return dst
	}
	if l.frame != nil {
		dst = append(dst, *l.frame.attrs.Load()...)
	}
	return merge(dst, l.over)
}

// SharedContextAttrs is like [ContextAttrs], but copies nothing, and the caller must not change
// the attrs. It returns false if they would have to be merged.
func SharedContextAttrs(ctx context.Context) (_ []slog.Attr, ok bool) {
	switch l := layerOf(ctx); {
	case l == nil:
		return nil, true
	case l.frame == nil:
		return l.over, true
	default:
		return *l.frame.attrs.Load(), len(l.over) == 0
	}
}

// Prepare returns a copy of attrs that is fit to be kept and shared: it is as
// [Flatten] and [Readers.Keep] leave it.
func Prepare(attrs []slog.Attr) []slog.Attr {
	attrs = Flatten(make([]slog.Attr, 0, len(attrs)), attrs)
	for i := range attrs {
		attrs[i] = Unknown().Keep(attrs[i])
	}
	return attrs
}

// Flatten adds attrs to dst as they would stand at the top level of a record:
// the members of a group without a key take its place, empty attrs are left out,
// and each replaces an earlier one with its key.
func Flatten(dst, attrs []slog.Attr) []slog.Attr {
	for _, a := range attrs {
		if a.Key == "" {
			if a.Value = ResolveTinted(a.Value); a.Value.Kind() == slog.KindGroup {
				dst = Flatten(dst, a.Value.Group())
				continue
			}
			if a.Value.Any() == nil {
				continue
			}
		}
		dst = set(dst, a)
	}
	return dst
}

// Beside returns attrs, which come from [Flatten], with none that would name the channel.
// It edits them in place.
func (c *Channel) Beside(attrs []slog.Attr) []slog.Attr {
	if c.Rename(attrs) {
		return merge(attrs[:0], attrs)
	}
	return attrs
}

func merge(dst, attrs []slog.Attr) []slog.Attr {
	for _, a := range attrs {
		dst = set(dst, a)
	}
	return dst
}

func set(dst []slog.Attr, a slog.Attr) []slog.Attr {
	for i := range dst {
		if dst[i].Key == a.Key {
			dst[i] = a
			return dst
		}
	}
	return append(dst, a)
}
