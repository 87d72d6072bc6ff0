//go:build !unix

package console

import (
	"errors"
	"runtime"
)

// A Capture is never started on this system.
type Capture struct{}

// StartCapture returns an error.
func StartCapture([]*Standard, func(*Standard, string)) (*Capture, error) {
	return nil, errors.New("not supported on " + runtime.GOOS)
}

// Sync does nothing.
func (*Capture) Sync() {}

// Stop does nothing.
func (*Capture) Stop() {}
