package rolling

import (
	"errors"
	"os"
	"syscall"
)

// A reserve holds descriptors that are given up when the process has no other, so that the
// records which tell of that can be written.
type reserve struct {
	size  int
	files []*os.File
}

// newReserve returns a full reserve. That is enough for the active file, for the next one
// during a roll, and in the fixed layout for the lock on their folder.
func newReserve(o *Options) reserve {
	r := reserve{size: 1}
	if o.rolls() {
		r.size++
	}
	if o.Layout == Fixed {
		r.size++
	}
	r.fill()
	return r
}

// fill takes as many of the missing descriptors as are free.
func (r *reserve) fill() {
	for len(r.files) < r.size {
		f, err := os.Open(os.DevNull)
		if err != nil {
			return
		}
		r.files = append(r.files, f)
	}
}

// release frees the descriptors, and reports whether there were any.
func (r *reserve) release() bool {
	files := r.files
	r.files = nil
	for _, f := range files {
		_ = f.Close()
	}
	return len(files) > 0
}

// close frees the descriptors for good.
func (r *reserve) close() {
	r.size = 0
	r.release()
}

func isOutOfDescriptors(err error) bool {
	return errors.Is(err, syscall.EMFILE) || errors.Is(err, syscall.ENFILE)
}
