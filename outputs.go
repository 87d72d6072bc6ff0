package slogway

import (
	"fmt"
	"log/slog"
	"os"

	"github.com/slogway/slogway/handler"
	"github.com/slogway/slogway/internal/line"
	"github.com/slogway/slogway/internal/node"
	"github.com/slogway/slogway/internal/output"
	"github.com/slogway/slogway/rolling"
	"github.com/slogway/slogway/splitfd"
	"github.com/slogway/slogway/worker"
)

// open returns the handler for one output.
func (a *assembler) open(out *output.Destination) (h slog.Handler, err error) {
	out.Worker.Timeout, out.Worker.OnDrop, out.Worker.OnError = a.h.timeout, a.OnDrop, a.onError
	switch out.Kind {
	case output.Network:
		return out.Open(a.lines(out), out.Worker, a.named), nil // it brings its own worker
	case output.File:
		out.File.Handler = a.lines(out)
		out.File.Handler.Color = handler.ColorNever
		file, err := rolling.New(out.Path, &out.File)
		if err != nil {
			return nil, fmt.Errorf("slogway: %w", err)
		}
		h, a.h.files = file, append(a.h.files, file)
	default:
		h = a.console(out)
	}

	h = a.named(h) // beneath the worker, so that its notices carry the name too
	if out.Kind == output.File {
		line.AnnounceGaps(h)
	}
	if out.IsAsync() {
		h = worker.New(h, &out.Worker)
	}
	return h, nil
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
		u.readers = node.ReadersOf(u)
		u.meter.Pause.Hold()
		a.h.undecided = append(a.h.undecided, u)
		return u
	case out.Kind == output.Stdout:
		return handler.New(os.Stdout, &lines)
	}
	return splitfd.New(&splitfd.Options{At: out.At, Copy: out.Copy, Handler: lines})
}
