package testlog_test

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log/slog"
	"math/big"
	"slices"
	"strings"
	"testing"
	"testing/slogtest"
	"testing/synctest"
	"time"

	"github.com/slogway/slogway"
	"github.com/slogway/slogway/channels"
	"github.com/slogway/slogway/handler"
	"github.com/slogway/slogway/handler/testlog"
	"github.com/slogway/slogway/internal/dev/logtest"
	"github.com/slogway/slogway/internal/node"
	"github.com/slogway/slogway/worker"
)

func TestMain(m *testing.M) { logtest.Main(m, nil) }

// show returns the level, message and attrs of each record.
func show(logs *testlog.Handler) string {
	var all []string
	for _, r := range logs.Records() {
		all = append(all, fmt.Sprint(r.Level, " ", r.Message, " ", slices.Collect(r.Attrs)))
	}
	return strings.Join(all, "; ")
}

func asMap(attrs []slog.Attr) map[string]any {
	m := map[string]any{}
	for _, a := range attrs {
		if m[a.Key] = a.Value.Any(); a.Value.Kind() == slog.KindGroup {
			m[a.Key] = asMap(a.Value.Group())
		}
	}
	return m
}

// trees put a handler beneath others that let DEBUG through.
var trees = map[string]func(*testing.T, slog.Handler) slog.Handler{
	"alone":  func(_ *testing.T, h slog.Handler) slog.Handler { return h },
	"worker": func(_ *testing.T, h slog.Handler) slog.Handler { return worker.New(h, nil) },
	"router": func(_ *testing.T, h slog.Handler) slog.Handler {
		return channels.New(h, &channels.Options{Spec: "debug"})
	},
	"root": func(t *testing.T, h slog.Handler) slog.Handler {
		root, err := slogway.New(&slogway.Options{Spec: "debug", Output: "none", Handlers: []slog.Handler{h, slog.DiscardHandler}})
		logtest.OK(t, err)
		return root
	},
}

func TestSlogtest(t *testing.T) {
	for name, tree := range trees {
		t.Run(name, func(t *testing.T) {
			var logs *testlog.Handler
			var top slog.Handler
			slogtest.Run(t, func(t *testing.T) slog.Handler {
				logs = testlog.New(t, nil)
				top = tree(t, logs)
				return top
			}, func(t *testing.T) map[string]any {
				logtest.OK(t, handler.Close(top))
				r := logs.Records()[0]
				m := asMap(slices.Collect(r.Attrs))
				if m[slog.LevelKey], m[slog.MessageKey] = r.Level, r.Message; !r.Time.IsZero() {
					m[slog.TimeKey] = r.Time
				}
				return m
			})
		})
	}
}

func TestRecordsAreAsTheyWereLogged(t *testing.T) {
	for name, tree := range trees {
		logs := testlog.New(t, nil)
		top, calls := tree(t, logs), 0
		ids, n, missing := []int{1}, big.NewInt(1), &fs.PathError{Op: "open", Path: "a", Err: fs.ErrNotExist}
		log := channels.Child(slog.New(top).With("channel", "db", "bound", ids).WithGroup("g"), "pool")
		log.Debug("m", "ids", ids, "n", n, "err", missing, "lazy", handler.Lazy(func() int { calls++; return calls }))
		ids[0], missing.Path = 2, "b"
		n.SetInt64(2)
		logtest.OK(t, handler.Close(top))

		logtest.Equal(t, name, show(logs), "DEBUG m [channel=db:pool bound=[1] g=[ids=[1] n=1 err=open a: file does not exist lazy=1]]")
		g := asMap(slices.Collect(logs.Records()[0].Attrs))["g"].(map[string]any)
		logtest.Equal(t, name+": type", fmt.Sprintf("%T", g["ids"]), "[]int")
		logtest.Equal(t, name+": error", errors.Is(g["err"].(error), missing), true)
		total, _ := handler.StatsOf(logs)
		logtest.Equal(t, name+": written", total.Written, 1)
	}
}

