package channels

import (
	"context"
	"log/slog"
	"time"

	"github.com/slogway/slogway/envspec"
	"github.com/slogway/slogway/internal/value"
)

// ownChannel is the channel of a Router's own notices.
const ownChannel = "slogway"

// Spec returns the rules that came from LOG, as the methods that change them have left them.
func (r *Router) Spec() envspec.Spec { return r.latest.Load().rules.Load().spec }

// SetSpec puts spec in the place of LOG and DEBUG, at once and for all loggers
// that share this Router. LOG_LEVEL and the code's rules stay beneath it. The
// function it returns brings back the rules as they were before the call.
//
// Every change is logged, at WARN on the channel "slogway", whatever the rules say.
func (r *Router) SetSpec(spec envspec.Spec) (undo func()) {
	return r.change(func(next *rules) {
		next.spec, next.debugNames, next.debugAll = spec, envspec.Spec{}, envspec.Spec{}
	})
}

// SetLevel is like [Router.SetSpec], but changes only the default level.
func (r *Router) SetLevel(l slog.Level) (undo func()) {
	return r.change(func(next *rules) { next.spec = next.spec.WithDefault(l) })
}

// AddSpec is like [Router.SetSpec], but lays spec over the present rules, as
// [envspec.Spec.With] does.
func (r *Router) AddSpec(spec envspec.Spec) (undo func()) {
	return r.change(func(next *rules) { next.spec = next.spec.With(spec) })
}

// Reset is like [Router.SetSpec], but brings back the rules with which r started.
func (r *Router) Reset() (undo func()) {
	return r.change(func(next *rules) { *next = *next.start })
}

func (l *lineage) change(edit func(*rules)) (undo func()) {
	for {
		s := l.latest.Load()
		old := s.rules.Load()
		next := *old
		edit(&next)
		if s.rules.CompareAndSwap(old, next.after(old.version)) {
			s.announce(slog.LevelWarn, "log rules changed", slog.String("spec", next.spec.String()), slog.String("was", old.spec.String()))
			return func() {
				if l.latest.Load().rules.Load().epoch == old.epoch { // otherwise a reload has replaced the rules
					l.change(func(next *rules) { *next = *old })
				}
			}
		}
	}
}

// announce logs past the rules.
func (s *shared) announce(l slog.Level, msg string, attrs ...slog.Attr) {
	ctx, channel := context.Background(), value.Channel{Key: s.key, Name: ownChannel}
	out := channel.Bind(s.routes.find(ownChannel).handler)
	if out.Enabled(ctx, l) {
		r := slog.NewRecord(time.Now(), l, msg, 0)
		r.AddAttrs(attrs...)
		_ = out.Handle(ctx, r) // the handler reports its own failures
	}
}

// Channels returns the channels that have been used, with the levels that pass on
// each now. The name "" stands for records without a channel.
//
// A Router remembers at most 1,000 names, of up to 256 bytes. Once it has 500, names
// that differ only in a last segment with a digit in it are listed as one, such as
// "conn:*". Rules apply to all channels, remembered or not.
func (r *Router) Channels() map[string]envspec.Levels {
	rules := r.latest.Load().currentRules()
	levels := map[string]envspec.Levels{"": rules.levels("")}
	for name := range r.seen.all {
		levels[name] = rules.levels(name)
	}
	return levels
}
