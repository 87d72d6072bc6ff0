package slogway_test

import (
	"context"
	"errors"
	"io"
	"log"
	"log/slog"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/slogway/slogway"
	"github.com/slogway/slogway/channels"
	"github.com/slogway/slogway/handler"
	"github.com/slogway/slogway/internal/dev/logtest"
	"github.com/slogway/slogway/splitfd"
	"github.com/slogway/slogway/worker"
)

// A relay is middleware from elsewhere. It has no Unwrap, and may change the context and the record.
type relay struct {
	slog.Handler
	edit func(context.Context, *slog.Record) context.Context
}

func (h relay) Handle(ctx context.Context, r slog.Record) error {
	if r = r.Clone(); h.edit != nil {
		ctx = h.edit(ctx, &r)
	}
	return h.Handler.Handle(ctx, r)
}

func (h relay) WithAttrs(attrs []slog.Attr) slog.Handler {
	return relay{h.Handler.WithAttrs(attrs), h.edit}
}
func (h relay) WithGroup(name string) slog.Handler { return relay{h.Handler.WithGroup(name), h.edit} }

func textTo(w io.Writer) slog.Handler {
	return handler.New(w, &handler.Options{Format: handler.Text, ReplaceAttr: logtest.NoTime})
}

func treeOver(t *testing.T, o slogway.Options) *slogway.Handler {
	t.Helper()
	o.Output, o.EnvName = "none", func(string) string { return "" }
	h, err := slogway.New(&o)
	logtest.OK(t, err)
	t.Cleanup(func() { _ = h.Close() })
	return h
}

// layers are the ways to put something between a logger and a handler.
func layers() map[string]func(slog.Handler) slog.Handler {
	return map[string]func(slog.Handler) slog.Handler{
		"nothing":    func(h slog.Handler) slog.Handler { return h },
		"relay":      func(h slog.Handler) slog.Handler { return relay{Handler: h} },
		"worker":     func(h slog.Handler) slog.Handler { return worker.New(h, nil) },
		"router":     func(h slog.Handler) slog.Handler { return channels.New(h, nil) },
		"fanout":     func(h slog.Handler) slog.Handler { return handler.Fanout(h, textTo(io.Discard)) },
		"split":      func(h slog.Handler) slog.Handler { return splitfd.New(&splitfd.Options{Low: h, High: h}) },
		"Context":    handler.Context(),
		"Redact":     handler.Redact("pin"),
		"Sample":     handler.Sample(nil),
		"Filter":     handler.Filter(func(context.Context, slog.Record) bool { return true }),
		"OnChannels": handler.OnChannels("-other", func(h slog.Handler) slog.Handler { return relay{Handler: h} }),
	}
}

// A stacker puts layers in front of a handler.
type stacker func(*testing.T, slog.Handler) slog.Handler

// eachPair runs test for each two layers, one above the other.
func eachPair(t *testing.T, test func(t *testing.T, wrap stacker)) {
	for upper, above := range layers() {
		for lower, below := range layers() {
			t.Run(upper+" over "+lower, func(t *testing.T) {
				test(t, func(t *testing.T, h slog.Handler) slog.Handler {
					lower := below(h)
					t.Cleanup(func() { _ = handler.Close(lower) }) // what a relay hides is left open
					return above(lower)
				})
			})
		}
	}
}

type brokenWriter struct{}

func (brokenWriter) Write([]byte) (int, error) { return 0, errors.New("no space") }

func TestOnErrorMayCallAnyMethodOfTheTree(t *testing.T) {
	logtest.Stderr(t)
	ctx := context.Background()
	for name, call := range map[string]func(*slogway.Handler){
		"Handle": func(h *slogway.Handler) { _ = h.Handle(ctx, slog.NewRecord(time.Now(), slog.LevelError, "told", 0)) },
		"Flush":  func(h *slogway.Handler) { _ = h.Flush(ctx) },
		"Close":  func(h *slogway.Handler) { _ = h.Close() },
		"Pause":  func(h *slogway.Handler) { _ = handler.Pause(h, ""); _ = handler.Resume(h, "") },
		"Stats":  func(h *slogway.Handler) { h.Stats() },
		"Rules":  func(h *slogway.Handler) { h.Router().SetLevel(slog.LevelInfo) },
	} {
		t.Run(name, func(t *testing.T) {
			eachPair(t, func(t *testing.T, wrap stacker) {
				synctest.Test(t, func(t *testing.T) {
					var h *slogway.Handler
					var healthy logtest.Writer
					var calls atomic.Int32
					h = treeOver(t, slogway.Options{
						Handlers: []slog.Handler{textTo(&healthy), wrap(t, textTo(brokenWriter{}))},
						OnError:  func(error) { calls.Add(1); call(h) },
					})
					start := time.Now()
					slog.New(h).Info("first")
					_ = h.Flush(ctx)
					_ = h.Close()
					logtest.Contains(t, healthy.String(), "msg=first")
					if n, took := calls.Load(), time.Since(start); n == 0 || n > 20 || took > time.Second {
						t.Errorf("%d calls of OnError in %v", n, took)
					}
				})
			})
		})
	}
}

