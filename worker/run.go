package worker

import (
	"context"
	"log/slog"
	"slices"
	"time"

	"github.com/slogway/slogway/internal/line"
	"github.com/slogway/slogway/internal/node"
	"github.com/slogway/slogway/internal/stack"
	"github.com/slogway/slogway/internal/value"
)

// run is the worker's goroutine. It holds q.mu except while it sleeps or writes.
func (q *queue) run() {
	w := writer{q: q, batch: &q.taking}
	q.mu.Lock()
	for last := time.Duration(0); q.state == open; {
		q.sleep()
		if q.awaitLent(); q.paused && q.state == open {
			continue
		}
		n, now := len(q.waiting.entries), time.Since(q.start)
		w.round()
		if gap := now - last; n >= q.Batch && 0 < gap && gap < time.Duration(n)*floodGap {
			q.linger()
		}
		last = now
	}
	q.awaitLent()
	// The last batch may have left echoes and drops. Echoes breed no further, so
	// this ends; a drop after the final notice is only counted.
	if q.drops.unannounced+q.drops.owed > 0 || len(q.waiting.entries) > 0 {
		w.round()
	}
	for len(q.waiting.entries) > 0 {
		w.round()
	}
	q.timer.Stop()
	q.drops.stopTimer()
	if q.snapshotTimer != nil {
		q.snapshotTimer.Stop()
	}
	q.state, q.waiting, q.taking = drained, entryBatch{}, entryBatch{}
	q.broadcast()
	q.mu.Unlock()

	q.move()
	var err error
	q.scope.Run(func() {
		q.tellDrops()
		err = node.Shutdown(q.closeCtx, q.root.next)
		q.reporter.Flush()
	})

	q.mu.Lock()
	q.state, q.closeErr = closed, err
	q.broadcast()
	q.mu.Unlock()
}

// sleep returns when there is work to do.
//
// The timer is not stopped when a batch fills before it is due. Setting it for
// every batch would cost the callers more than one needless wake-up costs here.
func (q *queue) sleep() {
	for !q.ready() {
		fired := false
		q.asleep = true
		q.mu.Unlock()
		select {
		case <-q.wake:
		case <-q.timer.C:
			fired = true
		}
		q.mu.Lock()
		q.asleep = false
		if !fired {
			continue
		}
		if q.timerOn = false; len(q.waiting.entries) > 0 && !q.paused {
			rest := q.Interval - time.Since(q.begun)
			if rest <= 0 {
				return
			}
			q.timerOn = true
			q.timer.Reset(rest)
		}
	}
}

// In a flood, small batches would cost the callers a wake-up every few microseconds, and
// the output a write. So the next batch gets a moment to grow.
const (
	floodGap   = 10 * time.Microsecond // between records, on average
	lingerTime = time.Millisecond
	lingerSize = 4096 // records that end it sooner
)

func (q *queue) linger() {
	if q.enough = max(q.Batch, min(lingerSize, q.Queue/2)); q.WriteThrough {
		q.enough = min(q.enough, 2*q.Batch) // its batches are large already, and new memory is slow to touch
	}
	if !q.ready() {
		q.asleep = true
		q.mu.Unlock()
		q.lingerTimer.Reset(min(lingerTime, q.Interval))
		select {
		case <-q.wake:
		case <-q.lingerTimer.C:
		}
		q.lingerTimer.Stop()
		q.mu.Lock()
		q.asleep = false
	}
	q.enough = q.Batch
}

// A writer is the state that only the goroutine touches.
type writer struct {
	q        *queue
	batch    *entryBatch
	lines    line.Batch
	trail    *stack.Trail // of the batch
	covered  bool         // the entries of the batch may have fallbacks
	failed   node.Loss    // in the current round
	passedOn int          // the records in failed that a worker further down has lost, and counted
}

