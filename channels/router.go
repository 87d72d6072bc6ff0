// Package channels gives parts of a program levels of their own.
//
// A channel is a name such as "db" or "db:pool". These two loggers are on the
// same one, and their records carry "channel":"db":
//
//	var db = channels.Get("db")
//	db := slog.Default().With("channel", "db")
//
// A [Router] lets records through by rules, which are written as package
// [envspec] describes. They come from code and from the environment, which
// overrides it:
//
//	LOG, else LOGGER  a spec, such as "warn,db:debug"
//	LOG_LEVEL         the default level, where that spec gives none
//	DEBUG             names to log at debug, if LOG and LOGGER are unset
//
// A channel follows the environment's named rules if one covers it, else the
// code's, else the default level.
package channels

import (
	"context"
	"errors"
	"log/slog"
	"maps"
	"sync/atomic"

	"github.com/slogway/slogway/envspec"
	"github.com/slogway/slogway/internal/level"
	"github.com/slogway/slogway/internal/node"
	"github.com/slogway/slogway/internal/value"
)

// Options are options for a [Router]. The zero value gives the defaults.
type Options struct {
	// Spec holds the code's rules, such as "warn,db:debug". The default is "info".
	Spec string

	// Level, if set, takes the place of the default level in Spec. It is followed as
	// it changes, so it can be the program's [slog.LevelVar].
	Level slog.Leveler

	// LevelNames names the program's own levels, so that rules can use them.
	LevelNames map[slog.Level]string

	// ChannelKey is the key of the attr that names a channel, as it is read and as it is
	// written. It holds for slogway's handlers above and beneath the Router too. With
	// "-" there is no such attr, and only [Get] and [Child] name channels. The default
	// is "channel".
	ChannelKey string

	// KeepLevels holds every handler beneath the Router to its own level, which is INFO
	// if it was given none. The rules can then only turn records away.
	KeepLevels bool

	// Override, if set, takes the place of LOG and DEBUG, as a command-line flag
	// might.
	Override *envspec.Spec

	// OptIn silences a channel that no named rule covers, instead of giving it
	// the default level. Records without a channel are not affected.
	OptIn bool

	// NoteSilenced logs a notice the first time that a record is turned away on a
	// channel that is off, once for each channel that [Router.Channels] lists.
	NoteSilenced bool

	// Routes sends channels, and those beneath them, to handlers of their own
	// instead of the next handler. The names match as in a spec, and the rules
	// still apply. The handlers are closed with the Router.
	Routes map[string]slog.Handler

	// EnvName returns the environment variable to read in place of the named
	// one, or "" to read none. If it is nil, the usual names are read.
	EnvName func(name string) string

	// OnError is told of bad items in the rules, once, and of failures in the
	// handlers beneath that have no OnError of their own. If it is nil, they go to stderr.
	OnError func(error)
}

type link = node.Link

// A Router is a handler that filters and routes records by their channel.
//
// The rules decide the levels. A handler beneath the Router that was given a
// level keeps to that as well. Since a handler from elsewhere does not tell a
// chosen INFO from the default, such a handler gets all that the rules let
// through if it is the only output and takes INFO.
type Router struct {
	link
	*shared
	bound binding
	route *route
	out   slog.Handler // of the route, with the binding applied

	// verdicts caches which levels pass: one bit for each level near INFO, and
	// in the upper half the version of the rules that the bits stand for.
	verdicts atomic.Uint64
}

// shared is the same for a Router and all that are derived from it.
type shared struct {
	rules    atomic.Pointer[rules]
	routes   routes
	readers  value.Readers
	reporter *node.Reporter
	names    level.Names
	key      string // of channels
	*lineage

	noteSilenced bool
}

// A lineage is the same for a Router and those that have succeeded it, at each
// slogway.Handler.Reload. Any of them steers the latest.
type lineage struct {
	latest atomic.Pointer[shared]
	seen   seen
}

