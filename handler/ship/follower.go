package ship

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"sync"
	"sync/atomic"
	"time"

	"github.com/slogway/slogway/internal/line"
	"github.com/slogway/slogway/internal/node"
	"github.com/slogway/slogway/internal/spool"
	"github.com/slogway/slogway/internal/stack"
)

// A spoolFollower is the goroutine that sends the records of a spool, and moves its cursor.
type spoolFollower struct {
	sink    *networkSink
	spool   *spool.Spool
	notices line.Targets // encode probes and the notices of drops
	scope   stack.Scope
	done    chan struct{} // closed when the goroutine has ended

	paused   atomic.Bool
	draining atomic.Bool // the worker has written its last record

	// Only the goroutine uses these.
	text    []byte
	lengths []int
	adopted uint64 // Counts.Adopted when the last round began
	notice  slog.Record
	drops   uint64 // that notice tells of; 0 once it needs no further attempt

	mu       sync.Mutex
	changed  chan struct{} // closed after the next attempt; nil if nobody waits
	failures uint64        // attempts that have to be repeated
	lost     node.Loss     // since the last Flush
}

// run opens the spool and starts the goroutine.
func (f *spoolFollower) run() {
	f.spool.Open()
	go func() {
		defer close(f.done)
		f.scope.Run(func() {
			// A round that begins during Close is the last, or else a goroutine that goes
			// on logging would keep Close from returning.
			for more := true; more; {
				f.awaitRound()
				last := f.draining.Load()
				more = f.round() && !last && f.sink.ctx.Err() == nil
			}
			f.close()
		})
		f.broadcast()
	}()
}

// awaitRound returns when a batch is due, or the Handler is closing.
func (f *spoolFollower) awaitRound() {
	s := f.sink
	hasWork := func() bool {
		c := f.spool.Counts()
		return c.Pending+c.Unannounced > 0 && !f.isPaused()
	}
	s.sleep(math.MaxInt64, func() bool { return f.draining.Load() || hasWork() })
	s.hold(min(s.Worker.Interval-time.Since(f.spool.Counts().Oldest), s.Worker.Interval), func() bool {
		return f.spool.Counts().Pending >= uint64(s.Worker.Batch)
	})
}

// round sends all that is in the spool when it begins. It returns false if the Handler is
// closing and the receiver is down.
func (f *spoolFollower) round() bool {
	s, due := f.sink, f.spool.Counts()
	if due.Adopted > f.adopted {
		f.adopted = due.Adopted
		s.echoes.ordinary.Store(true)
	}
	defer s.watchEchoes()()
	d := delivery{limit: s.MaxRecords}
	announced := false // a batch follows each notice, since a flood always has new drops
	for c := due; !f.isPaused() && s.ctx.Err() == nil; c = f.spool.Counts() {
		var o outcome
		switch {
		case c.Unannounced > 0 && !announced:
			o = f.announce(&d, c.Unannounced)
			announced = o.next != retry
		case !c.Passed(&due):
			o = f.sendBatch(&d)
			announced = announced && o.done == 0
		default:
			return true
		}
		if o.next != retry || f.probe(&d) {
			f.broadcast()
			continue
		}
		s.noteFailure(d.failures, o)
		f.mu.Lock()
		f.failures++
		f.mu.Unlock()
		if f.broadcast(); f.draining.Load() && d.failures >= reportAfter {
			return false
		}
		s.backOff(d.failures, o)
	}
	return true
}

