package ship

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"time"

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
}

type nextStep uint8

const (
	proceed nextStep = iota
	retry            // the failure may be temporary
	divide           // the batch is too large, or one of its lines is at fault
)

func delivered(lines [][]byte) outcome { return outcome{done: len(lines)} }

func refused(lines [][]byte, err error) outcome {
	return outcome{done: len(lines), lost: len(lines), err: err}
}

const (
	minBackoff     = 100 * time.Millisecond
	maxBackoff     = 10 * time.Second
	closingBackoff = 250 * time.Millisecond // the longest backoff while Close waits

	// reportAfter is the number of failed attempts in a row after which an outage is
	// reported.
	reportAfter = 3

	// maxRefusals is the number of lines that may be refused in a row before the
	// receiver is taken to be at fault. From then on, batches are no longer divided.
	maxRefusals = 100
)

// deliver sends lines in batches, in order, until each has arrived or is lost. The
// error is that of the last loss.
func (s *networkSink) deliver(lines [][]byte) (lost int, err error) {
	limit := s.MaxRecords // it halves when a batch is divided, and then grows back
	failures, refusals := 0, 0
	for len(lines) > 0 {
		if s.ctx.Err() != nil {
			return lost + len(lines), s.giveUpReason()
		}
		batch := s.fit(lines, limit)
		o := s.attempt(batch)
		allRefused := refusals >= maxRefusals && (o.next == divide || o.lost > 0 && o.lost == o.done)
		if allRefused || o.next == divide && (len(batch) == 1 || s.digest) {
			o = refused(batch, o.err)
		}
		if o.done > 0 {
			lines, lost, failures = lines[o.done:], lost+o.lost, 0
			if refusals += o.lost; o.lost < o.done {
				refusals = 0
			}
			s.noteProgress()
		}

		switch o.next {
		case proceed:
			if o.err != nil {
				err = o.err
			}
			limit += min(limit, s.MaxRecords-limit)
		case divide:
			limit = len(batch) / 2
		case retry:
			if errors.Is(o.err, errTimeout) {
				limit = max(len(batch)/2, 1) // the network may be too slow for a batch this large
			}
			failures++
			s.backOff(failures, o)
		}
	}
	return lost, err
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

// backOff waits before the next attempt, longer with each failure in a row. The wait is
// shorter while the Handler is closing, and a FATAL record ends it.
func (s *networkSink) backOff(failures int, o outcome) {
	if s.ctx.Err() != nil {
		return // the attempt was canceled, which says nothing about the receiver
	}
	s.failing.Store(&o.err)
	if failures == reportAfter || failures < reportAfter && o.after > maxBackoff {
		s.report(s.wrapError(fmt.Errorf("%w; retrying", o.err)))
	}

	now := time.Now()
	wait := min(minBackoff<<min(failures-1, 16), maxBackoff)
	wait -= rand.N(wait / 2)
	if s.closing.Load() == nil {
		s.sleep(max(wait, o.after+wait/10), func() bool { return s.retryNow.Load() || s.closing.Load() != nil })
	}
	if c := s.closing.Load(); c != nil && !s.retryNow.Load() {
		if s.givesUpBefore(c, now.Add(o.after)) {
			s.cancel(errors.New("gave up: the next attempt is due after Close"))
		}
		s.sleep(max(o.after, min(wait, closingBackoff))-time.Since(now), s.retryNow.Load)
	}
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