// New returns a Router in front of next. It reads the environment once, now.
// Bad items in the rules are skipped and reported.
func New(next slog.Handler, opts *Options) *Router {
	var o Options
	if opts != nil {
		o = *opts
	}
	reporter := node.NewReporter(o.OnError)
	rules, rulesErr := readRules(&o)
	routes, routesErr := newRoutes(next, &o, reporter)
	_ = reporter.Report(errors.Join(rulesErr, routesErr))

	s := &shared{
		routes: routes, reporter: reporter, names: maps.Clone(o.LevelNames), key: value.KeyOf(o.ChannelKey),
		lineage: new(lineage), noteSilenced: o.NoteSilenced,
	}
	s.rules.Store(rules)
	s.latest.Store(s)
	r := s.router(routes.find(""))
	r.bound.Key = s.key
	r.out, s.readers = r.bound.Apply(r.route.handler), node.ReadersOf(r)
	reporter.Adopt(r)
	return r
}

func (s *shared) router(route *route) *Router {
	r := &Router{shared: s, route: route}
	r.link = node.LinkTo(routerNode{r})
	return r
}

type routerNode struct{ *Router }

func (n routerNode) Info() node.Info {
	return node.Info{Channel: n.bound.Channel, Reporter: n.reporter, Router: n}
}

func (n routerNode) Self() slog.Handler  { return n.Router }
func (n routerNode) Bound() *value.Bound { return &n.bound.Bound }
func (n routerNode) Levels() level.Names { return n.names }

func (n routerNode) Out() slog.Handler { return n.out }
func (n routerNode) Epoch() uint64     { return n.latest.Load().rules.Load().epoch }

func (n routerNode) Derive(bound *value.Bound, out slog.Handler) slog.Handler {
	next := n.router(n.routes.find(bound.Name))
	next.bound, next.out = bindingOf(*bound), out
	return next
}

func (n routerNode) Route(channel string) slog.Handler { return n.routeOf(channel).handler }

func (n routerNode) Takes(ctx context.Context, channel string, l slog.Level, pc uintptr) bool {
	if channel != n.bound.Name {
		route := n.routeOf(channel)
		return n.currentRules().passesInCall(channel, pc, l) && route.takes(ctx, route.handler, l)
	}
	return n.Enabled(ctx, l) && (channel != "" || n.rules.Load().passesAt(pc, l))
}

func (n routerNode) Succeed(old node.RuleSet, keep bool) {
	n.lineage = old.(routerNode).lineage
	if last := n.latest.Load().rules.Load(); keep {
		n.rules.Store(last)
	} else {
		own := n.rules.Load() // which nobody else has seen yet
		own.epoch, own.start.epoch = last.epoch+1, last.epoch+1
	}
	n.latest.Store(n.shared)
}

func (r *Router) routeOf(channel string) *route {
	if channel == r.bound.Name {
		return r.route
	}
	return r.routes.find(channel)
}

// The levels that Router.verdicts holds.
const (
	firstCached = slog.Level(-16)
	numCached   = 32
)

// Enabled reports whether a record at level l on r's channel would be written.
// It takes no lock and does not allocate. With rules for packages it cannot know
// the caller, so it says yes if any of them would, and Handle decides.
func (r *Router) Enabled(ctx context.Context, l slog.Level) bool {
	rules := r.rules.Load()
	if rules.leveler != nil {
		if v, ok := rules.leveler.(*slog.LevelVar); !ok || v.Level() != rules.followed { // a LevelVar is read inline
			rules = r.currentRules()
		}
	}
	if bit := uint(l - firstCached); bit < numCached {
		verdicts := r.verdicts.Load()
		if uint32(verdicts>>numCached) != rules.version {
			verdicts = r.refresh(rules)
		}
		if verdicts>>bit&1 == 0 {
			return false
		}
	} else if node.Probed(ctx, l, r) || !rules.mayPass(r.bound.Name, rules.levels(r.bound.Name), l) {
		return false
	}
	if l >= slog.LevelInfo {
		return r.out.Enabled(ctx, l)
	}
	return r.route.takes(ctx, r.out, l)
}

