package slogway_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/slogway/slogway"
	"github.com/slogway/slogway/channels"
	"github.com/slogway/slogway/handler"
	"github.com/slogway/slogway/handler/httplog"
	"github.com/slogway/slogway/internal/dev/logtest"
	"github.com/slogway/slogway/rolling"
	"github.com/slogway/slogway/worker"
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

// rebuilder is a wrapper from elsewhere that hides its child, derives the context and
// rebuilds the record.
type rebuilder struct{ next slog.Handler }

type rebuilderKey struct{}

func rebuild(next slog.Handler) slog.Handler { return rebuilder{next} }

func (h rebuilder) Enabled(ctx context.Context, l slog.Level) bool { return h.next.Enabled(ctx, l) }
func (h rebuilder) WithAttrs(as []slog.Attr) slog.Handler          { return rebuilder{h.next.WithAttrs(as)} }
func (h rebuilder) WithGroup(name string) slog.Handler             { return rebuilder{h.next.WithGroup(name)} }

func (h rebuilder) Handle(ctx context.Context, r slog.Record) error {
	out := slog.NewRecord(r.Time, r.Level, r.Message, r.PC)
	out.AddAttrs(slices.Collect(r.Attrs)...)
	out.AddAttrs(slog.Bool("rebuilt", true))
	return h.next.Handle(context.WithValue(ctx, rebuilderKey{}, true), out)
}

func TestRecallWithHTTPMiddleware(t *testing.T) {
	for name, above := range map[string]middleware{
		"alone":            func(h slog.Handler) slog.Handler { return h },
		"behind a wrapper": rebuild,
		"behind a queue":   func(h slog.Handler) slog.Handler { return worker.New(rebuild(h), nil) },
	} {
		t.Run(name, func(t *testing.T) {
			const requests = 40
			text := logged(t, slogway.Options{Recall: "debug", Middleware: []middleware{rebuild}}, func(h *slogway.Handler, _ *slog.Logger) {
				l := slog.New(above(h))
				var begun, done sync.WaitGroup
				begun.Add(requests)
				server := httptest.NewServer(httplog.Middleware(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
					l.DebugContext(r.Context(), "one")
					begun.Done()
					begun.Wait()
					l.WithGroup("g").DebugContext(r.Context(), "two")
					switch r.URL.Path {
					case "/1":
						w.WriteHeader(http.StatusBadGateway)
					case "/2":
						l.ErrorContext(r.Context(), "failed")
					case "/3":
						panic("boom")
					}
				}), &httplog.Options{Logger: l}))
				for i := range requests {
					done.Go(func() {
						req, _ := http.NewRequestWithContext(t.Context(), http.MethodGet, fmt.Sprint(server.URL, "/", i%4), nil)
						req.Header.Set("X-Request-Id", fmt.Sprint("r", i, "."))
						if resp, err := server.Client().Do(req); err == nil {
							_ = resp.Body.Close()
						}
					})
				}
				done.Wait()
				server.Close()
				logtest.OK(t, handler.Close(l.Handler()))
			})
			want := []string{"request", "*one *two request", "*one *two failed request", "*one *two panic request"}
			for i := range requests {
				logtest.Equal(t, fmt.Sprint("request ", i), story(t, linesWith(text, fmt.Sprint(`"request_id":"r`, i, `."`))), want[i%4])
			}
		})
	}
}

func linesWith(text, part string) string {
	return strings.Join(slices.DeleteFunc(slices.Collect(strings.Lines(text)), func(line string) bool { return !strings.Contains(line, part) }), "")
}

