// Package splitfd sends errors to stderr and everything else to stdout.
//
// Each stream gets the format that suits it: with stdout piped to a file and
// stderr on a terminal, the file holds JSON and the terminal shows colour. When
// both lead to one place, as under 2>&1, lines stay whole and in order.
package splitfd

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"os"

	"github.com/slogway/slogway/handler"
	"github.com/slogway/slogway/internal/level"
	"github.com/slogway/slogway/internal/line"
	"github.com/slogway/slogway/internal/node"
)

// Options are options for a [Handler]. The zero value gives the defaults.
type Options struct {
	// At is the lowest level that goes to stderr. It is read once, by New. The
	// default is ERROR.
	At slog.Leveler

	// Copy sends the records from At up to both streams.
	Copy bool

	// Stdout and Stderr replace the standard streams. They are never closed.
	Stdout, Stderr io.Writer

	// Handler says how lines are written to the two streams.
	Handler handler.Options

	// Low and High, if set, take the place of stdout and of stderr. They keep
	// their own levels and formats, and are closed with the Handler.
	Low, High slog.Handler
}

type link = node.Link

// A Handler sends each record to one of two places, by its level.
type Handler struct {
	link
	low, high slog.Handler
	at        slog.Level
	copy      bool
	reporter  *node.Reporter
	sameLevel bool // both sides were made from Options.Handler
}

// New returns a Handler. It writes each record before Handle returns.
func New(opts *Options) *Handler {
	var o Options
	if opts != nil {
		o = *opts
	}
	var guards node.GuardSet
	reporter := node.NewReporter(o.Handler.OnError)
	side := func(h slog.Handler, w io.Writer, standard *os.File) slog.Handler {
		if h != nil {
			h = guards.Guard(h, reporter)
			reporter.Adopt(h)
			return h
		}
		if w == nil {
			w = standard
		}
		return handler.New(w, &o.Handler)
	}
	low, high := side(o.Low, o.Stdout, os.Stdout), side(o.High, o.Stderr, os.Stderr)
	h := Handler{at: slog.LevelError, copy: o.Copy, reporter: reporter, sameLevel: o.Low == nil && o.High == nil}
	if o.At != nil {
		h.at = o.At.Level()
	}
	if h.sameLevel {
		line.TakeTurns(low.(*line.Handler), high.(*line.Handler))
	}
	return h.over(low, high)
}

// over returns a Handler like h with other sides.
func (h *Handler) over(low, high slog.Handler) *Handler {
	next := &Handler{low: low, high: high, at: h.at, copy: h.copy, reporter: h.reporter, sameLevel: h.sameLevel}
	next.link = node.LinkTo(splitNode{next})
	return next
}

type splitNode struct{ *Handler }

func (n splitNode) Self() slog.Handler { return n.Handler }

// Info has spans if the split alone decides where a record goes. A copy also depends on
// each side's level, unless they share it.
func (n splitNode) Info() node.Info {
	info := node.Info{Reporter: n.reporter}
	if n.at != level.All && (!n.copy || n.sameLevel) {
		lowEnd := n.at - 1
		if n.copy {
			lowEnd = level.Off
		}
		info.Spans = []node.Span{{Handler: n.low, From: level.All, To: lowEnd}, {Handler: n.high, From: n.at, To: level.Off}}
	}
	return info
}

// Enabled implements [slog.Handler].
func (h *Handler) Enabled(ctx context.Context, l slog.Level) bool {
	if node.Probed(ctx, l, h) {
		return false
	}
	if l < h.at {
		return h.low.Enabled(ctx, l)
	}
	return h.high.Enabled(ctx, l) || h.copy && h.low.Enabled(ctx, l)
}

// Handle implements [slog.Handler].
func (h *Handler) Handle(ctx context.Context, r slog.Record) error {
	if r.Level < h.at {
		return h.low.Handle(ctx, r)
	}
	if !h.copy {
		return h.high.Handle(ctx, r)
	}
	var lowErr, highErr error
	if h.low.Enabled(ctx, r.Level) {
		lowErr = h.low.Handle(ctx, r.Clone())
	}
	if h.high.Enabled(ctx, r.Level) {
		highErr = h.high.Handle(ctx, r)
	}
	return errors.Join(lowErr, highErr)
}

// WithAttrs implements [slog.Handler].
func (h *Handler) WithAttrs(attrs []slog.Attr) slog.Handler {
	if node.ProbedBy(attrs, h) {
		return h
	}
	return h.over(h.low.WithAttrs(attrs), h.high.WithAttrs(attrs))
}

// WithGroup implements [slog.Handler].
func (h *Handler) WithGroup(name string) slog.Handler {
	return h.over(h.low.WithGroup(name), h.high.WithGroup(name))
}

// Unwrap returns the handlers of the two sides.
func (h *Handler) Unwrap() []slog.Handler { return []slog.Handler{h.low, h.high} }

// Flush flushes both sides. See [handler.Flush].
func (h *Handler) Flush(ctx context.Context) error { return node.Flush(ctx, h.low, h.high) }

// Close closes both sides, but never a writer. See [handler.Close].
func (h *Handler) Close() error { return h.Shutdown(context.Background()) }

// Shutdown is Close with a deadline. See [handler.Shutdown].
func (h *Handler) Shutdown(ctx context.Context) error { return node.Shutdown(ctx, h.low, h.high) }
