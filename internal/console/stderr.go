package console

import (
	"fmt"
	"os"
	"strings"
	"sync/atomic"
	"time"

	"github.com/slogway/slogway/internal/value"
)

// A stderr that nobody reads must not stop the output whose failure is being told.
const (
	maxWait    = time.Second // for one line, and not at all while another is overdue
	maxOverdue = 64          // lines that wait for stderr; further ones are left out
)

var overdue atomic.Int32

// PrintError writes err to stderr as one line.
func PrintError(err error) {
	waiting := overdue.Load()
	if waiting >= maxOverdue {
		return
	}
	text := strings.TrimPrefix(fmt.Sprint(err), "slogway: ")
	line := value.AppendPrintable([]byte("slogway: "), strings.ReplaceAll(text, "\n", "; "))

	stderr, written := os.Stderr, make(chan struct{})
	var settled atomic.Bool // by the write's end or by the wait's, whichever is first
	go func() {
		defer close(written)
		mu := Lock(stderr)
		mu.Lock()
		defer mu.Unlock()
		_, _ = Real(stderr).Write(append(line, '\n')) // there is nowhere else to turn
		if settled.Swap(true) {
			overdue.Add(-1)
		}
	}()
	if waiting <= 0 {
		select {
		case <-written:
		case <-time.After(maxWait):
		}
	}
	if !settled.Swap(true) {
		overdue.Add(1)
	}
}
