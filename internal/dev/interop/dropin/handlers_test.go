package dropin

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"path/filepath"
	"strings"
	"testing"
	"testing/slogtest"
	"time"

	"github.com/lmittmann/tint"
	slogmulti "github.com/samber/slog-multi"

	"github.com/slogway/slogway"
	"github.com/slogway/slogway/channels"
	"github.com/slogway/slogway/handler"
	"github.com/slogway/slogway/internal/dev/logtest"
	"github.com/slogway/slogway/rolling"
	"github.com/slogway/slogway/splitfd"
	"github.com/slogway/slogway/worker"
)

// ours are the handlers of slogway that go around another.
var ours = map[string]func(t *testing.T, next slog.Handler) slog.Handler{
	"channels": func(_ *testing.T, next slog.Handler) slog.Handler { return channels.New(next, nil) },
	"worker":   func(_ *testing.T, next slog.Handler) slog.Handler { return worker.New(next, nil) },
	"fanout": func(_ *testing.T, next slog.Handler) slog.Handler {
		return handler.Fanout(handler.NewJSON(io.Discard, nil), next)
	},
	"splitfd": func(_ *testing.T, next slog.Handler) slog.Handler {
		return splitfd.New(&splitfd.Options{Low: next, High: next})
	},
	"middleware": func(_ *testing.T, next slog.Handler) slog.Handler {
		return slogmulti.Pipe(handler.Context(), handler.Sample(nil), handler.Redact("password")).Handler(next)
	},
	"root": func(t *testing.T, next slog.Handler) slog.Handler {
		h, err := slogway.New(&slogway.Options{Output: "none", Handlers: []slog.Handler{next}})
		logtest.OK(t, err)
		return h
	},
}

// outputs are the handlers from elsewhere that write lines.
var outputs = map[string]func(io.Writer) slog.Handler{
	"JSONHandler": func(w io.Writer) slog.Handler {
		return slog.NewJSONHandler(w, &slog.HandlerOptions{ReplaceAttr: logtest.NoTime})
	},
	"tint": func(w io.Writer) slog.Handler {
		return tint.NewTextHandler(w, &tint.Options{ReplaceAttr: logtest.NoTime})
	},
}

// routers are those of slog-multi, each set up to pass every record to next.
var routers = map[string]func(next slog.Handler) slog.Handler{
	"Fanout":   func(next slog.Handler) slog.Handler { return slogmulti.Fanout(next, slog.DiscardHandler) },
	"Failover": func(next slog.Handler) slog.Handler { return slogmulti.Failover()(broken, next) },
	"Pool":     func(next slog.Handler) slog.Handler { return slogmulti.Pool()(next, next) },
	"Router": func(next slog.Handler) slog.Handler {
		return slogmulti.Router().
			Add(next, slogmulti.LevelIs(slog.LevelError)).Add(next, slogmulti.LevelIsNot(slog.LevelError)).Handler()
	},
	"FirstMatch": func(next slog.Handler) slog.Handler {
		return slogmulti.Router().Add(next, slogmulti.LevelIs(slog.LevelError)).Add(next).FirstMatch().Handler()
	},
}

var broken = logtest.Func(func(context.Context, slog.Record) error { return errors.New("broken") })

type user struct{ id int }

func (u user) LogValue() slog.Value { return slog.GroupValue(slog.Int("id", u.id)) }

// written returns what a short program writes through the handlers that build makes.
// It closes those that build returns, in order, and logs to the first.
func written(t *testing.T, build func(w io.Writer) []slog.Handler) string {
	t.Helper()
	var w logtest.Writer
	handlers := build(&w)
	l := slog.New(handlers[0])
	l.Info("plain", "n", 1, "took", time.Second, "ok", true, "text", "two words")
	l.With("a", 1).WithGroup("g").With("b", 2).Warn("bound", "c", 3, slog.Group("h", "d", 4))
	l.With("channel", "db").Info("on a channel", "user", user{7})
	stock := map[string]int{"pens": 3}
	l.Error("values", "err", errors.New("gone"), "stock", stock, "ids", []int{1, 2})
	stock["pens"] = 0
	for _, h := range handlers {
		logtest.OK(t, handler.Close(h))
	}
	logtest.Equal(t, "lines", strings.Count(w.String(), "\n"), 4)
	return w.String()
}

