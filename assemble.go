package slogway

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/slogway/slogway/channels"
	"github.com/slogway/slogway/envspec"
	"github.com/slogway/slogway/handler"
	"github.com/slogway/slogway/internal/level"
	"github.com/slogway/slogway/internal/line"
	"github.com/slogway/slogway/internal/node"
	"github.com/slogway/slogway/internal/output"
	"github.com/slogway/slogway/internal/recall"
	"github.com/slogway/slogway/internal/value"
	"github.com/slogway/slogway/worker"
)

// An assembler builds the trees of one Handler, and holds the parts that they all share.
type assembler struct {
	Options
	h       *core
	onError func(error)   // for the parts; nil leaves each to write to stderr
	store   *recall.Store // nil if recall is off

	// These are the handlers in the options, ready for records.
	handlers []slog.Handler
	leveled  slog.Handler // a router; nil if there are none
	routes   map[string]slog.Handler

	streams line.StreamSet
	files   []*output.Destination // that have been opened
}

// assemble builds a Handler from o and the environment.
func assemble(o Options) (*core, error) {
	o.Shape.Levels, o.Shape.Fields, o.Columns = maps.Clone(o.Shape.Levels), slices.Clone(o.Shape.Fields), slices.Clone(o.Columns)
	o.Style.Colors, o.Style.Channels = maps.Clone(o.Style.Colors), maps.Clone(o.Style.Channels) // Reload reads them again
	fixedErr := readFixed(&o)
	cfg, err := readConfig(&o, o.Override, nil)
	if err = errors.Join(fixedErr, err); err != nil {
		return nil, err
	}
	c := &core{reporter: node.NewReporter(o.OnError), timeout: cmp.Or(max(o.Timeout, 0), defaultTimeout)}
	a := &assembler{Options: o, h: c}
	if c.assembler = a; o.OnError != nil {
		a.onError = func(err error) { _ = c.reporter.Report(err) }
	}
	recallErr := a.readRecall()
	a.takeHandlers()

	first, err := a.build(cfg, nil)
	if err != nil {
		return nil, err
	}
	close(first.ready)
	c.tree.Store(first)
	_ = c.reporter.Report(errors.Join(cfg.badItems, cfg.warnings, recallErr))
	if c.top, err = a.wrap(c.newRelay(first.with(first.top, value.Bound{Channel: value.Channel{Key: value.KeyOf(o.ChannelKey)}}))); err != nil {
		_ = node.Shutdown(context.Background(), first.top)
		return nil, err
	}
	c.reporter.Adopt(c.top)
	return c, nil
}

// takeHandlers guards the handlers in the options. One that is listed twice is closed once.
func (a *assembler) takeHandlers() {
	var guards node.GuardSet
	take := func(h slog.Handler) slog.Handler { return a.named(guards.Guard(h, a.h.reporter)) }
	for _, h := range a.Handlers {
		if h != nil {
			a.handlers = append(a.handlers, a.recalling(take(h)))
		}
	}
	a.routes = make(map[string]slog.Handler, len(a.Routes))
	for name, h := range a.Routes {
		a.routes[name] = a.recalling(take(h))
	}
	var leveled []slog.Handler
	for _, h := range a.LeveledHandlers {
		if h != nil {
			leveled = append(leveled, take(h))
		}
	}
	if all := (envspec.Spec{}).WithDefault(level.All); leveled != nil {
		a.leveled = a.ownRouter(fanout(leveled), &channels.Options{Override: &all, KeepLevels: true, ChannelKey: a.ChannelKey})
	}
}

// named gives h the name of the service.
func (a *assembler) named(h slog.Handler) slog.Handler {
	if a.Service == "" {
		return h
	}
	return h.WithAttrs([]slog.Attr{slog.String("service", a.Service)})
}

