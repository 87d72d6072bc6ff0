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

// An outcome is what came of one attempt.
type outcome struct {
	done  int // how many of the first lines need no further attempt
	lost  int // how many of those did not arrive
	err   error
	next  nextStep      // for the other lines
	after time.Duration // the pause that the receiver asks for before a retry
}

type nextStep uint8

const (
	proceed nextStep = iota
	retry            // the failure may pass
	divide           // the batch is too large, or one of its lines is at fault
)

func delivered(lines [][]byte) outcome { return outcome{done: len(lines)} }

func refused(lines [][]byte, err error) outcome {
	return outcome{done: len(lines), lost: len(lines), err: err}
}

const (
	minBackoff     = 100 * time.Millisecond
	maxBackoff     = 10 * time.Second
	closingBackoff = 250 * time.Millisecond // the longest, once Close waits

	// reportAfter is the number of failed attempts in a row that make an outage.
	reportAfter = 3

	// maxRefusals is the number of lines refused in a row after which the fault is
	// taken to lie with the receiver, and batches are no longer divided.
	maxRefusals = 100
)

// deliver sends lines in batches, in order, until each has arrived or is lost. The
// error is that of the last loss.
func (s *networkSink) deliver(lines [][]byte) (lost int, err error) {
	limit := s.MaxRecords // it halves when a batch is divided, and then grows back
	failures, refusals := 0, 0
	for len(lines) > 0 {
		if s.life.Err() != nil {
			return lost + len(lines), s.giveUp()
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
			s.moved()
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
				limit = max(len(batch)/2, 1) // the link may be too slow for so much
			}
			failures++
			s.backOff(failures, o)
		}
	}
	return lost, err
}

// fit returns the first lines, as many as one batch may hold.
func (s *networkSink) fit(lines [][]byte, limit int) [][]byte {
	if s.digest {
		return lines
	}
	size := s.frame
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
	ctx, cancel := context.WithTimeout(s.life, s.Timeout)
	defer cancel()
	s.cut.Store(false)
	if s.foreign {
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

// backOff waits after the given number of failed attempts in a row.
func (s *networkSink) backOff(failures int, o outcome) {
	if s.life.Err() != nil {
		return // the attempt was cut off, and says nothing about the receiver
	}
	s.failing.Store(&o.err)
	if failures == reportAfter || failures < reportAfter && o.after > maxBackoff {
		s.report(s.describe(fmt.Errorf("%w; retrying", o.err)))
	}

	now := time.Now()
	wait := min(minBackoff<<min(failures-1, 16), maxBackoff)
	wait -= rand.N(wait / 2)
	if s.closing.Load() == nil {
		s.pause(max(wait, o.after+wait/10), func() bool { return s.cut.Load() || s.closing.Load() != nil })
	}
	if c := s.closing.Load(); c != nil && !s.cut.Load() {
		if s.outlasts(c, now.Add(o.after)) {
			s.end(errors.New("gave up: the next attempt is due after Close"))
		}
		s.pause(max(o.after, min(wait, closingBackoff))-time.Since(now), s.cut.Load)
	}
}

// outlasts reports whether a sink that is closing will have given up before t.
func (s *networkSink) outlasts(c *closing, t time.Time) bool {
	deadline, ok := c.ctx.Deadline()
	if !ok {
		deadline = time.Now().Add(s.patience)
	}
	return t.After(deadline) && t.After(time.Now())
}

// giveUp returns why the lines that are left are lost.
func (s *networkSink) giveUp() error {
	err := context.Cause(s.life)
	if last := s.failing.Swap(nil); last != nil {
		s.gaveUp = fmt.Errorf("%w; the last failure: %w", err, *last)
	}
	if s.gaveUp != nil {
		return s.gaveUp
	}
	return err
}
