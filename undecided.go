package slogway

import (
	"context"
	"log/slog"
	"sync"
	"sync/atomic"

	"github.com/slogway/slogway/internal/node"
	"github.com/slogway/slogway/internal/value"
)

// DecideStdout says where the records go that [StdoutUndecided] has held, and all
// later ones: to stderr if mode is [StdoutProtected], and as the outputs say if it is
// [StdoutShared]. It has no effect on a Handler that was made with another mode.
func (h *Handler) DecideStdout(mode StdoutMode) {
	if mode == StdoutUndecided {
		return
	}
	h.stdout.share.Store(mode == StdoutShared)
	h.stdout.release()
}

// A stdoutDecision says whether the undecided outputs of a Handler get to use stdout.
type stdoutDecision struct {
	share atomic.Bool

	mu       sync.Mutex
	released bool
	holding  []*undecided // also those that a reload has replaced, since they keep their records
}

// output returns a handler that writes to one of the two, once that is decided.
func (d *stdoutDecision) output(shared, protected slog.Handler) slog.Handler {
	u := &undecided{choice: &choice{share: &d.share}, shared: shared, protected: protected}
	u.readers = node.ReadersOf(u)
	d.mu.Lock()
	defer d.mu.Unlock()
	if !d.released {
		u.meter.Pause.Hold()
		d.holding = append(d.holding, u)
	}
	return u
}

func (d *stdoutDecision) release() {
	d.mu.Lock()
	holding := d.holding
	d.released = true
	d.mu.Unlock()
	for _, u := range holding {
		u.release()
	}
}

// An undecided is a console output that may or may not get to use stdout.
type undecided struct {
	*choice
	shared, protected slog.Handler
}

type choice struct {
	meter   node.Meter // its pause holds the records
	readers value.Readers
	share   *atomic.Bool
}

func (u *undecided) Info() node.Info { return node.Info{Meter: &u.meter} }

func (u *undecided) chosen() slog.Handler {
	if u.share.Load() {
		return u.shared
	}
	return u.protected
}

// write leaves it to the handler to report its failure.
func (u *undecided) write(ctx context.Context, r slog.Record) { _ = u.chosen().Handle(ctx, r) }

func (u *undecided) release() {
	u.meter.Pause.Release(func(n int) { u.write(context.Background(), node.DropNotice(n)) })
}

func (u *undecided) Enabled(ctx context.Context, l slog.Level) bool {
	return !node.Probed(ctx, l, u) && u.chosen().Enabled(ctx, l)
}

func (u *undecided) Handle(ctx context.Context, r slog.Record) error {
	if pause := &u.meter.Pause; pause.Holding() && r.Level < slog.LevelError && pause.PutRecord(ctx, r, u.readers, u.write, nil) {
		return nil
	}
	return u.chosen().Handle(ctx, r)
}

func (u *undecided) WithAttrs(attrs []slog.Attr) slog.Handler {
	if node.ProbedBy(attrs, u) {
		return u
	}
	return &undecided{choice: u.choice, shared: u.shared.WithAttrs(attrs), protected: u.protected.WithAttrs(attrs)}
}

func (u *undecided) WithGroup(name string) slog.Handler {
	return &undecided{choice: u.choice, shared: u.shared.WithGroup(name), protected: u.protected.WithGroup(name)}
}

func (u *undecided) Unwrap() []slog.Handler { return []slog.Handler{u.shared, u.protected} }

func (u *undecided) Flush(ctx context.Context) error { return node.Flush(ctx, u.shared, u.protected) }

func (u *undecided) Shutdown(ctx context.Context) error {
	return node.Shutdown(ctx, u.shared, u.protected)
}
