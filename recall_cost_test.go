package slogway_test

import (
	"context"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/slogway/slogway"
	"github.com/slogway/slogway/handler"
	"github.com/slogway/slogway/handler/httplog"
	"github.com/slogway/slogway/internal/dev/logtest"
	"github.com/slogway/slogway/internal/node"
)

func discarding() []slog.Handler { return []slog.Handler{handler.NewJSON(io.Discard, nil)} }

func fiveAttrs(ctx context.Context, l *slog.Logger, level slog.Level) {
	l.LogAttrs(ctx, level, "request handled",
		slog.String("method", "GET"), slog.String("path", "/users/42"), slog.Int("status", 200),
		slog.Duration("took", 1234567), slog.Bool("cached", true))
}

func TestRecallThatIsOffAddsNoHandler(t *testing.T) {
	for _, recall := range []string{"", "off"} {
		use(t, &slogway.Options{Recall: recall, Output: "none", Handlers: discarding()}, func(h *slogway.Handler, l *slog.Logger) {
			logtest.Equal(t, "beneath the context's attrs and the relay", node.Children(node.Children(h.Unwrap())[0])[0], slog.Handler(h.Router()))
			logtest.Equal(t, "debug enabled", h.Enabled(t.Context(), slog.LevelDebug), false)
			logtest.NoAllocs(t, "a written record", func() { logtest.FiveAttrs(l) })
		})
	}
}

func TestRecallAllocatesNothing(t *testing.T) {
	use(t, &slogway.Options{Recall: "debug", Output: "none", Handlers: discarding()}, func(_ *slogway.Handler, l *slog.Logger) {
		logtest.NoAllocs(t, "a written record", func() { logtest.FiveAttrs(l) })
		logtest.NoAllocs(t, "a kept record", func() { fiveAttrs(context.Background(), l, slog.LevelDebug) })
		logtest.NoAllocs(t, "a disabled record", func() { fiveAttrs(context.Background(), l, slogway.LevelTrace) })
	})
}

// BenchmarkRecall logs one record with five attrs. Compare "on/kept" with "off/written".
func BenchmarkRecall(b *testing.B) {
	for _, c := range []struct {
		name, recall string
		level        slog.Level
	}{
		{"off/disabled", "", slog.LevelDebug},
		{"off/written", "", slog.LevelInfo},
		{"on/disabled", "debug", slogway.LevelTrace},
		{"on/written", "debug", slog.LevelInfo},
		{"on/kept", "debug", slog.LevelDebug},
	} {
		for _, output := range []string{"file", "discard"} {
			for _, work := range []string{"noframe", "frame"} {
				b.Run(c.name+"/"+output+"/"+work, func(b *testing.B) {
					opts := slogway.Options{Recall: c.recall, Output: "none", Handlers: discarding()}
					if output == "file" {
						b.Chdir(b.TempDir())
						opts.Output, opts.Handlers = "app.log?size=64m&keep=1", nil
					}
					h, err := slogway.New(&opts)
					logtest.OK(b, err)
					defer h.Close()
					ctx, l := context.Background(), slog.New(h)
					if work == "frame" {
						ctx = handler.WithContextFrame(ctx, slog.String("request_id", "4bf92f3577b34da6"))
					}
					b.ReportAllocs()
					for b.Loop() {
						fiveAttrs(ctx, l, c.level)
					}
				})
			}
		}
	}
}

// BenchmarkRecallRequest serves a request that logs ten debug records and succeeds.
func BenchmarkRecallRequest(b *testing.B) {
	for _, c := range []struct{ name, spec, recall string }{{"off", "info", ""}, {"kept", "info", "debug"}, {"written", "debug", ""}} {
		b.Run(c.name, func(b *testing.B) {
			b.Chdir(b.TempDir())
			h, err := slogway.New(&slogway.Options{Spec: c.spec, Recall: c.recall, Output: "app.log?size=64m&keep=1"})
			logtest.OK(b, err)
			defer h.Close()
			l := slog.New(h)
			server := httplog.Middleware(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
				for range 10 {
					fiveAttrs(r.Context(), l, slog.LevelDebug)
				}
			}), &httplog.Options{Logger: l})
			b.ReportAllocs()
			b.RunParallel(func(pb *testing.PB) {
				w, r := httptest.NewRecorder(), httptest.NewRequest(http.MethodGet, "/", nil)
				for pb.Next() {
					server.ServeHTTP(w, r)
				}
			})
		})
	}
}