// sendBatch sends the oldest records. Those that have to be sent again go back to the spool,
// which may drop them during the backoff.
func (f *spoolFollower) sendBatch(d *delivery) (o outcome) {
	s := f.sink
	if d.failures == 0 {
		s.awaitDigest()
	}
	if cap(f.text) > maxIdleBytes {
		f.text = nil
	}
	var err error
	if f.text, f.lengths, err = f.spool.Read(f.text[:0], f.lengths[:0], s.MaxRecords, s.MaxBytes-s.overhead); err != nil {
		d.failures++
		return outcome{err: err, next: retry}
	}
	defer s.release()
	lines := s.split(f.text, f.lengths)
	o = s.send(d, lines)
	if arrived := o.done - o.lost; arrived > 0 {
		s.meter.Wrote(arrived, sizeOf(lines[:arrived]), -1)
	}
	if o.loss != nil {
		f.report(node.Losing(o.lost, o.loss))
	}
	f.spool.Commit(o.done, o.lost)
	return o
}

// announce sends the notice of n drops. It goes by itself, so that its failure does not
// count as that of a record. An attempt that has failed may have arrived, so the next one
// repeats the same line, which the receiver can tell from a notice of further drops.
func (f *spoolFollower) announce(d *delivery, n uint64) outcome {
	if f.drops == 0 {
		f.notice, f.drops = node.DropNotice(int(n)), n
	}
	o := f.sendNotice(d, f.notice)
	if o.loss != nil {
		f.report(fmt.Errorf("the notice of %d drops: %w", f.drops, o.loss))
	}
	if o.done > 0 || o.next != retry && f.sink.ctx.Err() == nil {
		f.spool.Announced(f.drops)
		f.drops = 0
	}
	return o
}

// probe sends a notice if the receiver has long failed on one record, and reports whether
// that has arrived. Only another line can show whether the receiver or the record is at
// fault, and the next record must not overtake this one.
func (f *spoolFollower) probe(d *delivery) bool {
	if d.suspicions < probeAfter {
		return false
	}
	notice := slog.NewRecord(time.Now(), slog.LevelWarn, "a log record keeps failing, and may be dropped", 0)
	if o := f.sendNotice(&delivery{limit: 1}, notice); o.done == o.lost {
		d.probes = 0
		return false
	}
	// The line has to fail once more after each probe than after the last, so that the two
	// cannot fall in step with a balancer that takes a broken server in turn.
	d.probes++
	d.suspicions = probeAfter - d.probes
	return true
}

func (f *spoolFollower) sendNotice(d *delivery, notice slog.Record) outcome {
	lines := line.GetBatch()
	defer lines.Free()
	f.notices.Encode(lines, &notice)
	defer f.sink.release()
	return f.sink.send(d, f.sink.split(lines.Text()))
}

// report passes on a failure of the spool or of a delivery, and keeps its loss for Flush.
func (f *spoolFollower) report(err error) {
	n, cause := node.Lost(err), f.sink.wrapError(node.Cause(err))
	f.sink.meter.Failed(n, cause)
	if n > 0 {
		f.mu.Lock()
		f.lost.Add(n, cause)
		f.mu.Unlock()
	}
	defer beginRequest()() // what OnError logs is an echo, since it may be refused in turn
	f.sink.report(node.Losing(n, cause))
}

// takeLoss returns the error for the records lost since it was last called.
func (f *spoolFollower) takeLoss() error {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.lost.Take()
}

func (f *spoolFollower) broadcast() {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.changed != nil {
		close(f.changed)
		f.changed = nil
		f.scope.Woke()
	}
}

var errFromSender = errors.New("the delivery is waiting for this very call")

// wait returns nil once ok holds, which is asked after each attempt, with f.mu held.
func (f *spoolFollower) wait(ctx context.Context, ok func() bool) error {
	trail := stack.Current()
	f.mu.Lock()
	defer f.mu.Unlock()
	for !ok() && !f.hasEnded() {
		if ctx.Err() != nil {
			return ctx.Err()
		}
		if f.changed == nil {
			f.changed = make(chan struct{})
		}
		changed := f.changed
		if !trail.Wait(&f.scope, func() {
			f.mu.Unlock()
			defer f.mu.Lock()
			select {
			case <-changed:
			case <-f.done:
			case <-ctx.Done():
			}
		}) {
			return errFromSender
		}
	}
	return nil
}

