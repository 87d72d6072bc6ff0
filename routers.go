package slogway

import (
	"context"
	"errors"
	"log/slog"
	"slices"

	"github.com/slogway/slogway/internal/node"
)

// A routerList gives each record to those of several routers that take it. A fanout would ask
// them by Enabled, which cannot see a channel that is given in the call.
type routerList struct {
	routers []slog.Handler
	rules   []node.RuleSet
}

func newRouterList(routers []slog.Handler) *routerList {
	l := &routerList{routers, make([]node.RuleSet, len(routers))}
	for i, router := range routers {
		l.rules[i] = node.RulesOf(router)
	}
	return l
}

func (l *routerList) Enabled(ctx context.Context, level slog.Level) bool {
	return !node.Probed(ctx, level, l) && slices.ContainsFunc(l.routers, func(h slog.Handler) bool { return h.Enabled(ctx, level) })
}

func (l *routerList) Handle(ctx context.Context, r slog.Record) (err error) {
	channel := l.rules[0].Bound().Of(&r)
	for i, rules := range l.rules {
		if rules.Takes(ctx, channel, r.Level, r.PC) {
			err = errors.Join(err, l.routers[i].Handle(ctx, r.Clone()))
		}
	}
	return err
}

func (l *routerList) WithAttrs(attrs []slog.Attr) slog.Handler {
	if node.ProbedBy(attrs, l) {
		return l
	}
	return l.derive(func(h slog.Handler) slog.Handler { return h.WithAttrs(attrs) })
}

func (l *routerList) WithGroup(name string) slog.Handler {
	return l.derive(func(h slog.Handler) slog.Handler { return h.WithGroup(name) })
}

func (l *routerList) derive(with func(slog.Handler) slog.Handler) slog.Handler {
	return newRouterList(node.DeriveEach(l.routers, with))
}

func (*routerList) Info() node.Info { return node.Info{} }

func (l *routerList) Unwrap() []slog.Handler { return slices.Clone(l.routers) }

func (l *routerList) Flush(ctx context.Context) error { return node.Flush(ctx, l.routers...) }

func (l *routerList) Shutdown(ctx context.Context) error { return node.Shutdown(ctx, l.routers...) }
