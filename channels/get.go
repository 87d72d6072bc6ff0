package channels

import (
	"context"
	"log/slog"
	"sync/atomic"

	"github.com/slogway/slogway/internal/node"
	"github.com/slogway/slogway/internal/value"
)

// Get returns a logger on the named channel. It writes to whatever
// [slog.Default] is at the time of each call, and so do the loggers derived from
// it. That makes it safe to create at package level, before logging is set up.
func Get(name string) *slog.Logger {
	currentBase()
	holding()
	f := &follower{given: name}
	f.bound.Name = name
	return slog.New(f)
}

// A follower is a handler that applies its binding to the default logger.
type follower struct {
	bound  binding
	given  string // the channel by Get and Child alone, which holds under any key
	target atomic.Pointer[boundBase]
}

// A boundBase is a base with a follower's binding applied.
type boundBase struct {
	*base
	bound   *binding // the follower's, under the key of the base
	out     slog.Handler
	decider slog.Handler // answers out's Enabled
}

func (b *base) target(bound *binding, out slog.Handler) *boundBase {
	info, _ := node.Of(out)
	if info.Decider == nil {
		info.Decider = out
	}
	return &boundBase{b, bound, out, info.Decider}
}

// A base is what followers write to while logger is the default.
type base struct {
	logger  *slog.Logger
	handler slog.Handler
	routed  bool   // a Router is beneath handler
	key     string // of channels
	readers value.Readers
}

var lastBase atomic.Pointer[base]

func init() { lastBase.Store(newBase(slog.Default(), slog.Default().Handler())) }

func newBase(logger *slog.Logger, h slog.Handler) *base {
	h = node.Guard(h, node.NewReporter(nil))
	b := &base{logger, h, node.Has[*Router](h), node.ChannelKeyOf(h), node.ReadersOf(h)}
	if !b.routed {
		b.readers.Forms |= value.AsUnknown // logging is probably yet to be set up
	}
	return b
}

// currentBase returns the base for the default logger. If that logger is itself
// made from a follower, following it would never end, and the base keeps the
// handler of the default before it.
func currentBase() *base {
	for {
		last, logger := lastBase.Load(), slog.Default()
		if last.logger == logger {
			return last
		}
		h := logger.Handler()
		if node.Has[*follower](h) {
			h = last.handler
		}
		lastBase.CompareAndSwap(last, newBase(logger, h))
	}
}

// current returns f's target if it is still good, and otherwise nil.
func (f *follower) current() *boundBase {
	if t := f.target.Load(); t != nil && t.logger == slog.Default() {
		return t
	}
	return nil
}

func (f *follower) follow() *boundBase {
	t := f.current()
	if t == nil {
		base, bound := currentBase(), &f.bound
		if base.key != bound.Key {
			rekeyed := bindingOf(bound.Rekey(value.Channel{Key: base.key, Name: f.given}))
			bound = &rekeyed
		}
		t = base.target(bound, bound.Apply(base.handler))
		f.target.Store(t)
	}
	return t
}

func (f *follower) Enabled(ctx context.Context, l slog.Level) bool {
	if node.Probed(ctx, l, f) {
		return false
	}
	if t := f.current(); t != nil && !early.Holding() {
		return t.decider.Enabled(ctx, l)
	}
	return holding() || f.follow().out.Enabled(ctx, l)
}

func (f *follower) Handle(ctx context.Context, r slog.Record) error {
	if holding() {
		return f.hold(ctx, r)
	}
	return f.write(ctx, r)
}

func (f *follower) write(ctx context.Context, r slog.Record) error {
	t := f.follow()
	if !t.routed {
		t.bound.KeepChannelUnique(&r)
	}
	return t.out.Handle(ctx, r)
}

// WithAttrs binds attrs to the present target at once, so that it sees the
// values themselves. Only a later default gets the copies.
func (f *follower) WithAttrs(attrs []slog.Attr) slog.Handler {
	if node.ProbedBy(attrs, f) {
		return f
	}
	t := f.follow()
	given := value.Channel{Key: t.key, Name: f.given, Grouped: true} // as in a group, only Child counts
	given.NoteAll(attrs)
	next := &follower{given: given.Name}
	var rebind bool
	if next.bound, attrs, rebind = t.bound.withAttrs(attrs, t.readers); !rebind {
		next.target.Store(t.target(&next.bound, t.out.WithAttrs(attrs)))
	}
	return next
}

func (f *follower) WithGroup(name string) slog.Handler {
	if name == "" {
		return f
	}
	t := f.follow()
	next := &follower{bound: *t.bound, given: f.given}
	next.bound.AddGroup(name)
	next.target.Store(t.target(&next.bound, t.out.WithGroup(name)))
	return next
}

func (f *follower) Info() node.Info {
	channel := value.Channel{Key: lastBase.Load().key, Name: f.bound.Name}
	return node.Info{Channel: channel, Forms: value.AsUnknown | value.ToForeign, Replay: replay}
}

func (*follower) Flush(ctx context.Context) error { return node.Flush(ctx, currentBase().handler) }

// Shutdown only flushes, since the default logger is not a follower's to close.
func (f *follower) Shutdown(ctx context.Context) error { return f.Flush(node.WithGrace(ctx)) }
