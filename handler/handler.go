package handler

import (
	"io"
	"log/slog"

	"github.com/slogway/slogway/internal/line"
	"github.com/slogway/slogway/internal/node"
)

// Options are options for a handler that writes lines. The zero value gives
// the defaults.
type Options struct {
	// Format is the format of the lines. The default is [Auto].
	Format Format

	// Color says whether the [Pretty] format is coloured. The default is
	// [ColorAuto].
	Color Color

	// Style is the look of the [Pretty] format.
	Style Style

	// Shape is the shape of the [JSON] format.
	Shape Shape

	// Columns lists the columns of the [CSV] format, each as "field" or
	// "header=field". The default is time, level, channel, msg and attrs.
	Columns []string

	// Formatter writes the lines if Format is [Auto].
	Formatter Formatter

	// Level is the lowest level that the handler takes. If it is nil, that is
	// INFO, or beneath a channels.Router whatever the router lets through.
	Level slog.Leveler

	// AddSource adds the place of the log call, as in [slog.HandlerOptions].
	AddSource bool

	// ReplaceAttr rewrites each attr that is not a group, as in
	// [slog.HandlerOptions]. If it panics, a marker replaces that value.
	ReplaceAttr func(groups []string, a slog.Attr) slog.Attr

	// OnError is told of each failure. It may log. If it is nil, failures are
	// written to stderr, at most one line a second.
	OnError func(error)
}

// New returns a handler that writes each record to w in one call. Bad options are
// reported to OnError; [Options.Check] finds them beforehand.
//
// The handler never closes w. If w has a Flush method, as a [bufio.Writer]
// does, [Flush] and [Close] call it.
func New(w io.Writer, opts *Options) slog.Handler {
	var o Options
	if opts != nil {
		o = *opts
	}
	sink, ok := w.(line.Sink)
	if !ok {
		sink = line.NewStream(w, node.NewReporter(o.OnError))
	}
	cfg, err := o.config(w)
	_ = sink.Reporter().Report(err)
	line.SetHeader(sink, cfg.Header())
	return line.New(sink, cfg, o.Level)
}

// NewJSON is [New] in the [JSON] format, whatever opts.Format says.
func NewJSON(w io.Writer, opts *Options) slog.Handler {
	var o Options
	if opts != nil {
		o = *opts
	}
	o.Format = JSON
	return New(w, &o)
}

// Lost returns the number of records that were not written because of err,
// an error that was given to an OnError function or returned by a handler.
func Lost(err error) int { return node.Lost(err) }
