package handler

import (
	"context"
	"log/slog"

	"github.com/slogway/slogway/internal/node"
)

// Flush returns once everything logged to h before the call has been written,
// or ctx has ended.
//
// It calls the first of these methods that h has, and trusts it to reach what
// is beneath h:
//
//	Flush(context.Context) error
//	Flush() error
//
// If h has neither, Flush goes on to the handlers that h's Unwrap returns. Without an
// Unwrap, it goes on to those of slogway's that h passes calls to, as slog.MultiHandler does.
func Flush(ctx context.Context, h slog.Handler) error { return node.Flush(ctx, h) }

// Close writes what h still holds and releases its goroutines and files. It is
// [Shutdown] with no deadline.
func Close(h slog.Handler) error { return node.Shutdown(context.Background(), h) }

// Shutdown closes h. If ctx ends first, the error names the outputs that were
// stuck; the others are closed all the same.
//
// It calls the first of these methods that h has, and trusts it to reach what
// is beneath h:
//
//	Shutdown(context.Context) error
//	Close() error
//
// If h has neither, Shutdown flushes it if it can, and goes on to the handlers that
// h's Unwrap returns. Those that h hides are flushed, and stay open.
//
// If ctx has ended already, the outputs still get a quarter of a second.
func Shutdown(ctx context.Context, h slog.Handler) error { return node.Shutdown(ctx, h) }
