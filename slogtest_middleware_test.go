package slogway_test

import (
	"context"
	"io"
	"log/slog"
	"maps"
	"slices"
	"testing"
	"testing/slogtest"

	slogmulti "github.com/samber/slog-multi"

	"github.com/slogway/slogway/handler"
	"github.com/slogway/slogway/internal/dev/logtest"
)

// middlewarePieces are set to do their work and yet keep what slogtest looks for.
func middlewarePieces(t *testing.T) map[string]func(slog.Handler) slog.Handler {
	broken := logtest.Writer{Before: func([]byte) error { return io.ErrClosedPipe }}
	pieces := map[string]func(slog.Handler) slog.Handler{
		"OnChannels":   handler.OnChannels("-db", handler.Redact("password")),
		"FilterLevels": handler.FilterLevels(slog.LevelInfo),
		"FilterTags":   handler.FilterTags("-noise"),
		"FilterKeys":   handler.FilterKeys("a,b,c,d,e,k,G,-noise"),
		"Filter":       handler.Filter(func(context.Context, slog.Record) bool { return true }),
		"Hook": handler.Hook(func(_ context.Context, r slog.Record, _ []slog.Attr) (slog.Record, bool) {
			return r, true
		}),
		"Redact":       handler.Redact("password"),
		"ExpandErrors": handler.ExpandErrors(),
		"AddStack":     handler.AddStack(nil),
		"MessageFrom":  handler.MessageFrom("text"),
		"Sample":       handler.Sample(nil),
		"Failover":     handler.Failover(handler.NewJSON(io.Discard, nil)),
		"Failover backup": func(h slog.Handler) slog.Handler {
			return handler.Failover(h)(handler.NewJSON(&broken, &handler.Options{OnError: func(error) {}}))
		},
		"Tail": func(h slog.Handler) slog.Handler {
			var tail handler.Tail
			tail.Records(t.Context(), 1)
			return tail.Wrap(h)
		},
	}
	var all []slogmulti.Middleware
	for _, name := range slices.Sorted(maps.Keys(pieces)) {
		all = append(all, pieces[name])
	}
	pieces["chained"] = func(h slog.Handler) slog.Handler { return slogmulti.Pipe(all...).Handler(h) }
	return pieces
}

func TestSlogtestOverMiddleware(t *testing.T) {
	for name, piece := range middlewarePieces(t) {
		for _, leafName := range []string{"json", "text", "slog"} {
			for _, wrapperName := range []string{"alone", "worker", "channels"} {
				wrap := wrappers[wrapperName]
				t.Run(wrapperName+"/"+name+"/"+leafName, func(t *testing.T) {
					conform(t, leaves[leafName], func(h slog.Handler) slog.Handler { return wrap(piece(h)) })
				})
				t.Run(name+"/"+wrapperName+"/"+leafName, func(t *testing.T) {
					conform(t, leaves[leafName], func(h slog.Handler) slog.Handler { return piece(wrap(h)) })
				})
			}
		}
	}
}

func TestSlogtestOverTheRecordsOfATail(t *testing.T) {
	var records <-chan slog.Record
	slogtest.Run(t, func(t *testing.T) slog.Handler {
		var tail handler.Tail
		records = tail.Records(t.Context(), 1)
		return tail.Wrap(nil)
	}, func(t *testing.T) map[string]any {
		var w logtest.Writer
		logtest.OK(t, slog.NewJSONHandler(&w, nil).Handle(t.Context(), <-records))
		return parseJSON(t, w.String())
	})
}
