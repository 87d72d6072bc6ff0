package handler

import (
	"context"
	"errors"
	"fmt"
	"log/slog"

	"github.com/slogway/slogway/internal/node"
	"github.com/slogway/slogway/internal/stack"
	"github.com/slogway/slogway/internal/value"
)

// A wrapper is the part that the handlers of all middleware have in common.
type wrapper struct {
	self     slog.Handler // the handler that embeds it
	next     slog.Handler // guarded
	reporter *node.Reporter
	bound    value.Bound // as much of it as the handler needs
}

// A wrapping is a handler that embeds a wrapper.
type wrapping[H any] interface {
	*H
	node.Node
	base() *wrapper
}

func (w *wrapper) base() *wrapper { return w }

// wrap puts h in front of next, and returns h.
func wrap[H any, P wrapping[H]](h P, next slog.Handler) P {
	reporter := reporterFor(next)
	w := h.base()
	*w = wrapper{self: h, next: node.Guard(next, reporter), reporter: reporter}
	w.bound.Key = node.ChannelKeyOf(w.next)
	return h
}

// derive returns a copy of h that is in front of next instead.
func derive[H any, P wrapping[H]](h P, next slog.Handler) P {
	d := P(new(H))
	*d = *h
	w := d.base()
	w.self, w.next = d, next
	return d
}

// withAttrs is the WithAttrs of a handler that only passes bound attrs on.
func withAttrs[H any, P wrapping[H]](h P, attrs []slog.Attr) slog.Handler {
	if node.ProbedBy(attrs, h) {
		return h
	}
	return derive(h, h.base().next.WithAttrs(attrs))
}

// reporterFor returns the reporter of middleware in front of next. Middleware has no
// OnError option, so it uses the first that was given beneath it.
func reporterFor(next slog.Handler) *node.Reporter {
	for _, info := range node.All(next) {
		if reporter := info.Reporter.Or(nil); reporter != nil {
			return reporter
		}
	}
	return node.NewReporter(nil)
}

// guarded returns next as middleware would see it.
func guarded(next slog.Handler) slog.Handler { return node.Guard(next, reporterFor(next)) }

func (w *wrapper) Info() node.Info { return node.Info{Reporter: w.reporter} }

func (w *wrapper) Enabled(ctx context.Context, l slog.Level) bool {
	return !node.Probed(ctx, l, w.self) && w.next.Enabled(ctx, l)
}

func (w *wrapper) Unwrap() slog.Handler { return w.next }

func (w *wrapper) Flush(ctx context.Context) error { return node.Flush(ctx, w.next) }

func (w *wrapper) Shutdown(ctx context.Context) error {
	defer w.reporter.Flush()
	return node.Shutdown(ctx, w.next)
}

var errCallbackLoop = errors.New("skipped: it logs records that make it log again")

// call runs f, a callback of the named middleware, and reports if it fails.
func (w *wrapper) call(name string, scope *stack.Scope, f func()) error {
	err := errCallbackLoop
	if scope.Call(func() { err = node.Catch(func() error { f(); return nil }) }); err == nil {
		return nil
	}
	return w.reporter.Report(fmt.Errorf("handler: %s: callback: %w", name, err))
}
