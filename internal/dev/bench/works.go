package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"strings"
	"time"
)

// A work is one table: the same calls, made on each contender.
type work struct {
	name, title string
	contenders  []contender
	record      record
	calls       int  // in one run
	goroutines  int  // that share the calls; 0 means 1
	procs       int  // GOMAXPROCS, if not 0
	counted     bool // the files are read back
	timed       bool // each call is timed
	source      bool // records must show where they were logged
	variant     bool // the manual shows only its summary
	unsorted    bool
	paired      bool    // it has slogway and one peer, and the manual shows it as one row
	target      float64 // for a pair: the most that our time may be of the peer's; 0 for none
	notJSON     bool
	span        span
}

// A span is the part of a run that is timed.
type span int

const (
	callsAndClose span = iota
	callsOnly
	closeOnly
)

// A record prepares a logger, and returns a function that makes the calls with the
// numbers from first up to end.
type record func(*slog.Logger) (log func(first, end int))

func works() []work {
	toFile := func(name, title string, w work) work {
		w.name, w.title, w.record, w.calls, w.counted = name, title, fiveAttrs, cmp.Or(w.calls, 400_000), true
		return w
	}
	variant := func(name, title string, r record) work {
		source := name == "source"
		return work{name: name, title: title, contenders: toDiscard(source), record: r, calls: 150_000, source: source, variant: true}
	}
	return append(pairs(), []work{
		{name: "json", title: "JSON to io.Discard", contenders: append(toDiscard(false), native()...), record: fiveAttrs, calls: 500_000},
		toFile("file", "To a rolling file, Close included", work{contenders: toFiles(false), calls: 2_000_000}),
		toFile("file8", "The same from 8 goroutines", work{contenders: buffered(toFiles(false)), goroutines: 8, calls: 1_000_000}),
		toFile("file1", "The same with GOMAXPROCS=1", work{contenders: buffered(toFiles(false)), procs: 1}),
		toFile("latency", "The caller's time while files roll and compress", work{contenders: toFiles(true), timed: true}),
		{name: "quiet", title: "A quiet file: a burst of 1,000", contenders: quietFiles(), record: fiveAttrs, calls: 1000, span: callsOnly},
		{name: "disabled", title: "A disabled call, under 100 rules", contenders: disabled(), record: debugCall, calls: 20_000_000},

		variant("bound", "Ten bound attrs", tenBound),
		variant("groups", "Nested groups", nestedGroups),
		variant("source", "AddSource", fiveAttrs),
		variant("error", "An error value", withError),
		variant("long", "A 1 KiB message", message(strings.Repeat("the quick brown fox jumps over a", 32))),
		variant("escapes", "Text that needs escapes", message("query \"users\" failed:\n\tline 1: C:\\data\\users.db is \"locked\"\n\tline 2: giving up")),
		variant("unicode", "Non-ASCII text", message("Größe geändert: пользователь вошёл в систему, 请求已处理 ✓")),
		variant("with", "With for each request", withEach),

		{name: "scale", title: "More records and more channels", contenders: scales(), record: fiveAttrs, calls: 1_000_000, unsorted: true},
		{name: "ship", title: "HTTP to a loopback receiver, blocking", contenders: shipping(), record: fiveAttrs, calls: 500_000, unsorted: true},
		{name: "spool", title: "The spool", contenders: spools(), record: fiveAttrs, calls: 1_000_000, span: callsOnly, unsorted: true},
		{name: "drain", title: "Draining a spool to a loopback receiver", contenders: []contender{spooled("HTTP", true)}, record: fiveAttrs, calls: 1_000_000, span: closeOnly, unsorted: true},
		{name: "recall", title: "Recall", contenders: recalls(), record: fiveAttrs, calls: 1_000_000, unsorted: true},
		{name: "http", title: "One request through the HTTP middleware", contenders: middlewares(), calls: 100_000, unsorted: true},
	}...)
}

const (
	msg  = "request handled"
	path = "/api/v1/users/42"
	took = 1234567 * time.Nanosecond
)

var ctx = context.Background()

// message is the usual record: two strings, an int, a duration and a bool.
func message(text string) record {
	return func(l *slog.Logger) func(int, int) {
		return func(first, end int) {
			for i := first; i < end; i++ {
				l.LogAttrs(ctx, slog.LevelInfo, text,
					slog.String("method", "GET"), slog.String("path", path), slog.Int("seq", i),
					slog.Duration("took", took), slog.Bool("cached", true))
			}
		}
	}
}

var fiveAttrs = message(msg)

// debugCall has no attrs, since building them would be most of its cost.
func debugCall(l *slog.Logger) func(int, int) {
	return func(first, end int) {
		for range end - first {
			l.LogAttrs(ctx, slog.LevelDebug, msg)
		}
	}
}

func tenBound(l *slog.Logger) func(int, int) {
	for i := range 5 {
		l = l.With(fmt.Sprint("name", i), "some value", fmt.Sprint("count", i), 1000+i)
	}
	return fiveAttrs(l)
}

func nestedGroups(l *slog.Logger) func(int, int) {
	l = l.WithGroup("http")
	user := slog.Group("user", "id", 42, slog.Group("org", "name", "acme", "plan", "pro"))
	return func(first, end int) {
		for i := first; i < end; i++ {
			l.LogAttrs(ctx, slog.LevelInfo, msg, slog.String("method", "GET"), slog.Int("seq", i), user)
		}
	}
}

func withError(l *slog.Logger) func(int, int) {
	err := fmt.Errorf("loading the profile: %w", &fs.PathError{Op: "open", Path: "users/42.json", Err: errors.New("no such file")})
	return func(first, end int) {
		for i := first; i < end; i++ {
			l.LogAttrs(ctx, slog.LevelInfo, msg,
				slog.String("method", "GET"), slog.String("path", path), slog.Int("seq", i),
				slog.Duration("took", took), slog.Any("err", err))
		}
	}
}

// withEach derives a logger for each record.
func withEach(l *slog.Logger) func(int, int) {
	return func(first, end int) {
		for i := first; i < end; i++ {
			l.With(slog.String("request_id", "4bf92f3577b34da6"), slog.Int("user", 42)).LogAttrs(ctx, slog.LevelInfo, msg,
				slog.String("method", "GET"), slog.String("path", path), slog.Int("seq", i),
				slog.Duration("took", took), slog.Bool("cached", true))
		}
	}
}
