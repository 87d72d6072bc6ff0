package recall

import (
	"context"
	"errors"
	"log/slog"
	"slices"
	"strings"

	"github.com/slogway/slogway/envspec"
	"github.com/slogway/slogway/internal/level"
	"github.com/slogway/slogway/internal/node"
	"github.com/slogway/slogway/internal/stack"
	"github.com/slogway/slogway/internal/value"
)

// A Keeper gives each record to the routers that take it, and keeps it for the outputs of
// the others.
type Keeper struct {
	store   *Store
	readers *value.Readers
	routers []router
	beneath map[slog.Handler]outputSet // the outputs that each route of a router leads to

	bound     value.Bound
	boundSize int
	levels    envspec.Levels // that are kept on the channel
	byPackage bool           // the caller's package decides instead
	anywhere  envspec.Levels // that are kept for some package, if byPackage is set
}

// A router is a handler of package channels, with the outputs of its channel.
type router struct {
	slog.Handler
	rules   node.RuleSet
	outputs outputSet
	own     bool // the rules are those of one output
}

// excludes reports whether the rules of one output turn the channel off, so that it takes
// neither kind of error there. Recall overrides the level of such an output, but must not
// send it a channel that has been kept from it on purpose.
func (r *router) excludes(ctx context.Context, channel string, pc uintptr) bool {
	return r.own && !r.rules.Takes(ctx, channel, level.Fatal, pc) && !r.rules.Takes(ctx, channel, slog.LevelError, pc)
}

// Keeper returns the handler that takes the place of a fanout over the routers. Their
// outputs have come from [Store.Output]. All but shared have the rules of one output.
func (s *Store) Keeper(routers []slog.Handler, shared slog.Handler) *Keeper {
	readers := node.ReadersOf(routers...)
	k := &Keeper{store: s, readers: &readers, beneath: map[slog.Handler]outputSet{}}
	k.bound.Key = node.ChannelKeyOf(shared)
	var open int32
	for _, h := range routers {
		for _, route := range node.Children(h) {
			k.beneath[route] = s.outputsIn(route)
			for range k.beneath[route].all() {
				open++
			}
		}
		k.routers = append(k.routers, k.router(h, h != shared))
	}
	s.open.Store(open)
	k.readSpec()
	return k
}

// Over returns a Keeper like k that has bound, above routers that have been derived from those
// of k with the same attrs.
func (k *Keeper) Over(routers []slog.Handler, bound *value.Bound) *Keeper {
	bare := *k
	bare.routers = nil
	d := bound.Apply(&bare).(*Keeper)
	for i, h := range routers {
		d.routers = append(d.routers, d.router(h, k.routers[i].own))
	}
	return d
}

func (s *Store) outputsIn(route slog.Handler) (set outputSet) {
	for h := range node.All(route) {
		if out, ok := h.(*output); ok && out.store == s {
			set.add(setOf(out.number))
		}
	}
	return set
}

func (k *Keeper) router(h slog.Handler, own bool) router {
	info, _ := node.Of(h)
	return router{h, info.Router, k.beneath[info.Router.Route(info.Channel.Name)], own}
}

// readSpec finds the levels that are kept on the channel of k.
func (k *Keeper) readSpec() {
	k.levels = envspec.Resolve(k.bound.Name, k.store.spec, nothing)
	k.anywhere, k.byPackage = k.store.spec.AnyPackage()
	k.byPackage = k.byPackage && k.bound.Name == ""
}

// mayKeep reports whether the spec covers a record at level l that is logged somewhere.
func (k *Keeper) mayKeep(l slog.Level) bool {
	return k.levels.Contains(l) || k.byPackage && k.anywhere.Contains(l)
}