func TestHandlerIsOneOfOurs(t *testing.T) {
	logs := testlog.New(t, nil)
	for _, h := range []slog.Handler{logs, logs.WithGroup("g"), logs.WithAttrs([]slog.Attr{slog.Int("a", 1)})} {
		_, ours := node.Of(h)
		logtest.Equal(t, "ours", ours, true)
	}
}

func TestLevel(t *testing.T) {
	all, some := testlog.New(t, nil), testlog.New(t, &testlog.Options{Level: slog.LevelWarn})
	log := slog.New(handler.Fanout(all, some))
	log.Log(t.Context(), -100, "low")
	log.Warn("high")
	logtest.Equal(t, "all", show(all), "DEBUG-96 low []; WARN high []")
	logtest.Equal(t, "some", show(some), "WARN high []")
}

func TestOldRecordsMakeRoomAndAreCounted(t *testing.T) {
	logs := testlog.New(quietTest{}, &testlog.Options{MaxBytes: 1 << 20})
	log, before := slog.New(logs), logtest.Heap()
	log.Error("first")
	for i := range 5000 {
		log.Info("m", "i", i, "text", strings.Repeat("x", 10_000))
	}
	logtest.Equal(t, "memory is bounded", logtest.Heap()-before < 8<<20, true)
	records := logs.Records()
	notice, last := records[0], records[len(records)-1]
	logtest.Equal(t, "level of the notice", notice.Level, slog.LevelError)
	logtest.Equal(t, "dropped", asMap(slices.Collect(notice.Attrs))["dropped"], any(int64(5001-len(records[1:]))))
	logtest.Equal(t, "last", asMap(slices.Collect(last.Attrs))["i"], any(int64(4999)))
}

type withOutput struct {
	testing.TB
	io.Writer
}

func (f withOutput) Output() io.Writer { return f.Writer }

type withLog struct {
	testing.TB
	w io.Writer
}

func (f withLog) Log(args ...any) { fmt.Fprintln(f.w, args...) }

type withLogf struct {
	testing.TB
	w io.Writer
}

func (f withLogf) Logf(format string, args ...any) { fmt.Fprintf(f.w, format+"\n", args...) }

func TestFakesGetTheLines(t *testing.T) {
	var w logtest.Writer
	for _, fake := range []testing.TB{withOutput{t, &w}, withOutput{nil, &w}, withLog{nil, &w}, withLogf{nil, &w}} {
		logtest.OK(t, testlog.New(fake, nil).Handle(t.Context(), slog.NewRecord(time.Time{}, slog.LevelInfo, "100%", 0)))
	}
	logtest.Equal(t, "lines", w.String(), strings.Repeat("INFO 100%\n", 4))
}

func TestLinesThatNoTestTakesGoToStderr(t *testing.T) {
	stderr := logtest.Stderr(t)
	broken := &logtest.Writer{Before: func([]byte) error { panic("boom") }}
	for _, fake := range []testing.TB{nil, struct{ testing.TB }{}, withOutput{t, broken}} {
		slog.New(testlog.New(fake, nil)).Info("m")
	}
	logtest.Equal(t, stderr(), strings.Count(stderr(), "testlog: not taken by "), 3)
}

func TestOutputThatLogsDoesNotDeadlock(t *testing.T) {
	var logs *testlog.Handler
	logtest.Stderr(t)
	w := &logtest.Writer{Before: func([]byte) error { slog.New(logs).Info("again", "n", len(logs.Records())); return nil }}
	logs = testlog.New(withOutput{t, w}, nil)
	slog.New(logs).Info("m")
	logtest.Contains(t, w.String(), "INFO m\n", "INFO again n=1\n")
}

func TestInABubble(t *testing.T) {
	stderr := logtest.Stderr(t)
	var logs *testlog.Handler
	synctest.Test(t, func(t *testing.T) {
		logs = testlog.New(t, nil)
		slog.New(logs).Info("inside")
	})
	slog.New(logs).Info("outside")
	logtest.Equal(t, "records", show(logs), "INFO inside []; INFO outside []")
	logtest.Equal(t, stderr(), strings.Count(stderr(), "\n"), 1)
}
