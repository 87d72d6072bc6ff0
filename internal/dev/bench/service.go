package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"path/filepath"

	"github.com/lmittmann/tint"
	phuslu "github.com/phuslu/log"
	"go.uber.org/zap/zapcore"
	"gopkg.in/natefinch/lumberjack.v2"

	"github.com/slogway/slogway"
	"github.com/slogway/slogway/handler"
	"github.com/slogway/slogway/handler/httplog"
)

type order struct {
	ID    int64    `json:"id"`
	Buyer string   `json:"buyer"`
	Total float64  `json:"total"`
	Items []string `json:"items"`
	Note  string   `json:"note,omitempty"`
}

var (
	anOrder    = &order{ID: 7, Buyer: "buyer-41", Total: 12.5, Items: []string{"tea", "cup"}}
	aMap       = map[string]any{"region": "eu", "tries": 3, "warm": true}
	aSlice     = []string{"billing", "audit", "eu"}
	anAddr     = netip.MustParseAddr("127.0.0.1")
	errWrapped = fmt.Errorf("load profile: %w", &fs.PathError{Op: "open", Path: "/srv/profile", Err: fs.ErrNotExist})
	requests   = handler.WithContextAttrs(ctx, slog.String("request_id", "5f0c2a9be1d47c38"), slog.String("tenant", "acme"))
)

// pairs are the works of a service. Each has slogway and one peer, and a target for the ratio of
// their times.
func pairs() []work {
	pair := func(name, title string, target float64, us, them contender, r record) work {
		return work{name: name, title: title, paired: true, target: target, contenders: []contender{us, them}, record: r, calls: 100_000, counted: us.encoder == nil}
	}
	ourJSON := encoder{"slogway", func(w io.Writer) slog.Handler { return handler.NewJSON(w, nil) }}.onDiscard(ours)
	theirJSON := encoder{"phuslu/log", func(w io.Writer) slog.Handler { return phuslu.SlogNewJSONHandler(w, nil) }}.onDiscard(peer)
	ourPretty := encoder{"slogway", func(w io.Writer) slog.Handler { return handler.New(w, &handler.Options{Format: handler.Pretty}) }}.onDiscard(ours)
	theirPretty := encoder{"tint", func(w io.Writer) slog.Handler { return tint.NewTextHandler(w, &tint.Options{NoColor: true}) }}.onDiscard(peer)
	file, buffered, unbuffered := ourFile(""), theirFile(true), theirFile(false)

	mixed := pair("mixed", "A web service, to a file", 0, file.with(service(true)), buffered.with(service(false)), nil)
	pretty := pair("pretty", "`pretty`", 1.2, ourPretty, theirPretty, fiveAttrs)
	oneCore := pair("onecore", "The same with `GOMAXPROCS=1`", 0.9, file, buffered, fiveAttrs)
	eight := pair("eight", "The same from 8 goroutines", 0.85, file, buffered, fiveAttrs)
	mixed.calls, pretty.notJSON, oneCore.procs, eight.goroutines = 50_000, true, 1, 8
	return []work{
		mixed,
		pair("five", "Five attrs as JSON", 0.8, ourJSON, theirJSON, fiveAttrs),
		pair("fivefile", "Five attrs to a file", 0.7, file, buffered, fiveAttrs),
		eight,
		oneCore,
		pair("slice", "A `[]string`", 0.8, ourJSON, theirJSON, oneValue(aSlice)),
		pair("address", "A `netip.Addr`", 0.8, ourJSON, theirJSON, oneValue(anAddr)),
		pair("map", "A map", 0.8, ourJSON, theirJSON, oneValue(aMap)),
		pair("struct", "A struct", 0.8, ourJSON, theirJSON, oneValue(anOrder)),
		pair("wrapped", "A wrapped error, to a file", 0.9, file, buffered, withError),
		pair("context", "Two attrs on the context, to a file", 0.9, file.with(levelEvery(requests, 0)), buffered.with(sevenAttrs), nil),
		pair("redact", "`Redact`, to a file", 0.9, ourFile("", handler.Redact("password", "token")), buffered, fiveAttrs),
		pair("ecs", "`format=ecs`, to a file", 0.9, ourFile("&format=ecs"), buffered, fiveAttrs),
		pair("someerrors", "1% errors, to a file", 1, file, buffered, levelEvery(ctx, 100)),
		// This peer makes the same promise: an error is in the file when its call returns.
		pair("allerrors", "Every record an `ERROR`, to a file", 1.2, file, unbuffered, levelEvery(ctx, 1)),
		pair("sync", "A file with `async=false`", 1.2, ourFile("&async=false"), unbuffered, fiveAttrs),
		pretty,
	}
}

