// Package rolling writes logs to files that roll by size and by time.
//
// [New] returns a handler, and [Open] the same files as an io.WriteCloser. Both
// write before they return; put a worker.Handler in front to write in batches.
//
// # Names
//
// For the path logs/app.log:
//
//	no options        logs/app.log
//	Size              logs/app.1.log, logs/app.2.log, …
//	Every             logs/app.2025-08-19.1.log, …
//	Layout: Fixed     logs/app.log, and finished logs/app-2025-08-19T14-30-00.000.log
//
// Numbers go on after a restart. A path that ends in a separator gets the name
// app. A path with placeholders, such as logs/{tenant}.log, has files of their own
// for each value of that attr; records without it go to logs/_default.log. A
// brace that is part of a name is doubled, which [Literal] does.
//
// On Unix, the path fd:3 stands for the open descriptor of that number. It never rolls,
// and Close closes only a duplicate of it.
//
// # Guarantees
//
// A line is never cut between two files. Retention removes only finished files
// whose names this log could have made. Any number of handlers and processes may
// share a path. A file that is removed or truncated is noticed at the next write,
// and one that is moved within 2 ms. A record that cannot be written is reported
// as lost, and the next one starts on a fresh line. A roll that fails is reported
// and tried again later, and meanwhile records go on into the open file.
//
// In the CSV format the header starts each new file, and only a new one. It counts
// towards the size, and a file that holds nothing else counts as empty.
//
// In the [Fixed] layout, lumberjack keeps one idle goroutine for each path that
// has rolled, until the process ends. Nothing else outlives Close.
package rolling

import (
	"context"
	"log/slog"

	"github.com/slogway/slogway/handler"
	"github.com/slogway/slogway/internal/level"
	"github.com/slogway/slogway/internal/line"
	"github.com/slogway/slogway/internal/node"
)

type link = node.Link

// A Handler writes records to rolling files.
type Handler struct {
	link
	lines   *line.Handler
	writers *writerSet
}

// New returns a Handler for path. It checks the options and that files can be
// written, and names every problem. The folder and the first file are created at
// the first write, so a run that logs nothing leaves nothing.
func New(path string, opts *Options) (*Handler, error) {
	c, spec, err := configure(path, opts)
	if err != nil {
		return nil, err
	}
	h := &Handler{writers: newWriterSet(c, spec)}
	lineOpts := c.Handler
	if lineOpts.Color == handler.ColorAuto {
		lineOpts.Color = handler.ColorNever // FORCE_COLOR is meant for the console
	}
	h.lines = handler.New(newFileSink(h.writers, placeholderValues{}), &lineOpts).(*line.Handler)
	if len(spec.keys) > 0 {
		h.lines.PickBy(fileSelector{outputCache: &outputCache{writers: h.writers, keys: spec.keys, lines: h.lines, cache: map[placeholderValues]*line.Outlet{}}})
	}
	h.link = node.LinkTo(fileNode{h})
	return h, nil
}

type fileNode struct{ *Handler }

func (n fileNode) Self() slog.Handler { return n.Handler }

func (n fileNode) Info() node.Info {
	return node.Info{Spans: []node.Span{{Handler: n.lines, From: level.All, To: level.Off}}}
}

// Check returns the error that [New] would, and changes nothing on disk.
func Check(path string, opts *Options) error {
	_, _, err := configure(path, opts)
	return err
}

// Enabled implements [slog.Handler].
func (h *Handler) Enabled(ctx context.Context, l slog.Level) bool { return h.lines.Enabled(ctx, l) }

// Handle implements [slog.Handler].
func (h *Handler) Handle(_ context.Context, r slog.Record) error { return h.lines.Write(&r) }

// WithAttrs implements [slog.Handler].
func (h *Handler) WithAttrs(attrs []slog.Attr) slog.Handler { return h.lines.WithAttrs(attrs) }

// WithGroup implements [slog.Handler].
func (h *Handler) WithGroup(name string) slog.Handler { return h.lines.WithGroup(name) }

// Unwrap returns the handler that formats the lines.
func (h *Handler) Unwrap() slog.Handler { return h.lines }

// Rotate finishes the active file now and starts the next, unless it is empty.
// With placeholders, it does so for each file that is open.
func (h *Handler) Rotate() error { return h.writers.rotate() }

// Reopen closes the active file, so that the next record opens it by its name
// again. If path is not empty, later records go there instead, with the same
// options. If the path, old or new, cannot be written, nothing changes.
func (h *Handler) Reopen(path string) error { return h.writers.reopen(path) }

// Flush does nothing, since a Handler does not buffer.
func (h *Handler) Flush(ctx context.Context) error { return h.lines.Flush(ctx) }

// Close closes the files, and waits for compression, pruning and OnFinish. A
// record logged after Close opens its file and closes it again.
func (h *Handler) Close() error { return h.lines.Close() }

// Shutdown is Close, but gives up when ctx ends.
func (h *Handler) Shutdown(ctx context.Context) error { return h.lines.Shutdown(ctx) }
