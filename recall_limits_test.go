package slogway_test

import (
	"log/slog"
	"net/http"
	"net/http/httptest"
	"runtime"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/slogway/slogway"
	"github.com/slogway/slogway/handler"
	"github.com/slogway/slogway/handler/httplog"
	"github.com/slogway/slogway/internal/dev/logtest"
)

func TestRecallLimitForAFrame(t *testing.T) {
	opts := slogway.Options{Recall: "debug?frame=2", Output: "app.log,debug.log?log=debug", Middleware: []middleware{handler.Redact("token")}}
	text := logged(t, opts, func(_ *slogway.Handler, l *slog.Logger) {
		a, b := handler.WithContextFrame(t.Context(), slog.String("job", "a"), slog.String("token", "hunter2")), newFrame()
		debugs(b, l, 2)
		debugs(a, l, 5)
		debugs(t.Context(), l, 3)
		l.ErrorContext(a, "A", "own", 1)
		l.ErrorContext(a, "A")
		l.ErrorContext(b, "B")
		l.Error("E")
	})
	logtest.Equal(t, "log", story(t, text), "-3 *3 *4 A A *0 *1 B -1 *1 *2 E")
	logtest.Contains(t, text, `"level":"WARN","msg":"earlier records could not be kept for recall","dropped":3,"job":"a","token":"[REDACTED]"}`)
	logtest.Equal(t, "an output that has missed nothing", story(t, logtest.Read(t, "debug.log")), "0 1 0 1 2 3 4 0 1 2 A A B E")
}

func TestRecallLimitInTotal(t *testing.T) {
	large := strings.Repeat("x", 30<<10) // there is room for three
	text := logged(t, slogway.Options{Recall: "debug?total=100k"}, func(_ *slogway.Handler, l *slog.Logger) {
		a, b, c := newFrame(), newFrame(), newFrame()
		debugs(a, l, 2, "s", large)
		debugs(b, l.With("s", large), 2)
		debugs(t.Context(), l, 2, "s", large)
		l.DebugContext(c, strings.Repeat(large, 4)) // it would never fit, so it pushes out no other
		l.ErrorContext(a, "A")
		l.ErrorContext(b, "B")
		l.ErrorContext(c, "C")
		l.Error("E")
	})
	logtest.Equal(t, "log", story(t, text), "-2 A -1 *1 B -1 C *0 *1 E")
}

func TestRecalledRecordsAgeOut(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		text := logged(t, slogway.Options{Recall: "debug?age=1m"}, func(_ *slogway.Handler, l *slog.Logger) {
			ctx := newFrame()
			l.DebugContext(ctx, "old")
			l.Debug("old")
			time.Sleep(40 * time.Second)
			l.DebugContext(ctx, "new")
			l.Debug("new")
			time.Sleep(40 * time.Second)
			l.ErrorContext(ctx, "A")
			time.Sleep(40 * time.Second)
			l.Error("E")
			l.Debug("after a rest")
			time.Sleep(65 * time.Second)
			l.Error("E")
		})
		logtest.Equal(t, "log", story(t, text), "-1 *new A -2 E -1 E")
	})
}

func liveHeap() int64 {
	var m runtime.MemStats
	runtime.GC()
	runtime.GC() // the second empties the pools
	runtime.ReadMemStats(&m)
	return int64(m.HeapAlloc)
}

func TestRecallMemory(t *testing.T) {
	const slack = 1 << 20
	text := strings.Repeat("x", 10<<10)
	frames := func(l *slog.Logger) {
		for range 1000 {
			debugs(newFrame(), l, 2, "s", text)
		}
	}
	for name, c := range map[string]struct {
		recall string
		work   func(*slogway.Handler, *slog.Logger)
		most   int64
	}{
		"small records": {"debug?total=4m", func(_ *slogway.Handler, l *slog.Logger) {
			for i := range 30_000 {
				l.DebugContext(newFrame(), "step", "i", i)
			}
		}, 6 << 20},
		"large records": {"debug?total=2m", func(_ *slogway.Handler, l *slog.Logger) { frames(l) }, 2 << 20},
		"strings cut from large ones": {"debug", func(_ *slogway.Handler, l *slog.Logger) {
			for range 200 {
				s := strings.Repeat("x", 100<<10)[:20]
				l.With(s, s, "channel", s).WithGroup(s).Debug(s, s, s)
			}
		}, 0},
		"aged out": {"debug?total=1g", func(_ *slogway.Handler, l *slog.Logger) { frames(l); time.Sleep(6 * time.Minute) }, 0},
		"closed":   {"debug?total=1g", func(h *slogway.Handler, l *slog.Logger) { frames(l); _ = h.Close(); frames(l) }, 0},
		"requests that have ended": {"debug?total=1g", func(_ *slogway.Handler, l *slog.Logger) {
			server := httplog.Middleware(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
				debugs(r.Context(), l, 2, "s", text)
			}), &httplog.Options{Logger: l})
			for range 1000 {
				server.ServeHTTP(httptest.NewRecorder(), httptest.NewRequest(http.MethodGet, "/", nil))
			}
		}, 0},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				use(t, &slogway.Options{Recall: c.recall, Output: "none", Handlers: discarding()}, func(h *slogway.Handler, l *slog.Logger) {
					before := liveHeap()
					c.work(h, l)
					if grown := liveHeap() - before; grown > c.most+slack {
						t.Errorf("the heap has grown by %d bytes, want at most %d", grown, c.most+slack)
					}
				})
			})
		})
	}
}

