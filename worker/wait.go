package worker

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/slogway/slogway/internal/node"
	"github.com/slogway/slogway/internal/stack"
)

// A limit says how long to wait for the output, besides the context's deadline.
type limit uint8

const (
	forever     limit = iota
	untilStuck        // until the output has not moved for Timeout
	oneTimeout        // the same, and no longer than Timeout
	whileMoving       // like untilStuck, but an output that is stuck already gets a new chance
)

// move notes that the output has moved.
func (q *queue) move() { q.moved.Store(int64(time.Since(q.start))) }

// nextChange returns a channel that the next broadcast closes.
func (q *queue) nextChange() <-chan struct{} {
	if q.changed == nil {
		q.changed = make(chan struct{})
	}
	return q.changed
}

func (q *queue) broadcast() {
	if q.changed != nil {
		close(q.changed)
		q.changed = nil
		q.scope.Woke()
	}
}

var errFromOutput = errors.New("it is waiting for this very call")

// wait returns nil once ok holds. q.mu is held, but released while it sleeps. trail is
// that of the caller, who may be the output or hold up the output.
func (q *queue) wait(ctx context.Context, trail *stack.Trail, p limit, ok func() bool) error {
	began := time.Since(q.start)
	for !ok() {
		if err := ctx.Err(); err != nil {
			return err
		}
		var timeout <-chan time.Time
		if p != forever {
			left := q.timeLeft(p, began)
			if left <= 0 {
				return node.ErrStuck
			}
			timeout = time.After(left)
		}
		changed := q.nextChange()
		waited := trail.Wait(&q.scope, func() {
			q.mu.Unlock()
			defer q.mu.Lock()
			select {
			case <-changed:
			case <-timeout:
			case <-ctx.Done():
			}
		})
		if !waited {
			return errFromOutput
		}
	}
	return nil
}

// timeLeft returns how much longer a wait may take that began at the given time.
func (q *queue) timeLeft(p limit, began time.Duration) time.Duration {
	now := time.Since(q.start)
	from := time.Duration(q.moved.Load())
	if q.slow != nil {
		moved, _ := q.slow.Pace()
		from = max(from, moved.Sub(q.start))
	}
	if q.taken == q.done && q.lent == 0 && q.state < drained {
		from = now // between two batches, the output is not what holds us up
	}
	switch p {
	case oneTimeout:
		from = min(from, began)
	case whileMoving:
		from = max(from, began)
	}
	return q.Timeout - (now - from)
}

// hurry has all that is waiting written now. The function it returns reports
// whether that is done.
func (q *queue) hurry() (written func() bool) {
	last := q.taken
	if q.state < drained && (len(q.waiting.entries)+q.lent > 0 || q.drops.unannounced > 0) {
		last++
		q.urgent = true
		q.signal()
	}
	return func() bool { return q.done >= last || q.state >= drained }
}

// awaitWrite waits for a record that is at WaitLevel, or else quiet. If the limit passes
// first, the record stays in the queue.
func (q *queue) awaitWrite(atWaitLevel bool) {
	ctx, trail := context.Background(), stack.Current()
	if trail.Blocks(&q.scope) {
		return // it cannot wait, so there is no hurry
	}
	if !atWaitLevel && !q.Block {
		// Whoever would rather drop records than wait does not wait for a slow output.
		if q.isSlow() || q.Timeout-q.timeLeft(untilStuck, 0) >= slowWrite {
			return
		}
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, slowWrite)
		defer cancel()
	}
	q.flushNext = q.flushNext || atWaitLevel
	written := q.hurry()
	q.waitAsCaller(ctx, trail, oneTimeout, func() bool { return written() || q.paused })
}

// waitAsCaller is wait for a log call. The first to give up on a write reports that,
// since the program may be about to exit, and no notice gets through to the output.
func (q *queue) waitAsCaller(ctx context.Context, trail *stack.Trail, p limit, ok func() bool) {
	err := q.wait(ctx, trail, p, ok)
	if !errors.Is(err, node.ErrStuck) || q.state != open || q.stalled == q.taken {
		return
	}
	q.stalled = q.taken
	n := q.unwritten()
	q.mu.Unlock()
	defer q.mu.Lock()
	q.tell(fmt.Errorf("%w; records that wait: %d", q.stuck(err), n))
}