// build returns the tree for cfg. It takes over those of the open outputs that cfg still
// has, and opens the others. If it fails, it leaves nothing new open.
func (a *assembler) build(cfg *config, open []*branch) (*tree, error) {
	t := &tree{override: cfg.override, ready: make(chan struct{})}
	spare := slices.Clone(open)
	for _, wanted := range cfg.targets {
		b := &branch{target: wanted}
		if i := slices.IndexFunc(spare, func(b *branch) bool { return b.sameOutput(wanted) }); i >= 0 {
			b.handler, b.file, b.descriptor = spare[i].handler, spare[i].file, spare[i].descriptor
			spare = slices.Delete(spare, i, i+1)
		} else if err := a.open(b, open); err != nil { // the disk has changed since the outputs were checked
			_ = node.Shutdown(context.Background(), handlersOf(without(t.branches, open))...)
			return nil, err
		}
		if t.branches = append(t.branches, b); b.isNetwork() {
			t.calls = new(sync.RWMutex)
		}
	}
	for _, b := range t.branches {
		if b.file != nil && !slices.ContainsFunc(a.files, b.SameFiles) {
			a.files = append(a.files, b.Destination)
		}
		if b.IsAsync() {
			a.h.queued.Store(true)
		}
	}
	a.join(t, cfg.spec)
	if a.h.reporter.Adopt(t.top); a.h.covered.Load() {
		node.Cover(t.top)
	}
	return t, nil
}

// join puts the branches of t under routers: one for all that follow LOG, and one for
// each that has a spec of its own. Queues come before whatever may block, so a
// stuck console does not keep a record from the files.
func (a *assembler) join(t *tree, spec *envspec.Spec) {
	var early, shared, late []slog.Handler
	for _, b := range t.branches {
		switch {
		case b.Spec == nil:
			shared = append(shared, b.handler)
		case b.IsAsync():
			early = append(early, a.ownRouter(b.handler, a.rules(b.Spec)))
		default:
			late = append(late, a.ownRouter(b.handler, a.rules(b.Spec)))
		}
	}
	if a.leveled != nil {
		late = append(late, a.leveled)
	}
	shared = append(shared, a.handlers...)
	slices.SortStableFunc(shared, func(a, b slog.Handler) int { return rank(a) - rank(b) })

	opts := a.rules(spec)
	opts.NoteSilenced, opts.Routes, opts.OnError = a.NoteSilenced, a.routes, a.onError
	t.main = channels.New(fanout(shared), opts)
	t.hasHandlers, t.readers = len(a.handlers)+len(a.routes) > 0, node.ReadersOf(handlersOf(t.branches)...)
	switch t.routers = slices.Concat(early, []slog.Handler{t.main}, late); {
	case a.store != nil:
		t.top = a.store.Keeper(t.routers, t.main)
		t.readers = node.ReadersOf(t.top) // recall binds the frozen values to the program's handlers too
	case len(t.routers) > 1:
		t.top = newRouterList(t.routers)
	default:
		t.top = t.main
	}
}

// rules returns the options of a router that has spec, unless it is nil, in the place of LOG.
func (a *assembler) rules(spec *envspec.Spec) *channels.Options {
	return &channels.Options{
		Spec: a.Spec, Level: a.Level, LevelNames: a.Shape.Levels, ChannelKey: a.ChannelKey, Override: spec, OptIn: a.OptIn, EnvName: a.EnvName,
	}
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

// ownRouter returns a router for h alone, which leaves out the channels that have routes.
func (a *assembler) ownRouter(h slog.Handler, opts *channels.Options) slog.Handler {
	opts.Routes = make(map[string]slog.Handler, len(a.routes))
	for name := range a.routes {
		opts.Routes[name] = slog.DiscardHandler
	}
	var built atomic.Bool // the main router reports the same bad items
	defer built.Store(true)
	opts.OnError = func(err error) {
		if built.Load() {
			_ = a.h.reporter.Report(err)
		}
	}
	return channels.New(h, opts)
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
	if len(a.Middleware) > 0 { // which may have outputs of its own
		channel := value.Channel{Key: value.KeyOf(a.ChannelKey)}
		h = channel.Bind(h)
	}
	return handler.Context()(h), nil
}
