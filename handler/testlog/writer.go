package testlog

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"runtime/debug"
	"strings"
	"sync"
	"testing"

	"github.com/slogway/slogway/internal/console"
	"github.com/slogway/slogway/internal/node"
)

// A testWriter writes lines to a test while that is safe, and afterwards to stderr.
//
// Package testing marks a test as done without a lock, so even asking it whether the test
// has ended would be a race. The end is therefore taken from a Cleanup function.
type testWriter struct {
	t      testing.TB
	name   string
	output io.Writer // nil for a fake that has none
	stderr io.Writer

	mu      sync.Mutex // held during a write, so that the test cannot end in the middle of one
	cleaner string     // the goroutine that has run the Cleanup function; "" until then
}

func newTestWriter(t testing.TB) *testWriter {
	w := &testWriter{t: t, name: "its test", stderr: console.Writer(os.Stderr)}
	works(func() { w.name = t.Name() })
	works(func() { w.output = t.Output() })
	works(func() { t.Cleanup(w.end) })
	return w
}

// works calls a method of a testing.TB, and reports whether it returned. A fake that embeds a
// nil TB panics in each method that it does not define.
func works(call func()) bool { return node.Catch(func() error { call(); return nil }) == nil }

func (w *testWriter) end() {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.cleaner, _ = caller()
}

// Write writes one line. The handler never calls it from within another call.
func (w *testWriter) Write(line []byte) (int, error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	why := "after the end of"
	if w.running() {
		if w.toTest(line) {
			return len(line), nil
		}
		why = "not taken by"
	}
	if _, err := fmt.Fprintf(w.stderr, "testlog: %s %s: %s", why, w.name, line); err != nil {
		return 0, err
	}
	return len(line), nil
}

// running reports whether the test is sure to last until the caller returns. Cleanup functions
// that were registered before ours run after it, and the test still waits for them.
func (w *testWriter) running() bool {
	if w.cleaner == "" {
		return true
	}
	goroutine, inCleanup := caller()
	return inCleanup && goroutine == w.cleaner
}

// caller names the calling goroutine, and reports whether it is running a test's Cleanup functions.
func caller() (goroutine string, inCleanup bool) {
	stack := debug.Stack() // it starts with "goroutine 7 [running]:"
	head, _, _ := bytes.Cut(stack, []byte("["))
	return string(head), bytes.Contains(stack, []byte("\ntesting.(*common).runCleanup("))
}

func (w *testWriter) toTest(line []byte) bool {
	if w.output != nil {
		return node.Catch(func() error { _, err := w.output.Write(line); return err }) == nil
	}
	text := strings.TrimSuffix(string(line), "\n")
	return works(func() { w.t.Log(text) }) || works(func() { w.t.Logf("%s", text) })
}