func TestOutputsFromElsewhereWriteTheSameBeneathOurs(t *testing.T) {
	for name, output := range outputs {
		want := written(t, func(w io.Writer) []slog.Handler { return []slog.Handler{output(w)} })
		for ourName, wrap := range ours {
			t.Run(ourName+" around "+name, func(t *testing.T) {
				got := written(t, func(w io.Writer) []slog.Handler { return []slog.Handler{wrap(t, output(w))} })
				logtest.Equal(t, "output", got, want)
			})
		}
	}
}

func TestColouredAttrsOfTintKeepTheirTextBeneathOurs(t *testing.T) {
	for name, wrap := range ours {
		t.Run(name, func(t *testing.T) {
			var w logtest.Writer
			h := wrap(t, tint.NewTextHandler(&w, &tint.Options{NoColor: true, ReplaceAttr: logtest.NoTime}))
			slog.New(h).With(tint.Attr(13, slog.Int("bound", 1))).Error("failed", tint.Err(errors.New("gone")))
			logtest.OK(t, handler.Close(h))
			logtest.Equal(t, "output", w.String(), "ERR failed bound=1 err=gone\n")
		})
	}
}

func TestRoutersWriteTheSameWithOursInsideAndAround(t *testing.T) {
	theirJSON := outputs["JSONHandler"]
	ourJSON := func(w io.Writer) slog.Handler {
		return handler.NewJSON(w, &handler.Options{ReplaceAttr: logtest.NoTime})
	}
	for name, route := range routers {
		want := written(t, func(w io.Writer) []slog.Handler { return []slog.Handler{route(theirJSON(w))} })
		for ourName, wrap := range ours {
			t.Run(ourName+" around "+name, func(t *testing.T) {
				got := written(t, func(w io.Writer) []slog.Handler { return []slog.Handler{wrap(t, route(ourJSON(w)))} })
				logtest.Equal(t, "output", got, want)
			})
			t.Run(ourName+" inside "+name, func(t *testing.T) {
				got := written(t, func(w io.Writer) []slog.Handler {
					inner := wrap(t, ourJSON(w))
					return []slog.Handler{route(inner), inner} // the routers hide it from Close
				})
				logtest.Equal(t, "output", got, want)
			})
		}
	}
}

func TestOursAroundJSONHandlerPassSlogtest(t *testing.T) {
	for name, wrap := range ours {
		t.Run(name, func(t *testing.T) {
			var w logtest.Writer
			h := wrap(t, slog.NewJSONHandler(&w, nil))
			logtest.OK(t, slogtest.TestHandler(h, func() []map[string]any {
				logtest.OK(t, handler.Close(h))
				return logtest.Records(t, w.String())
			}))
		})
	}
}

func TestFailoverOfSlogMultiSeesOurFailures(t *testing.T) {
	var backup logtest.Writer
	var errs logtest.Errors
	full := &logtest.Writer{Before: func([]byte) error { return errors.New("disk full") }}
	first := handler.NewJSON(full, &handler.Options{OnError: errs.Add})
	slog.New(slogmulti.Failover()(first, slog.NewJSONHandler(&backup, nil))).Info("kept")

	logtest.Equal(t, "backup", logtest.Messages(t, backup.String()), "kept")
	logtest.Contains(t, errs.String(), "disk full")
}

func TestOutputsFromElsewhereWriteThroughRollingFiles(t *testing.T) {
	for name, output := range outputs {
		t.Run(name, func(t *testing.T) {
			dir := t.TempDir()
			file, err := rolling.Open(filepath.Join(dir, "app.log"), &rolling.Options{Size: 1})
			logtest.OK(t, err)
			want := written(t, func(w io.Writer) []slog.Handler { return []slog.Handler{output(io.MultiWriter(w, file))} })
			logtest.OK(t, file.Close())

			logtest.Equal(t, "files", logtest.Names(t, dir), "app.1.log app.2.log app.3.log app.4.log")
			var got string
			for name := range strings.FieldsSeq(logtest.Names(t, dir)) {
				got += logtest.Read(t, filepath.Join(dir, name))
			}
			logtest.Equal(t, "text", got, want)
		})
	}
}