func init() {
	for name, end := range map[string]func(){
		"Fatal":     func() { slogway.Fatal("last") },
		"log.Fatal": func() { log.Fatal("last") },
		"LogPanic":  func() { defer slogway.LogPanic(); panic("boom") },
		"Fatal behind a wrapper": func() {
			slog.SetDefault(slog.New(rebuild(slog.Default().Handler())))
			slogway.Fatal("last")
		},
	} {
		programs["recall at "+name] = ending(func() {
			slog.Debug("plain")
			slog.DebugContext(newFrame(), "framed")
			db.Debug("query")
			end()
		})
	}
	programs["recall of a full frame"] = func() {
		if _, err := slogway.Setup(nil); err != nil {
			panic(err)
		}
		debugs(context.Background(), slog.Default(), 300)
		slog.Error("last")
		os.Exit(1)
	}
	programs["recall at Fatal with a stuck queue"] = func() {
		stuck, _ := logtest.Stalled()
		queue := worker.New(handler.NewJSON(stuck, nil), &worker.Options{Queue: 1, Block: true, Timeout: time.Hour})
		file, err := rolling.New("app.log", nil)
		if err == nil {
			_, err = slogway.Setup(&slogway.Options{Output: "none", Handlers: []slog.Handler{queue, file}, Timeout: 2 * time.Second})
		}
		if err != nil {
			panic(err)
		}
		for range 4 {
			slog.Debug("step")
		}
		slogway.Fatal("last")
	}
}

func TestRecallAtTheEndOfTheProcess(t *testing.T) {
	t.Parallel()
	for program, want := range map[string]string{
		"Fatal":                    "before printed *plain *query last",
		"log.Fatal":                "before printed *plain *query last",
		"LogPanic":                 "before printed *plain *query panic",
		"Fatal behind a wrapper":   "before printed *plain *query last",
		"Fatal with a stuck queue": "*step *step *step *step last",
	} {
		t.Run(program, func(t *testing.T) {
			t.Parallel()
			cmd := logtest.Command(t, "recall at "+program, t.TempDir(), "LOG_RECALL=debug")
			if !strings.Contains(program, "stuck") {
				cmd.Env = append(cmd.Env, "LOG_OUTPUT=app.log")
			}
			logtest.Run(t, cmd)
			logtest.Equal(t, "log", story(t, logtest.Read(t, filepath.Join(cmd.Dir, "app.log"))), want)
		})
	}
}

func TestRecalledRecordsAreOutWhenTheErrorReturns(t *testing.T) {
	t.Parallel()
	want := "-44"
	for i := 44; i < 300; i++ {
		want += fmt.Sprint(" *", i)
	}
	cmd := logtest.Command(t, "recall of a full frame", t.TempDir(), "LOG_RECALL=debug", "LOG_OUTPUT=split,app.log", "LOG_FORMAT=json")
	stdout, stderr, _ := logtest.Run(t, cmd)
	logtest.Equal(t, "file", story(t, logtest.Read(t, filepath.Join(cmd.Dir, "app.log"))), want+" last")
	logtest.Equal(t, "stdout, then stderr", story(t, stdout+stderr), want+" last")
}

// A gauge is a value with private state, which cannot be copied.
type gauge struct{ n int }

func (g *gauge) MarshalText() ([]byte, error) { return fmt.Append(nil, g.n), nil }

