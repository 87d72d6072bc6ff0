package handler_test

import (
	"bytes"
	"context"
	"errors"
	"io"
	"log/slog"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	slogmulti "github.com/samber/slog-multi"

	"github.com/slogway/slogway/channels"
	"github.com/slogway/slogway/handler"
	"github.com/slogway/slogway/internal/dev/logtest"
	"github.com/slogway/slogway/worker"
)

type mwFunc = func(slog.Handler) slog.Handler

// mwBare leaves out the time and the level.
func mwBare(groups []string, a slog.Attr) slog.Attr {
	if len(groups) == 0 && (a.Key == slog.TimeKey || a.Key == slog.LevelKey) {
		return slog.Attr{}
	}
	return a
}

func mwOutput(w io.Writer, f handler.Format) slog.Handler {
	return handler.New(w, &handler.Options{Format: f, Level: slog.Level(-100), ReplaceAttr: mwBare})
}

func mwChain(ms ...mwFunc) mwFunc {
	return func(h slog.Handler) slog.Handler {
		for i := range ms {
			h = ms[len(ms)-1-i](h)
		}
		return h
	}
}

func mwRouter(h slog.Handler) slog.Handler { return channels.New(h, &channels.Options{Spec: "trace"}) }
func mwWorker(h slog.Handler) slog.Handler { return worker.New(h, nil) }

// mwWritten returns what log writes through m, without the last newline.
func mwWritten(t *testing.T, f handler.Format, m mwFunc, log func(*slog.Logger)) string {
	t.Helper()
	var w logtest.Writer
	h := m(mwOutput(&w, f))
	log(slog.New(h))
	logtest.OK(t, handler.Close(h))
	return strings.TrimSuffix(w.String(), "\n")
}

// mwEverywhere checks the text that log writes through m, wherever m stands.
func mwEverywhere(t *testing.T, m mwFunc, log func(*slog.Logger), want ...string) {
	t.Helper()
	for place, m := range map[string]mwFunc{
		"above a router":   mwChain(m, mwRouter),
		"beneath a router": mwChain(mwRouter, m),
		"beneath a worker": mwChain(mwRouter, mwWorker, m),
	} {
		logtest.Equal(t, place, mwWritten(t, handler.Text, m, log), strings.Join(want, "\n"))
	}
}

// mwNeutral has every piece, set so that it changes none of the tests' records.
func mwNeutral() map[string]mwFunc {
	return map[string]mwFunc{
		"OnChannels":   handler.OnChannels("-other", handler.FilterTags("-none")),
		"FilterLevels": handler.FilterLevels(-9, -4, 0, 2, 4, 8, 13),
		"FilterTags":   handler.FilterTags("-none"),
		"FilterKeys":   handler.FilterKeys("-none"),
		"Filter":       handler.Filter(func(context.Context, slog.Record) bool { return true }),
		"Hook": handler.Hook(func(_ context.Context, r slog.Record, _ []slog.Attr) (slog.Record, bool) {
			return r, true
		}),
		"Redact":       handler.Redact("password", "token"),
		"ExpandErrors": handler.ExpandErrors(),
		"AddStack":     handler.AddStack(slog.Level(100)),
		"MessageFrom":  handler.MessageFrom("none"),
		"Sample":       handler.Sample(&handler.SampleOptions{OneIn: 1}),
		"Failover":     handler.Failover(handler.NewJSON(io.Discard, nil)),
		"Tail":         new(handler.Tail).Wrap,
	}
}

func TestMiddlewareWithNothingToDoChangesNoByte(t *testing.T) {
	for name, m := range mwNeutral() {
		if name == "ExpandErrors" { // the records have errors
			continue
		}
		for _, f := range []handler.Format{handler.JSON, handler.Text} {
			random := logtest.NewRandom(5)
			var got, want bytes.Buffer
			h, plain := m(mwOutput(&got, f)), mwOutput(&want, f)
			for range 400 {
				bind, r := random.Chain(), random.Record(0)
				logtest.OK(t, bind(h).Handle(t.Context(), r))
				logtest.OK(t, bind(plain).Handle(t.Context(), r))
				if got.String() != want.String() {
					t.Fatalf("%s in %v:\n got %s\nwant %s", name, f, &got, &want)
				}
				got.Reset()
				want.Reset()
			}
			logtest.OK(t, handler.Close(h))
		}
	}
}

func TestMiddlewareKeepsChannelsAndLevelsOfTheRouter(t *testing.T) {
	for name, m := range mwNeutral() {
		t.Run(name, func(t *testing.T) {
			mwEverywhere(t, m, func(l *slog.Logger) {
				channels.Child(l.With("channel", "db").WithGroup("g"), "pool").Info("m", "a", 1)
			}, "msg=m channel=db:pool g.a=1")

			var w logtest.Writer
			h := mwRouter(m(handler.Fanout(handler.NewJSON(&w, nil), handler.NewJSON(io.Discard, nil))))
			slog.New(h).Debug("low")
			logtest.OK(t, handler.Close(h))
			logtest.Equal(t, "a record below INFO", logtest.Messages(t, w.String()), "low")
		})
	}
}

