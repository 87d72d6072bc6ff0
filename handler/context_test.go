package handler_test

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"strings"
	"sync"
	"testing"

	"github.com/slogway/slogway/channels"
	"github.com/slogway/slogway/handler"
	"github.com/slogway/slogway/internal/dev/logtest"
	"github.com/slogway/slogway/worker"
)

// contextLines returns what log writes through the middleware, as JSON without
// the built-in keys.
func contextLines(t *testing.T, wrap func(slog.Handler) slog.Handler, log func(*slog.Logger)) string {
	t.Helper()
	var w logtest.Writer
	h := wrap(handler.NewJSON(&w, &handler.Options{ReplaceAttr: func(groups []string, a slog.Attr) slog.Attr {
		if len(groups) == 0 && (a.Key == slog.TimeKey || a.Key == slog.LevelKey || a.Key == slog.MessageKey) {
			return slog.Attr{}
		}
		return a
	}}))
	log(slog.New(h))
	logtest.OK(t, handler.Close(h))
	return strings.Join(strings.Split(strings.TrimSpace(w.String()), "\n"), " ")
}

func contextWithID(id string) context.Context {
	return handler.WithContextFrame(context.Background(), slog.String("id", id))
}

func contextUnderRouter(h slog.Handler) slog.Handler {
	return channels.New(handler.Context()(h), &channels.Options{Spec: "debug"})
}

var contextTrees = map[string]func(slog.Handler) slog.Handler{
	"alone":  handler.Context(),
	"worker": func(h slog.Handler) slog.Handler { return handler.Context()(worker.New(h, nil)) },
	"router": contextUnderRouter,
	"twice":  func(h slog.Handler) slog.Handler { return handler.Context()(contextUnderRouter(h)) },
	"foreign": func(h slog.Handler) slog.Handler {
		return handler.Context()(logtest.Opaque{Handler: handler.Context()(h)})
	},
}

type contextValuer func() slog.Value

func (f contextValuer) LogValue() slog.Value { return f() }

func TestContextAttrsAreOnceAtTheTopLevel(t *testing.T) {
	ctx := contextWithID("a")
	for name, wrap := range contextTrees {
		logtest.Equal(t, name, contextLines(t, wrap, func(l *slog.Logger) {
			l.InfoContext(ctx, "", "n", 1)
			l.Info("", "n", 2)
			l = l.With("top", 0).WithGroup("g")
			l.InfoContext(ctx, "")
			l = l.With("id", "inner").WithGroup("h")
			l.InfoContext(ctx, "", "n", 3)
			l.InfoContext(ctx, "", slog.Group("i", "n", 4))
		}), `{"n":1,"id":"a"} {"n":2} {"top":0,"id":"a"} {"top":0,"id":"a","g":{"id":"inner","h":{"n":3}}} `+
			`{"top":0,"id":"a","g":{"id":"inner","h":{"i":{"n":4}}}}`)
	}
}

func TestContextAttrsLeaveTheRestOfTheLineAlone(t *testing.T) {
	ctx := handler.WithContextAttrs(t.Context(), slog.String("from_context", "x"))
	for seed := range uint64(2000) {
		random := logtest.NewRandom(seed)
		opts, added := &handler.Options{Format: handler.JSON}, `,"from_context":"x"`
		if seed&1 != 0 {
			opts.Format, added = handler.Text, " from_context=x"
		}
		var got, want strings.Builder
		chain, r := random.Chain(), random.Record(0)
		logtest.OK(t, chain(handler.Context()(handler.New(&got, opts))).Handle(ctx, r))
		logtest.OK(t, chain(handler.New(&want, opts)).Handle(ctx, r))
		if before, after, ok := strings.Cut(got.String(), added); !ok || before+after != want.String() {
			t.Fatalf("seed %d:\n got %s\nwant %s", seed, &got, &want)
		}
	}
}

func TestContextAttrYieldsToTheRecordAndTheLogger(t *testing.T) {
	ctx := contextWithID("context")
	logtest.Equal(t, "lines", contextLines(t, handler.Context(), func(l *slog.Logger) {
		l.InfoContext(ctx, "", "id", "record")
		l.InfoContext(ctx, "", slog.Group("", "id", "inline"))
		l.With("a", 1, "b", 2, "c", 3, "d", 4).With("id", "logger").WithGroup("g").InfoContext(ctx, "")
		l.WithGroup("id").InfoContext(ctx, "", "n", 1)
	}), `{"id":"record"} {"id":"inline"} {"a":1,"b":2,"c":3,"d":4,"id":"logger"} {"id":{"n":1}}`)
}

func TestContextAttrCannotNameAChannel(t *testing.T) {
	ctx := handler.WithContextAttrs(t.Context(), slog.Group("", "channel", "sms"))
	for _, name := range []string{"router", "twice"} {
		logtest.Equal(t, name, contextLines(t, contextTrees[name], func(l *slog.Logger) {
			l = l.With("channel", "db")
			l.InfoContext(ctx, "")
			l = channels.Child(l.WithGroup("g"), "pool")
			l.InfoContext(ctx, "", "n", 1)
		}), `{"channel":"db","attr.channel":"sms"} {"channel":"db:pool","attr.channel":"sms","g":{"n":1}}`)
	}
}

func TestContextKeepsTheLevelsOfTheRouter(t *testing.T) {
	wrap := func(h slog.Handler) slog.Handler {
		return contextUnderRouter(handler.Fanout(h, handler.NewJSON(io.Discard, nil)))
	}
	logtest.Equal(t, "lines", contextLines(t, wrap, func(l *slog.Logger) {
		l.DebugContext(contextWithID("a"), "")
		l.WithGroup("g").DebugContext(contextWithID("b"), "")
	}), `{"id":"a"} {"id":"b"}`)
}

