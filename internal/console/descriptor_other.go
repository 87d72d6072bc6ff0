//go:build !unix

package console

import (
	"errors"
	"os"
	"runtime"
)

var errNoDescriptors = errors.New("descriptors are not passed on by number on " + runtime.GOOS)

// CheckDescriptor returns an error.
func CheckDescriptor(int) (*Descriptor, error) { return nil, errNoDescriptors }

// Open returns an error.
func (*Descriptor) Open() (*os.File, error) { return nil, errNoDescriptors }
