package slogway

import (
	"context"
	"log/slog"
	"os"
	"runtime"
	"runtime/debug"
	"strings"
	"time"

	"github.com/slogway/slogway/internal/node"
	"github.com/slogway/slogway/internal/stack"
)

// Fatal logs at [LevelFatal] to the default logger, closes that logger's handler
// and every open [Handler], and exits with status 1. It takes no longer than
// [Options.Timeout], whatever is stuck.
func Fatal(msg string, args ...any) {
	var pc [1]uintptr
	runtime.Callers(2, pc[:])
	r := slog.NewRecord(time.Now(), LevelFatal, msg, pc[0])
	r.Add(args...)
	lastWords(slog.Default().Handler(), r, node.Shutdown)
	os.Exit(1)
}

// LogPanic logs a panic at [LevelFatal] with its value and its stack. Once that and
// all before it is written, or [Options.Timeout] has passed, the panic goes on. Defer
// it in main and at the start of goroutines:
//
//	defer slogway.LogPanic()
func LogPanic() {
	p := recover()
	if p == nil {
		return
	}
	if pc, logged := panicSite(); !logged {
		r := slog.NewRecord(time.Now(), LevelFatal, "panic", pc)
		r.AddAttrs(slog.Any("panic", p), slog.String("stack", string(debug.Stack())))
		lastWords(slog.Default().Handler(), r, node.Flush) // it may yet be recovered
	}
	panic(p)
}

// panicSite returns where the panic that LogPanic has caught was raised, and whether
// that was in another call of LogPanic.
func panicSite() (pc uintptr, logged bool) {
	var pcs [32]uintptr
	stack := pcs[:runtime.Callers(2, pcs[:])]
	for _, pc := range stack[1:] {
		if name := functionAt(pc); !strings.HasPrefix(name, "runtime.") && !strings.HasPrefix(name, "internal/runtime/") {
			return pc, name == functionAt(stack[0])
		}
	}
	return 0, false
}

// lastWords gives r to h, and then drains h and every open Handler, all within the
// time limit. A stuck console costs a quarter of that at each of its three chances,
// and the queues have the record before it does.
func lastWords(h slog.Handler, r slog.Record, drain node.Drain) {
	start, limit := time.Now(), process.timeout()
	last := node.Exiting(stack.Keep(context.Background())) // another goroutine handles r
	until(start.Add(limit/4), h, func(context.Context) error {
		replayEarly() // there may be no Handler yet
		for _, c := range process.cores() {
			c.settle()
		}
		return nil
	})
	until(start.Add(limit/2), h, func(context.Context) error {
		if h.Enabled(last, r.Level) {
			return h.Handle(last, r)
		}
		return nil
	})
	drainAll(h, start, drain)
}

// drainAll drains h and every open Handler, within the time limit from start.
func drainAll(h slog.Handler, start time.Time, drain node.Drain) {
	handlers, limit := []slog.Handler{h}, process.timeout()
	for _, c := range process.cores() {
		handlers = append(handlers, c.over(c.top))
	}
	until(start.Add(limit), h, func(ctx context.Context) error {
		// The outputs keep the last moment for reporting what they have lost.
		ctx, cancel := context.WithDeadline(node.Exiting(ctx), start.Add(limit-min(limit/5, 200*time.Millisecond)))
		defer cancel()
		return drain(ctx, handlers...)
	})
}

// until waits for f, a call on h, no longer than the deadline. It drops the error,
// since the outputs report for themselves.
func until(deadline time.Time, h slog.Handler, f func(context.Context) error) {
	ctx, cancel := context.WithDeadline(context.Background(), deadline)
	defer cancel()
	_ = node.Await(ctx, h, func() error { return f(ctx) })
}
