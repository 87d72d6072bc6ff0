package ship

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/slogway/slogway/handler"
	"github.com/slogway/slogway/internal/line"
	"github.com/slogway/slogway/internal/node"
	"github.com/slogway/slogway/worker"
)

var errClosed = errors.New("logged after Close")

// A networkSink is the [line.Sink] beneath a Handler's worker. It blocks the worker's
// goroutine until the lines are delivered or lost, so it needs no queue of its own. With a
// spool, a follower drives it instead.
type networkSink struct {
	meter node.Meter
	*receiverConfig
	lineReporter *node.Reporter // for the line handler; it forwards to reporter
	reporter     *node.Reporter
	echoes       *echoWatch // nil unless sending may log
	queue        *worker.Handler
	follower     *spoolFollower // nil without a spool

	ctx    context.Context // ends when the sink is closed or gives up
	cancel context.CancelCauseFunc

	closing      atomic.Pointer[shutdownState]
	failing      atomic.Pointer[error] // the failure that is being retried
	progressAt   atomic.Pointer[time.Time]
	refused      atomic.Uint64 // records logged while Close ran
	hurried      atomic.Int32  // callers that wait for delivery; see hurry
	holding      atomic.Bool   // the sink is delaying a write on purpose; see hold
	retryNow     atomic.Bool   // a FATAL record asks for an attempt at once
	retriedEarly atomic.Bool   // retryNow has been set since the last delivery
	wakeup       chan struct{} // makes sleep check its condition again

	mu         sync.Mutex // held while lines are delivered
	lines      [][]byte
	converted  []byte
	nextDigest time.Time
	gaveUp     error // why the sink gave up, with its last failure
}

// A shutdownState is the state of a sink whose Handler is being shut down.
type shutdownState struct {
	ctx        context.Context // from the first call of Shutdown
	stallTimer *time.Timer     // gives up when deliveries stall; nil if ctx has a deadline
}

func newSink(c *receiverConfig) *networkSink {
	s := &networkSink{
		receiverConfig: c,
		reporter:       node.NewReporter(c.Worker.OnError),
		wakeup:         make(chan struct{}, 1),
	}
	s.ctx, s.cancel = context.WithCancelCause(context.Background())
	if s.meter.Slow = s; c.callsProgram || c.Spool != "" {
		s.echoes = newEchoWatch(c.Worker.Queue)
	}
	return s
}

// WriteLines implements line.Sink.
func (s *networkSink) WriteLines(p []byte, lengths []int) (lost int, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.echoes != nil {
		defer s.watchEchoes()()
	}
	s.awaitDigest()
	defer s.release()
	o := s.deliver(s.split(p, lengths))
	if err = s.wrapError(o.loss); err != nil {
		err = &line.ScatteredLoss{Lost: o.losses, Err: err}
	}
	return o.lost, err
}

// awaitDigest keeps the Interval between two mails.
func (s *networkSink) awaitDigest() {
	if s.digest {
		s.hold(time.Until(s.nextDigest), func() bool { return false })
		s.nextDigest = time.Now().Add(s.Worker.Interval)
	}
}

// TryLine implements line.Sink. Any delivery may block.
func (*networkSink) TryLine([]byte) bool { return false }

// split returns the lines in p, in the form that the receiver expects.
func (s *networkSink) split(p []byte, lengths []int) [][]byte {
	s.lines, s.converted = s.lines[:0], s.converted[:0]
	for _, n := range lengths {
		line := p[:n]
		if p = p[n:]; s.convert != nil {
			start := len(s.converted)
			s.converted = s.convert(s.converted, line)
			line = s.converted[start:]
		}
		s.lines = append(s.lines, line)
	}
	return s.lines
}

// maxIdleBytes is the most memory that a buffer keeps between two batches.
const maxIdleBytes = 4 << 20

// release lets go of the result of split.
func (s *networkSink) release() {
	if clear(s.lines); cap(s.converted) > maxIdleBytes {
		s.converted = nil
	}
}

// Write makes the sink an io.Writer, so that it can be passed to handler.New, which
// then calls only WriteLines.
func (s *networkSink) Write(p []byte) (int, error) {
	if _, err := s.WriteLines(p, []int{len(p)}); err != nil {
		return 0, err
	}
	return len(p), nil
}