func (f *spoolFollower) hasEnded() bool {
	select {
	case <-f.done:
		return true
	default:
		return false
	}
}

// flush returns once all that is in the spool has left it. If the process may be about to
// end, it is enough that the records are in the folder.
func (f *spoolFollower) flush(ctx context.Context) (err error) {
	s, due := f.sink, f.spool.Counts()
	if node.IsLast(ctx) {
		f.setPaused(false)
		f.tryNow(ctx)
		if c := f.spool.Counts(); c.InMemory > 0 {
			err = s.reporter.Report(node.Losing(int(c.InMemory), s.wrapError(fmt.Errorf("neither delivered nor in the spool: %w", c.Trouble))))
		}
		s.reporter.Flush()
	} else if err = f.wait(ctx, func() bool { return f.hasPassed(&due) || f.isPaused() }); err != nil {
		err = s.wrapError(fmt.Errorf("records wait in the spool: %w", err))
	} else if f.isPaused() && !f.hasPassed(&due) {
		err = fmt.Errorf("ship: %w", node.PausedError(s.queue))
	}
	return errors.Join(err, f.takeLoss())
}

// tryNow waits until what is in the spool has left it, until an attempt has failed, or for
// Worker.Timeout.
func (f *spoolFollower) tryNow(ctx context.Context) {
	s, due := f.sink, f.spool.Counts()
	ctx, cancel := context.WithTimeout(ctx, s.Worker.Timeout)
	defer cancel()
	f.mu.Lock()
	failures := f.failures
	f.mu.Unlock()
	s.skipBackoff()
	_ = node.SelfTimed(ctx, func() error {
		return f.wait(ctx, func() bool { return f.hasPassed(&due) || f.failures > failures || f.isPaused() })
	})
}

func (f *spoolFollower) hasPassed(earlier *spool.Counts) bool {
	c := f.spool.Counts()
	return c.Passed(earlier)
}

// isPaused reports whether deliveries are held back. Close ends a pause.
func (f *spoolFollower) isPaused() bool { return f.paused.Load() && !f.draining.Load() }

func (f *spoolFollower) setPaused(paused bool) {
	f.paused.Store(paused)
	f.sink.wake()
	f.broadcast()
}

// stop has the rest delivered, for as long as the receiver takes it, and then closes the
// spool. The error counts what has been lost, and not what stays in the folder.
func (f *spoolFollower) stop(ctx context.Context) error {
	defer f.sink.beginShutdown(ctx)()
	first := !f.draining.Swap(true)
	f.setPaused(false)
	if err := f.wait(context.Background(), func() bool { return false }); err != nil {
		return f.sink.wrapError(err)
	}
	var unannounced error
	if c := f.spool.Counts(); first && min(c.Unannounced, c.Dropped) > 0 {
		unannounced = node.AsReported(node.Losing(int(min(c.Unannounced, c.Dropped)), f.sink.wrapError(errSpoolFull)))
	}
	return errors.Join(f.takeLoss(), unannounced)
}

// close is the goroutine's last work.
func (f *spoolFollower) close() {
	s := f.sink
	for !f.draining.Load() { // the sink has given up, but the worker still writes to the folder
		<-s.wakeup
	}
	reason := cmp.Or(context.Cause(s.ctx), errClosed)
	if last := s.failing.Load(); last != nil {
		reason = *last
	}
	f.spool.Close()
	_ = s.Shutdown(context.Background()) // it does not fail
	if c := f.spool.Counts(); c.Pending > 0 {
		s.report(s.wrapError(fmt.Errorf("%s in the spool %s for the next start: %w", staying(c.Pending), s.Spool, reason)))
	}
}

func staying(n uint64) string {
	if n == 1 {
		return "1 record stays"
	}
	return fmt.Sprintf("%d records stay", n)
}
