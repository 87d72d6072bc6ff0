package handler

import (
	"context"
	"log/slog"
	"slices"

	slogmulti "github.com/samber/slog-multi"

	"github.com/slogway/slogway/internal/node"
)

type link = node.Link

// A FanoutHandler gives each record to several handlers.
type FanoutHandler struct {
	link
	children []slog.Handler
	multi    slog.Handler
}

// Fanout returns a handler that gives each record, in the order listed, to
// those of the handlers that are enabled for it. Nil handlers are left out.
//
// A handler that fails, panics or edits its attrs does not affect the others.
// Its failure is returned from Handle, and written to stderr unless it is one
// of slogway's and has reported it already.
func Fanout(handlers ...slog.Handler) *FanoutHandler {
	var children []slog.Handler
	var guards node.GuardSet
	for _, h := range handlers {
		if h != nil {
			children = append(children, guards.Guard(h, node.NewReporter(nil)))
		}
	}
	return fanout(children)
}

func fanout(children []slog.Handler) *FanoutHandler {
	f := &FanoutHandler{children: children, multi: slogmulti.Fanout(children...)}
	f.link = node.LinkTo(fanoutNode{f})
	return f
}

type fanoutNode struct{ *FanoutHandler }

func (fanoutNode) Info() node.Info      { return node.Info{} }
func (n fanoutNode) Self() slog.Handler { return n.FanoutHandler }

// Enabled reports whether any of the handlers is enabled.
func (f *FanoutHandler) Enabled(ctx context.Context, l slog.Level) bool {
	return !node.Probed(ctx, l, f) && f.multi.Enabled(ctx, l)
}

// Handle gives r to each enabled handler, and joins their errors.
func (f *FanoutHandler) Handle(ctx context.Context, r slog.Record) error {
	if len(f.children) == 1 && !f.multi.Enabled(ctx, r.Level) {
		return nil // slog-multi steps aside for a single handler
	}
	return f.multi.Handle(ctx, r)
}

// WithAttrs implements [slog.Handler].
func (f *FanoutHandler) WithAttrs(attrs []slog.Attr) slog.Handler {
	if node.ProbedBy(attrs, f) {
		return f
	}
	return f.derive(func(h slog.Handler) slog.Handler { return h.WithAttrs(attrs) })
}

// WithGroup implements [slog.Handler].
func (f *FanoutHandler) WithGroup(name string) slog.Handler {
	return f.derive(func(h slog.Handler) slog.Handler { return h.WithGroup(name) })
}

// derive does not leave this to slog-multi, which would hide the new children.
func (f *FanoutHandler) derive(with func(slog.Handler) slog.Handler) slog.Handler {
	return fanout(node.DeriveEach(f.children, with))
}

// Unwrap returns the handlers beneath f.
func (f *FanoutHandler) Unwrap() []slog.Handler { return slices.Clone(f.children) }

// Flush flushes all the handlers, side by side. See [Flush].
func (f *FanoutHandler) Flush(ctx context.Context) error { return node.Flush(ctx, f.children...) }

// Close closes all the handlers, side by side. See [Close].
func (f *FanoutHandler) Close() error { return f.Shutdown(context.Background()) }

// Shutdown is Close with a deadline. See [Shutdown].
func (f *FanoutHandler) Shutdown(ctx context.Context) error { return node.Shutdown(ctx, f.children...) }