// with returns c with a record of its own.
func (c contender) with(r record) contender {
	open := c.open
	c.open = func(dir string, _ record) (func(int, int), func() error) { return open(dir, r) }
	return c
}

func ourFile(params string, middleware ...func(slog.Handler) slog.Handler) contender {
	return through("slogway", ours, func(dir string) (slog.Handler, func() error) {
		h := must(slogway.New(&slogway.Options{
			Output: "file:" + dir + "/app.log?size=16m" + params, Middleware: middleware, EnvName: func(string) string { return "" },
		}))
		return h, h.Close
	})
}

func theirFile(buffered bool) contender {
	name := "phuslu/log + lumberjack"
	if buffered {
		name = "phuslu/log + zap's buffer + lumberjack"
	}
	return through(name, peer, func(dir string) (slog.Handler, func() error) {
		file := &lumberjack.Logger{Filename: filepath.Join(dir, "app.log"), MaxSize: 16}
		if !buffered {
			return phuslu.SlogNewJSONHandler(file, nil), file.Close
		}
		buffer := &zapcore.BufferedWriteSyncer{WS: zapcore.AddSync(file)}
		return phuslu.SlogNewJSONHandler(buffer, nil), func() error { return errors.Join(buffer.Stop(), file.Close()) }
	})
}

func oneValue(v any) record {
	return func(l *slog.Logger) func(int, int) {
		return func(first, end int) {
			for range end - first {
				l.LogAttrs(ctx, slog.LevelInfo, "seen", slog.Any("v", v))
			}
		}
	}
}

// levelEvery is the usual record, of which one in n is an ERROR, or none if n is 0.
func levelEvery(ctx context.Context, n int) record {
	return func(l *slog.Logger) func(int, int) {
		return func(first, end int) {
			for i := first; i < end; i++ {
				level := slog.LevelInfo
				if n > 0 && i%n == 0 {
					level = slog.LevelError
				}
				l.LogAttrs(ctx, level, msg, slog.String("method", "GET"), slog.String("path", path), slog.Int("seq", i),
					slog.Duration("took", took), slog.Bool("cached", true))
			}
		}
	}
}

// sevenAttrs gives in the call what the context requests has.
func sevenAttrs(l *slog.Logger) func(int, int) {
	return func(first, end int) {
		for i := first; i < end; i++ {
			l.LogAttrs(ctx, slog.LevelInfo, msg, slog.String("method", "GET"), slog.String("path", path), slog.Int("seq", i),
				slog.Duration("took", took), slog.Bool("cached", true), slog.String("request_id", "5f0c2a9be1d47c38"), slog.String("tenant", "acme"))
		}
	}
}

// service serves requests under httplog.Middleware, with no network. Each makes a disabled call,
// two records with values and an access line, and one in a hundred also logs an error. A handler
// that does not read the context is given the request's id in each call.
func service(readsContext bool) record {
	return func(l *slog.Logger) func(int, int) {
		var seq int
		mux := http.NewServeMux()
		mux.HandleFunc("POST /orders/{id}", func(w http.ResponseWriter, r *http.Request) {
			ctx, id := r.Context(), make([]slog.Attr, 0, 5)
			if !readsContext {
				id = append(id, slog.String("request_id", httplog.RequestID(ctx)))
			}
			l.LogAttrs(ctx, slog.LevelDebug, "cache miss", id...)
			l.LogAttrs(ctx, slog.LevelInfo, "signed in", append(id, slog.Int("seq", seq), slog.Any("from", anAddr), slog.Any("roles", aSlice))...)
			l.LogAttrs(ctx, slog.LevelInfo, "order placed", append(id, slog.Any("order", anOrder), slog.Any("flags", aMap), slog.Duration("took", took))...)
			if seq%100 == 0 {
				l.LogAttrs(ctx, slog.LevelError, "no receipt", append(id, slog.Any("err", errWrapped))...)
			}
			w.WriteHeader(http.StatusCreated)
		})
		h, w, r := httplog.Middleware(mux, &httplog.Options{Logger: l}), discardedReply{}, httptest.NewRequest(http.MethodPost, "/orders/7", nil)
		return func(first, end int) {
			for seq = first; seq < end; seq++ {
				clear(w)
				h.ServeHTTP(w, r)
			}
		}
	}
}