// keeps reports whether the spec covers a record at level l that is logged at pc.
func (k *Keeper) keeps(l slog.Level, pc uintptr) bool {
	if !k.byPackage {
		return k.levels.Contains(l)
	}
	levels := k.store.sites.Get(pc)
	if levels == nil {
		levels = k.store.sites.Put(pc, envspec.ResolvePackage(stack.Package(pc), k.store.spec, nothing))
	}
	return levels.Contains(l)
}

// Enabled implements [slog.Handler].
func (k *Keeper) Enabled(ctx context.Context, l slog.Level) bool {
	if node.Probed(ctx, l, k) {
		return false
	}
	if l >= slog.LevelError {
		// Only Enabled is sure to run before the work ends, since a queue may stand above k.
		k.store.bufferOf(ctx).failed.Store(true)
	}
	return k.mayKeep(l) || slices.ContainsFunc(k.routers, func(r router) bool { return r.Enabled(ctx, l) })
}

// Handle asks each router once, so that a change of the rules can neither double the record
// nor lose it.
func (k *Keeper) Handle(ctx context.Context, r slog.Record) (err error) {
	channel := k.bound.Of(&r)
	mayKeep, inCall := k.mayKeep(r.Level), channel != k.bound.Name
	if inCall {
		mayKeep = envspec.Resolve(channel, k.store.spec, nothing).Contains(r.Level)
	}
	if len(k.routers) == 1 && !mayKeep {
		return k.routers[0].Handle(ctx, r)
	}
	var missed outputSet
	for i := range k.routers {
		switch to := &k.routers[i]; {
		case to.rules.Takes(ctx, channel, r.Level, r.PC):
			err = errors.Join(err, to.Handle(ctx, r.Clone()))
		case !mayKeep || to.excludes(ctx, channel, r.PC):
		case inCall:
			missed.add(k.beneath[to.rules.Route(channel)])
		default:
			missed.add(to.outputs)
		}
	}
	if !missed.empty() && (inCall || k.keeps(r.Level, r.PC)) {
		k.store.put(ctx, k, &r, missed)
	}
	return err
}

// WithAttrs implements [slog.Handler].
func (k *Keeper) WithAttrs(attrs []slog.Attr) slog.Handler {
	if len(attrs) == 0 || node.ProbedBy(attrs, k) {
		return k
	}
	attrs = value.ResolveBound(nil, attrs)
	d := k.derive(func(h slog.Handler) slog.Handler { return h.WithAttrs(attrs) })
	d.boundSize += d.bound.AddFrozen(attrs, *k.readers)
	if d.bound.Name != k.bound.Name {
		d.bound.Name = strings.Clone(d.bound.Name)
		d.readSpec()
	}
	return d
}

// WithGroup implements [slog.Handler].
func (k *Keeper) WithGroup(name string) slog.Handler {
	if name == "" {
		return k
	}
	d := k.derive(func(h slog.Handler) slog.Handler { return h.WithGroup(name) })
	d.bound.AddGroup(strings.Clone(name))
	d.boundSize += value.AttrSize + len(name)
	return d
}

func (k *Keeper) derive(with func(slog.Handler) slog.Handler) *Keeper {
	d := *k
	d.routers = make([]router, len(k.routers))
	for i, r := range k.routers {
		d.routers[i] = k.router(with(r.Handler), r.own)
	}
	return &d
}

// Info implements [node.Node].
func (k *Keeper) Info() node.Info { return node.Info{Channel: k.bound.Channel} }

// Unwrap returns the routers.
func (k *Keeper) Unwrap() []slog.Handler {
	handlers := make([]slog.Handler, len(k.routers))
	for i, r := range k.routers {
		handlers[i] = r.Handler
	}
	return handlers
}

// Flush implements [node.Node].
func (k *Keeper) Flush(ctx context.Context) error { return node.Flush(ctx, k.Unwrap()...) }

// Shutdown implements [node.Node].
func (k *Keeper) Shutdown(ctx context.Context) error {
	defer k.store.close() // an error that closing logs still recalls
	return node.Shutdown(ctx, k.Unwrap()...)
}
