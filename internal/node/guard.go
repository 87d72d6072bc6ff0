package node

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"reflect"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/slogway/slogway/internal/stack"
	"github.com/slogway/slogway/internal/value"
)

// Guard returns h if it is a [Node], and otherwise a Node that does what h does. The guard
// reports the errors and panics of h, gives h attrs of its own to edit, stops it from
// logging without end, and closes it only once. A nil h discards.
func Guard(h slog.Handler, reporter *Reporter) slog.Handler { return GuardOver(h, nil, reporter) }

// GuardOver is [Guard] for middleware that was given next, which it may be hiding.
func GuardOver(h, next slog.Handler, reporter *Reporter) slog.Handler {
	if _, ours := Of(h); ours {
		return h
	}
	if h == nil {
		h = slog.DiscardHandler
	} else if IsBuiltin(h) {
		h = newBuiltin(h)
	}
	f := &foreign{root: h, reporter: reporter, wraps: next, forms: foreignForms(h)}
	f.survey(h)
	f.hidden = slices.DeleteFunc(f.hidden, func(h slog.Handler) bool { return h == next })
	g := &guard{foreign: f, next: h}
	f.readers, g.channel.Key = ReadersOf(g), ChannelKeyOf(g)
	for beneath := range All(g) {
		_, ours := Of(beneath)
		f.overOurs = f.overOurs || ours && beneath != g
	}
	return g
}

// survey follows Unwrap from h to our handlers, and probes where there is no Unwrap.
func (f *foreign) survey(h slog.Handler) {
	if _, ours := Of(h); ours {
		if f.wraps != nil && Reaches(h, f.wraps) {
			f.wraps = nil // Unwrap leads there
		}
		return
	}
	children := Children(h)
	for _, child := range children {
		f.survey(child)
	}
	if len(children) == 0 {
		f.hidden = append(f.hidden, search(h)...)
	}
}

// Reaches reports whether target, which is a [Node], is h or beneath it.
func Reaches(h, target slog.Handler) bool {
	for h := range All(h) {
		if h == target {
			return true
		}
	}
	return false
}

// A GuardSet gives a handler that is listed twice one guard, so that it is closed once.
// The zero value is empty.
type GuardSet struct{ guards map[slog.Handler]slog.Handler }

// Guard is like the function [Guard].
func (s *GuardSet) Guard(h slog.Handler, reporter *Reporter) slog.Handler {
	if reflect.ValueOf(h).Kind() != reflect.Pointer { // nothing else has an identity
		return Guard(h, reporter)
	}
	if s.guards == nil {
		s.guards = map[slog.Handler]slog.Handler{}
	}
	if s.guards[h] == nil {
		s.guards[h] = Guard(h, reporter)
	}
	return s.guards[h]
}

type guard struct {
	*foreign
	next    slog.Handler // root, with what has been bound since
	channel value.Channel
}

// A foreign is what a guard shares with all that are derived from it.
type foreign struct {
	root     slog.Handler   // derived handlers often lack its Flush and Close
	wraps    slog.Handler   // what we gave root as middleware, if its Unwrap does not lead there
	hidden   []slog.Handler // what a probe has found besides
	overOurs bool           // a handler of ours is beneath root
	forms    value.Forms
	readers  value.Readers
	reporter *Reporter
	meter    Meter
	scope    stack.Scope

	closings sync.Map // root, or a foreign handler beneath it → *closeOnce
}

// A closeOnce is the one Shutdown of a foreign handler.
type closeOnce struct {
	gate   stack.Gate // guards the rest
	called bool
	done   bool
	err    error
}

func (g *guard) Info() Info {
	info := Info{Hidden: g.hidden, Channel: g.channel, Reporter: g.reporter, Forms: g.forms, ReadsRecord: g.forms&value.AsUnknown != 0}
	if g.wraps != nil {
		info.Meter = &g.meter
	} else {
		info.Output = g
	}
	return info
}

// try calls a method of the foreign handler, and returns its failure with the number of
// records that this costs.
func (f *foreign) try(method string, lost int, call func() error) error {
	err := stack.ErrLoop
	if f.scope.Call(func() { err = Catch(call) }); err == nil {
		return nil
	}
	err = fmt.Errorf("%T.%s: %w", f.root, method, err)
	if Lost(err) == 0 && !Reported(err) {
		err = Losing(lost, err)
	}
	return err
}

// Enabled says yes if the handler panics, so that Handle gets to count the loss.
func (g *guard) Enabled(ctx context.Context, l slog.Level) (enabled bool) {
	defer func() {
		if p := recover(); p != nil {
			enabled = true
			_ = g.reporter.Report(fmt.Errorf("%T.Enabled: panic: %s", g.root, value.Describe(p)))
		}
	}()
	if Probed(ctx, l, g) {
		return false
	}
	if g.next.Enabled(ctx, l) {
		return true
	}
	as := RoutedLevel(ctx, l)
	return as != l && g.next.Enabled(ctx, as)
}