func TestFailureIsReportedOnce(t *testing.T) {
	eachPair(t, func(t *testing.T, wrap stacker) {
		var errs logtest.Errors
		h := treeOver(t, slogway.Options{
			OnError:    errs.Add,
			Middleware: []func(slog.Handler) slog.Handler{func(h slog.Handler) slog.Handler { return wrap(t, h) }},
			Handlers:   []slog.Handler{textTo(brokenWriter{})},
			Routes:     map[string]slog.Handler{"audit": slog.NewJSONHandler(brokenWriter{}, nil), "jobs": textTo(brokenWriter{})},
		})
		for _, channel := range []string{"", "audit", "jobs"} {
			slog.New(h).With("channel", channel).Info("m")
		}
		_ = h.Close()
		logtest.Equal(t, "errors", len(errs.All()), 3)
		logtest.Equal(t, "lost", errs.Lost(), 3)
	})
}

func TestCloseReachesAWorkerThatAWrapperHides(t *testing.T) {
	eachPair(t, func(t *testing.T, wrap stacker) {
		var w logtest.Writer
		hidden := worker.New(textTo(&w), &worker.Options{Interval: time.Hour})
		defer hidden.Close()
		h := wrap(t, relay{Handler: hidden})
		slog.New(h).Info("kept")
		logtest.OK(t, handler.Close(h))
		logtest.Equal(t, "lines", w.String(), "level=INFO msg=kept\n")
	})
}

func TestChildKeepsTheNameOfItsParent(t *testing.T) {
	eachPair(t, func(t *testing.T, wrap stacker) {
		var w logtest.Writer
		h := wrap(t, channels.New(textTo(&w), nil))
		parent := slog.New(h).With("channel", "store")
		channels.Child(parent, "index").Info("a")
		channels.Child(parent.WithGroup("g"), "index").Info("b", "n", 1)
		logtest.OK(t, handler.Close(h))
		logtest.Equal(t, "lines", w.String(), "level=INFO msg=a channel=store:index\nlevel=INFO msg=b channel=store:index g.n=1\n")
	})
}

func TestDebugPassesMiddlewareThatDerivesTheContext(t *testing.T) {
	type key struct{}
	var w logtest.Writer
	derive := func(ctx context.Context, _ *slog.Record) context.Context { return context.WithValue(ctx, key{}, 1) }
	h := channels.New(relay{handler.Fanout(textTo(&w), textTo(io.Discard)), derive}, &channels.Options{Spec: "debug"})
	slog.New(h).Debug("fine")
	logtest.Equal(t, "lines", w.String(), "level=DEBUG msg=fine\n")
}

func TestShutdownWithAnEndedContextBlamesNoHealthyOutput(t *testing.T) {
	ended, cancel := context.WithCancel(context.Background())
	cancel()
	eachPair(t, func(t *testing.T, wrap stacker) {
		synctest.Test(t, func(t *testing.T) {
			h := treeOver(t, slogway.Options{Handlers: []slog.Handler{wrap(t, textTo(io.Discard))}})
			logtest.OK(t, h.Shutdown(ended))
		})
	})
}

func TestHookMayFillAnotherLoggerThatBlocks(t *testing.T) {
	var audit logtest.Writer
	other := slog.New(worker.New(textTo(&audit), &worker.Options{Queue: 4, Block: true}))
	h := worker.New(handler.Filter(func(context.Context, slog.Record) bool { other.Info("seen"); return true })(textTo(io.Discard)), nil)
	for range 3000 {
		slog.New(h).Info("m")
	}
	logtest.OK(t, errors.Join(h.Close(), handler.Close(other.Handler())))
	logtest.Equal(t, "records", strings.Count(audit.String(), "msg=seen"), 3000)
}

// An overriding embeds one of our handlers, and has a Handle of its own.
type overriding struct {
	*worker.Handler
	handle func()
}

func (h overriding) Handle(context.Context, slog.Record) error { h.handle(); return nil }

func TestTypeThatEmbedsOursIsGuarded(t *testing.T) {
	logtest.Stderr(t)
	var l *slog.Logger
	for name, handle := range map[string]func(){"panic: oops": func() { panic("oops") }, "logged by an output": func() { l.Info("again") }} {
		var errs logtest.Errors
		var w logtest.Writer
		inner := worker.New(textTo(io.Discard), nil)
		l = slog.New(treeOver(t, slogway.Options{OnError: errs.Add, Handlers: []slog.Handler{overriding{inner, handle}, textTo(&w)}}))
		l.Info("first")
		logtest.Contains(t, errs.String(), name)
		logtest.Contains(t, w.String(), "msg=first")
	}
}

func init() {
	programs["log.Fatal behind a wrapper"] = ending(func() {
		addAttr := func(ctx context.Context, r *slog.Record) context.Context { r.Add("zone", "b"); return ctx }
		slog.SetDefault(slog.New(relay{slog.Default().Handler(), addAttr}))
		log.Fatal("last")
	})
}

func TestLogFatalPassesAWrapperThatAddsAnAttr(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	_, _, status := logtest.Run(t, logtest.Command(t, "log.Fatal behind a wrapper", dir, "LOG_OUTPUT=app.log?flush=1h"))
	logtest.Equal(t, "status", status, 1)
	logtest.Equal(t, "messages", logtest.Messages(t, logtest.Read(t, filepath.Join(dir, "app.log"))), "before printed last")
}
