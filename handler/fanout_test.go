package handler_test

import (
	"context"
	"errors"
	"log/slog"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/slogway/slogway/handler"
	"github.com/slogway/slogway/internal/dev/logtest"
)

func TestFanoutKeepsEachHandlersLevel(t *testing.T) {
	var low, high logtest.Writer
	errorsOnly := handler.NewJSON(&high, &handler.Options{Level: slog.LevelError})
	l := slog.New(handler.Fanout(handler.NewJSON(&low, nil), nil, errorsOnly))
	l.Debug("debug")
	l.Info("info")
	l.Error("error")
	logtest.OK(t, handler.Fanout(errorsOnly).Handle(t.Context(), slog.Record{Message: "unasked"}))
	logtest.Equal(t, "low", logtest.Messages(t, low.String()), "info error")
	logtest.Equal(t, "high", logtest.Messages(t, high.String()), "error")
	logtest.Equal(t, "empty fanout enabled", handler.Fanout().Enabled(t.Context(), slog.LevelError), false)
}

// A vandal overwrites every attr that it is given.
type vandal struct{ logtest.Func }

func deface(attrs []slog.Attr) {
	for i := range attrs {
		if attrs[i].Value.Kind() == slog.KindGroup {
			deface(attrs[i].Value.Group())
		}
		attrs[i] = slog.String("defaced", "yes")
	}
}

func (v vandal) WithAttrs(attrs []slog.Attr) slog.Handler { deface(attrs); return v }

func (vandal) Handle(_ context.Context, r slog.Record) error {
	for a := range r.Attrs {
		deface([]slog.Attr{a})
	}
	r.AddAttrs(slog.String("defaced", "yes"))
	return nil
}

func TestChildThatEditsAttrsDoesNotAffectTheOthers(t *testing.T) {
	var w logtest.Writer
	l := slog.New(handler.Fanout(vandal{}, handler.NewJSON(&w, &handler.Options{ReplaceAttr: logtest.NoTime})))
	l.With(slog.Group("b", slog.Group("c", "d", 1))).Info("m", slog.Group("g", slog.Group("h", "i", 2)))
	logtest.Equal(t, "line", w.String(), `{"level":"INFO","msg":"m","b":{"c":{"d":1}},"g":{"h":{"i":2}}}`+"\n")
}

// A bomb panics in one method.
type bomb string

func (b bomb) in(method string) {
	if string(b) == method {
		panic("boom")
	}
}
func (b bomb) Enabled(context.Context, slog.Level) bool  { b.in("Enabled"); return true }
func (b bomb) Handle(context.Context, slog.Record) error { b.in("Handle"); return nil }
func (b bomb) WithAttrs([]slog.Attr) slog.Handler        { b.in("WithAttrs"); return b }
func (b bomb) WithGroup(string) slog.Handler             { b.in("WithGroup"); return b }
func (b bomb) Close() error                              { b.in("Close"); return nil }

func TestChildThatPanicsIsReported(t *testing.T) {
	for _, method := range []string{"Enabled", "Handle", "WithAttrs", "WithGroup"} {
		t.Run(method, func(t *testing.T) {
			stderr := logtest.Stderr(t)
			var w logtest.Writer
			for _, h := range []*handler.FanoutHandler{handler.Fanout(bomb(method)), handler.Fanout(bomb(method), handler.NewJSON(&w, nil))} {
				before := len(stderr())
				slog.New(h).With("a", 1).WithGroup("g").Info("m", "b", 2)
				logtest.OK(t, h.Close())
				logtest.Contains(t, stderr()[before:], "bomb."+method+": panic: boom")
			}
			logtest.Contains(t, w.String(), `"a":1,"g":{"b":2}`)
		})
	}
	if err := handler.Fanout(bomb("Close")).Close(); err == nil || !strings.Contains(err.Error(), "boom") {
		t.Errorf("Close: %v", err)
	}
}

func TestChildThatLogsToItsOwnFanoutEnds(t *testing.T) {
	stderr := logtest.Stderr(t)
	var l *slog.Logger
	h := handler.Fanout(logtest.Func(func(context.Context, slog.Record) error { l.Info("echo"); return nil }))
	l = slog.New(h)
	l.Info("m")
	logtest.OK(t, h.Close())
	logtest.Contains(t, stderr(), "1 record lost")
}

// A resource counts its flushes and closes. Its derived handlers have neither.
type resource struct {
	logtest.Func
	name            string
	stuck           chan struct{}
	flushes, closes atomic.Int32
}

func (r *resource) String() string { return r.name }
func (r *resource) Flush() error   { r.flushes.Add(1); return nil }

func (r *resource) Close() error {
	if r.stuck != nil {
		<-r.stuck
	}
	r.closes.Add(1)
	return nil
}

type wrapper struct{ slog.Handler }

func (w wrapper) Unwrap() slog.Handler { return w.Handler }

func TestFlushAndCloseReachEverythingOnce(t *testing.T) {
	a, b := &resource{}, &resource{}
	root := handler.Fanout(a, handler.Fanout(wrapper{b}, slog.DiscardHandler))
	derived := root.WithAttrs([]slog.Attr{slog.Int("a", 1)}).WithGroup("g")
	logtest.OK(t, handler.Flush(t.Context(), wrapper{derived}))
	logtest.OK(t, handler.Close(derived))
	logtest.OK(t, root.Close())
	for _, r := range []*resource{a, b} {
		logtest.Equal(t, "flushes", r.flushes.Load(), 1)
		logtest.Equal(t, "closes", r.closes.Load(), 1)
	}
}

func TestShutdownNamesTheStuckOutputAndClosesTheOthers(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		stuck, sound := &resource{name: "collector", stuck: make(chan struct{})}, &resource{name: "disk"}
		defer close(stuck.stuck)
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		err := handler.Fanout(stuck, sound).Shutdown(ctx)
		if !errors.Is(err, context.DeadlineExceeded) || !strings.Contains(err.Error(), "collector is stuck") || strings.Contains(err.Error(), "disk") {
			t.Errorf("got %v", err)
		}
		logtest.Equal(t, "closes", sound.closes.Load(), 1)
	})
}

func TestWrappingTheFirstDefaultHandlerDoesNotHang(t *testing.T) {
	stderr := logtest.Stderr(t)
	logtest.KeepDefault(t)
	slog.SetDefault(slog.New(handler.Fanout(slog.Default().Handler())))
	slog.With("a", 1).Info("once")
	logtest.Equal(t, "lines", strings.Count(stderr(), "msg=once a=1\n"), 1)
}