func (g *guard) Handle(ctx context.Context, r slog.Record) error {
	if pause := &g.meter.Pause; pause.Holding() &&
		pause.PutRecord(ctx, r, g.readers, func(ctx context.Context, r slog.Record) { _ = g.write(ctx, r) }, nil) {
		return nil
	}
	return g.write(ctx, r)
}

func (g *guard) write(ctx context.Context, r slog.Record) error {
	for a := range r.Attrs {
		if a.Value.Kind() == slog.KindGroup {
			r = value.MapAttrs(&r, value.Unshare)
			break
		}
	}
	err := g.try("Handle", 1, func() error { return g.next.Handle(ctx, r) })
	if err == nil {
		g.meter.Wrote(1, 0, r.Time.Unix())
		return nil
	}
	g.meter.Failed(1, err)
	return g.reporter.Report(err)
}

func (g *guard) Meter() *Meter { return &g.meter }

func (g *guard) Resume() {
	g.meter.Pause.Release(func(n int) {
		err := g.try("Handle", 0, func() error { return g.next.Handle(context.Background(), DropNotice(n)) })
		_ = g.reporter.Report(Losing(n, err)) // nothing else tells of the drops
	})
}

func (g *guard) WithAttrs(attrs []slog.Attr) slog.Handler {
	if ProbedBy(attrs, g) {
		return g
	}
	own, channel := make([]slog.Attr, 0, len(attrs)), g.channel
	for _, a := range attrs {
		if g.overOurs || !value.Unwritten(a) {
			own = append(own, value.Unshare(a))
		}
	}
	channel.NoteAll(attrs)
	return g.derive("WithAttrs", channel, func() slog.Handler { return g.next.WithAttrs(own) })
}

func (g *guard) WithGroup(name string) slog.Handler {
	if name == "" {
		return g
	}
	channel := g.channel
	channel.Grouped = true
	return g.derive("WithGroup", channel, func() slog.Handler { return g.next.WithGroup(name) })
}

// derive falls back on g itself, since records without some attrs beat no records.
func (g *guard) derive(method string, channel value.Channel, with func() slog.Handler) slog.Handler {
	var next slog.Handler
	if _ = g.reporter.Report(g.try(method, 0, func() error { next = with(); return nil })); next == nil {
		return g
	}
	return &guard{g.foreign, next, channel}
}

// Unwrap passes over middleware that we applied, so that the outputs are always in sight.
func (g *guard) Unwrap() slog.Handler {
	if g.wraps != nil {
		return g.wraps
	}
	return g.next
}

func (g *guard) Flush(ctx context.Context) error {
	return FlushOutput(ctx, g, g.reporter, func() error { return g.drain(ctx, flushItself, Flush, Flush) })
}

func (g *guard) Shutdown(ctx context.Context) error {
	return ShutdownOutput(ctx, g, g.reporter, func(ctx context.Context) error {
		return g.drain(ctx, g.shutDownOnce, flushForGood, Shutdown)
	})
}

// shutDownOnce is shutDownItself, but calls a foreign handler only the first time. Those of
// ours that the walk reaches are called each time, since they may hold new records.
func (f *foreign) shutDownOnce(ctx context.Context, h slog.Handler) (done bool, err error) {
	if _, ours := Of(h); ours {
		return shutDownItself(ctx, h)
	}
	var key any = h
	if !reflect.ValueOf(h).Comparable() {
		key = reflect.ValueOf(h) // it is the same for copies of one interface value
	}
	stored, again := f.closings.LoadOrStore(key, new(closeOnce))
	if embedded := linkIn(h); again && embedded != nil {
		if err := flushForGood(ctx, embedded.Self()); err != nil {
			return true, err
		}
	}
	once := stored.(*closeOnce)
	if !once.gate.Do(func() {
		if !once.called {
			once.called = true
			once.err = Catch(func() (err error) { once.done, err = shutDownItself(ctx, h); return err })
		}
		done, err = once.done, once.err
	}, nil) {
		return true, nil // the call comes from that very Shutdown
	}
	return done, err
}

// drain trusts a method of the foreign handler to reach what is beneath it, except for a
// handler that we have given it ourselves.
func (f *foreign) drain(ctx context.Context, itself drainMethod, hidden, wrapped Drain) error {
	var endedEarly atomic.Bool
	err := descend(ctx, []slog.Handler{f.root}, itself, func(slog.Handler) error { endedEarly.Store(true); return nil })
	if endedEarly.Load() {
		err = errors.Join(err, hidden(ctx, f.hidden...))
	}
	if f.wraps != nil {
		err = errors.Join(err, wrapped(ctx, f.wraps))
	}
	return err
}
