// Package testlog sends the logs of the code under test to the test that runs it.
//
//	func TestCheckout(t *testing.T) {
//		t.Parallel()
//		logs := testlog.New(t, nil)
//		checkout(slog.New(logs))
//		for _, r := range logs.Records() {
//			if r.Level >= slog.LevelError {
//				t.Errorf("logged an error: %s", r.Message)
//			}
//		}
//	}
//
// As with t.Log, the lines are shown if the test fails or runs with -v. Each starts with the
// file and line of its log call. No environment variable has any effect on them.
package testlog

import (
	"context"
	"flag"
	"fmt"
	"log/slog"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/slogway/slogway/handler"
	"github.com/slogway/slogway/internal/level"
	"github.com/slogway/slogway/internal/node"
	"github.com/slogway/slogway/internal/value"
)

// Options are options for [New]. The zero value gives the defaults.
type Options struct {
	// Level is the lowest level that is written and kept. The default is every level.
	Level slog.Leveler

	// MaxBytes is a soft limit on the memory of the records that are kept for
	// [Handler.Records]. If it is not positive, the limit is 64 MiB.
	MaxBytes int
}

type link = node.Link

// A Handler writes records to the output of a test, and keeps them for its assertions.
// It is safe for concurrent use.
type Handler struct {
	link
	lines slog.Handler // nothing is bound to it, since it gets the records as they are kept
	kept  *history
	bound value.Bound
}

// New returns a Handler that writes through t.
//
// A record that is logged after the test has ended goes to stderr, with the name of the
// test. For other goroutines than the test's own, the end comes at the turn of a Cleanup
// function that New registers. So call New before registering those that stop them.
//
// Lines are written to t.Output. For a fake t in which that panics or returns nil, they are
// given to t.Log, or else to t.Logf.
func New(t testing.TB, opts *Options) *Handler {
	var o Options
	if opts != nil {
		o = *opts
	}
	if o.Level == nil {
		o.Level = level.All
	}
	if o.MaxBytes <= 0 {
		o.MaxBytes = 64 << 20
	}
	lines := handler.New(newTestWriter(t), &handler.Options{
		Format: "{source} {time:15:04:05.000} {level} {msg} {attrs}", Level: o.Level, ReplaceAttr: sourceAsPrefix(),
	})
	return Handler{lines: lines, kept: &history{limit: o.MaxBytes}}.derived()
}

// sourceAsPrefix returns a ReplaceAttr function that writes the source as t.Log does.
func sourceAsPrefix() func([]string, slog.Attr) slog.Attr {
	f := flag.Lookup("test.fullpath")
	fullPath := f != nil && f.Value.String() == "true"
	return func(groups []string, a slog.Attr) slog.Attr {
		if a.Key != slog.SourceKey || len(groups) > 0 {
			return a
		}
		if src, ok := a.Value.Any().(*slog.Source); ok && src != nil && src.File != "" {
			file := src.File
			if !fullPath {
				file = filepath.Base(file)
			}
			a.Value = slog.StringValue(fmt.Sprintf("%s:%d:", file, src.Line))
		}
		return a
	}
}

// derived returns a copy of h that is a handler of its own.
func (h Handler) derived() *Handler {
	h.link = node.LinkTo(testNode{&h})
	return &h
}

// Records returns what has been logged so far, oldest first, through the Handler from [New]
// and all that are derived from it.
//
// A record comes as its line shows it: the channel and the bound attrs first, attrs in their
// groups, and values as they were when it was logged. Plain data keeps its type. A value
// with private state is replaced by one that prints and marshals the same, and if it is an
// error, [errors.Is] and [errors.As] find the original. The caller must not change the values.
//
// Beyond [Options.MaxBytes] the oldest records are dropped. In their place comes one at
// their highest level, whose "dropped" attr is their number.
func (h *Handler) Records() []slog.Record { return h.kept.all() }

// Enabled implements [slog.Handler].
func (h *Handler) Enabled(ctx context.Context, l slog.Level) bool {
	return !node.Probed(ctx, l, h) && h.lines.Enabled(ctx, l)
}

// Handle implements [slog.Handler].
func (h *Handler) Handle(ctx context.Context, r slog.Record) error {
	own := slog.NewRecord(r.Time, r.Level, r.Message, r.PC)
	own.AddAttrs(visible(slices.Collect(r.Attrs))...)
	nested := slog.NewRecord(r.Time, r.Level, strings.Clone(r.Message), r.PC)
	h.bound.Nest(&nested, &own, func(a slog.Attr) slog.Attr { return a })

	size := len(r.Message)
	frozen := value.MapAttrs(&nested, func(a slog.Attr) slog.Attr {
		size += freeze(&a)
		return a
	})
	h.kept.add(frozen, size)
	return h.lines.Handle(ctx, frozen)
}

// visible returns attrs resolved, without those that are empty, and with the members of a
// group that has no key in its place.
func visible(attrs []slog.Attr) []slog.Attr {
	attrs = value.ResolveBound(nil, attrs)
	for i, a := range attrs {
		if a.Value.Kind() == slog.KindGroup {
			attrs[i].Value = slog.GroupValue(visible(a.Value.Group())...)
		}
	}
	return slices.DeleteFunc(attrs, value.IsZero)
}

// forms are those in which a test or a line may read a value.
const forms = value.AsUnknown | value.AsText

// freeze makes the value of a plain and unchanging, and returns its rough size in bytes.
func freeze(a *slog.Attr) (size int) {
	a.Value = value.Resolve(a.Value) // this takes off any colour
	return value.Readers{Forms: forms}.Freeze(a)
}

// WithAttrs implements [slog.Handler].
func (h *Handler) WithAttrs(attrs []slog.Attr) slog.Handler {
	if node.ProbedBy(attrs, h) {
		return h
	}
	d := h.derived()
	d.bound.AddAttrs(visible(attrs), func(a slog.Attr) slog.Attr {
		freeze(&a)
		return a
	})
	return d
}

// WithGroup implements [slog.Handler].
func (h *Handler) WithGroup(name string) slog.Handler {
	if name == "" {
		return h
	}
	d := h.derived()
	d.bound.AddGroup(name)
	return d
}

// Unwrap returns the handler that writes the lines.
func (h *Handler) Unwrap() slog.Handler { return h.lines }

type testNode struct{ *Handler }

func (n testNode) Self() slog.Handler                 { return n.Handler }
func (n testNode) Info() node.Info                    { return node.Info{Channel: n.bound.Channel, Forms: forms} }
func (n testNode) Flush(ctx context.Context) error    { return node.Flush(ctx, n.lines) }
func (n testNode) Shutdown(ctx context.Context) error { return node.Shutdown(ctx, n.lines) }