func (r *Router) refresh(rules *rules) uint64 {
	levels, verdicts := rules.levels(r.bound.Name), uint64(rules.version)<<numCached
	for bit := range numCached {
		if rules.mayPass(r.bound.Name, levels, firstCached+slog.Level(bit)) {
			verdicts |= 1 << bit
		}
	}
	r.verdicts.Store(verdicts)
	if r.noteSilenced && levels == silent && r.seen.firstSilence(r.bound.Name) {
		r.announce(slog.LevelInfo, "channel is silenced", slog.String("name", r.bound.Name))
	}
	return verdicts
}

// Handle passes rec to the handler of r's channel. If r has none, an attr of rec can name
// one, whose rules and route then apply.
func (r *Router) Handle(ctx context.Context, rec slog.Record) error {
	if r.bound.Name != "" {
		r.bound.KeepChannelUnique(&rec)
	} else if rules := r.rules.Load(); rules.byName || len(r.routes) > 1 {
		if channel := r.bound.Of(&rec); channel != "" {
			return r.handleOn(ctx, channel, &rec)
		}
		if !rules.passesAt(rec.PC, rec.Level) {
			return nil
		}
	}
	return r.out.Handle(r.route.context(ctx, rec.Level), rec)
}

// handleOn is Handle for a record that names its own channel.
func (r *Router) handleOn(ctx context.Context, channel string, rec *slog.Record) error {
	r.seen.add(channel)
	route, out := r.routes.find(channel), r.out
	if !r.rules.Load().passesInCall(channel, rec.PC, rec.Level) {
		return nil
	}
	if route != r.route {
		if out = r.bound.Apply(route.handler); !route.takes(ctx, out, rec.Level) {
			return nil
		}
	}
	return out.Handle(route.context(ctx, rec.Level), *rec)
}

// WithAttrs implements [slog.Handler]. Outside a group, a string attr with the
// key of channels puts the new handler on that channel instead of r's.
func (r *Router) WithAttrs(attrs []slog.Attr) slog.Handler {
	if node.ProbedBy(attrs, r) {
		return r
	}
	next := r.router(r.route)
	var rebind bool
	next.bound, attrs, rebind = r.bound.withAttrs(attrs, r.readers)
	if next.bound.Name == r.bound.Name {
		// A logger that is only derived from would leave this to each of its children.
		if rules := r.rules.Load(); uint32(r.verdicts.Load()>>numCached) != rules.version && !r.noteSilenced {
			r.refresh(rules)
		}
		next.verdicts.Store(r.verdicts.Load())
	} else {
		next.route = r.routes.find(next.bound.Name)
		r.seen.add(next.bound.Name)
	}
	if rebind || next.route != r.route {
		next.out = next.bound.Apply(next.route.handler)
	} else {
		next.out = r.out.WithAttrs(attrs)
	}
	return next
}

// WithGroup implements [slog.Handler].
func (r *Router) WithGroup(name string) slog.Handler {
	if name == "" {
		return r
	}
	next := r.router(r.route)
	next.bound, next.out = r.bound, r.out.WithGroup(name)
	next.bound.AddGroup(name)
	return next
}

// Unwrap returns the handlers of the routes, and last the next handler.
func (r *Router) Unwrap() []slog.Handler {
	handlers := make([]slog.Handler, len(r.routes))
	for i, route := range r.routes {
		handlers[i] = route.handler
	}
	return handlers
}

// Flush flushes all handlers beneath r.
func (r *Router) Flush(ctx context.Context) error { return node.Flush(ctx, r.Unwrap()...) }

// Close closes all handlers beneath r.
func (r *Router) Close() error { return r.Shutdown(context.Background()) }

// Shutdown is Close, but gives up when ctx ends. The error then names the
// outputs that were stuck.
func (r *Router) Shutdown(ctx context.Context) error { return node.Shutdown(ctx, r.Unwrap()...) }
