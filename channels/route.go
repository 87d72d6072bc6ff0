package channels

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/slogway/slogway/envspec"
	"github.com/slogway/slogway/internal/node"
)

// A route is a handler and the channels that go to it.
type route struct {
	channels envspec.Spec
	handler  slog.Handler

	// Handlers take nothing below INFO unless told so. These say how to tell.
	loneForeign bool // the only output is not ours: ask it about INFO instead
	marks       bool // some output of ours may have no level: mark the context
}

func newRoute(channels envspec.Spec, guarded slog.Handler, keepLevels bool) *route {
	r := &route{channels: channels, handler: guarded}
	if keepLevels {
		return r
	}
	leaves := node.Leaves(r.handler)
	for _, leaf := range leaves {
		if info, _ := node.Of(leaf); info.Output != nil {
			r.marks = r.marks || info.FollowsRouter
		} else {
			r.loneForeign, r.marks = len(leaves) == 1, true // it may be hiding one of ours
		}
	}
	return r
}

// takes reports whether out, derived from r.handler, takes a record at level l that the
// rules have let through.
func (r *route) takes(ctx context.Context, out slog.Handler, l slog.Level) bool {
	switch {
	case l >= slog.LevelInfo:
	case r.loneForeign:
		return out.Enabled(ctx, l) || out.Enabled(ctx, slog.LevelInfo)
	case r.marks: // marking ctx itself would allocate
		return out.Enabled(node.Routed(context.Background()), l) || out.Enabled(ctx, l)
	}
	return out.Enabled(ctx, l)
}

// context returns the context with which to pass on a record at level l.
func (r *route) context(ctx context.Context, l slog.Level) context.Context {
	if l < slog.LevelInfo && r.marks {
		return node.Routed(ctx)
	}
	return ctx
}

// routes run from the most specific to the last, which takes all the rest.
type routes []*route

func newRoutes(next slog.Handler, o *Options, reporter *node.Reporter) (routes, error) {
	literals := func(name string) int { return utf8.RuneCountInString(name) - strings.Count(name, "*") }
	names := slices.SortedFunc(maps.Keys(o.Routes), func(a, b string) int {
		return cmp.Or(literals(b)-literals(a), strings.Compare(a, b))
	})
	var rs routes
	var guards node.GuardSet
	var errs []error
	for _, name := range names {
		spec, err := envspec.Parse(name + "=info")
		if err != nil || !spec.Covers(name) {
			errs = append(errs, fmt.Errorf("channels: route %q: not the name of a channel", name))
			spec = envspec.Spec{} // it gets no records, but is still closed
		}
		rs = append(rs, newRoute(spec, guards.Guard(o.Routes[name], reporter), o.KeepLevels))
	}
	return append(rs, newRoute(envspec.Spec{}, guards.Guard(next, reporter), o.KeepLevels)), errors.Join(errs...)
}

func (rs routes) find(channel string) *route {
	for _, r := range rs {
		if r.channels.Covers(channel) {
			return r
		}
	}
	return rs[len(rs)-1]
}
