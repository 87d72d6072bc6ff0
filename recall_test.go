package slogway_test

import (
	"context"
	"fmt"
	"log/slog"
	"strings"
	"testing"

	"github.com/slogway/slogway"
	"github.com/slogway/slogway/handler"
	"github.com/slogway/slogway/internal/dev/logtest"
)

// story returns the messages of JSON lines, with a "*" before each recalled one, and "-n"
// in the place of a notice of n dropped records.
func story(t *testing.T, text string) string {
	t.Helper()
	var words []string
	for _, r := range logtest.Records(t, text) {
		switch {
		case r["dropped"] != nil:
			words = append(words, fmt.Sprint("-", r["dropped"]))
		case r["recalled"] == true:
			words = append(words, fmt.Sprint("*", r["msg"]))
		default:
			words = append(words, fmt.Sprint(r["msg"]))
		}
	}
	return strings.Join(words, " ")
}

// logged returns what a Handler with the options writes to app.log, its default output.
func logged(t *testing.T, opts slogway.Options, log func(*slogway.Handler, *slog.Logger)) string {
	t.Helper()
	t.Chdir(t.TempDir())
	if opts.Output == "" {
		opts.Output = "app.log"
	}
	use(t, &opts, log)
	return logtest.Read(t, "app.log")
}

func newFrame() context.Context { return handler.WithContextFrame(context.Background()) }

func TestRecallWritesOnlyTheWorkOfTheError(t *testing.T) {
	t.Setenv("LOG_RECALL", "debug")
	text := logged(t, slogway.Options{}, func(_ *slogway.Handler, l *slog.Logger) {
		a, cancel := context.WithCancel(newFrame())
		b, inner := newFrame(), handler.WithContextFrame(a)
		l.DebugContext(a, "a1")
		l.DebugContext(b, "b1")
		l.DebugContext(inner, "inner")
		l.Debug("none1")
		l.Log(a, slogway.LevelTrace, "trace")
		l.WarnContext(a, "warn")
		l.DebugContext(handler.WithContextAttrs(a, slog.Int("n", 1)), "a2")
		l.DebugContext(handler.WithContextAttrs(t.Context(), slog.Int("n", 1)), "none2")
		cancel() // as a timeout does, before its error is logged
		l.ErrorContext(a, "A")
		l.ErrorContext(a, "A")
		l.DebugContext(a, "a3")
		l.Error("NONE")
		l.ErrorContext(a, "A")
	})
	logtest.Equal(t, "log", story(t, text), "warn *a1 *a2 A A *none1 *none2 NONE *a3 A")
}
