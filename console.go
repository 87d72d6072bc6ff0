package slogway

import (
	"context"
	"log/slog"
	"os"
	"sync/atomic"

	"github.com/slogway/slogway/handler"
	"github.com/slogway/slogway/internal/guard"
	"github.com/slogway/slogway/internal/health"
	"github.com/slogway/slogway/internal/hold"
	"github.com/slogway/slogway/internal/output"
	"github.com/slogway/slogway/splitfd"
)

// asConsole turns a file that names a standard stream into that stream, so that it
// is protected, and not captured, like the stream itself.
func asConsole(out *output.Destination) {
	kinds := map[string]output.Kind{
		"/dev/stdout": output.Stdout, "/dev/fd/1": output.Stdout, "/proc/self/fd/1": output.Stdout,
		"/dev/stderr": output.Stderr, "/dev/fd/2": output.Stderr, "/proc/self/fd/2": output.Stderr,
	}
	if kind, ok := kinds[out.Path]; ok && out.Kind == output.File {
		async := out.IsAsync()
		out.Kind, out.Async = kind, &async
	}
}

// console returns the handler for an output on the standard streams.
func (a *assembler) console(out *output.Destination) slog.Handler {
	lines := a.lines(out)
	switch {
	case out.Kind == output.Stderr || a.Stdout == StdoutProtected:
		return handler.New(os.Stderr, &lines)
	case a.Stdout == StdoutUndecided:
		u := &undecided{choice: new(choice), shared: handler.New(os.Stdout, &lines), protected: handler.New(os.Stderr, &lines)}
		if out.Kind == output.Split {
			u.shared = splitfd.New(&splitfd.Options{At: out.At, Copy: out.Copy, Low: u.shared, High: u.protected})
		}
		u.held.Hold()
		a.h.undecided = append(a.h.undecided, u)
		return u
	case out.Kind == output.Stdout:
		return handler.New(os.Stdout, &lines)
	}
	return splitfd.New(&splitfd.Options{At: out.At, Copy: out.Copy, Handler: lines})
}

// DecideStdout says where the records go that [StdoutUndecided] has held, and all
// later ones: to stderr if mode is [StdoutProtected], and as the outputs say if it is
// [StdoutShared]. It has no effect on a Handler that was made with another mode.
func (h *Handler) DecideStdout(mode StdoutMode) {
	if mode == StdoutUndecided {
		return
	}
	for _, u := range h.undecided {
		u.share.Store(mode == StdoutShared)
		u.release()
	}
}

// An undecided is a console output that may or may not get to use stdout.
type undecided struct {
	own
	*choice
	shared, protected slog.Handler
}

var _ health.Holder = (*undecided)(nil)

type choice struct {
	held  hold.Buffer
	share atomic.Bool
}

// Held implements [health.Holder].
func (u *undecided) Held() *hold.Buffer { return &u.held }

func (u *undecided) chosen() slog.Handler {
	if u.share.Load() {
		return u.shared
	}
	return u.protected
}

// write leaves it to the handler to report its failure.
func (u *undecided) write(ctx context.Context, r slog.Record) { _ = u.chosen().Handle(ctx, r) }

func (u *undecided) release() {
	u.held.Release(func(notice slog.Record) { u.write(context.Background(), notice) })
}

func (u *undecided) Enabled(ctx context.Context, l slog.Level) bool {
	return u.chosen().Enabled(ctx, l)
}

func (u *undecided) Handle(ctx context.Context, r slog.Record) error {
	if u.held.Holding() && r.Level < slog.LevelError {
		switch u.held.PutRecord(ctx, r, guard.Forms(u), u.write) {
		case hold.Full:
			u.held.Drop()
			return nil
		case hold.Held:
			return nil
		}
	}
	return u.chosen().Handle(ctx, r)
}

func (u *undecided) WithAttrs(attrs []slog.Attr) slog.Handler {
	return &undecided{choice: u.choice, shared: u.shared.WithAttrs(attrs), protected: u.protected.WithAttrs(attrs)}
}

func (u *undecided) WithGroup(name string) slog.Handler {
	return &undecided{choice: u.choice, shared: u.shared.WithGroup(name), protected: u.protected.WithGroup(name)}
}

func (u *undecided) Unwrap() []slog.Handler { return []slog.Handler{u.shared, u.protected} }