func TestTwoHandlersRecallOneFrame(t *testing.T) {
	var w logtest.Writer
	other, err := slogway.New(&slogway.Options{Recall: "debug", Output: "none", Handlers: []slog.Handler{handler.NewJSON(&w, nil)}})
	logtest.OK(t, err)
	defer other.Close()
	text := logged(t, slogway.Options{Recall: "debug"}, func(_ *slogway.Handler, l *slog.Logger) {
		ctx := newFrame()
		l.DebugContext(ctx, "one")
		slog.New(other).DebugContext(ctx, "other")
		l.ErrorContext(ctx, "E")
		slog.New(other).ErrorContext(ctx, "E")
	})
	logtest.Equal(t, "one", story(t, text), "*one E")
	logtest.Equal(t, "other", story(t, w.String()), "*other E")
}

func TestRecallAsPeopleTypeIt(t *testing.T) {
	const all, lastTwo = "*d *db *i E", "-1 *db *i E"
	for _, c := range []struct{ code, env, want, report string }{
		{"", "", "E", ""},
		{"debug", "", all, ""},
		{"", "\ufeff 'DEBUG' \r", all, ""},
		{"", "debug # for the incident?", all, ""},
		{"", "true", all, ""},
		{"", "1", all, ""},
		{"debug", "off", "E", ""},
		{"debug", "false", "E", ""},
		{"debug", "info", "*i E", ""},
		{"", "db:debug", "*db E", ""},
		{"", "debug,-db", "*d *i E", ""},
		{"", "@slogway_test=debug", "*d *i E", ""},
		{"", "debug,@slogway_test=off", "*db E", ""},
		{"", `"debug ? Frame = 2 & total=1.5 MiB&age=2 hours&",`, lastTwo, ""},
		{"", "debug?frame=2,age=1m", lastTwo, ""},
		{"", "debug?frame=&age=", all, ""},
		{"trace?frame=2", "debug", lastTwo, ""},
		{"debug?frame=1", "?frame=2", lastTwo, ""},
		{"", "degub", "E", `LOG_RECALL: envspec: item "degub": taken as a channel name; did you mean "debug"?`},
		{"", "all", "*i E", "an item without a level means info"},
		{"", "*", "*i E", "an item without a level means info"},
		{"", "info,db", "*i E", "an item without a level means info"},
		{"", "INFO,db:debug", "*db *i E", ""},
		{"", "-all,db:debug", "*db E", ""},
		{"debug,db=loud", "", all, `Options.Recall: envspec: item "db=loud"`},
		{"", "debug,age=30s", all, `limits follow a "?"`},
		{"", "debug,frame=2", all, `limits follow a "?"`},
		{"", "debug&frame=2", "E", `limits follow a "?"`},
		{"", "?frame=2", "E", "no levels are named"},
		{"", "debug?frames=2", all, `limit "frames=2": unknown; the limits are frame, total and age`},
		{"", "debug?frame", all, `limit "frame": want a whole number`},
		{"", "debug?frame=0", all, "want more than 0"},
		{"", "debug?frame=1,000", all, "a number has no comma"},
		{"", "debug?total=-1&frame=2", lastTwo, "want a size"},
		{"", "debug?age=30", all, "want a unit"},
		{"", "debug?age=$AGE", all, "not expanded"},
	} {
		t.Run(c.code+" "+c.env, func(t *testing.T) {
			t.Setenv("LOG_RECALL", c.env)
			var errs logtest.Errors
			text := logged(t, slogway.Options{Spec: "warn", Recall: c.code, OnError: errs.Add}, func(_ *slogway.Handler, l *slog.Logger) {
				l.Debug("d")
				l.With("channel", "db").Debug("db")
				l.Info("i")
				l.Error("E")
			})
			logtest.Equal(t, "log", story(t, text), c.want)
			logtest.Contains(t, errs.String(), c.report)
			logtest.Equal(t, "reported: "+errs.String(), errs.String() != "", c.report != "")
		})
	}
}

func TestRecallBesideRulesForPackages(t *testing.T) {
	for spec, want := range map[string]string{"@slogway_test=debug": "d E", "@elsewhere=debug": "*d E"} {
		text := logged(t, slogway.Options{Spec: spec, Recall: "debug"}, func(_ *slogway.Handler, l *slog.Logger) {
			l.Debug("d")
			l.Error("E")
		})
		logtest.Equal(t, spec, story(t, text), want)
	}
}