type mwResource struct {
	logtest.Func
	flushes, closes atomic.Int32
}

func (r *mwResource) Flush() error { r.flushes.Add(1); return nil }
func (r *mwResource) Close() error { r.closes.Add(1); return nil }

func TestMiddlewareLetsFlushAndCloseThrough(t *testing.T) {
	all := mwNeutral()
	all["foreign on some channels"] = handler.OnChannels("db", func(h slog.Handler) slog.Handler { return logtest.Opaque{Handler: h} })
	for name, m := range all {
		var r mwResource
		h := m(&r).WithGroup("g").WithAttrs([]slog.Attr{slog.Int("a", 1)})
		logtest.OK(t, errors.Join(handler.Flush(t.Context(), h), handler.Close(h), handler.Close(h)))
		logtest.Equal(t, name+": flushes and closes", [2]int32{r.flushes.Load(), r.closes.Load()}, [2]int32{1, 1})
	}
}

func TestMiddlewareGuardsTheNextHandler(t *testing.T) {
	for name, m := range mwNeutral() {
		stderr := logtest.Stderr(t)
		members := []slog.Attr{slog.Int("a", 1)}
		h := m(logtest.Func(func(_ context.Context, r slog.Record) error {
			for a := range r.Attrs {
				a.Value.Group()[0].Key = "edited"
			}
			panic("boom")
		}))
		slog.New(h).Info("m", slog.GroupAttrs("g", members...))
		logtest.OK(t, handler.Close(h))
		logtest.Contains(t, stderr(), "1 record lost", "boom")
		logtest.Equal(t, name+": the caller's key", members[0].Key, "a")

		h = m(nil)
		slog.New(h).With("a", 1).Info("to nowhere")
		logtest.OK(t, handler.Close(h))
	}
}

func TestMiddlewareIsSafeForConcurrentUse(t *testing.T) {
	var all []mwFunc
	for _, m := range mwNeutral() {
		all = append(all, m)
	}
	text := mwWritten(t, handler.JSON, mwChain(all...), func(l *slog.Logger) {
		l = l.With("a", 1).WithGroup("g")
		var wg sync.WaitGroup
		for i := range 8 {
			wg.Go(func() {
				for range 50 {
					l.With("i", i).Info("m", "v", map[string]int{"token": i})
				}
			})
		}
		wg.Wait()
	})
	logtest.Equal(t, "redacted lines", strings.Count(text, `"v":{"token":"[REDACTED]"}`), 400)
}

func TestMiddlewareDoesNotAllocate(t *testing.T) {
	for name, m := range mwNeutral() {
		h := m(handler.NewJSON(io.Discard, nil))
		l := slog.New(h)
		logtest.NoAllocs(t, name, func() { logtest.FiveAttrs(l) })
		logtest.OK(t, handler.Close(h))
	}
}

func TestMiddlewareChainsWithSlogMulti(t *testing.T) {
	theirs := slogmulti.NewHandleInlineMiddleware(func(ctx context.Context, r slog.Record, next func(context.Context, slog.Record) error) error {
		r.AddAttrs(slog.String("token", "added"))
		return next(ctx, r)
	})
	pipe := slogmulti.Pipe(handler.FilterTags("-noise"), theirs, handler.Redact("token"), handler.OnChannels("db", theirs))
	got := mwWritten(t, handler.Text, pipe.Handler, func(l *slog.Logger) {
		l.Info("a", "tag", "noise")
		l.Info("b")
		l.With("channel", "db").Info("c")
	})
	logtest.Equal(t, "lines", got, "msg=b token=[REDACTED]\nmsg=c channel=db token=[REDACTED] token=added")
}

func TestMiddlewareReportsWhereItsOutputDoes(t *testing.T) {
	var errs logtest.Errors
	out := handler.New(io.Discard, &handler.Options{OnError: errs.Add})
	slog.New(handler.Filter(func(context.Context, slog.Record) bool { panic("boom") })(out)).Info("m")
	logtest.Equal(t, "errors", errs.String(), "handler: Filter: callback: panic: boom\n")
}

func BenchmarkMiddleware(b *testing.B) {
	for name, m := range mwNeutral() {
		b.Run(name, func(b *testing.B) {
			h := m(handler.NewJSON(io.Discard, nil))
			defer handler.Close(h)
			l := slog.New(h)
			for b.Loop() {
				logtest.FiveAttrs(l)
			}
		})
	}
}