// round takes all that is waiting and writes it.
func (w *writer) round() {
	q, began := w.q, time.Since(w.q.start)
	q.charge(began, 0)
	*w.batch, q.waiting = q.waiting, *w.batch
	// Writing a notice may itself cause an echo and a drop, so echoes alone do
	// not earn one.
	announce := 0
	if w.batch.hasOrdinary() || q.urgent || q.state != open {
		announce = q.drops.owed + q.drops.unannounced
		q.drops.owed, q.drops.unannounced = announce, 0
	}
	flushNext, awaited := q.flushNext, q.urgent
	q.urgent, q.flushNext, q.writing = false, false, len(w.batch.entries)
	if w.covered = q.covered.Load(); w.covered {
		q.underWay = w.batch.entries
		q.settled.Store(0)
	}
	q.callersEncode.Store(false)
	q.taken++
	q.count.taken += uint64(q.writing)
	q.move()
	q.broadcast()
	q.mu.Unlock()

	q.watching.Store(true)
	w.trail = w.batch.trail()
	q.scope.Run(func() { w.write(announce, flushNext) })
	if w.covered {
		q.mu.Lock()
		q.underWay = nil
		q.mu.Unlock()
	}
	w.batch.reset()

	q.mu.Lock()
	q.wrote(began, awaited)
	q.count.finish(q.writing, w.failed.Records-w.passedOn)
	if w.failed.Err != nil {
		q.failed.Add(w.failed.Records, w.failed.Err)
		w.failed, w.passedOn = node.Loss{}, 0
	}
	q.writing = 0
	q.done++
	q.broadcast()
}

func (w *writer) write(announce int, flushNext bool) {
	if !w.covered && !slices.ContainsFunc(w.batch.entries, func(e entry) bool { return e.to != nil }) {
		w.trail.Replay(func() { w.note(w.batch.lines.Write(w.q.reporter)) }) // the callers have encoded them all
	} else {
		w.encodeAndWrite()
	}
	w.trail.Replay(func() { w.finish(announce, flushNext) })
}

// finish does what is due after the records of a batch.
func (w *writer) finish(announce int, flushNext bool) {
	if announce > 0 {
		w.announce(announce)
	}
	if flushNext {
		if err := node.Flush(context.Background(), w.q.root.next); err != nil {
			w.note(w.q.reporter.Report(err))
			w.passedOn = node.Lost(err)
		}
	}
	w.q.tellDrops()
}

func (w *writer) encodeAndWrite() {
	if w.q.root.targets != nil {
		w.lines.Grow(len(w.batch.entries), min(w.batch.size, 2<<20))
	}
	var at line.Position
	for i := range w.batch.entries {
		e, start := &w.batch.entries[i], w.lines.End().Lines
		switch {
		case e.to == nil:
			from := at
			at = w.batch.lines.After(at, int(e.lines))
			w.lines.Append(&w.batch.lines, from, at)
			w.lines.Cover(start, e.fallback)
		case e.to.targets != nil:
			e.to.targets.Encode(&w.lines, e.record)
			w.lines.Cover(start, e.fallback)
			e.forget() // the write may take long
		default:
			w.writeLines() // a derived handler may differ in kind from its parent
			e.trail.Replay(func() { w.pass(e) })
			w.settle(i + 1)
			w.q.move()
		}
	}
	w.writeLines()
	w.settle(len(w.batch.entries))
}

// pass gives the record of e to a handler that needs each record.
func (w *writer) pass(e *entry) {
	err := w.q.handle(e.ctx, e.to.next, e.record)
	if w.note(err); node.Lost(err) > 0 {
		e.fallback.Lose()
	}
}

// settle notes that the first n entries of the batch are written or lost.
func (w *writer) settle(n int) {
	if w.covered {
		w.q.settled.Store(int64(n))
	}
}

func (w *writer) writeLines() {
	w.trail.Replay(func() { w.note(w.lines.Write(w.q.reporter)) })
	w.lines.Reset()
}

// note keeps a failure for the next Flush.
func (w *writer) note(err error) {
	if err != nil {
		w.failed.Add(node.Lost(err), node.Cause(err))
	}
}

// handle gives r to a handler that needs each record.
func (q *queue) handle(ctx context.Context, next slog.Handler, r *slog.Record) error {
	return q.reporter.Report(node.Catch(func() error { return next.Handle(node.Detach(ctx), value.ResolveRecord(r)) }))
}

// writeLate writes one record, at once.
func (q *queue) writeLate(r *slog.Record, s *parcel) error {
	if s.to.targets == nil {
		return q.handle(s.ctx, s.to.next, r)
	}
	lines := s.lines
	if lines == nil {
		lines = line.GetBatch()
		defer lines.Free()
		s.to.targets.Encode(lines, r)
	}
	return lines.Write(q.reporter)
}
