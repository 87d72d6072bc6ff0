package slogway

import (
	"context"
	"log/slog"
	"sync"
	"sync/atomic"

	"github.com/slogway/slogway/channels"
	"github.com/slogway/slogway/internal/node"
	"github.com/slogway/slogway/internal/recall"
	"github.com/slogway/slogway/internal/value"
)

// A tree is the routers and outputs of one config. Reload replaces it whole, so each record
// meets the rules and the outputs of one config.
type tree struct {
	replaced atomic.Bool
	top      slog.Handler
	routers  []slog.Handler
	main     *channels.Router // the one that follows LOG
	branches []*branch
	override Settings

	hasHandlers bool          // the main router also leads to handlers from the options
	readers     value.Readers // of the frozen values

	// ready is closed when the tree before this one has written its last records.
	ready chan struct{}

	// calls is read-locked by each call of Handle, if the tree has a network output. Other
	// outputs still write a record that arrives after they were closed.
	calls *sync.RWMutex
}

// join returns the handler above routers, which come from those of t and have bound.
func (t *tree) join(routers []slog.Handler, bound *value.Bound) slog.Handler {
	switch top := t.top.(type) {
	case *recall.Keeper:
		return top.Over(routers, bound)
	case *routerList:
		return newRouterList(routers)
	}
	return routers[0]
}

// A relay stands between the middleware and the routers, and passes records to whichever
// tree is the present one.
type relay struct {
	core   *core
	target atomic.Pointer[boundTree]
	first  boundTree // spares target an allocation
}

// A boundTree is a tree with the attrs and groups of one logger.
type boundTree struct {
	*tree
	next   slog.Handler
	router *channels.Router // next, if it is a router
	bound  value.Bound      // see frozen
}

func (t *tree) with(next slog.Handler, bound value.Bound) boundTree {
	router, _ := next.(*channels.Router)
	return boundTree{t, next, router, bound}
}

// routerFreezes reports whether the router's own copy of the bound attrs suits all outputs. If
// not, the relay keeps one.
func (t *boundTree) routerFreezes() bool {
	return t.router != nil && !t.hasHandlers && t.readers.Forms&value.AsUnknown == 0
}

// frozen returns the bound attrs, with their values as they were when they were bound.
func (t *boundTree) frozen() *value.Bound {
	if t.routerFreezes() {
		return node.RulesOf(t.router).Bound()
	}
	return &t.bound
}

func (c *core) newRelay(t boundTree) *relay {
	r := &relay{core: c, first: t}
	r.target.Store(&r.first)
	return r
}

// current returns the present tree.
func (r *relay) current() *boundTree {
	t := r.target.Load()
	if t.replaced.Load() {
		return r.follow(t)
	}
	return t
}

func (r *relay) follow(old *boundTree) *boundTree {
	t := r.core.tree.Load()
	<-t.ready
	next := t.rebind(old)
	r.target.Store(&next)
	return &next
}

func (r *relay) Enabled(ctx context.Context, l slog.Level) bool {
	return !node.Probed(ctx, l, r) && r.current().next.Enabled(ctx, l)
}

func (r *relay) Handle(ctx context.Context, rec slog.Record) error {
	t := r.current()
	for t.calls != nil && !t.calls.TryRLock() { // it has just been replaced
		t = r.current()
	}
	if t.calls != nil {
		defer t.calls.RUnlock()
	}
	return t.next.Handle(ctx, rec)
}

func (r *relay) WithAttrs(attrs []slog.Attr) slog.Handler {
	if node.ProbedBy(attrs, r) {
		return r
	}
	t := r.current()
	bound := t.bound
	if !t.routerFreezes() {
		attrs = value.ResolveBound(nil, attrs)
		bound.AddAttrs(attrs, t.readers.Seal)
	}
	return r.core.newRelay(t.with(t.next.WithAttrs(attrs), bound))
}

func (r *relay) WithGroup(name string) slog.Handler {
	t := r.current()
	bound := t.bound
	if !t.routerFreezes() && name != "" {
		bound.AddGroup(name)
	}
	return r.core.newRelay(t.with(t.next.WithGroup(name), bound))
}

// Info also speaks for the outputs of later trees, which may have other formats and queues.
func (r *relay) Info() node.Info {
	return node.Info{Forms: value.AsLater, Covered: &r.core.covered, Queued: &r.core.queued}
}

func (r *relay) Unwrap() slog.Handler { return r.current().next }

func (r *relay) Flush(ctx context.Context) error { return node.Flush(ctx, r.core.outputs(false)...) }

func (r *relay) Shutdown(ctx context.Context) error {
	return node.Shutdown(ctx, r.core.outputs(true)...)
}