// The line of a recalled record is what an output at debug has written at the time.
func TestRecalledLinesAreAsAtTheCall(t *testing.T) {
	calls := 0
	for name, between := range map[string]middleware{
		"nothing":   nil,
		"a wrapper": rebuild,
		"a queue":   func(h slog.Handler) slog.Handler { return worker.New(h, nil) },
		"redaction": handler.Redact("password", "tenant"),
		"a filter":  handler.Filter(func(_ context.Context, r slog.Record) bool { return r.Message != "plain" }),
		"computed attrs": handler.AttrsFunc(func(context.Context, slog.Record) []slog.Attr {
			calls++
			return []slog.Attr{slog.Int("calls", calls)}
		}),
	} {
		t.Run(name, func(t *testing.T) {
			var foreign logtest.Writer
			opts := slogway.Options{
				Recall: "trace", Output: "app.log,live.log?log=trace", Service: "shop", AddSource: true,
				Middleware: []middleware{between}, Handlers: []slog.Handler{slog.NewJSONHandler(&foreign, nil)},
			}
			text := logged(t, opts, func(_ *slogway.Handler, l *slog.Logger) {
				ctx := handler.WithContextFrame(t.Context(), slog.String("tenant", "acme"))
				m, g := map[string]any{"n": 1, "password": "hunter2"}, &gauge{1}
				pool := channels.Child(l.With("channel", "db", "m", m, "g", g), "pool")
				l.DebugContext(ctx, "plain")
				l.DebugContext(ctx, "values", "m", m, "g", g, "err", errors.New("boom"), "lazy", handler.Lazy(func() int { return g.n }))
				l.DebugContext(ctx, "kinds", "empty", "", "f", 1.5, "u", uint64(1), "t", time.Now(), "d", time.Second, "nil", nil,
					slog.Group("", "s", "é"), slog.Group("in", "m", m), "long", strings.Repeat("x", 600))
				pool.Log(ctx, slogway.LevelTrace, "bound", "channel", "other", "password", "hunter2")
				channels.Child(pool.WithGroup("a").With("m", m).WithGroup("b"), "1").DebugContext(ctx, "groups", "g", g)
				l.WithGroup("empty").DebugContext(ctx, "empty group")
				m["n"], g.n = 2, 2
				handler.AddContextAttrs(ctx, slog.Int("later", 1))
				l.WithGroup("other").ErrorContext(ctx, "failed")
			})
			live := logtest.Read(t, "live.log")
			logtest.Equal(t, "without the attr", strings.ReplaceAll(text, `"recalled":true,`, ""), live)
			logtest.Contains(t, story(t, text), "*values *kinds *bound *groups *empty group failed")
			logtest.Equal(t, "secret shown", strings.Contains(text+foreign.String(), "hunter2"), name != "redaction")
			logtest.Equal(t, "foreign", story(t, foreign.String()), story(t, text))
			logtest.Contains(t, linesWith(foreign.String(), `"msg":"values"`), `"g":"1"`, `"err":"boom"`, `"lazy":1`)
			logtest.Contains(t, linesWith(foreign.String(), `"msg":"bound"`), `"g":"1"`, `"n":1`, `"channel":"db:pool"`)
		})
	}
}

func TestRecallGivesEachOutputWhatItHasMissed(t *testing.T) {
	output := "app.log,debug.log?log=debug,errors.log?level=error,fatal.log?level=fatal,db.log?log=off;db,rest.log?log=warn;-db,off.log?log=off"
	logged(t, slogway.Options{Recall: "debug", Output: output}, func(_ *slogway.Handler, l *slog.Logger) {
		l.Debug("d")
		l.Info("i")
		l.With("channel", "db").Debug("q")
		l.Error("E1")
		l.With("channel", "db").Error("E2")
		l.Log(t.Context(), slogway.LevelFatal, "F")
	})
	for file, want := range map[string]string{
		"app.log":    "i *d *q E1 E2 F",
		"debug.log":  "d i q E1 E2 F",
		"errors.log": "*d *i *q E1 E2 F",
		"fatal.log":  "*d *i *q *E1 *E2 F",
		"db.log":     "*q E2",
		"rest.log":   "*d *i E1 F",
		"off.log":    "",
	} {
		text, _ := os.ReadFile(file)
		logtest.Equal(t, file, story(t, string(text)), want)
	}
}

func TestRecallToAPausedOutput(t *testing.T) {
	text := logged(t, slogway.Options{Recall: "debug", Output: "app.log?level=error"}, func(h *slogway.Handler, l *slog.Logger) {
		logtest.OK(t, handler.Pause(h, ""))
		l.Debug("d")
		l.Error("E")
	})
	logtest.Equal(t, "log", story(t, text), "*d E")
}

