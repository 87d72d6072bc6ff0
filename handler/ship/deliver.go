package ship

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"time"

	"github.com/slogway/slogway/handler"
	"github.com/slogway/slogway/internal/line"
	"github.com/slogway/slogway/internal/node"
	"github.com/slogway/slogway/internal/stack"
)

// A sender takes batches to one kind of receiver. Its methods are never called twice at
// once.
type sender interface {
	// send makes one attempt, which ends with ctx. Each line has its line end.
	send(ctx context.Context, lines [][]byte) outcome
	close()
}

// An outcome is the result of one attempt to send a batch.
type outcome struct {
	done  int // how many of the first lines need no further attempt
	lost  int // how many of those did not arrive
	err   error
	next  nextStep      // what to do with the remaining lines
	after time.Duration // the pause that the receiver asks for before a retry
	loss  error         // in the sum of several attempts, the error of the last that lost lines

	// losses says which lines are lost. In one attempt, nil means the last of those done.
	losses []line.Range

	// suspect is set for an answer that blames the receiver or the credentials, but that
	// some receivers also give for one bad line.
	suspect bool
}

// add counts in sum what o says of the lines that follow those of sum.
func (sum *outcome) add(o outcome) {
	if o.losses == nil && o.lost > 0 {
		o.losses = []line.Range{{From: o.done - o.lost, To: o.done}}
	}
	for _, r := range o.losses {
		sum.losses = append(sum.losses, line.Range{From: sum.done + r.From, To: sum.done + r.To})
	}
	sum.done, sum.lost = sum.done+o.done, sum.lost+o.lost
}

type nextStep uint8

const (
	proceed nextStep = iota
	retry            // the failure may be temporary
	divide           // the batch is too large, or one of its lines is at fault
	denied           // the credentials or the address are at fault, and not the lines
)

func delivered(lines [][]byte) outcome { return outcome{done: len(lines)} }

func refused(lines [][]byte, err error) outcome {
	return outcome{done: len(lines), lost: len(lines), err: err}
}

const (
	minBackoff     = 100 * time.Millisecond
	maxBackoff     = 10 * time.Second
	hurriedBackoff = 250 * time.Millisecond // the longest while the queue is filling, or Close waits

	// reportAfter is the number of failed attempts in a row after which an outage is
	// reported.
	reportAfter = 3

	// maxRefusals is the number of lines that may be refused in a row before the
	// receiver is taken to be at fault. From then on, batches are no longer divided.
	maxRefusals = 100

	// With a spool, a line that has drawn probeAfter suspect answers in a row is given up
	// if the receiver then takes a probe and fails on the line, enoughProbes times in turn.
	probeAfter, enoughProbes = 10, 3
)

// A delivery is what the attempts so far have shown about the receiver.
type delivery struct {
	limit    int // on the lines in a batch; it halves when one is divided, and then grows back
	failures int // attempts in a row that have to be repeated
	refusals int // lines in a row

	suspicions int // suspect answers to a single line, counted towards probeAfter
	probes     int // that have arrived in a row, while that line has gone on failing
}

// deliver sends lines in batches, in order, until each has arrived or is lost.
func (s *networkSink) deliver(lines [][]byte) (sum outcome) {
	d := delivery{limit: s.MaxRecords}
	for sum.done < len(lines) {
		if s.ctx.Err() != nil {
			sum.loss = s.giveUpReason()
			sum.add(refused(lines[sum.done:], sum.loss))
			break
		}
		o := s.send(&d, lines[sum.done:])
		sum.add(o)
		if sum.loss = cmp.Or(o.loss, sum.loss); o.next == retry {
			s.noteFailure(d.failures, o)
			s.backOff(d.failures, o)
		}
	}
	return sum
}

// send is like deliver, but returns when an attempt has to be repeated later.
func (s *networkSink) send(d *delivery, lines [][]byte) (sum outcome) {
	for sum.done < len(lines) && sum.next != retry && s.ctx.Err() == nil {
		batch := s.fit(lines[sum.done:], d.limit)
		o := s.attempt(batch)
		allRefused := d.refusals >= maxRefusals && (o.next == divide || o.lost > 0 && o.lost == o.done)
		suspect := o.suspect && s.follower != nil
		if d.suspicions++; !suspect || len(batch) > 1 {
			d.suspicions, d.probes = 0, 0
		}
		switch {
		case d.probes >= enoughProbes && d.suspicions >= probeAfter:
			o, d.suspicions, d.probes = refused(batch, o.err), 0, 0
		case o.next == denied && s.follower != nil:
			o.next = retry // the spool keeps the records until somebody has mended that
		case o.next == denied, allRefused, o.next == divide && (len(batch) == 1 || s.digest):
			o = refused(batch, o.err)
		}
		if o.done > 0 {
			sum.add(o)
			d.failures = 0
			if d.refusals += o.lost; o.lost < o.done {
				d.refusals = 0
			}
			s.noteProgress()
		}

		switch o.next {
		case divide:
			d.limit = len(batch) / 2
		case retry:
			// One line may be at fault, or the network too slow for a batch this large.
			if suspect || errors.Is(o.err, errTimeout) {
				d.limit = max(len(batch)/2, 1)
			}
			d.failures++
			sum.next, sum.err, sum.after = retry, o.err, o.after
		default:
			sum.loss = cmp.Or(o.err, sum.loss)
			d.limit += min(d.limit, s.MaxRecords-d.limit)
		}
	}
	return sum
}

