package node

import (
	"context"
	"log/slog"

	"github.com/slogway/slogway/internal/level"
)

// routedKey is the key of the level at which a routed record has been judged.
type routedKey struct{}

var (
	ownLevel         any = level.All // boxed once
	routedBackground     = context.WithValue(context.Background(), routedKey{}, ownLevel)
)

// Routed returns the context for a record below INFO that a router has let through. An
// output with no level of its own takes such a record. Without the value, a fanout
// between the router and that output would hold the record to slog's default level.
func Routed(ctx context.Context) context.Context {
	switch {
	case ctx == nil || ctx == context.Background():
		return routedBackground
	case IsRouted(ctx):
		return ctx
	}
	return context.WithValue(ctx, routedKey{}, ownLevel)
}

// RoutedAs is [Routed] for a record that is also to reach the outputs that take level l. A
// recalled record goes wherever its error goes.
func RoutedAs(ctx context.Context, l slog.Level) context.Context {
	if ctx == nil {
		ctx = context.Background()
	}
	return context.WithValue(ctx, routedKey{}, l)
}

// IsRouted reports whether ctx comes from [Routed] or [RoutedAs].
func IsRouted(ctx context.Context) bool { return ctx != nil && ctx.Value(routedKey{}) != nil }

// RoutedLevel returns the level by which an output judges a record at level l: that of
// [RoutedAs] if it is higher, and otherwise l.
func RoutedLevel(ctx context.Context, l slog.Level) slog.Level {
	if ctx != nil {
		if as, ok := ctx.Value(routedKey{}).(slog.Level); ok {
			return max(l, as)
		}
	}
	return l
}
