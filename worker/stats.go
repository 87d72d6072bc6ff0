package worker

import (
	"time"

	"github.com/slogway/slogway/handler"
	"github.com/slogway/slogway/internal/node"
)

// counts are the records that no longer wait. Those taken for a write are written or
// failed once it ends. Those refused after Close have not reached the output.
type counts struct{ taken, written, failed, dropped, refused uint64 }

// finish counts n records that went to the output. A record may have made several
// lines, so more than n may be lost.
func (c *counts) finish(n, lost int) {
	lost = min(lost, n)
	c.written += uint64(n - lost)
	c.failed += uint64(lost)
}

// Stats returns the stats of h as one output. It never waits for that output.
func (h *Handler) Stats() handler.Stats {
	q := h.q
	s, _ := handler.StatsOf(q.root.next)
	s.Name = node.Name(q.root)
	dropped, queued := s.Dropped, s.Queued // by another queue beneath this one
	var failed uint64                      // after the output had taken them
	for _, info := range node.All(q.root.next) {
		if info.Output != nil {
			failed = max(failed, info.Output.Meter().Read().Revoked)
		}
	}

	q.mu.Lock()
	defer q.mu.Unlock()
	c := q.count
	if q.beneath != nil { // a worker there fails records that this one has passed on
		failed = s.Failed - min(s.Failed, c.failed)
	}
	// To a worker further down, the notices of this one are records, so it may count too many.
	dropped = min(dropped, c.written)
	failed = min(failed, c.written-dropped)
	queued = min(queued, c.written-dropped-failed)
	s.Written, s.Dropped, s.Failed = c.written-dropped-failed-queued, c.dropped+dropped, c.failed+c.refused+failed
	s.Queued = uint64(len(q.waiting.entries)) + c.taken - c.written - c.failed + queued
	s.Accepted, s.Paused = s.Written+s.Dropped+s.Failed+s.Queued, q.paused
	resting := false
	if q.slow != nil {
		_, resting = q.slow.Pace()
	}
	if q.state < drained && !resting && q.timeLeft(untilStuck, 0) <= 0 {
		if s.Healthy { // otherwise the output knows the reason
			s.LastError, s.LastErrorTime = node.ErrStuck.Error(), time.Now()
		}
		s.Healthy = false
	}
	return s
}

// SetPaused stops the writes after the one under way, or lets them go on. See
// [handler.Pause].
func (h *Handler) SetPaused(paused bool) {
	q := h.q
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.state != open || q.paused == paused {
		return
	}
	if q.paused = paused; paused {
		q.broadcast() // callers that wait give up
	} else {
		q.hurry()
	}
}
