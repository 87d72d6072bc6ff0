package slogway

import (
	"context"
	"log"
	"log/slog"
	"runtime"
	"strings"

	"github.com/slogway/slogway/channels"
	"github.com/slogway/slogway/internal/node"
	"github.com/slogway/slogway/internal/stack"
	"github.com/slogway/slogway/internal/value"
)

// SetDefault is [slog.SetDefault], but hands l the records of log.Fatal and log.Panic even
// when INFO is off, as [Setup] does. Use it to change the default logger after Setup:
//
//	slogway.SetDefault(slog.With("version", version))
func SetDefault(l *slog.Logger) {
	h := l.Handler()
	if node.IsBuiltin(h) { // it writes to package log
		slog.SetDefault(l)
		return
	}
	if ours, ok := h.(*Handler); ok {
		h = ours.next // which spares a second look at the stack
	}
	// Only the writer that slog makes for package log knows the level of slog.SetLogLoggerLevel.
	slog.SetDefault(slog.New(bridge{h}))
	writer := log.Writer()
	slog.SetDefault(l)
	log.SetOutput(writer)
	channels.Get("") // package channels notes the new default, and replays the records of Hold to it
}

// A bridge is the handler of package log after [SetDefault]. It looks at each record, to find
// those of log.Fatal and log.Panic.
type bridge struct{ slog.Handler }

func (bridge) Enabled(context.Context, slog.Level) bool { return true }

func (b bridge) Handle(ctx context.Context, r slog.Record) error {
	pc, throughLog, ending := logCaller()
	if throughLog {
		r.PC = pc
	}
	if ending {
		// log.Panic may be recovered, so the outputs stay open.
		r.Level = LevelFatal
		lastWords(b.Handler, r, node.Flush)
	} else if b.Handler.Enabled(ctx, r.Level) {
		_ = b.Handler.Handle(ctx, r) // the handler reports its own failures
	}
	return nil
}

// logLoggerLevel returns the level of slog.SetLogLoggerLevel, which has no other getter.
func logLoggerLevel() slog.Level {
	l := slog.SetLogLoggerLevel(slog.LevelInfo)
	slog.SetLogLoggerLevel(l)
	return l
}

// endsThroughLog reports whether r, the record being handled, comes from log.Fatal or
// log.Panic. It adds any site that does not use package log to notFromLog.
func endsThroughLog(ctx context.Context, r *slog.Record) bool {
	if r.PC == 0 { // as in an access line, so there is no site to remember
		if frame := value.FrameOf(ctx); frame != nil && frame.OfRequest {
			return false // package log is never given a request's context
		}
	}
	_, throughLog, ending := logCaller()
	if !throughLog && r.PC != 0 { // slog's bridge often gives no pc
		process.notFromLog.Put(r.PC, struct{}{})
	}
	return ending && r.Level < LevelFatal
}

// logCaller looks up the stack for the call that made the record being handled. If
// that is a call of package log, it returns the caller, and whether the function
// goes on to exit or panic.
func logCaller() (pc uintptr, throughLog, ending bool) {
	var pcs [64]uintptr
	for _, pc := range pcs[:runtime.Callers(3, pcs[:])] {
		name := functionAt(pc)
		if method, inLog := strings.CutPrefix(name, "log."); inLog {
			method = strings.TrimPrefix(method, "(*Logger).")
			throughLog, ending = true, ending || strings.HasPrefix(method, "Fatal") || strings.HasPrefix(method, "Panic")
		} else if throughLog || strings.HasPrefix(name, "log/slog.(*Logger).") {
			return pc, throughLog, ending
		}
	}
	return 0, throughLog, ending
}

func functionAt(pc uintptr) string {
	if name := process.functions.Get(pc); name != nil {
		return *name
	}
	return *process.functions.Put(pc, stack.Function(pc))
}