// Flush implements line.Sink. The sink buffers nothing between two writes.
func (s *networkSink) Flush(context.Context) error { return nil }

// Shutdown implements line.Sink. The worker calls it after its last write.
func (s *networkSink) Shutdown(context.Context) error {
	s.cancel(errClosed)
	if c := s.closing.Load(); c != nil && c.stallTimer != nil {
		c.stallTimer.Stop()
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.sender.close()
	return nil
}

// String names the receiver.
func (s *networkSink) String() string { return s.name }

// stats returns the stats of the whole output.
func (s *networkSink) stats() handler.Stats {
	if s.follower != nil {
		return s.follower.stats()
	}
	stats, refused := s.queue.Stats(), s.refused.Load()
	stats.Accepted, stats.Failed = stats.Accepted+refused, stats.Failed+refused
	return stats
}

// Pace implements node.Slow.
func (s *networkSink) Pace() (at time.Time, resting bool) {
	if t := s.progressAt.Load(); t != nil {
		at = *t
	}
	return at, s.holding.Load()
}

// Failing implements node.Slow.
func (s *networkSink) Failing() error {
	if err := s.failing.Load(); err != nil {
		return s.wrapError(*err)
	}
	return nil
}

// wrapError puts the receiver's name before err, and redacts any secrets in it.
func (s *networkSink) wrapError(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("ship: %s: %w", s.name, s.secrets.redactError(err))
}

func (s *networkSink) report(err error) { _ = s.reporter.Report(err) }

// beginShutdown makes the sink give up when ctx ends. If ctx has no deadline, the sink
// also gives up once it has made no progress for Worker.Timeout. Calling stop ends the
// watch on ctx.
func (s *networkSink) beginShutdown(ctx context.Context) (stop func() bool) {
	c := &shutdownState{ctx: ctx}
	if _, ok := ctx.Deadline(); !ok {
		c.stallTimer = time.AfterFunc(s.Worker.Timeout, func() { s.cancel(fmt.Errorf("gave up: nothing was delivered for %v", s.Worker.Timeout)) })
	}
	if !s.closing.CompareAndSwap(nil, c) && c.stallTimer != nil {
		c.stallTimer.Stop()
	}
	s.wake()
	return context.AfterFunc(ctx, func() { s.cancel(fmt.Errorf("gave up: %w", ctx.Err())) })
}

// noteProgress records that some lines have been delivered or lost for good, which ends
// an outage and restarts the stall timer.
func (s *networkSink) noteProgress() {
	now := time.Now()
	s.progressAt.Store(&now)
	s.failing.Store(nil)
	s.retriedEarly.Store(false)
	if c := s.closing.Load(); c != nil {
		node.Progress(c.ctx)
		if c.stallTimer != nil {
			c.stallTimer.Reset(s.Worker.Timeout)
		}
	}
}

// hurry keeps the sink from delaying writes on purpose, as it does between digests,
// until done is called. It does not shorten a backoff.
func (s *networkSink) hurry() (done func()) {
	s.hurried.Add(1)
	s.wake()
	return func() { s.hurried.Add(-1) }
}

func (s *networkSink) isHurried() bool { return s.hurried.Load() > 0 || s.closing.Load() != nil }

// skipBackoff ends the wait for the next attempt, if the sink is failing. It
// reports whether this is the first such call of the outage.
func (s *networkSink) skipBackoff() (first bool) {
	if s.failing.Load() == nil {
		return false
	}
	s.retryNow.Store(true)
	s.wake()
	return !s.retriedEarly.Swap(true)
}

func (s *networkSink) wake() {
	select {
	case s.wakeup <- struct{}{}:
	default:
	}
}

// hold delays a write on purpose. It is like sleep, but also returns as soon as a
// caller waits for delivery or the Handler is closing.
func (s *networkSink) hold(d time.Duration, done func() bool) {
	s.holding.Store(true)
	defer s.holding.Store(false)
	s.sleep(d, func() bool { return done() || s.isHurried() })
}

// sleep returns after d, when the sink gives up or is closed, or when done reports
// true. Whoever changes the result of done must call wake.
func (s *networkSink) sleep(d time.Duration, done func() bool) {
	timer := time.NewTimer(d)
	defer timer.Stop()
	for !done() {
		select {
		case <-s.wakeup:
		case <-timer.C:
			return
		case <-s.ctx.Done():
			return
		}
	}
}
