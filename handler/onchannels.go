package handler

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strings"

	"github.com/slogway/slogway/envspec"
	"github.com/slogway/slogway/internal/node"
	"github.com/slogway/slogway/internal/stack"
	"github.com/slogway/slogway/internal/value"
)

// OnChannels returns middleware that applies m to the named channels and those
// beneath them. Other records go straight to the next handler.
//
// The names are separated by commas and match as in a spec, as in
// "db,http:*,-db:pool". A "-" leaves a channel out. If no name is without one,
// m applies to all the rest, and to records that have no channel.
func OnChannels(names string, m func(slog.Handler) slog.Handler) func(slog.Handler) slog.Handler {
	chosen, namesErr := parseChannelNames(names)
	return func(next slog.Handler) slog.Handler {
		h := wrap(&onChannels{chosen: chosen, on: chosen.Enabled("", slog.LevelInfo)}, next)
		_ = h.reporter.Report(namesErr)
		var wrapped slog.Handler
		if m != nil {
			_ = h.call("OnChannels", new(stack.Scope), func() { wrapped = m(h.next) })
		}
		if wrapped == nil {
			return h.next
		}
		h.wrapped = node.GuardOver(wrapped, h.next, h.reporter)
		h.reaches = node.Reaches(h.wrapped, h.next)
		return h
	}
}

// parseChannelNames returns a spec in which the chosen channels are at INFO.
func parseChannelNames(names string) (envspec.Spec, error) {
	list := parseNameList(strings.Fields(names))
	rules := []string{"off"}
	if len(list.include) == 0 {
		rules[0] = "info"
	}
	var errs []error
	for i, name := range slices.Concat(list.include, list.exclude) {
		rule := name + "=off"
		if i < len(list.include) {
			rule = name + "=info"
		}
		if _, err := envspec.Parse(rule); err != nil || name == "" {
			errs = append(errs, fmt.Errorf("handler: OnChannels: item %q: not the name of a channel", name))
		} else {
			rules = append(rules, rule)
		}
	}
	spec, err := envspec.Parse(strings.Join(rules, ","))
	return spec, errors.Join(append(errs, err)...)
}

// onChannels derives both of its handlers, since a later With may change the
// channel.
type onChannels struct {
	wrapper
	chosen  envspec.Spec
	on      bool         // the channel is a chosen one
	wrapped slog.Handler // next, inside the middleware
	reaches bool         // wrapped tells that next is beneath it
}

func (h *onChannels) out() slog.Handler {
	if h.on {
		return h.wrapped
	}
	return h.next
}

func (h *onChannels) Enabled(ctx context.Context, l slog.Level) bool {
	return !node.Probed(ctx, l, h) && h.out().Enabled(ctx, l)
}

func (h *onChannels) Handle(ctx context.Context, r slog.Record) error { return h.out().Handle(ctx, r) }

func (h *onChannels) WithAttrs(attrs []slog.Attr) slog.Handler {
	if node.ProbedBy(attrs, h) {
		return h
	}
	attrs = value.ResolveBound(nil, attrs)
	d := derive(h, h.next.WithAttrs(attrs))
	d.wrapped = h.wrapped.WithAttrs(attrs)
	if d.bound.NoteAll(attrs); d.bound.Name != h.bound.Name {
		d.on = d.chosen.Enabled(d.bound.Name, slog.LevelInfo)
	}
	return d
}

func (h *onChannels) WithGroup(name string) slog.Handler {
	if name == "" {
		return h
	}
	d := derive(h, h.next.WithGroup(name))
	d.wrapped, d.bound.Grouped = h.wrapped.WithGroup(name), true
	return d
}

// Unwrap leads to each output once.
func (h *onChannels) Unwrap() []slog.Handler {
	if h.reaches {
		return []slog.Handler{h.wrapped}
	}
	return []slog.Handler{h.wrapped, h.next}
}

func (h *onChannels) Flush(ctx context.Context) error { return h.inTurn(ctx, node.Flush) }

func (h *onChannels) Shutdown(ctx context.Context) error {
	defer h.reporter.Flush()
	return h.inTurn(ctx, node.Shutdown)
}

// inTurn drains the middleware first, as it may hold records for next.
func (h *onChannels) inTurn(ctx context.Context, drain node.Drain) (err error) {
	for _, below := range h.Unwrap() {
		err = errors.Join(err, drain(ctx, below))
	}
	return err
}
