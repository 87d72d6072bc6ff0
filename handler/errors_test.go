package handler_test

import (
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"runtime"
	"strings"
	"testing"

	"github.com/slogway/slogway/handler"
	"github.com/slogway/slogway/internal/dev/logtest"
	"github.com/slogway/slogway/internal/stack"
)

type (
	expandFrame   uintptr
	expandTraced  struct{ frames []expandFrame }
	expandDumped  struct{ error }
	expandEndless struct{}
	expandHostile struct{}
)

func (expandTraced) Error() string               { return "traced" }
func (e expandTraced) StackTrace() []expandFrame { return e.frames }
func (expandDumped) Stack() []byte               { return []byte("dump") }
func (e expandDumped) Unwrap() error             { return e.error }
func (expandEndless) Error() string              { return "again" }
func (e expandEndless) Unwrap() []error          { return []error{e, nil, e} }
func (expandHostile) Error() string              { panic("no text") }
func (expandHostile) Unwrap() error              { panic("no cause") }
func (expandHostile) Callers() []uintptr         { panic("no stack") }

func newExpandTraced() error {
	var pc [1]uintptr
	runtime.Callers(1, pc[:])
	return expandTraced{[]expandFrame{expandFrame(pc[0])}}
}

func TestExpandErrors(t *testing.T) {
	path := &fs.PathError{Op: "open", Path: "x", Err: fs.ErrNotExist}
	const pathCauses = `{"type":"*fs.PathError","message":"open x: file does not exist"},{"type":"*errors.errorString","message":"file does not exist"}`
	for _, c := range []struct {
		err  error
		want string
	}{
		{errors.New("no"), `{"type":"*errors.errorString","message":"no"}`},
		{fmt.Errorf("load: %w", path), `{"type":"*fmt.wrapError","message":"load: open x: file does not exist","causes":[` + pathCauses + `]}`},
		{errors.Join(path, errors.New("no")), `{"type":"*errors.joinError","message":"open x: file does not exist\nno","causes":[` +
			pathCauses + `,{"type":"*errors.errorString","message":"no"}]}`},
		{redactJSONError{[]int{1}}, `{"type":"handler_test.redactJSONError","message":"refused","details":[1]}`},
		{expandHostile{}, `{"type":"handler_test.expandHostile","message":"!PANIC: no text"}`},
		{(*fs.PathError)(nil), `"<nil>"`},
		{nil, `null`},
	} {
		m := handler.ExpandErrors()
		for _, m := range []mwFunc{m, mwChain(mwWorker, m), mwChain(m, mwWorker), mwChain(mwRouter, mwWorker, m)} {
			got := mwWritten(t, handler.JSON, m, func(l *slog.Logger) {
				l.With("channel", "a", "bound", c.err).With("channel", "b").Info("m", slog.Group("g", "err", handler.Lazy(func() error { return c.err })))
			})
			logtest.Contains(t, got, `"bound":`+c.want+",", `"g":{"err":`+c.want+"}}")
		}
	}
}

func TestExpandErrorsGivesTheInnermostStack(t *testing.T) {
	stackOf := func(err error) string {
		text := mwWritten(t, handler.JSON, mwChain(mwWorker, handler.ExpandErrors()), func(l *slog.Logger) { l.Info("m", "err", err) })
		return logtest.Records(t, text+"\n")[0]["err"].(map[string]any)["stack"].(string)
	}
	logtest.Equal(t, "text", stackOf(expandDumped{fs.ErrClosed}), "dump")
	logtest.Contains(t, stackOf(expandDumped{newExpandTraced()}), "newExpandTraced\n\t", "errors_test.go:")
}

func TestExpandErrorsEndsAnEndlessChain(t *testing.T) {
	text := mwWritten(t, handler.JSON, handler.ExpandErrors(), func(l *slog.Logger) { l.Info("m", "err", expandEndless{}) })
	logtest.Equal(t, "messages", strings.Count(text, "again"), 100)
	logtest.Contains(t, text, "cyclic")
}

func logFromDepth(l *slog.Logger, depth int) {
	if depth > 0 {
		logFromDepth(l, depth-1)
		return
	}
	l.Info("below")
	l.Warn("at")
}

func TestAddStackStartsAtTheLogCall(t *testing.T) {
	stackOf := func(m mwFunc, depth int) []string {
		records := logtest.Records(t, mwWritten(t, handler.JSON, m, func(l *slog.Logger) { logFromDepth(l, depth) })+"\n")
		logtest.Equal(t, "the stack below the level", records[0]["stack"], nil)
		lines := strings.Split(records[1]["stack"].(string), "\n")
		logtest.Contains(t, lines[0], ".logFromDepth")
		return lines
	}
	m := handler.AddStack(slog.LevelWarn)
	logtest.Contains(t, strings.Join(stackOf(mwChain(mwRouter, m, mwWorker), 0), "\n"), "TestAddStackStartsAtTheLogCall", "testing.tRunner")
	logtest.Equal(t, "lines beneath a worker", len(stackOf(mwChain(mwWorker, m), 0)), 2)
	deep := stackOf(m, 500)
	logtest.Equal(t, "the end of a deep stack", strings.Join(deep[128:], "\n"), "...")
}

func TestAddStackFindsAStackKeptForAnotherGoroutine(t *testing.T) {
	text := mwWritten(t, handler.JSON, mwChain(mwWorker, handler.AddStack(nil)), func(l *slog.Logger) {
		func() { // as Fatal does
			var pc [1]uintptr
			runtime.Callers(2, pc[:])
			logtest.OK(t, l.Handler().Handle(stack.Keep(t.Context()), slog.Record{Level: slog.LevelError, PC: pc[0]}))
		}()
	})
	logtest.Contains(t, text, "mwWritten", "testing.tRunner")
}
