package worker

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/slogway/slogway/internal/node"
	"github.com/slogway/slogway/internal/stack"
)

func (q *queue) flush(ctx context.Context) error {
	p, trail := forever, stack.Current()
	if _, ok := ctx.Deadline(); !ok && node.IsLast(ctx) {
		p = whileMoving
	}
	q.mu.Lock()
	q.paused = q.paused && !node.IsLast(ctx)
	written := q.hurry()
	err := q.awaitDrain(ctx, trail, p, func() bool { return written() || q.paused })
	if err == nil && !written() {
		err = fmt.Errorf("worker: %w", node.PausedError(q.root))
	}
	failed := q.failed.Take()
	q.mu.Unlock()

	if err != nil {
		if node.IsLast(ctx) {
			err = q.giveUp(ctx, err)
		}
		return errors.Join(err, failed)
	}
	if node.IsLast(ctx) {
		q.reporter.Flush()
	}
	return errors.Join(failed, node.Flush(ctx, q.root.next))
}

func (q *queue) shutdown(ctx context.Context) error {
	ctx = node.WithGrace(ctx)
	p, trail := whileMoving, stack.Current()
	if _, ok := ctx.Deadline(); ok {
		p = forever
	}
	q.mu.Lock()
	if q.state == open {
		q.state, q.paused, q.closeCtx = closing, false, node.WithProgress(ctx, q.move)
		q.signal()
	}
	err := q.awaitDrain(ctx, trail, p, func() bool { return q.state == closed })
	failed, closeErr := q.failed.Take(), q.closeErr
	again := err == nil && q.wroteLate // for every call, since another may still be at it
	var owed, unreported int
	if err == nil { // what is dropped after the last notice is part of a loop, and only counted
		owed, unreported = q.drops.owed, max(0, min(q.drops.owed, q.drops.unreported-q.drops.unannounced))
		q.drops = dropState{}
	}
	q.mu.Unlock()

	if unreported > 0 {
		q.tell(q.dropError(unreported))
	}
	failed = errors.Join(failed, node.AsReported(q.dropError(owed)))

	if err != nil {
		err = q.giveUp(ctx, err)
	} else if again { // the handlers beneath may be holding those records
		if p != forever {
			ctx = node.WithStallTimeout(ctx, q.Timeout)
		}
		closeErr = cmp.Or(closeErr, node.Shutdown(ctx, q.root.next))
	}
	return errors.Join(err, failed, closeErr)
}

// awaitDrain is wait for a Flush or Shutdown. A call from a worker further down does not
// wait, because this one's goroutine will have to wait for that worker.
func (q *queue) awaitDrain(ctx context.Context, trail *stack.Trail, p limit, ok func() bool) error {
	if !ok() && slices.ContainsFunc(q.beneath, trail.Blocks) {
		return q.stuck(errFromOutput)
	}
	return q.stuck(node.SelfTimed(ctx, func() error { return q.wait(ctx, trail, p, ok) }))
}

// stuck describes a wait that ended in err, if it did.
func (q *queue) stuck(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("worker: %s is stuck: %w", node.Name(q.root), err)
}

// giveUp returns err with the number of unwritten records and unannounced drops. It also
// reports them, each only once, since a deferred Close or the end of the process has no one
// else to tell. Their backups get them, and with them all of a write that has not ended.
func (q *queue) giveUp(ctx context.Context, err error) error {
	if errors.Is(err, errFromOutput) && !node.IsExiting(ctx) {
		return err // the goroutine goes on once the call has returned
	}
	q.mu.Lock()
	unwritten, queued := q.unwritten(), q.count.taken+uint64(len(q.waiting.entries))
	untold := min(unwritten, int(queued-min(queued, q.givenUp)))
	q.givenUp = queued
	if q.underWay != nil {
		lose(q.underWay[q.settled.Load():])
	}
	lose(q.waiting.entries)
	unwritten, untold = unwritten+q.drops.owed+q.drops.unannounced, untold+q.drops.unreported
	q.drops.unreported = 0
	q.drops.stopTimer()
	q.mu.Unlock()

	if untold > 0 || unwritten == 0 {
		q.tell(node.Losing(untold, err))
	}
	return node.Losing(unwritten, err)
}

func (q *queue) unwritten() int { return q.writing + q.lent + len(q.waiting.entries) }

// tell reports err past the rate limit. It waits only a moment, since OnError or stderr
// may be stuck too, or need a lock that the caller holds.
func (q *queue) tell(err error) {
	brief, cancel := context.WithTimeout(context.Background(), 100*time.Millisecond)
	defer cancel()
	_ = node.Await(brief, q.root, func() error {
		defer q.reporter.Flush()
		return q.reporter.Report(err)
	})
}
