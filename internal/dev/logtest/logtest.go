// Package logtest has what the tests of several packages share.
package logtest

import (
	"bytes"
	"context"
	"encoding/json"
	"log/slog"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/slogway/slogway/internal/node"
)

// A Writer collects what is written to it. It is safe for concurrent use.
type Writer struct {
	// Before, if set, is called first in each Write, which fails with its error.
	Before func(p []byte) error

	mu     sync.Mutex
	buf    bytes.Buffer
	writes int
}

func (w *Writer) Write(p []byte) (int, error) {
	if w.Before != nil {
		if err := w.Before(p); err != nil {
			return 0, err
		}
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	w.writes++
	return w.buf.Write(p)
}

func (w *Writer) String() string {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.buf.String()
}

// Writes returns the number of calls of Write that have succeeded.
func (w *Writer) Writes() int {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.writes
}

// Stalled returns a Writer that takes nothing until release is called.
func Stalled() (w *Writer, release func()) {
	gate := make(chan struct{})
	return &Writer{Before: func([]byte) error { <-gate; return nil }}, sync.OnceFunc(func() { close(gate) })
}

// Records parses text, which must be whole lines of JSON.
func Records(t testing.TB, text string) (records []map[string]any) {
	t.Helper()
	for line := range strings.Lines(text) {
		var m map[string]any
		if err := json.Unmarshal([]byte(line), &m); err != nil || !strings.HasSuffix(line, "\n") {
			t.Fatalf("not a line of JSON (%v): %.300q", err, line)
		}
		records = append(records, m)
	}
	return records
}

// Messages returns the messages of the JSON lines in text, with spaces between.
func Messages(t testing.TB, text string) string {
	t.Helper()
	var messages []string
	for _, r := range Records(t, text) {
		msg, _ := r[slog.MessageKey].(string)
		messages = append(messages, msg)
	}
	return strings.Join(messages, " ")
}

// Equal fails the test unless got is want.
func Equal[T comparable](t testing.TB, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s:\n got %#v\nwant %#v", what, got, want)
	}
}

// Contains fails the test unless text holds each of the parts.
func Contains(t testing.TB, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("%q is missing from:\n%.2000s", part, text)
		}
	}
}

// OK ends the test if err is not nil.
func OK(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// Read returns the text of a file.
func Read(t testing.TB, path string) string {
	t.Helper()
	b, err := os.ReadFile(path)
	OK(t, err)
	return string(b)
}

// Names returns the names in a folder, sorted, with spaces between.
func Names(t testing.TB, dir string) string {
	t.Helper()
	entries, err := os.ReadDir(dir)
	OK(t, err)
	var names []string
	for _, e := range entries {
		names = append(names, e.Name())
	}
	return strings.Join(names, " ")
}

// Errors collects what an OnError function is told.
type Errors struct {
	mu   sync.Mutex
	errs []error
}

// Add is the OnError function.
func (e *Errors) Add(err error) {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.errs = append(e.errs, err)
}

// All returns the errors so far.
func (e *Errors) All() []error {
	e.mu.Lock()
	defer e.mu.Unlock()
	return slices.Clone(e.errs)
}

// Lost returns the number of records that the errors have cost.
func (e *Errors) Lost() (n int) {
	for _, err := range e.All() {
		n += node.Lost(err)
	}
	return n
}

func (e *Errors) String() string {
	var text strings.Builder
	for _, err := range e.All() {
		text.WriteString(err.Error() + "\n")
	}
	return text.String()
}

// A Func is a handler from elsewhere that takes every level and ignores With.
type Func func(context.Context, slog.Record) error

// Enabled implements [slog.Handler].
func (Func) Enabled(context.Context, slog.Level) bool { return true }

// Handle implements [slog.Handler].
func (f Func) Handle(ctx context.Context, r slog.Record) error { return f(ctx, r) }

// WithAttrs implements [slog.Handler].
func (f Func) WithAttrs([]slog.Attr) slog.Handler { return f }

// WithGroup implements [slog.Handler].
func (f Func) WithGroup(string) slog.Handler { return f }

// Opaque is a wrapper from elsewhere, which does not tell what it wraps.
type Opaque struct{ slog.Handler }

// WithAttrs implements [slog.Handler].
func (o Opaque) WithAttrs(attrs []slog.Attr) slog.Handler { return Opaque{o.Handler.WithAttrs(attrs)} }

// WithGroup implements [slog.Handler].
func (o Opaque) WithGroup(name string) slog.Handler { return Opaque{o.Handler.WithGroup(name)} }

// NoTime is a ReplaceAttr function that removes the time of the record.
func NoTime(groups []string, a slog.Attr) slog.Attr {
	if len(groups) == 0 && a.Key == slog.TimeKey && a.Value.Kind() == slog.KindTime {
		return slog.Attr{}
	}
	return a
}

// Table returns the rows of a file of tab-separated cases, without its comments
// and its header.
func Table(t testing.TB, path string) (rows [][]string) {
	t.Helper()
	for line := range strings.Lines(Read(t, path)) {
		if !strings.HasPrefix(line, "#") {
			rows = append(rows, strings.Split(strings.TrimRight(line, "\r\n"), "\t"))
		}
	}
	if len(rows) < 2 {
		t.Fatalf("%s has no cases", path)
	}
	return rows[1:]
}

// Passing names the levels that are enabled, as the worked cases do: "none",
// "warn+" for that level and all above it, or a list.
func Passing(enabled func(slog.Level) bool) string {
	all := []string{"trace", "debug", "info", "warn", "error", "fatal"}
	var names []string
	for i, name := range all {
		if enabled(slog.Level(4*i - 8)) {
			names = append(names, name)
		}
	}
	switch {
	case len(names) == 0:
		return "none"
	case slices.Equal(names, all[len(all)-len(names):]):
		return names[0] + "+"
	}
	return strings.Join(names, ",")
}

// Spelled returns the levels of a worked case as [Passing] would name them.
func Spelled(levels string) string {
	if levels == "error,fatal" {
		return "error+"
	}
	return levels
}
