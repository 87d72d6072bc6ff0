package slogway

import (
	"context"
	"log/slog"
	"runtime"
	"strings"
	"time"

	"github.com/slogway/slogway/internal/node"
	"github.com/slogway/slogway/internal/stack"
)

// A bridge is the writer of package log after Setup. Unlike slog's own, it hands
// over log.Fatal and log.Panic even when INFO is off.
type bridge struct{ h slog.Handler }

func (b bridge) Write(p []byte) (int, error) {
	pc, _, ending := logCaller()
	r := slog.NewRecord(time.Now(), slog.LevelInfo, strings.TrimSuffix(string(p), "\n"), pc)
	if ending {
		// log.Panic may be recovered, so the outputs stay open.
		r.Level = LevelFatal
		lastWords(b.h, r, node.Flush)
	} else if ctx := context.Background(); b.h.Enabled(ctx, r.Level) {
		_ = b.h.Handle(ctx, r) // the handler reports its own failures
	}
	return len(p), nil
}

// endsThroughLog reports whether r, the record being handled, comes from log.Fatal or
// log.Panic. It adds any site that does not use package log to notFromLog.
func endsThroughLog(r *slog.Record) bool {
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
