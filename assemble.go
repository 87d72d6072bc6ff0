package slogway

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"sync/atomic"

	"github.com/slogway/slogway/channels"
	"github.com/slogway/slogway/handler"
	"github.com/slogway/slogway/internal/node"
	"github.com/slogway/slogway/internal/output"
	"github.com/slogway/slogway/internal/recall"
	"github.com/slogway/slogway/worker"
)

// An assembler puts a Handler together.
type assembler struct {
	*Options
	h       *core
	guards  node.GuardSet
	onError func(error)   // for the parts; nil leaves each to write to stderr
	store   *recall.Store // nil if recall is off
}

// A branch is one output, ready for records.
type branch struct {
	*output.Destination
	handler slog.Handler
}

// assemble overrides o with the environment and builds its tree.
func assemble(o *Options) (*core, error) {
	outputs, err := readEnv(o)
	if err != nil {
		return nil, err
	}
	a := assembler{Options: o, h: &core{reporter: node.NewReporter(o.OnError), timeout: cmp.Or(max(o.Timeout, 0), defaultTimeout)}}
	if o.OnError != nil {
		a.onError = func(err error) { _ = a.h.reporter.Report(err) }
	}

	recallErr := a.readRecall()

	var branches []branch
	for _, out := range outputs {
		h, err := a.open(out)
		if err != nil { // the disk has changed since the outputs were checked
			for _, b := range branches {
				_ = node.Shutdown(context.Background(), b.handler)
			}
			return nil, err
		}
		branches = append(branches, branch{out, a.recalling(h)})
	}
	routers := a.join(branches)
	_ = a.h.reporter.Report(recallErr)
	if a.h.top, err = a.wrap(routers); err != nil {
		_ = node.Shutdown(context.Background(), routers)
		return nil, err
	}
	a.h.reporter.Adopt(a.h.top)
	return a.h, nil
}

// lines returns the options for the lines of one output.
func (a *assembler) lines(out *output.Destination) handler.Options {
	lines := a.Options.lines()
	lines.Format, lines.OnError = *cmp.Or(out.Format, &a.Format), a.onError
	return *lines
}

// named guards h, and gives it the name of the service.
func (a *assembler) named(h slog.Handler) slog.Handler {
	if h = a.guards.Guard(h, a.h.reporter); a.Service != "" {
		h = h.WithAttrs([]slog.Attr{slog.String("service", a.Service)})
	}
	return h
}

// join puts the branches under routers: one for all that follow LOG, and one for
// each that has a spec of its own. Queues come before whatever may block, so a
// stuck console does not keep a record from the files.
func (a *assembler) join(branches []branch) slog.Handler {
	var early, shared, late []slog.Handler
	var specErrs []error
	for _, b := range branches {
		specErrs = append(specErrs, b.SpecErr)
		switch {
		case b.Spec == nil:
			shared = append(shared, b.handler)
		case b.IsAsync():
			early = append(early, a.ownRouter(b))
		default:
			late = append(late, a.ownRouter(b))
		}
	}
	for _, h := range a.Handlers {
		if h != nil {
			shared = append(shared, a.recalling(a.named(h)))
		}
	}
	slices.SortStableFunc(shared, func(a, b slog.Handler) int { return rank(a) - rank(b) })
	routes := make(map[string]slog.Handler, len(a.Routes))
	for name, h := range a.Routes {
		routes[name] = a.recalling(a.named(h))
	}

	a.h.router = channels.New(fanout(shared), &channels.Options{
		Spec: a.Spec, OptIn: a.OptIn, NoteSilenced: a.NoteSilenced, Routes: routes, EnvName: a.EnvName, OnError: a.onError,
	})
	if err := errors.Join(specErrs...); err != nil {
		_ = a.h.reporter.Report(err)
	}
	routers := slices.Concat(early, []slog.Handler{a.h.router}, late)
	if a.store != nil {
		return a.store.Keeper(routers, a.h.router)
	}
	return fanout(routers)
}

// rank is 0 for a handler that only queues, and otherwise 1.
func rank(h slog.Handler) int {
	for children := []slog.Handler{h}; len(children) == 1; children = node.Children(children[0]) {
		if _, ok := children[0].(*worker.Handler); ok {
			return 0
		}
	}
	return 1
}

// ownRouter returns a router for b alone, with b's spec in the place of LOG.
func (a *assembler) ownRouter(b branch) slog.Handler {
	elsewhere := make(map[string]slog.Handler, len(a.Routes))
	for name := range a.Routes {
		elsewhere[name] = slog.DiscardHandler
	}
	var built atomic.Bool // the main router reports the same bad items
	defer built.Store(true)
	return channels.New(b.handler, &channels.Options{
		Spec: a.Spec, Override: b.Spec, OptIn: a.OptIn, Routes: elsewhere, EnvName: a.EnvName,
		OnError: func(err error) {
			if built.Load() {
				_ = a.h.reporter.Report(err)
			}
		},
	})
}

func fanout(handlers []slog.Handler) slog.Handler {
	if len(handlers) == 1 {
		return handlers[0]
	}
	return handler.Fanout(handlers...)
}

// wrap puts the middleware round the routers, and the context's attrs round that, so
// that a redaction sees them. Beneath the routers, a record would pass a middleware
// once for each output with a spec of its own. The rules still come first, since every
// layer hands Enabled down.
func (a *assembler) wrap(h slog.Handler) (slog.Handler, error) {
	for i, middleware := range slices.Backward(a.Middleware) {
		if middleware == nil {
			continue
		}
		wrapped := middleware(h)
		if wrapped == nil {
			return nil, fmt.Errorf("slogway: Options.Middleware[%d] returned nil", i)
		}
		h = node.GuardOver(wrapped, h, a.h.reporter)
	}
	return handler.Context()(h), nil
}
