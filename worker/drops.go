package worker

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/slogway/slogway/internal/line"
	"github.com/slogway/slogway/internal/node"
)

// A dropState follows dropped records until a notice in the output has told of them.
type dropState struct {
	unannounced int // since the last notice was begun
	owed        int // in a notice that is being written, or that has failed
	unreported  int // of those two, the latest, which no reporter has been told of

	timer *time.Timer // for reportDropsIn; nil while there is nothing to report
}

// While no notice gets out, drops are reported after firstReport, and then at intervals
// that double up to lastReport.
const firstReport, lastReport = time.Second, 16 * time.Second

var errNoNotice = errors.New("dropped from a full queue, and the output has not taken the notice")

// noteDrops counts n drops. Those that end a loop are not reported, since the report may be
// what feeds the loop. q.mu is held.
func (q *queue) noteDrops(n int, endLoop bool) {
	q.count.dropped += uint64(n)
	q.drops.unannounced += n
	if q.OnDrop == nil && !endLoop { // OnDrop tells the program already
		q.drops.unreported += n
		q.reportDropsIn(firstReport)
	}
}

// reportDropsIn has the drops reported after d, unless a notice gets out first.
func (q *queue) reportDropsIn(d time.Duration) {
	if q.drops.timer != nil || q.drops.unreported == 0 || q.state != open {
		return
	}
	var timer *time.Timer
	timer = time.AfterFunc(d, func() {
		q.mu.Lock()
		defer q.mu.Unlock()
		if q.drops.timer == timer && !q.paused {
			n := q.drops.unreported
			q.drops.unreported = 0
			q.mu.Unlock()
			_ = q.reporter.Report(q.dropError(n))
			q.mu.Lock()
		}
		if q.drops.timer == timer {
			q.drops.timer = nil
			q.reportDropsIn(min(2*d, lastReport))
		}
	})
	q.drops.timer = timer
}

func (d *dropState) stopTimer() {
	if d.timer != nil {
		d.timer.Stop()
		d.timer = nil
	}
}

// dropError returns the error for n drops that no notice has told of, or nil for none.
func (q *queue) dropError(n int) error {
	if n == 0 {
		return nil
	}
	return node.Losing(n, fmt.Errorf("worker: %s: %w", node.Name(q.root), errNoNotice))
}

// announce writes the notice of n drops. It goes by itself, so that its failure does not
// count as that of a record.
func (w *writer) announce(n int) {
	q, notice := w.q, node.DropNotice(n)
	q.move()
	var err error
	if q.root.targets == nil {
		err = q.handle(context.Background(), q.root.next, &notice)
	} else {
		lines := line.GetBatch()
		defer lines.Free()
		q.root.targets.Encode(lines, &notice)
		err = lines.WriteNotice(q.reporter)
	}

	q.mu.Lock()
	defer q.mu.Unlock()
	d := &q.drops
	if err != nil {
		// A handler that cannot tell a notice from a record has reported one as lost.
		d.unreported -= min(d.unreported, node.Lost(err))
		w.failed.Err = node.Cause(err)
		return
	}
	d.owed, d.unreported = 0, min(d.unreported, d.unannounced)
	d.stopTimer()
	q.reportDropsIn(firstReport)
}

// callOnDrop has OnDrop told of n more drops. q.mu is not held.
func (q *queue) callOnDrop(n int) {
	q.untold.Add(int64(n))
	if q.tellDrops() {
		q.mu.Lock()
		closing := q.state != open
		q.mu.Unlock()
		if closing { // drops made while OnDrop ran have no later batch to go with
			q.tellDrops()
		}
	}
}

// tellDrops calls OnDrop unless it is running, and reports whether it did. Drops that are
// left untold go with the next drop or the next batch.
func (q *queue) tellDrops() bool {
	if q.OnDrop == nil || q.untold.Load() == 0 || q.telling.Swap(true) {
		return false
	}
	defer q.telling.Store(false)
	if n := int(q.untold.Swap(0)); n > 0 {
		q.watching.Store(true)
		if err := node.Catch(func() error { q.OnDrop(n); return nil }); err != nil {
			_ = q.reporter.Report(fmt.Errorf("worker: OnDrop: %w", err))
		}
	}
	return true
}
