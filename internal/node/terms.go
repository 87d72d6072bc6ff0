package node

import (
	"context"
	"sync"
	"time"
)

// terms are what the context of a Flush or Shutdown says besides its deadline.
type terms struct {
	last     bool // see IsLast
	exiting  bool
	stall    *stallTimer // nil if only the context limits a wait
	progress func()      // nil if nobody listens
}

type termsKey struct{}

func termsOf(ctx context.Context) (t terms) {
	if ctx != nil {
		t, _ = ctx.Value(termsKey{}).(terms)
	}
	return t
}

// Exiting returns a context for the last record of a process, and for the Flush or Shutdown
// that follows at once. No queue turns that record away or has its caller wait, so an
// output that is stuck cannot keep it from the others. That Flush also ends a pause, and
// reports unwritten records and the errors that were kept back, as a Shutdown does.
func Exiting(ctx context.Context) context.Context {
	t := termsOf(ctx)
	t.last, t.exiting = true, true
	return context.WithValue(ctx, termsKey{}, t)
}

// IsExiting reports whether ctx comes from [Exiting].
func IsExiting(ctx context.Context) bool { return termsOf(ctx).exiting }

// IsLast reports whether no later Flush can be counted on. That is so under [Exiting], and
// for the Flush that a hidden handler gets in place of a Shutdown.
func IsLast(ctx context.Context) bool { return termsOf(ctx).last }

// WithProgress returns a context for Shutdown through which a handler that takes long
// can show, by [Progress], that it is not stuck.
func WithProgress(ctx context.Context, moved func()) context.Context {
	t := termsOf(ctx)
	t.progress = func() {
		moved()
		Progress(ctx)
	}
	return context.WithValue(ctx, termsKey{}, t)
}

// Progress tells those who wait on a Shutdown that it has got further.
func Progress(ctx context.Context) {
	if t := termsOf(ctx); t.progress != nil {
		t.progress()
	}
}

// WithStallTimeout returns a context under which [Await] gives up once there has been no
// [Progress] for the given time.
func WithStallTimeout(ctx context.Context, limit time.Duration) context.Context {
	stall := &stallTimer{limit: limit}
	t := termsOf(WithProgress(ctx, stall.move))
	t.stall = stall
	return context.WithValue(ctx, termsKey{}, t)
}

// SelfTimed returns the result of wait, which keeps a time limit of its own. The stall
// timeout of ctx does not end meanwhile, and a success counts as progress.
func SelfTimed(ctx context.Context, wait func() error) error {
	if stall := termsOf(ctx).stall; stall != nil {
		stall.suspend(1)
		defer stall.suspend(-1)
	}
	err := wait()
	if err == nil {
		Progress(ctx)
	}
	return err
}

// A stallTimer limits the waits of a Shutdown that has no deadline.
type stallTimer struct {
	limit time.Duration

	mu        sync.Mutex
	moved     time.Time
	suspended int // calls of SelfTimed under way
}

func (s *stallTimer) move() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.moved = time.Now()
}

func (s *stallTimer) suspend(n int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.suspended += n
}

// left returns how much longer a wait may take that began at the given time.
func (s *stallTimer) left(began time.Time) time.Duration {
	s.mu.Lock()
	defer s.mu.Unlock()
	left := s.limit - min(time.Since(began), time.Since(s.moved))
	if s.suspended > 0 {
		return max(left, overtime)
	}
	return left
}

// WithGrace returns ctx, or if that has ended already, a context that ends in the same
// way a moment from now. Programs often pass Shutdown the context whose end made them
// stop, and a healthy output is not to be blamed for that.
func WithGrace(ctx context.Context) context.Context {
	const grace = 250 * time.Millisecond
	if ctx.Err() == nil {
		return ctx
	}
	later, cancel := context.WithCancel(context.WithoutCancel(ctx))
	time.AfterFunc(grace, cancel)
	return graceContext{later, ctx.Err()}
}

type graceContext struct {
	context.Context
	err error
}

func (c graceContext) Err() error {
	if c.Context.Err() == nil {
		return nil
	}
	return c.err
}
