package slogway_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/slogway/slogway"
	"github.com/slogway/slogway/channels"
	"github.com/slogway/slogway/handler"
	"github.com/slogway/slogway/internal/dev/logtest"
	"github.com/slogway/slogway/worker"
)

func TestCloseLeavesOpenWhatAWrapperHasBorrowed(t *testing.T) {
	closes := closeCounter{Handler: slog.DiscardHandler}
	shared := treeOver(t, slogway.Options{Handlers: []slog.Handler{&closes}})
	logtest.OK(t, handler.Fanout(relay{Handler: shared}, textTo(io.Discard)).Close())
	logtest.OK(t, handler.Close(relay{Handler: shared}))
	logtest.Equal(t, "closes", closes.closes, 0)
}

// A serial is a wrapper that holds one lock in Enabled and in Handle.
type serial struct {
	slog.Handler
	turn chan struct{}
}

func (s serial) Enabled(ctx context.Context, l slog.Level) bool {
	s.turn <- struct{}{}
	defer func() { <-s.turn }()
	return s.Handler.Enabled(ctx, l)
}

func (s serial) Handle(ctx context.Context, r slog.Record) error {
	s.turn <- struct{}{}
	defer func() { <-s.turn }()
	return s.Handler.Handle(ctx, r)
}

func TestSearchForHiddenHandlersDoesNotWaitForTheirWrapper(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var h slog.Handler
		var flushErr error
		h = serial{handler.New(brokenWriter{}, &handler.Options{OnError: func(error) {
			handler.StatsOf(h)
			flushErr = handler.Flush(context.Background(), h)
		}}), make(chan struct{}, 1)}
		slog.New(h).Info("m")
		logtest.Contains(t, fmt.Sprint(flushErr), "serial is stuck")
	})
}

// A reloadable is a wrapper whose handler can be replaced.
type reloadable struct{ slog.Handler }

func (r *reloadable) Unwrap() slog.Handler { return r.Handler }

func TestCloseAsksUnwrapAnew(t *testing.T) {
	var w logtest.Writer
	swap := &reloadable{textTo(io.Discard)}
	h := handler.Fanout(swap)
	swap.Handler = worker.New(textTo(&w), &worker.Options{Interval: time.Hour})
	slog.New(h).Info("kept")
	logtest.OK(t, h.Close())
	logtest.Contains(t, w.String(), "msg=kept")
}

func TestChildTakesNoChannelFromOneOfTheOutputs(t *testing.T) {
	var w logtest.Writer
	audit := slog.New(textTo(io.Discard)).With("channel", "audit").Handler()
	h := channels.New(textTo(&w), &channels.Options{Routes: map[string]slog.Handler{"audit": audit}})
	channels.Child(slog.New(h), "db").Info("m")
	logtest.Equal(t, "line", w.String(), "level=INFO msg=m channel=db\n")
}

func TestClosingOneTreeLetsNothingPastTheRulesOfAnother(t *testing.T) {
	logtest.KeepDefault(t)
	var w logtest.Writer
	slog.SetDefault(slog.New(channels.New(textTo(&w), &channels.Options{EnvName: func(string) string { return "" }})))
	var done atomic.Bool
	var wg sync.WaitGroup
	wg.Go(func() {
		for l := channels.Get("a"); !done.Load(); {
			l.Debug("m")
		}
	})
	for range 200 {
		logtest.OK(t, treeOver(t, slogway.Options{}).Close())
	}
	done.Store(true)
	wg.Wait()
	logtest.Equal(t, "lines", w.String(), "")
}

func TestPauseFromOnErrorOutlastsTheResume(t *testing.T) {
	var h slog.Handler
	h = handler.New(brokenWriter{}, &handler.Options{OnError: func(error) { _ = handler.Pause(h, "") }})
	logtest.OK(t, handler.Pause(h, ""))
	slog.New(h).Info("m")
	logtest.OK(t, handler.Resume(h, ""))
	total, _ := handler.StatsOf(h)
	logtest.Equal(t, "paused", total.Paused, true)
}

// A listCloser cannot be compared.
type listCloser struct {
	logtest.Func
	closes []int
}

func (c listCloser) Close() error { c.closes[0]++; return nil }

type forked struct {
	logtest.Func
	children []slog.Handler
}

func (f forked) Unwrap() []slog.Handler { return f.children }

func TestHandlersOfOneTypeAreEachClosedOnce(t *testing.T) {
	a, b := listCloser{closes: []int{0}}, listCloser{closes: []int{0}}
	h := handler.Fanout(forked{children: []slog.Handler{a, b}})
	logtest.OK(t, errors.Join(h.Close(), h.Close()))
	logtest.Equal(t, "closes", [2]int{a.closes[0], b.closes[0]}, [2]int{1, 1})
}

type flushCounter struct {
	logtest.Writer
	flushes int
}

func (w *flushCounter) Flush() error { w.flushes++; return nil }

func TestSecondCloseFlushesOnlyAfterALateRecord(t *testing.T) {
	var w flushCounter
	h := worker.New(textTo(&w), nil)
	logtest.OK(t, errors.Join(h.Close(), h.Close()))
	logtest.Equal(t, "flushes", w.flushes, 1)
	slog.New(h).Info("late")
	logtest.OK(t, h.Close())
	logtest.Equal(t, "flushes after a late record", w.flushes, 2)
}

func TestKnownLoopOfAForeignHandlerEndsAfterOneRecord(t *testing.T) {
	logtest.Stderr(t)
	var l *slog.Logger
	calls := 0
	l = slog.New(handler.Fanout(logtest.Func(func(context.Context, slog.Record) error { calls++; l.Info("again"); return nil })))
	l.Info("first")
	calls = 0
	l.Info("second")
	logtest.OK(t, handler.Close(l.Handler()))
	logtest.Equal(t, "calls", calls, 2)
}
