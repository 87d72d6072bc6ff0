package slogway

import (
	"context"
	"log/slog"
	"sync"
	"sync/atomic"

	"github.com/slogway/slogway/channels"
	"github.com/slogway/slogway/internal/node"
	"github.com/slogway/slogway/internal/value"
)

// A tree is the routers and outputs of one config. Reload replaces it whole, so each record
// meets the rules and the outputs of one config.
type tree struct {
	replaced atomic.Bool
	top      slog.Handler
	router   *channels.Router // the one that follows LOG
	branches []*branch
	override Settings

	// ready is closed when the tree before this one has written its last records.
	ready chan struct{}

	// calls is read-locked by each call of Handle, if the tree has a network output. Other
	// outputs still write a record that arrives after they were closed.
	calls *sync.RWMutex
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
	direct *channels.Router // next, if it is a router
}

func (t *tree) with(next slog.Handler) boundTree {
	direct, _ := next.(*channels.Router)
	return boundTree{t, next, direct}
}

func (c *core) relay(t *tree, next slog.Handler) *relay {
	r := &relay{core: c, first: t.with(next)}
	r.target.Store(&r.first)
	return r
}

// current returns the present tree.
func (r *relay) current() *boundTree {
	t := r.target.Load()
	if t.replaced.Load() {
		return r.rebind(t)
	}
	return t
}

// rebind binds to the present tree what a router of the old one has kept.
func (r *relay) rebind(old *boundTree) *boundTree {
	t := r.core.tree.Load()
	<-t.ready
	next := t.with(node.RulesOf(old.next).Bound().Apply(t.top))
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
	return r.core.relay(t.tree, t.next.WithAttrs(attrs))
}

func (r *relay) WithGroup(name string) slog.Handler {
	t := r.current()
	return r.core.relay(t.tree, t.next.WithGroup(name))
}

// Info also speaks for the outputs of later trees, which may have other formats and queues.
func (r *relay) Info() node.Info { return node.Info{Forms: value.AsLater, Covered: &r.core.covered} }

func (r *relay) Unwrap() slog.Handler { return r.current().next }

func (r *relay) Flush(ctx context.Context) error { return node.Flush(ctx, r.core.outputs(false)...) }

func (r *relay) Shutdown(ctx context.Context) error {
	return node.Shutdown(ctx, r.core.outputs(true)...)
}
