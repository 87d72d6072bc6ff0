package slogway

import (
	"fmt"
	"log/slog"

	"github.com/slogway/slogway/handler"
	"github.com/slogway/slogway/internal/output"
	"github.com/slogway/slogway/rolling"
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
	if out.IsAsync() {
		h = worker.New(h, &out.Worker)
	}
	return h, nil
}