func TestContextAndBoundValuesAreFrozen(t *testing.T) {
	calls := 0
	counted := contextValuer(func() slog.Value { calls++; return slog.IntValue(calls) })
	logtest.Equal(t, "lines", contextLines(t, handler.Context(), func(l *slog.Logger) {
		m := map[string]int{"n": 1}
		ctx := handler.WithContextAttrs(t.Context(), slog.Any("c", m))
		l = l.WithGroup("g").With("b", m, "v", counted)
		m["n"] = 2
		l.InfoContext(ctx, "")
		l.Info("")
	}), `{"c":{"n":1},"g":{"b":{"n":1},"v":1}} {"g":{"b":{"n":1},"v":1}}`)
}

func TestContextUnderAGroupLosesOnlyTheEndlessValue(t *testing.T) {
	var endless contextValuer
	endless = func() slog.Value { return slog.GroupValue(slog.Any("again", endless)) }
	got := contextLines(t, handler.Context(), func(l *slog.Logger) {
		l.WithGroup("g").InfoContext(contextWithID("a"), "", "bad", endless, "good", 1)
	})
	logtest.Contains(t, got, `{"id":"a","g":{"bad":"!ERROR`, `"good":1}}`)
}

func TestContextFramesShareWhatIsAdded(t *testing.T) {
	request := contextWithID("request")
	deep := handler.WithContextAttrs(handler.WithContextAttrs(request, slog.Int("step", 1)), slog.Int("step", 2))
	logtest.Equal(t, "added", handler.AddContextAttrs(deep, slog.Int("user", 7), slog.Attr{}), true)
	job := handler.WithContextFrame(deep, slog.String("id", "job"))
	handler.AddContextAttrs(job, slog.Int("user", 8))
	handler.AddContextAttrs(request, slog.Bool("late", true))

	logtest.Equal(t, "request", fmt.Sprint(handler.ContextAttrs(request)), "[id=request user=7 late=true]")
	logtest.Equal(t, "deep", fmt.Sprint(handler.ContextAttrs(deep)), "[id=request user=7 late=true step=2]")
	logtest.Equal(t, "job", fmt.Sprint(handler.ContextAttrs(job)), "[id=job user=8 step=2]")
	logtest.Equal(t, "no frame", handler.AddContextAttrs(handler.WithContextAttrs(t.Context()), slog.Int("n", 1)), false)
}

func TestContextFrameTakesAttrsFromManyGoroutines(t *testing.T) {
	ctx := contextWithID("a")
	got := contextLines(t, contextTrees["worker"], func(l *slog.Logger) {
		l.InfoContext(ctx, "")
		var wg sync.WaitGroup
		for i := range 50 {
			wg.Go(func() {
				handler.AddContextAttrs(ctx, slog.Int(fmt.Sprint("k", i), i))
				l.InfoContext(ctx, "")
			})
		}
		wg.Wait()
	})
	logtest.Equal(t, "the record from before", strings.Fields(got)[0], `{"id":"a"}`)
	logtest.Equal(t, "attrs", len(handler.ContextAttrs(ctx)), 51)
}

func TestContextExtractorsThatFailCostNoRecord(t *testing.T) {
	var logger *slog.Logger
	span := func(context.Context) []slog.Attr { return []slog.Attr{slog.String("span", "s")} }
	panics := func(context.Context) []slog.Attr { panic("boom") }
	logs := func(ctx context.Context) []slog.Attr { logger.InfoContext(ctx, ""); return nil }

	logtest.Equal(t, "lines", contextLines(t, handler.Context(panics, nil, span), func(l *slog.Logger) {
		l.InfoContext(contextWithID("a"), "")
		l.Info("")
	}), `{"id":"a","attrs_error":"!PANIC: boom","span":"s"} {}`)
	got := contextLines(t, handler.Context(logs), func(l *slog.Logger) {
		logger = l
		l.InfoContext(t.Context(), "", "last", true)
	})
	logtest.Contains(t, got, `{"last":true}`)
}

func TestContextGuardsAForeignHandler(t *testing.T) {
	stderr := logtest.Stderr(t)
	h := handler.Context()(logtest.Func(func(context.Context, slog.Record) error { panic("boom") }))
	logtest.Equal(t, "lost", handler.Lost(h.Handle(contextWithID("a"), slog.Record{})), 1)
	logtest.Contains(t, stderr(), "boom")
}

func TestContextAllocatesNothing(t *testing.T) {
	l := slog.New(handler.Context()(handler.NewJSON(io.Discard, nil))).With("a", 1)
	grouped, request := l.WithGroup("g"), contextWithID("a")
	logtest.NoAllocs(t, "background", func() { logtest.FiveAttrs(l); logtest.FiveAttrs(grouped) })
	logtest.NoAllocs(t, "no attrs", func() { l.InfoContext(t.Context(), "m"); grouped.InfoContext(t.Context(), "m") })
	logtest.NoAllocs(t, "an id", func() { l.LogAttrs(request, slog.LevelInfo, "m", slog.Int("n", 1)) })
}

func BenchmarkContext(b *testing.B) {
	bare := slog.New(handler.NewJSON(io.Discard, nil))
	l := slog.New(handler.Context()(bare.Handler()))
	for _, c := range []struct {
		name   string
		logger *slog.Logger
		ctx    context.Context
	}{
		{"without", bare, context.Background()},
		{"background", l, context.Background()},
		{"empty", l, b.Context()},
		{"id", l, contextWithID("a")},
		{"id under a group", l.WithGroup("g").With("a", 1), contextWithID("a")},
	} {
		b.Run(c.name, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				c.logger.LogAttrs(c.ctx, slog.LevelInfo, "request handled", slog.Int("status", 200))
			}
		})
	}
}
