package slogway

import (
	"fmt"
	"log/slog"
	"os"
	"slices"

	"github.com/slogway/slogway/handler"
	"github.com/slogway/slogway/internal/console"
	"github.com/slogway/slogway/internal/line"
	"github.com/slogway/slogway/internal/output"
	"github.com/slogway/slogway/rolling"
	"github.com/slogway/slogway/splitfd"
	"github.com/slogway/slogway/worker"
)

// A branch is one output, ready for records.
type branch struct {
	target
	handler    slog.Handler
	file       *rolling.Handler    // nil for other outputs
	descriptor *console.Descriptor // for fd:N
}

func (b *branch) isNetwork() bool { return b.Kind == output.Network }

func handlersOf(branches []*branch) (handlers []slog.Handler) {
	for _, b := range branches {
		handlers = append(handlers, b.handler)
	}
	return handlers
}

// without returns those of the branches whose outputs are not among the others.
func without(branches, others []*branch) []*branch {
	kept := handlersOf(others)
	return slices.DeleteFunc(slices.Clone(branches), func(b *branch) bool { return slices.Contains(kept, b.handler) })
}

// holdDescriptor notes which file the output fd:N leads to. If an open output has that number,
// the program may have closed its own descriptor since, and the number may be another file's.
func (b *branch) holdDescriptor(open []*branch) (err error) {
	fd, ok := console.DescriptorNumber(b.Path)
	if !ok {
		return nil
	}
	for _, earlier := range open {
		if earlier.Path == b.Path {
			f, err := earlier.descriptor.Open()
			if err != nil {
				return err
			}
			_ = f.Close()
		}
	}
	b.descriptor, err = console.CheckDescriptor(fd)
	return err
}

// open gives b its handler, beside the outputs that are open.
func (a *assembler) open(b *branch, open []*branch) (err error) {
	lines, queue := *a.lines(), b.Worker
	lines.Format, lines.OnError = b.format, a.onError
	queue.Timeout, queue.OnDrop, queue.OnError = a.h.timeout, a.OnDrop, a.onError

	var h slog.Handler
	switch b.Kind {
	case output.Network:
		b.handler = a.recalling(b.Open(lines, queue, a.named)) // it brings its own worker
		return nil
	case output.File:
		if err := b.holdDescriptor(open); err != nil {
			return about(b.Path, err)
		}
		opts := b.File
		opts.Handler, opts.NoAppend = lines, opts.NoAppend && !slices.ContainsFunc(a.files, b.SameFiles) // a reload is no new run
		opts.Handler.Color = handler.ColorNever
		if b.file, err = rolling.New(b.Path, &opts); err != nil {
			return fmt.Errorf("slogway: %w", err)
		}
		h = a.named(b.file) // beneath the worker, so that its notices carry the name too
		line.AnnounceGaps(h)
	default:
		h = a.console(b.target, &lines)
		a.streams.Add(h)
		h = a.named(h)
	}
	if b.IsAsync() {
		h = worker.New(h, &queue)
	}
	b.handler = a.recalling(h)
	return nil
}

// console returns the handler for an output on the standard streams or on [Options.Writer].
func (a *assembler) console(out target, lines *handler.Options) slog.Handler {
	switch {
	case out.writer != nil:
		return handler.New(out.writer, lines)
	case out.Kind == output.Stderr || a.Stdout == StdoutProtected:
		return handler.New(os.Stderr, lines)
	case a.Stdout == StdoutUndecided:
		shared, protected := handler.New(os.Stdout, lines), handler.New(os.Stderr, lines)
		if out.Kind == output.Split {
			shared = splitfd.New(&splitfd.Options{At: out.At, Copy: out.Copy, Low: shared, High: protected})
		}
		return a.h.stdout.output(shared, protected)
	case out.Kind == output.Stdout:
		return handler.New(os.Stdout, lines)
	}
	return splitfd.New(&splitfd.Options{At: out.At, Copy: out.Copy, Handler: *lines})
}