// fit returns as many of the first lines as one batch may hold, and at least one.
func (s *networkSink) fit(lines [][]byte, limit int) [][]byte {
	if s.digest {
		return lines
	}
	size := s.overhead
	for i, line := range lines {
		if size += len(line); i > 0 && (i == limit || size > s.MaxBytes) {
			return lines[:i]
		}
	}
	return lines
}

var errTimeout = errors.New("no answer in time")

// attempt sends one batch, within the time limit.
func (s *networkSink) attempt(batch [][]byte) (o outcome) {
	ctx, cancel := context.WithTimeout(s.ctx, s.Timeout)
	defer cancel()
	s.retryNow.Store(false)
	if s.callsProgram {
		ctx = context.WithValue(ctx, trailKey{}, stack.Current())
		defer beginRequest()()
	}
	if err := node.Catch(func() error { o = s.sender.send(ctx, batch); return nil }); err != nil {
		o = outcome{err: err, next: divide}
	}
	if o.next == retry && errors.Is(ctx.Err(), context.DeadlineExceeded) {
		o.err = fmt.Errorf("%w (%v)", errTimeout, s.Timeout)
	}
	return o
}

// noteFailure notes an attempt that has to be repeated, and reports the start of an outage.
func (s *networkSink) noteFailure(failures int, o outcome) {
	if s.ctx.Err() != nil {
		return // the attempt was canceled, which says nothing about the receiver
	}
	s.failing.Store(&o.err)
	if failures == reportAfter || failures < reportAfter && o.after > maxBackoff {
		s.report(s.wrapError(fmt.Errorf("%w; retrying", o.err)))
	}
}

// backOff waits before the next attempt, longer with each failure in a row. The wait is
// shorter while the queue is filling or the Handler is closing, and a FATAL record ends it.
func (s *networkSink) backOff(failures int, o outcome) {
	now := time.Now()
	wait := min(minBackoff<<min(failures-1, 16), maxBackoff)
	wait -= rand.N(wait / 2)
	end, look := now.Add(max(wait, o.after+wait/10)), hurriedBackoff-rand.N(hurriedBackoff/4)
	if o.after > 0 || s.digest { // the receiver has said when, or a mail can wait
		look = math.MaxInt64
	}
	ended := func() bool { return s.retryNow.Load() || s.closing.Load() != nil || s.ctx.Err() != nil }
	for before := s.stats(); time.Now().Before(end) && !ended(); {
		if s.sleep(min(time.Until(end), look), ended); s.isFilling(&before) {
			break
		}
	}
	if c := s.closing.Load(); c != nil && !s.retryNow.Load() {
		if s.givesUpBefore(c, now.Add(o.after)) {
			s.cancel(errors.New("gave up: the next attempt is due after Close"))
		}
		s.sleep(max(o.after, min(wait, hurriedBackoff))-time.Since(now), s.retryNow.Load)
	}
}

// isFilling reports whether records have come since the given stats, and are being dropped or
// soon will be.
func (s *networkSink) isFilling(before *handler.Stats) bool {
	now := s.stats()
	tight := now.Queued > uint64(s.Worker.Queue/4)
	if s.follower != nil {
		c := s.follower.spool.Counts()
		tight = c.Bytes > s.follower.spool.Limit/2 || c.InMemory > uint64(s.Worker.Queue/4)
	}
	return now.Accepted > before.Accepted && (tight || now.Dropped > before.Dropped)
}

// givesUpBefore reports whether a sink that is closing will have given up before t.
func (s *networkSink) givesUpBefore(c *shutdownState, t time.Time) bool {
	deadline, ok := c.ctx.Deadline()
	if !ok {
		deadline = time.Now().Add(s.Worker.Timeout)
	}
	return t.After(deadline) && t.After(time.Now())
}

// giveUpReason returns why the lines that are left are lost.
func (s *networkSink) giveUpReason() error {
	err := context.Cause(s.ctx)
	if last := s.failing.Swap(nil); last != nil {
		s.gaveUp = fmt.Errorf("%w; the last failure: %w", err, *last)
	}
	if s.gaveUp != nil {
		return s.gaveUp
	}
	return err
}
