package node

import (
	"errors"
	"strconv"
)

// A Loss is an error that cost records.
type Loss struct {
	Records int
	Err     error
}

// Losing returns err, as a Loss if it cost any records.
func Losing(records int, err error) error {
	if records == 0 || err == nil {
		return err
	}
	return &Loss{records, err}
}

func (e *Loss) Error() string {
	if e.Records == 1 {
		return "1 record lost: " + e.Err.Error()
	}
	return strconv.Itoa(e.Records) + " records lost: " + e.Err.Error()
}

func (e *Loss) Unwrap() error { return e.Err }

// Add adds records to a sum of losses, which keeps the latest cause.
func (e *Loss) Add(records int, cause error) { e.Records, e.Err = e.Records+records, cause }

// Take empties a sum of losses that have each been reported, and returns it as an error.
func (e *Loss) Take() error {
	sum := *e
	*e = Loss{}
	return AsReported(Losing(sum.Records, sum.Err))
}

// Lost returns the number of records that err, and the errors in it, cost.
func Lost(err error) (n int) {
	switch err := err.(type) { //nolint:errorlint // errors.As would find only the first
	case *Loss:
		return err.Records
	case interface{ Unwrap() error }:
		return Lost(err.Unwrap())
	case interface{ Unwrap() []error }:
		for _, err := range err.Unwrap() {
			n += Lost(err)
		}
	}
	return n
}

// Cause returns err without its count of lost records.
func Cause(err error) error {
	if loss := (*Loss)(nil); errors.As(err, &loss) {
		return loss.Err
	}
	return err
}