func TestRecallPassesTheLevelsOfHandlers(t *testing.T) {
	ours := func(w io.Writer) slog.Handler { return handler.NewJSON(w, &handler.Options{Level: slog.LevelError}) }
	theirs := func(w io.Writer) slog.Handler { return slog.NewJSONHandler(w, nil) }
	for name, build := range map[string]func(io.Writer) slog.Handler{
		"ours":              ours,
		"from elsewhere":    theirs,
		"with no level":     func(w io.Writer) slog.Handler { return handler.NewJSON(w, nil) },
		"in a router":       func(w io.Writer) slog.Handler { return channels.New(handler.Fanout(ours(w), ours(io.Discard)), nil) },
		"in a queue":        func(w io.Writer) slog.Handler { return worker.New(handler.Fanout(theirs(w), ours(io.Discard)), nil) },
		"behind a wrapper":  func(w io.Writer) slog.Handler { return rebuild(handler.Fanout(ours(w), theirs(io.Discard))) },
		"theirs, behind it": func(w io.Writer) slog.Handler { return rebuild(handler.Fanout(theirs(w))) },
	} {
		t.Run(name, func(t *testing.T) {
			var w, fatal logtest.Writer
			handlers := []slog.Handler{build(&w), handler.NewJSON(&fatal, &handler.Options{Level: slogway.LevelFatal})}
			use(t, &slogway.Options{Recall: "debug?frame=1", Output: "none", Handlers: handlers}, func(_ *slogway.Handler, l *slog.Logger) {
				l.Debug("old")
				l.Debug("d")
				l.Error("E")
			})
			logtest.Equal(t, "log", story(t, w.String()), "-1 *d E")
			logtest.Equal(t, "the output that does not take the error", fatal.String(), "")
		})
	}
}

func TestRecallWithManyOutputs(t *testing.T) {
	writers := make([]logtest.Writer, 130)
	opts := slogway.Options{Recall: "debug?frame=2", Output: "none"}
	for i := range writers {
		opts.Handlers = append(opts.Handlers, handler.NewJSON(&writers[i], nil))
	}
	use(t, &opts, func(_ *slogway.Handler, l *slog.Logger) {
		debugs(t.Context(), l, 3)
		l.Error("E")
		l.Error("E")
	})
	for i := range writers {
		logtest.Equal(t, fmt.Sprint("output ", i), story(t, writers[i].String()), "-1 *1 *2 E E")
	}
}

func TestRecallKeepsRoutesApart(t *testing.T) {
	var audit logtest.Writer
	opts := slogway.Options{Recall: "debug", Output: "app.log,own.log?log=warn", Routes: map[string]slog.Handler{"audit": handler.NewJSON(&audit, nil)}}
	text := logged(t, opts, func(_ *slogway.Handler, l *slog.Logger) {
		routed := l.With("channel", "audit")
		routed.Debug("a")
		l.Debug("d1")
		l.Error("E")
		l.Debug("d2")
		routed.Error("A")
		l.Error("E")
	})
	logtest.Equal(t, "app", story(t, text), "*d1 E *d2 E")
	logtest.Equal(t, "own", logtest.Read(t, "own.log"), text)
	logtest.Equal(t, "audit", story(t, audit.String()), "*a A")
}

func TestRecallWhileTheRulesChange(t *testing.T) {
	const workers, each = 4, 200
	text := logged(t, slogway.Options{Recall: "debug", Output: "app.log,own.log?log=error"}, func(h *slogway.Handler, l *slog.Logger) {
		var wg sync.WaitGroup
		for range workers {
			wg.Go(func() {
				ctx := newFrame()
				for i := range each {
					l.DebugContext(ctx, "step")
					h.Router().SetLevel(slog.Level(-4 * (i % 2)))
					if i%10 == 9 {
						l.ErrorContext(ctx, "E")
					}
				}
			})
		}
		wg.Wait()
	})
	logtest.Equal(t, "app", strings.Count(text, `"step"`), workers*each)
	logtest.Equal(t, "own", strings.Count(logtest.Read(t, "own.log"), `"step"`), workers*each)
}

func TestRecallWithAnOutputThatLogs(t *testing.T) {
	var l *slog.Logger
	w := logtest.Writer{Before: func([]byte) error { l.Debug("writing"); return nil }}
	use(t, &slogway.Options{Recall: "debug", Output: "none", Handlers: []slog.Handler{handler.NewJSON(&w, nil)}}, func(_ *slogway.Handler, logger *slog.Logger) {
		l = logger
		l.Debug("d")
		l.Error("E")
		l.Error("E")
	})
	logtest.Equal(t, "log", story(t, w.String()), "*d E *writing *writing E")
}

// debugs logs n records whose messages count from 0.
func debugs(ctx context.Context, l *slog.Logger, n int, args ...any) {
	for i := range n {
		l.DebugContext(ctx, strconv.Itoa(i), args...)
	}
}
