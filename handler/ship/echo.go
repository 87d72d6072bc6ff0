package ship

import (
	"context"
	"log/slog"
	"math"
	"sync"
	"sync/atomic"
	"time"

	"github.com/slogway/slogway/internal/stack"
)

// A client that logs each request makes a record, an echo, whose delivery takes
// the next request. There are three ways to know an echo:
//
//   - By the stack, if it is logged on the goroutine that sends. The worker sees
//     to that, and drops the echo of an echo.
//   - By its context, if that is the request's. It is then shown to the worker as
//     if it had that stack.
//   - Otherwise only by suspicion: see echoWatch.

type trailKey struct{}

// requestTrail returns the trail of the request that ctx is from, or nil.
func requestTrail(ctx context.Context) *stack.Trail {
	if ctx == nil {
		return nil
	}
	trail, _ := ctx.Value(trailKey{}).(*stack.Trail)
	return trail
}

// handleEcho queues r, which was logged for the request with the given trail.
func (h *Handler) handleEcho(ctx context.Context, r slog.Record, trail *stack.Trail) (err error) {
	if stack.Current() != nil {
		return h.queue.Handle(ctx, r)
	}
	trail.Carry(func() { err = h.queue.Handle(ctx, r) })
	return err
}

// requests are those of all Handlers, since each gets the echoes of the others.
var requests struct {
	sync.Mutex
	underWay int
	lastEnd  time.Time
}

func beginRequest() (end func()) {
	requests.Lock()
	defer requests.Unlock()
	requests.underWay++
	return func() {
		requests.Lock()
		defer requests.Unlock()
		requests.underWay--
		requests.lastEnd = time.Now()
	}
}

// nearRequest reports whether a request may be the cause of a record logged now.
func nearRequest() bool {
	requests.Lock()
	defer requests.Unlock()
	since := time.Since(requests.lastEnd)
	return requests.underWay > 0 || 0 <= since && since < echoDelay
}

const (
	echoDelay   = 500 * time.Millisecond // the longest from a request to its echo
	maxEchoes   = 256                    // that are expected of one write
	maxSuspects = 6                      // writes in a row, before the sink tests its suspicion
)

// An echoWatch ends the loop of echoes that nothing marks.
//
// A write is suspect if it holds only a few records, all logged near a request and
// by statements that have logged before. After a run of those the sink keeps
// silent for a while. A program that is really at work logs during the silence,
// which clears the suspicion. If it does not, and the first write after the silence
// is followed by a suspect one again, that one is held until there is an ordinary
// record, a Flush or Close. So a wrong guess delays records, but loses none.
type echoWatch struct {
	few      int64
	count    atomic.Int64 // records since the last write began
	ordinary atomic.Bool  // one of them is above suspicion
	suspects int          // writes in a row; only the sink uses it

	mu    sync.Mutex
	sites map[uintptr]bool // a program has only so many statements
}

func newEchoWatch(queue int) *echoWatch {
	// No caller may find the queue full because a write is held.
	return &echoWatch{few: int64(min(maxEchoes, queue/2)), sites: map[uintptr]bool{}}
}

// note takes a look at a record, and reports whether it is the first ordinary one
// since the last write began.
func (w *echoWatch) note(pc uintptr) bool {
	if w.ordinary.Load() {
		return false
	}
	w.mu.Lock()
	known := w.sites[pc]
	w.sites[pc] = true
	w.mu.Unlock()
	return (!known || w.count.Add(1) >= w.few || !nearRequest()) && !w.ordinary.Swap(true)
}

// watchEchoes returns when the write that begins may go ahead. done is called at
// its end.
func (s *networkSink) watchEchoes() (done func()) {
	w := s.echoes
	if w.suspects++; w.suspects > maxSuspects+1 {
		s.hold(math.MaxInt64, w.ordinary.Load)
	}
	if w.count.Store(0); w.ordinary.Swap(false) || s.isHurried() {
		w.suspects = 0
	}
	return func() {
		if w.suspects == maxSuspects {
			s.hold(3*echoDelay, w.ordinary.Load)
		}
	}
}
