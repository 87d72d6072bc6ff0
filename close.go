package slogway

import (
	"context"
	"errors"
	"time"

	"github.com/slogway/slogway/channels"
	"github.com/slogway/slogway/handler"
	"github.com/slogway/slogway/internal/node"
)

// Flush returns once everything logged before the call is written, or ctx ends.
// That leaves out what a pause or [StdoutUndecided] holds.
func (h *Handler) Flush(ctx context.Context) error {
	channels.Get("") // replays what was held for this Handler, if it is the default by now
	var err error
	if h.strays != nil {
		first, cancel := firstHalf(ctx)
		defer cancel()
		err = node.Await(first, h.top, func() error { h.strays.Sync(); return nil })
	}
	return errors.Join(err, node.Flush(ctx, h.top))
}

// Close writes what is waiting, and releases the files and goroutines. It gives
// up on an output that makes no progress for [Options.Timeout]. Close is safe
// twice and from any goroutine. Later records are still written, but for the network,
// where they count as lost.
func (h *Handler) Close() error { return h.Shutdown(context.Background()) }

// Shutdown is Close with a deadline. Its error names the outputs that were stuck.
func (h *Handler) Shutdown(ctx context.Context) error {
	defer process.remove(h.core)
	ctx = node.WithGrace(ctx)
	if _, ok := ctx.Deadline(); !ok {
		ctx = node.WithStallTimeout(ctx, h.timeout)
	}
	first, cancel := firstHalf(ctx)
	defer cancel()
	err := node.Await(first, h.top, func() error {
		defer h.settle()
		return h.detach()
	})
	err = errors.Join(err, node.Shutdown(ctx, h.top))
	h.reportAbandoned(err)
	for _, stop := range h.stops {
		stop()
	}
	return err
}

// reportAbandoned reports the outputs that a Shutdown has given up on. A deferred Close has no
// one else to tell. It waits only a moment, since stderr may be what is stuck.
func (c *core) reportAbandoned(err error) {
	until(time.Now().Add(100*time.Millisecond), c.top, func(context.Context) error {
		defer c.reporter.Flush()
		return c.reporter.Report(node.Abandoned(err))
	})
}

// firstHalf returns the context for a step that may be stuck on the console, and must
// leave time for the files.
func firstHalf(ctx context.Context) (context.Context, context.CancelFunc) {
	if deadline, ok := ctx.Deadline(); ok {
		return context.WithTimeout(ctx, time.Until(deadline)/2)
	}
	return ctx, func() {}
}

// settle hands the outputs all that is held back in front of them, and stderr the errors
// that its rate limit has kept.
func (c *core) settle() {
	replayEarly()
	_ = handler.Resume(c.top, "") // no name, so no error
	if c.strays != nil {
		c.strays.Sync()
	}
	c.stdout.release()
	c.reporter.Flush()
}
