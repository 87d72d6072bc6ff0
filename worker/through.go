package worker

import (
	"log/slog"
	"time"

	"github.com/slogway/slogway/internal/line"
)

// Logging is quiet up to 2,000 records a second, with bursts of 1,000. The figures here
// leave a margin for uneven scheduling.
const (
	quietGap   = time.Second / 2500 // between records, on average
	quietBurst = 1200
	floodDebt  = quietBurst * quietGap
)

// A flood is not over when it stops for less than floodPause.
const floodPause = 10 * time.Millisecond

// These are the default Interval and Batch under WriteThrough.
const floodInterval, floodBatch = 2 * time.Millisecond, 512

// After a write that takes slowWrite, callers do not write themselves for slowPeriod.
const (
	slowWrite  = 100 * time.Millisecond
	slowPeriod = 10 * time.Second
)

// A throughState is a token bucket that tells quiet logging from a flood. Its times count
// from the queue's start.
type throughState struct {
	debt      time.Duration // a quietGap for each record, less the time that has passed
	at        time.Duration // when debt was last brought up to date
	seen      uint64        // the records that debt has been charged for
	slowUntil time.Duration
}

func (t *throughState) inFlood() bool { return t.debt >= floodDebt }

// isQuiet reports whether the next record is to be written before its call returns. In a
// flood it reads the clock only for the first record of a batch.
func (q *queue) isQuiet() bool {
	t := &q.through
	if t.inFlood() && len(q.waiting.entries) > 0 {
		return false
	}
	q.charge(time.Since(q.start), 1)
	return !t.inFlood()
}

// charge brings the debt up to date with the records so far and n more. The worker calls it
// when it takes a batch, or else the end of a flood would count against the next records.
func (q *queue) charge(now time.Duration, n uint64) {
	t, seen := &q.through, q.count.taken+q.count.dropped+uint64(len(q.waiting.entries))+n
	t.debt = min(max(t.debt-(now-t.at), 0)+time.Duration(seen-min(seen, t.seen))*quietGap, floodDebt+floodPause)
	t.at, t.seen = now, seen
}

// wrote notes a write that began at the given time and has just ended.
//
// If a caller has waited for it, the time since the last record does not lower the debt.
// Otherwise a slow output would hold a flood down to a rate that passes for quiet.
func (q *queue) wrote(began time.Duration, awaited bool) {
	now := time.Since(q.start)
	if now-began >= slowWrite {
		q.through.slowUntil = now + slowPeriod
	}
	if awaited {
		q.through.at = now
	}
}

// isSlow reports whether a recent write has been slow. It follows isQuiet, which has read
// the clock.
func (q *queue) isSlow() bool { return q.through.at < q.through.slowUntil }

// mayWriteItself reports whether a caller may write its record without the goroutine.
func (q *queue) mayWriteItself(s *parcel) bool {
	idle := q.taken == q.done && q.lent == 0 && q.drops.unannounced+q.drops.owed == 0
	return idle && !q.paused && s.to.targets != nil && !q.isSlow()
}

// writeItself has the caller write its record, if no earlier one is waiting and the output can
// take it without delay. It reports whether the record is written. q.mu is held, but released
// for the write.
func (q *queue) writeItself(r *slog.Record, s *parcel) bool {
	if len(q.waiting.entries) > 0 || !q.mayWriteItself(s) {
		return false
	}
	began := q.through.at
	q.mu.Unlock()
	lines := s.lines
	if lines == nil {
		lines = line.GetBatch()
		defer lines.Free()
		s.to.targets.Encode(lines, r)
	}
	written := lines.TryWrite(r.Time.Unix())
	q.mu.Lock()
	if q.wrote(began, false); written {
		q.count.taken++
		q.count.written++
	}
	return written
}

// writeWaiting is writeItself for a record that has joined others in the queue. That spares it
// waking the goroutine and being woken in turn. What cannot be written goes back into the queue.
func (q *queue) writeWaiting(s *parcel) bool {
	n, all := len(q.waiting.entries), &q.taking
	if !q.oneFile || !q.mayWriteItself(s) || q.covered.Load() {
		return false
	}
	began := time.Since(q.start)
	q.charge(began, 0)
	*all, q.waiting, q.lent = q.waiting, *all, n
	q.count.taken += uint64(n)
	q.moved.Store(int64(began))
	q.mu.Unlock()
	if all.lines.End().Lines < n {
		all.encode()
	}
	written := all.lines.TryWriteAll()
	q.mu.Lock()

	q.wrote(began, false)
	q.count.written += uint64(written.Lines)
	if written.Lines < n {
		q.count.taken -= uint64(n - written.Lines)
		q.waiting.prepend(all, written)
		q.hurry()
	}
	all.reset()
	q.lent = 0
	q.broadcast()
	return written.Lines == n
}

// awaitLent returns once no caller is writing what it has taken from the queue. q.mu is held.
func (q *queue) awaitLent() {
	for q.lent > 0 {
		changed := q.nextChange()
		q.mu.Unlock()
		<-changed
		q.mu.Lock()
	}
}
