package slogway_test

import (
	"context"
	"fmt"
	"log/slog"
	"strings"
	"testing"

	"github.com/slogway/slogway"
	"github.com/slogway/slogway/channels"
	"github.com/slogway/slogway/handler"
	"github.com/slogway/slogway/internal/dev/logtest"
)

type middleware = func(slog.Handler) slog.Handler

func init() {
	programs["Fatal with its stack"] = func() {
		start(&slogway.Options{Middleware: []middleware{handler.AddStack(slog.LevelError)}})
		slogway.Fatal("last")
	}
}

func TestContextAttrsReachEveryOutputAtTheTopLevel(t *testing.T) {
	t.Chdir(t.TempDir())
	ctx := handler.WithContextAttrs(t.Context(), slog.String("request_id", "r1"))
	for _, output := range []string{"a.log", "b.log,c.log?log=debug"} {
		use(t, &slogway.Options{Output: output, Spec: "db:debug", ReplaceAttr: logtest.NoTime}, func(_ *slogway.Handler, l *slog.Logger) {
			channels.Child(l.With("channel", "db").WithGroup("g"), "pool").DebugContext(ctx, "m", "n", 1)
		})
	}
	for _, path := range []string{"a.log", "b.log", "c.log"} {
		logtest.Equal(t, path, logtest.Read(t, path), `{"level":"DEBUG","msg":"m","channel":"db:pool","request_id":"r1","g":{"n":1}}`+"\n")
	}
}

func TestMiddlewareSeesEachRecordOnceAndHidesNoOutput(t *testing.T) {
	t.Chdir(t.TempDir())
	applied, seen := 0, 0
	use(t, &slogway.Options{
		Output: "a.log?flush=1h,b.log?log=debug&flush=1h",
		Middleware: []middleware{
			func(h slog.Handler) slog.Handler { applied++; return logtest.Opaque{Handler: h} },
			handler.Attrs(slog.String("token", "fixed-secret")),
			nil,
			handler.Redact("token", "session"),
			handler.Filter(func(context.Context, slog.Record) bool { seen++; return true }),
		},
	}, func(h *slogway.Handler, l *slog.Logger) {
		l.InfoContext(handler.WithContextAttrs(t.Context(), slog.String("session", "context-secret")), "m")
		l.Log(t.Context(), slogway.LevelTrace, "off")
		logtest.OK(t, h.Flush(t.Context()))
		total, outputs := handler.StatsOf(h)
		logtest.Equal(t, "applied, seen, written, outputs", fmt.Sprint(applied, seen, total.Written, len(outputs)), "1 1 2 2")
		l.Info("last")
	})
	text := logtest.Read(t, "a.log") + logtest.Read(t, "b.log")
	logtest.Equal(t, "messages", logtest.Messages(t, text), "m last m last")
	logtest.Contains(t, text, `"token":`, `"session":`)
	logtest.Equal(t, "secrets", strings.Count(text, "secret"), 0)
}

func TestFatalKeepsItsCallersStack(t *testing.T) {
	_, stderr, _ := logtest.Run(t, logtest.Command(t, "Fatal with its stack", ""))
	logtest.Contains(t, stderr, "middleware_test.go", "logtest.Main")
}

func TestOptionsOfFormatsReachTheOutputs(t *testing.T) {
	t.Chdir(t.TempDir())
	use(t, &slogway.Options{
		Output:    "own.log,a.csv?format=csv,a.json?format=json",
		Columns:   []string{"text=msg"},
		Shape:     handler.Shape{Fields: []string{"message=msg"}},
		Formatter: func(b []byte, _ string, r slog.Record) []byte { return append(b, r.Message+"!"...) },
	}, hello)
	logtest.Equal(t, "formatter", logtest.Read(t, "own.log"), "hello!\n")
	logtest.Equal(t, "columns", logtest.Read(t, "a.csv"), "text\r\nhello\r\n")
	logtest.Equal(t, "shape", logtest.Read(t, "a.json"), `{"message":"hello"}`+"\n")
}

func TestBadOptionsFailNew(t *testing.T) {
	for want, opts := range map[string]*slogway.Options{
		"Options.Middleware[0] returned nil": {Middleware: []middleware{func(slog.Handler) slog.Handler { return nil }}},
		`"jsno"`:                             {Format: "jsno"},
	} {
		_, err := slogway.New(opts)
		logtest.Contains(t, fmt.Sprint(err), want)
	}
}

func TestRedactionAboveForeignMiddlewareHidesFieldsThatJSONLeavesOut(t *testing.T) {
	var seen logtest.Writer
	type login struct {
		Password string `json:"-"`
	}
	use(t, &slogway.Options{Output: t.TempDir() + "/a.log", Middleware: []middleware{
		handler.Redact("password"),
		func(h slog.Handler) slog.Handler {
			return logtest.Opaque{Handler: handler.Fanout(h, slog.NewTextHandler(&seen, nil))}
		},
	}}, func(_ *slogway.Handler, l *slog.Logger) { l.Info("m", "login", login{"secret"}) })
	logtest.Contains(t, seen.String(), "login=")
	logtest.Equal(t, "secrets", strings.Count(seen.String(), "secret"), 0)
}
