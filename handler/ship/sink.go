package ship

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/slogway/slogway/internal/node"
)

var errClosed = errors.New("logged after Close")

// A networkSink is the line.Sink beneath a Handler's worker. It holds the worker's
// goroutine until the lines are delivered or lost, so the worker's queue is the only
// one.
type networkSink struct {
	*receiverConfig
	relay     *node.Reporter // that of the lines, which passes on to reporter
	reporter  *node.Reporter
	waitLevel slog.Leveler
	patience  time.Duration
	echoes    *echoWatch // nil unless the sender may log

	life context.Context // ends when the sink is closed or gives up
	end  context.CancelCauseFunc

	closing atomic.Pointer[closing]
	failing atomic.Pointer[error] // the failure that is being retried
	movedAt atomic.Pointer[time.Time]
	refused atomic.Uint64 // records logged while Close ran
	hurried atomic.Int32  // callers that wait for the sink
	holding atomic.Bool   // the sink is idle by choice
	cut     atomic.Bool   // a FATAL record asks for an attempt at once
	wasCut  atomic.Bool   // that has happened since the last delivery
	poked   chan struct{} // tells pause to look at the fields above

	mu         sync.Mutex // held while lines are delivered
	lines      [][]byte
	shaped     []byte
	nextDigest time.Time
	gaveUp     error // why, with the failure before it
}

// closing is the state of a sink whose Handler is being shut down.
type closing struct {
	ctx   context.Context // of the first call of Shutdown
	stuck *time.Timer     // nil if ctx has a deadline
}

func newSink(c *receiverConfig) *networkSink {
	s := &networkSink{
		receiverConfig: c,
		reporter:       node.NewReporter(c.Worker.OnError),
		waitLevel:      c.Worker.WaitLevel,
		patience:       c.Worker.Timeout,
		poked:          make(chan struct{}, 1),
	}
	s.life, s.end = context.WithCancelCause(context.Background())
	if c.foreign {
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
	if s.digest {
		s.hold(time.Until(s.nextDigest), func() bool { return false })
		s.nextDigest = time.Now().Add(s.Worker.Interval)
	}
	lost, err = s.deliver(s.split(p, lengths))

	const maxIdleBytes = 4 << 20
	if clear(s.lines); cap(s.shaped) > maxIdleBytes {
		s.shaped = nil
	}
	return lost, s.describe(err)
}

// split returns the lines in p, in the shape that the receiver wants.
func (s *networkSink) split(p []byte, lengths []int) [][]byte {
	s.lines, s.shaped = s.lines[:0], s.shaped[:0]
	for _, n := range lengths {
		line := p[:n]
		if p = p[n:]; s.shape != nil {
			start := len(s.shaped)
			s.shaped = s.shape(s.shaped, line)
			line = s.shaped[start:]
		}
		s.lines = append(s.lines, line)
	}
	return s.lines
}

// Write makes the sink fit handler.New, which goes on to use WriteLines.
func (s *networkSink) Write(p []byte) (int, error) {
	if _, err := s.WriteLines(p, []int{len(p)}); err != nil {
		return 0, err
	}
	return len(p), nil
}

// Flush implements line.Sink. A sink holds nothing between two writes.
func (s *networkSink) Flush(context.Context) error { return nil }

// Shutdown implements line.Sink. The worker calls it after its last write.
func (s *networkSink) Shutdown(context.Context) error {
	s.end(errClosed)
	if c := s.closing.Load(); c != nil && c.stuck != nil {
		c.stuck.Stop()
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.sender.close()
	return nil
}

// String names the receiver.
func (s *networkSink) String() string { return s.name }

// Pace implements node.Slow.
func (s *networkSink) Pace() (moved time.Time, resting bool) {
	if t := s.movedAt.Load(); t != nil {
		moved = *t
	}
	return moved, s.holding.Load()
}

// Failing implements node.Slow.
func (s *networkSink) Failing() error {
	if err := s.failing.Load(); err != nil {
		return s.describe(*err)
	}
	return nil
}

// describe names the receiver in err, and strikes the secrets from it.
func (s *networkSink) describe(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("ship: %s: %w", s.name, s.secrets.hide(err))
}

func (s *networkSink) report(err error) { _ = s.reporter.Report(err) }

// windDown has the sink give up when ctx ends, and, if ctx has no deadline, when
// it does not move for its patience. stop ends the watch on ctx.
func (s *networkSink) windDown(ctx context.Context) (stop func() bool) {
	c := &closing{ctx: ctx}
	if _, ok := ctx.Deadline(); !ok {
		c.stuck = time.AfterFunc(s.patience, func() { s.end(fmt.Errorf("gave up: nothing was delivered for %v", s.patience)) })
	}
	if !s.closing.CompareAndSwap(nil, c) && c.stuck != nil {
		c.stuck.Stop()
	}
	s.poke()
	return context.AfterFunc(ctx, func() { s.end(fmt.Errorf("gave up: %w", ctx.Err())) })
}

// moved notes that lines have been dealt with.
func (s *networkSink) moved() {
	now := time.Now()
	s.movedAt.Store(&now)
	s.failing.Store(nil)
	s.wasCut.Store(false)
	if c := s.closing.Load(); c != nil {
		node.Progress(c.ctx)
		if c.stuck != nil {
			c.stuck.Reset(s.patience)
		}
	}
}

// hurry keeps the sink from holding lines back until done is called. It does not
// shorten a backoff.
func (s *networkSink) hurry() (done func()) {
	s.hurried.Add(1)
	s.poke()
	return func() { s.hurried.Add(-1) }
}

func (s *networkSink) isHurried() bool { return s.hurried.Load() > 0 || s.closing.Load() != nil }

// cutBackoff ends the wait for the next attempt, if the sink is failing. It
// reports whether this is the first such call of the outage.
func (s *networkSink) cutBackoff() (first bool) {
	if s.failing.Load() == nil {
		return false
	}
	s.cut.Store(true)
	s.poke()
	return !s.wasCut.Swap(true)
}

func (s *networkSink) poke() {
	select {
	case s.poked <- struct{}{}:
	default:
	}
}

// hold is pause, for a wait that any caller in a hurry ends.
func (s *networkSink) hold(d time.Duration, over func() bool) {
	s.holding.Store(true)
	defer s.holding.Store(false)
	s.pause(d, func() bool { return over() || s.isHurried() })
}

// pause returns after d, or once the sink has ended or over reports true.
func (s *networkSink) pause(d time.Duration, over func() bool) {
	timer := time.NewTimer(d)
	defer timer.Stop()
	for !over() {
		select {
		case <-s.poked:
		case <-timer.C:
			return
		case <-s.life.Done():
			return
		}
	}
}
