package handler

import (
	"context"
	"log/slog"
	"slices"

	"github.com/slogway/slogway/internal/value"
)

// Context returns middleware that adds to each record the attrs of its context,
// at the top level also under WithGroup. They come from [WithContextAttrs],
// [WithContextFrame] and [AddContextAttrs], and from the extractors, which read
// what other libraries keep on a context. A later source replaces an earlier
// one's attr with the same key.
//
// An attr is left out if the record or its logger already has that key at the top
// level, so nothing is doubled when a record passes two of these. One with the
// key of the channel gets "attr." before that key.
//
// The attrs are read in Handle, so the middleware belongs above a worker, and
// above any redaction that is to see them. A context that carries nothing costs
// no allocation. Extractors are not called for [context.Background]; one that
// panics gives an "attrs_error" attr instead.
func Context(extractors ...func(context.Context) []slog.Attr) func(slog.Handler) slog.Handler {
	extractors = slices.DeleteFunc(slices.Clone(extractors), func(f func(context.Context) []slog.Attr) bool { return f == nil })
	return attrsSource{extractors: extractors}.middleware
}

// WithContextAttrs returns a child of ctx that also carries attrs, for the
// [Context] middleware to write. Each replaces an attr of ctx with the same key.
// Plain data, such as a map or a slice, is copied now. A value with private state or
// with a String method is read when a record is written.
func WithContextAttrs(ctx context.Context, attrs ...slog.Attr) context.Context {
	return value.WithContextAttrs(ctx, attrs)
}

// WithContextFrame is like [WithContextAttrs], but also opens a frame: one piece
// of work, such as a request or a job, to which [AddContextAttrs] can add. The
// frame starts with the attrs that ctx has now. After that, it and any frame
// around it do not see each other's additions.
func WithContextFrame(ctx context.Context, attrs ...slog.Attr) context.Context {
	f := new(value.Frame)
	f.Open(ctx, value.Prepare(attrs)...)
	return f
}

// AddContextAttrs adds attrs to the innermost frame of ctx, so that they are on
// all later records of that work, even those logged with a context further out.
// It is safe for concurrent use. If ctx has no frame, it does nothing and
// returns false.
func AddContextAttrs(ctx context.Context, attrs ...slog.Attr) bool {
	return value.AddContextAttrs(ctx, attrs)
}

// ContextAttrs returns the attrs that ctx carries now, in a new slice. The caller
// must not change the values. One with the key "channel" comes as "attr.channel".
func ContextAttrs(ctx context.Context) []slog.Attr {
	return new(value.Channel).Beside(value.ContextAttrs(ctx, nil))
}
