package node

import "context"

type routedKey struct{}

var routedBackground = context.WithValue(context.Background(), routedKey{}, true)

// Routed returns the context for a record below INFO that a router has let through. An
// output with no level of its own takes such a record. Without the value, a fanout
// between the router and that output would hold the record to slog's default level.
func Routed(ctx context.Context) context.Context {
	if ctx == nil || ctx == context.Background() {
		return routedBackground
	}
	return context.WithValue(ctx, routedKey{}, true)
}

// IsRouted reports whether ctx comes from [Routed].
func IsRouted(ctx context.Context) bool { return ctx != nil && ctx.Value(routedKey{}) != nil }
