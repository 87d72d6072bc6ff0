package node

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"sync"

	"github.com/slogway/slogway/internal/stack"
)

// A Drain is [Flush] or [Shutdown].
type Drain func(context.Context, ...slog.Handler) error

// Flush flushes each handler, or what is beneath one that has no Flush method.
func Flush(ctx context.Context, handlers ...slog.Handler) error {
	return descend(ctx, handlers, flushItself, func(leaf slog.Handler) error {
		hidden, err := searchInTime(ctx, leaf)
		return errors.Join(err, Flush(ctx, hidden...))
	})
}

// Shutdown closes each handler, or what is beneath one that cannot be closed.
func Shutdown(ctx context.Context, handlers ...slog.Handler) error {
	return descend(ctx, handlers, shutDownItself, func(leaf slog.Handler) error {
		hidden, err := searchInTime(WithGrace(ctx), leaf)
		return errors.Join(err, flushForGood(ctx, hidden...))
	})
}

// flushForGood is what Shutdown does to hidden handlers. It leaves them open, since a
// wrapper without Unwrap may have only borrowed them.
func flushForGood(ctx context.Context, hidden ...slog.Handler) error {
	if _, ok := ctx.Deadline(); !ok && termsOf(ctx).stall == nil {
		ctx = WithStallTimeout(ctx, maxWait)
	}
	t := termsOf(ctx)
	t.last = true
	return Flush(context.WithValue(WithGrace(ctx), termsKey{}, t), hidden...)
}

// A drainMethod calls the Flush or Close of a handler, and reports whether it has one.
type drainMethod func(context.Context, slog.Handler) (done bool, err error)

// descend calls itself for each handler. Where that is not done, it goes on to the children,
// or calls leaf if there are none.
func descend(ctx context.Context, handlers []slog.Handler, itself drainMethod, leaf func(slog.Handler) error) error {
	return each(handlers, func(h slog.Handler) error {
		done, err := itself(ctx, h)
		if done {
			return err
		}
		if children := Children(h); len(children) > 0 {
			return errors.Join(err, descend(ctx, children, itself, leaf))
		}
		return errors.Join(err, leaf(h))
	})
}

// flushItself calls the Flush method of h, and reports whether there is one.
func flushItself(ctx context.Context, h slog.Handler) (done bool, err error) {
	switch x := h.(type) {
	case interface{ Flush(context.Context) error }:
		return true, x.Flush(ctx)
	case interface{ Flush() error }:
		return true, Await(ctx, h, x.Flush)
	}
	return false, nil
}

// shutDownItself closes h if it has a method for that, and otherwise flushes it.
func shutDownItself(ctx context.Context, h slog.Handler) (done bool, err error) {
	switch x := h.(type) {
	case interface{ Shutdown(context.Context) error }:
		return true, x.Shutdown(ctx)
	case io.Closer:
		return true, Await(WithGrace(ctx), h, x.Close)
	}
	_, err = flushItself(WithGrace(ctx), h)
	return false, err
}

// each runs f on all handlers at once, so one that is stuck holds up no other.
func each(handlers []slog.Handler, f func(slog.Handler) error) error {
	if len(handlers) == 1 {
		return Catch(func() error { return f(handlers[0]) })
	}
	errs, trail := make([]error, len(handlers)), stack.Current()
	var wg sync.WaitGroup
	for i, h := range handlers {
		wg.Go(func() { trail.Carry(func() { errs[i] = Catch(func() error { return f(h) }) }) })
	}
	wg.Wait()
	return errors.Join(errs...)
}

// FlushOutput is the Flush of an output, around the function that flushes its destination.
func FlushOutput(ctx context.Context, out Output, reporter *Reporter, flush func() error) error {
	if IsLast(ctx) {
		_ = Await(ctx, out, func() error { out.Resume(); reporter.Flush(); return nil }) // if it is stuck, so is what follows
	}
	if held, _ := out.Meter().Pause.Counts(); held > 0 {
		return PausedError(out)
	}
	return flush()
}

// ShutdownOutput is the Shutdown of an output, around the function that closes its
// destination.
func ShutdownOutput(ctx context.Context, out Output, reporter *Reporter, shutdown func(context.Context) error) error {
	ctx = WithGrace(ctx)
	return Await(ctx, out, func() error {
		defer reporter.Flush()
		out.Resume()
		return shutdown(ctx)
	})
}

// PausedError returns the error of a Flush that finds records held by a pause.
func PausedError(h slog.Handler) error { return fmt.Errorf("%s is paused", Name(h)) }
