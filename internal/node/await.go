package node

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"time"

	"github.com/slogway/slogway/internal/stack"
)

// ErrStuck is why a wait for an output has ended before its context did.
var ErrStuck = errors.New("no progress within the time limit")

// overtime is how long past its limit a call may yet return. One that has seen the same
// context end knows better than Await what is stuck.
const overtime = 20 * time.Millisecond

// Await returns the result of f, a call on h that knows no deadline. If ctx or its
// stall timeout ends first, it leaves f running, and returns an error that names h.
func Await(ctx context.Context, h slog.Handler, f func() error) error {
	stall := termsOf(ctx).stall
	if ctx.Done() == nil && stall == nil {
		return f()
	}
	result, trail := make(chan error, 1), stack.Current()
	go trail.Carry(func() { result <- Catch(f) })

	var cause error
	for began := time.Now(); cause == nil; {
		var lookAgain <-chan time.Time
		if stall != nil {
			left := stall.left(began)
			if left <= 0 {
				cause = ErrStuck
				break
			}
			lookAgain = time.After(left)
		}
		select {
		case err := <-result:
			return err
		case <-ctx.Done():
			cause = ctx.Err()
		case <-lookAgain:
		}
	}
	select {
	case err := <-result:
		return err
	case <-time.After(overtime):
		return abandoned{fmt.Errorf("%s is stuck: %w", Name(h), cause)}
	}
}

// abandoned is the error of an Await that has given up.
type abandoned struct{ error }

func (e abandoned) Unwrap() error { return e.error }

// Abandoned returns those of the joined errors in err that come straight from an [Await]
// that gave up. No output has had the chance to report them.
func Abandoned(err error) error {
	switch err := err.(type) { //nolint:errorlint // a handler that wraps one has dealt with it
	case abandoned:
		return err
	case interface{ Unwrap() []error }:
		var found []error
		for _, err := range err.Unwrap() {
			found = append(found, Abandoned(err))
		}
		return errors.Join(found...)
	}
	return nil
}
