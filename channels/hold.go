package channels

import (
	"context"
	"log/slog"
	"sync/atomic"

	"github.com/slogway/slogway/internal/node"
	"github.com/slogway/slogway/internal/value"
)

// Hold keeps back what is logged through [Get] until logging is set up, so that
// those records get its rules, formats and outputs. Call it as early as you can,
// such as in the init function of a package that the others import.
//
// The records are replayed, with their own times, once there is a new default
// logger: by slogway.Setup, or else by the next use of a logger from Get. They go
// to the present default if release is called first, slogway.New fails, a
// slogway.Handler is closed, or slogway.Fatal or LogPanic ends the program.
//
// Up to 10,000 records and 16 MiB are held. Further ones go to the default logger
// at once; if it does not take their level, they are counted and announced.
func Hold() (release func()) {
	early.under.Store(slog.Default())
	early.Hold()
	return replay
}

// early holds the records. There is one for the process, as there is one default logger.
var early struct {
	node.Pause
	under atomic.Pointer[slog.Logger] // the default at the time of Hold
}

// holding reports whether records are being held. It replays them if their time has
// come.
func holding() bool {
	if !early.Holding() {
		return false
	}
	if slog.Default() != early.under.Load() {
		replay()
		return false
	}
	return true
}

func replay() {
	early.Release(func(n int) { new(follower).offer(context.Background(), node.DropNotice(n)) })
}

func (f *follower) hold(ctx context.Context, r slog.Record) error {
	later := func(ctx context.Context, r slog.Record) { f.offer(ctx, r) }
	if !early.PutRecord(ctx, r, value.Unknown(), later, func() bool { return f.offer(ctx, r) }) {
		f.offer(ctx, r)
	}
	return nil
}

// offer writes r if the default logger takes its level, and reports whether so.
func (f *follower) offer(ctx context.Context, r slog.Record) bool {
	enabled := f.follow().out.Enabled(ctx, r.Level)
	if enabled {
		_ = f.write(ctx, r) // the target reports its own failures
	}
	return enabled
}
