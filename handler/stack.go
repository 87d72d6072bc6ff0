package handler

import (
	"context"
	"fmt"
	"log/slog"
	"runtime"
	"strings"

	"github.com/slogway/slogway/internal/node"
	"github.com/slogway/slogway/internal/stack"
)

const (
	stackAttrKey   = "stack"
	maxStackFrames = 64
)

// AddStack returns middleware that adds the stack of the log call, as the attr
// "stack", to records at the given level and above. A nil level means ERROR.
//
// Put it above workers. On another goroutine than the caller's, all that is left
// of the stack is the log call itself.
func AddStack(level slog.Leveler) func(slog.Handler) slog.Handler {
	if level == nil {
		level = slog.LevelError
	}
	return func(next slog.Handler) slog.Handler { return wrap(&stackHandler{level: level}, next) }
}

type stackHandler struct {
	wrapper
	level slog.Leveler
}

func (h *stackHandler) Handle(ctx context.Context, r slog.Record) error {
	if r.Level >= h.level.Level() && r.PC != 0 {
		r = r.Clone()
		r.AddAttrs(slog.String(stackAttrKey, formatStack(stack.From(ctx, r.PC))))
	}
	return h.next.Handle(ctx, r)
}

// formatStack writes two lines for each frame, much as a panic does.
func formatStack(pcs []uintptr) string {
	var lines []string
	frames := runtime.CallersFrames(pcs)
	for more := len(pcs) > 0; more; {
		var f runtime.Frame
		if f, more = frames.Next(); f.Function == "" || f.Function == "runtime.goexit" {
			continue
		}
		if len(lines) == maxStackFrames {
			lines = append(lines, "...")
			break
		}
		lines = append(lines, fmt.Sprintf("%s\n\t%s:%d", f.Function, f.File, f.Line))
	}
	return strings.Join(lines, "\n")
}

func (h *stackHandler) Info() node.Info { return node.Info{Reporter: h.reporter, ReadsRecord: true} }

func (h *stackHandler) WithAttrs(attrs []slog.Attr) slog.Handler { return withAttrs(h, attrs) }

func (h *stackHandler) WithGroup(name string) slog.Handler { return derive(h, h.next.WithGroup(name)) }
