package node

import (
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/slogway/slogway/internal/console"
	"github.com/slogway/slogway/internal/stack"
	"github.com/slogway/slogway/internal/value"
)

// quietPeriod is the least time between two of a Reporter's lines on stderr.
const quietPeriod = time.Second

// A Reporter delivers the errors of one handler and those derived from it.
type Reporter struct {
	onError func(error)
	gate    stack.Gate
	parent  atomic.Pointer[Reporter] // see Adopt

	mu       sync.Mutex
	quietEnd time.Time
	timer    *time.Timer // calls Flush at quietEnd, while held > 0
	held     int         // errors kept back during the quiet period
	heldLost int         // the records that they cost
	lastHeld error       // the latest of them
}

// NewReporter returns a Reporter that calls onError. If that is nil, failures go to the
// Reporter that adopts this one, or else to stderr.
func NewReporter(onError func(error)) *Reporter { return &Reporter{onError: onError} }

// Or returns r if it has an OnError function, and otherwise fallback.
func (r *Reporter) Or(fallback *Reporter) *Reporter {
	if r != nil && r.onError != nil {
		return r
	}
	return fallback
}

// Adopt has r, if it has an OnError function, deliver the failures of those handlers under
// h that have none. A tree is built from the bottom, so the nearest adopts them first.
func (r *Reporter) Adopt(h slog.Handler) {
	if r.onError == nil {
		return
	}
	for _, info := range All(h) {
		if below := info.Reporter; below != nil && below.onError == nil {
			below.parent.CompareAndSwap(nil, r)
		}
	}
}

// reported marks an error that has been delivered.
type reported struct{ error }

func (e reported) Unwrap() error { return e.error }

// AsReported returns err, which sums up failures that have been delivered, marked as such.
func AsReported(err error) error {
	if err == nil {
		return nil
	}
	return reported{err}
}

// Reported reports whether all of err has been through [Reporter.Report].
func Reported(err error) bool { return unreported(err) == nil }

// unreported returns those of the failures in err that have not been delivered, or nil.
func unreported(err error) error {
	if !errors.As(err, new(reported)) {
		return err
	}
	var rest []error
	switch err := err.(type) { //nolint:errorlint // this is the walk itself
	case reported:
	case interface{ Unwrap() error }:
		return unreported(err.Unwrap())
	case interface{ Unwrap() []error }:
		for _, err := range err.Unwrap() {
			rest = append(rest, unreported(err))
		}
	}
	return errors.Join(rest...)
}

// Report delivers what no Reporter has delivered of err, and returns err marked as
// reported. OnError is never called twice at once, and may call any method of the tree.
func (r *Reporter) Report(err error) error {
	fresh := unreported(err)
	if fresh == nil {
		return err
	}
	if parent := r.parent.Load(); parent != nil {
		r = parent
	}
	call := func() {
		if panicked := Catch(func() error { r.onError(fresh); return nil }); panicked != nil {
			r.print(fmt.Errorf("%w (OnError: %w)", fresh, panicked))
		}
	}
	if r.onError == nil || !r.gate.Do(call, func() func() { return call }) {
		r.print(fresh)
	}
	return reported{err}
}

func (r *Reporter) print(err error) {
	r.mu.Lock()
	wait := time.Until(r.quietEnd)
	if wait <= 0 && r.held == 0 {
		r.quietEnd = time.Now().Add(quietPeriod)
		r.mu.Unlock()
		console.PrintError(err)
		return
	}
	defer r.mu.Unlock()
	if r.held == 0 {
		r.timer = time.AfterFunc(wait, r.Flush)
	}
	r.held++
	r.heldLost += Lost(err)
	r.lastHeld = err
}

// Flush writes a summary of the errors that the rate limit has kept back. That
// also happens by itself when the quiet period ends.
func (r *Reporter) Flush() {
	r.mu.Lock()
	held, lost, last := r.held, r.heldLost, r.lastHeld
	if held > 0 {
		r.timer.Stop()
		r.held, r.heldLost, r.lastHeld = 0, 0, nil
		r.quietEnd = time.Now().Add(quietPeriod)
	}
	r.mu.Unlock()
	if held == 1 {
		console.PrintError(last)
	} else if held > 1 {
		console.PrintError(fmt.Errorf("%d more errors lost %d records; the last: %w", held, lost, last))
	}
}

// Catch returns the error of f, or one that describes its panic.
func Catch(f func() error) (err error) {
	defer func() {
		if p := recover(); p != nil {
			err = errors.New("panic: " + value.Describe(p))
		}
	}()
	return f()
}
