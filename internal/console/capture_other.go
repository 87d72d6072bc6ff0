//go:build !unix

package console

import (
	"errors"
	"os"
	"runtime"
)

// A Capture is never started on this system.
type Capture struct{}

// StartCapture returns an error.
func StartCapture([]*Standard, func(*Standard, []byte)) (*Capture, error) {
	return nil, errors.New("not supported on " + runtime.GOOS)
}

// Sync does nothing.
func (*Capture) Sync() {}

// Stop does nothing.
func (*Capture) Stop() {}

// Open opens name, which leads to the stream.
func (*Standard) Open(name string) (*os.File, error) {
	return os.OpenFile(name, os.O_WRONLY|os.O_APPEND, 0)
}
