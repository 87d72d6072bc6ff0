package console

import (
	"errors"
	"fmt"
	"io"
	"os"
	"sync"
	"syscall"
	"time"

	"github.com/slogway/slogway/internal/value"
)

// WriteAll writes p to w, and returns how much of it was written. It goes on
// after a short write, and pauses and tries again while w is busy or not ready,
// for as long as retry agrees. With a nil retry it waits as a blocking write
// would. A panic in w becomes the error.
func WriteAll(w io.Writer, p []byte, retry func(err error, attempt int) bool) (written int, err error) {
	calling := false // the program's code, which has panicked if this is still set at the end
	defer func() {
		if calling { // cheaper than asking recover each time
			err = fmt.Errorf("writer %T: panic: %s", w, value.Describe(recover()))
		}
	}()
	const (
		minPause, maxPause = 50 * time.Microsecond, 20 * time.Millisecond
		maxEmptyWrites     = 10 // a writer that takes nothing and gives no reason is broken
	)
	for attempt := 1; ; attempt++ {
		calling = true
		n, err := Real(w).Write(p[written:])
		if calling = false; err == nil && n == len(p)-written {
			return len(p), nil
		}
		written += min(max(n, 0), len(p)-written)
		short := err == nil || errors.Is(err, io.ErrShortWrite)
		switch {
		case !short && !isBusy(err):
			return written, err
		case written == len(p):
			return written, nil
		case n > 0:
			attempt = 0
			continue
		case short:
			if err = fmt.Errorf("writer %T: %w", w, io.ErrShortWrite); attempt == maxEmptyWrites {
				return written, err
			}
		}
		calling = true
		again := retry == nil || retry(err, attempt)
		if calling = false; !again {
			return written, err
		}
		time.Sleep(min(minPause<<min(attempt-1, 16), maxPause))
	}
}

// Writer returns a writer to f that takes turns with the other writers to the console.
func Writer(f *os.File) io.Writer { return lockedWriter{f, Lock(f)} }

type lockedWriter struct {
	f  *os.File
	mu *sync.Mutex
}

func (w lockedWriter) Write(p []byte) (int, error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	return WriteAll(w.f, p, nil)
}

func isBusy(err error) bool {
	return errors.Is(err, syscall.EAGAIN) || errors.Is(err, syscall.EINTR) || errors.Is(err, syscall.EBUSY)
}

// Fit returns how many of the first lines fit in room bytes, and their size.
func Fit(lengths []int, room int64) (lines, size int) {
	for lines < len(lengths) && int64(size+lengths[lines]) <= room {
		size += lengths[lines]
		lines++
	}
	return lines, size
}
