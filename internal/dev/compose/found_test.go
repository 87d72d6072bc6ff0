package compose

import (
	"context"
	"errors"
	"log/slog"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/slogway/slogway/handler"
	"github.com/slogway/slogway/internal/dev/logtest"
	"github.com/slogway/slogway/worker"
)

// These are the smallest cases of faults that random scenarios have found.

func failingWriter() *logtest.Writer {
	return &logtest.Writer{Before: func([]byte) error { return errors.New("disk full") }}
}

func unwrappable(next slog.Handler, handle handleFunc) slog.Handler {
	return (&conduct{kind: unwrapping, handle: handle}).wrap(next)
}

func pass(ctx context.Context, r slog.Record, next slog.Handler) error { return next.Handle(ctx, r) }

func TestContextAttrsLeaveForeignAttrInItsGroup(t *testing.T) {
	var w logtest.Writer
	adds := unwrappable(handler.NewJSON(&w, nil), func(ctx context.Context, r slog.Record, next slog.Handler) error {
		r = r.Clone()
		r.AddAttrs(slog.Int("added", 1))
		return next.Handle(ctx, r)
	})
	ctx := handler.WithContextAttrs(t.Context(), slog.Int("job", 7))
	slog.New(handler.Context()(adds)).WithGroup("g").InfoContext(ctx, "m")
	logtest.Contains(t, w.String(), `"g":{"added":1}`)
}

func TestWorkerOverWorkerReportsFailureOnce(t *testing.T) {
	var errs logtest.Errors
	inner := worker.New(handler.NewJSON(failingWriter(), nil), nil)
	outer := worker.New(inner, &worker.Options{WaitLevel: slog.LevelError, OnError: errs.Add})
	slog.New(outer).Error("m")
	_ = outer.Close()
	logtest.Equal(t, "reports", errs.String(), "1 record lost: disk full\n")
}

func TestWorkerOverWorkerCountsFailure(t *testing.T) {
	outer := worker.New(worker.New(handler.NewJSON(failingWriter(), nil), nil), &worker.Options{OnError: func(error) {}})
	slog.New(outer).Info("m")
	_ = outer.Close()
	s := outer.Stats()
	logtest.Equal(t, "written and failed", [2]uint64{s.Written, s.Failed}, [2]uint64{0, 1})
}

func TestPostponedLineThatFailsCountsAsFailed(t *testing.T) {
	var h slog.Handler
	w := &logtest.Writer{Before: func(p []byte) error {
		if strings.Contains(string(p), "echo") {
			return errors.New("disk full")
		}
		slog.New(h).Info("echo")
		return nil
	}}
	h = handler.NewJSON(w, &handler.Options{OnError: func(error) {}})
	slog.New(h).Info("m")
	s, _ := handler.StatsOf(h)
	logtest.Equal(t, "written and failed", [2]uint64{s.Written, s.Failed}, [2]uint64{1, 1})
}

func TestSecondCloseResumesBeneathForeignHandler(t *testing.T) {
	var w logtest.Writer
	h := handler.Fanout(unwrappable(handler.NewJSON(&w, nil), pass))
	logtest.OK(t, h.Close())
	logtest.OK(t, handler.Pause(h, ""))
	slog.New(h).Info("held")
	logtest.OK(t, h.Close())
	logtest.Equal(t, "written", logtest.Messages(t, w.String()), "held")
}

func TestCloseWaitsAfterOutputHasClosedTree(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var h slog.Handler
		release := make(chan struct{})
		w := &logtest.Writer{Before: func([]byte) error {
			_ = handler.Close(h)
			<-release
			return nil
		}}
		h = handler.Fanout(unwrappable(worker.New(handler.NewJSON(w, nil), &worker.Options{Batch: 1}), pass))
		slog.New(h).Info("m")
		synctest.Wait()
		var wg sync.WaitGroup
		wg.Go(func() {
			err := handler.Close(h)
			if w.Writes() == 0 {
				t.Errorf("Close has returned before the write, with %v", err)
			}
		})
		synctest.Wait()
		close(release)
		wg.Wait()
	})
}

func TestCloseOfWorkerOverWorkerWaitsForOutputThatLogs(t *testing.T) {
	for range 30 { // it takes a certain order of two goroutines
		synctest.Test(t, func(t *testing.T) {
			var outer *worker.Handler
			var first sync.Once
			closing, release := make(chan struct{}), make(chan struct{})
			w := &logtest.Writer{Before: func([]byte) error {
				first.Do(func() { <-closing; slog.New(outer).Info("echo") })
				return nil
			}}
			inner := worker.New(handler.NewJSON(w, nil), &worker.Options{Batch: 1})
			outer = worker.New(unwrappable(inner, func(ctx context.Context, r slog.Record, next slog.Handler) error {
				err := next.Handle(ctx, r)
				<-release // keeps the outer worker closing until the echo waits for it
				return err
			}), nil)
			slog.New(outer).Info("m")
			var wg sync.WaitGroup
			wg.Go(func() {
				if err := outer.Close(); err != nil || w.Writes() == 0 {
					t.Errorf("Close has returned %v after %d writes", err, w.Writes())
				}
			})
			synctest.Wait()
			close(closing)
			synctest.Wait()
			close(release)
			wg.Wait()
		})
	}
}

func TestOnDropHearsOfDropMadeWhileItRuns(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var told atomic.Uint64
		release := make(chan struct{})
		h := worker.New(handler.NewJSON(new(logtest.Writer), nil), &worker.Options{
			Queue: 1, OnDrop: func(n int) { told.Add(uint64(n)); <-release },
		})
		h.SetPaused(true)
		l := slog.New(h)
		l.Info("queued")
		go l.Info("dropped first")
		synctest.Wait()
		l.Info("dropped while OnDrop runs")
		logtest.OK(t, h.Close())
		close(release)
		synctest.Wait()
		logtest.Equal(t, "drops that OnDrop was told of", told.Load(), h.Stats().Dropped)
	})
}

func TestFlushWaitsForPostponedLine(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var h slog.Handler
		var first sync.Once
		release := make(chan struct{})
		w := &logtest.Writer{Before: func([]byte) error {
			first.Do(func() { slog.New(h).Info("echo"); <-release })
			return nil
		}}
		h = handler.NewJSON(w, nil)
		var wg sync.WaitGroup
		wg.Go(func() { slog.New(h).Info("m") })
		synctest.Wait() // the call that logged the echo has returned
		wg.Go(func() {
			err := handler.Flush(t.Context(), h)
			if !strings.Contains(w.String(), "echo") {
				t.Errorf("Flush has returned %v before the write", err)
			}
		})
		synctest.Wait()
		close(release)
		wg.Wait()
	})
}

func TestSecondCloseWritesWhatHiddenWorkerHolds(t *testing.T) {
	var w logtest.Writer
	hidden := worker.New(handler.NewJSON(&w, nil), &worker.Options{Interval: time.Hour})
	defer hidden.Close()
	h := handler.Fanout(logtest.Opaque{Handler: hidden})
	logtest.OK(t, h.Close())
	slog.New(h).Info("late")
	logtest.OK(t, h.Close())
	logtest.Equal(t, "written", logtest.Messages(t, w.String()), "late")
}

func TestCloseFromHiddenWorkerReportsNoFalseLoss(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var h slog.Handler
		var errs logtest.Errors
		w := &logtest.Writer{Before: func([]byte) error { _ = handler.Close(h); return nil }}
		hidden := worker.New(handler.NewJSON(w, nil), &worker.Options{OnError: errs.Add})
		h = logtest.Opaque{Handler: hidden}
		slog.New(h).Info("m")
		logtest.OK(t, hidden.Close())
		logtest.Equal(t, "written and lost", [2]int{w.Writes(), errs.Lost()}, [2]int{1, 0})
	})
}

func TestSeedsThatHaveFoundFaults(t *testing.T) {
	for _, seed := range []uint64{176167290848, 754015325115, 165268782474, 886269865123, 654821067098, 569948355674} {
		trySeed(t, seed)
	}
}

func TestEachCloseWaitsForARecordThatCameAfterTheFirst(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := &logtest.Writer{Before: func([]byte) error { time.Sleep(time.Second); return nil }}
		inner := worker.New(handler.NewJSON(w, nil), nil)
		defer inner.Close()
		outer := worker.New((&conduct{kind: hiding, handle: pass}).wrap(inner), nil)
		logtest.OK(t, outer.Close())
		slog.New(outer).Info("late")
		var closing sync.WaitGroup
		for range 2 {
			closing.Go(func() {
				_ = outer.Close()
				logtest.Equal(t, "written", logtest.Messages(t, w.String()), "late")
			})
		}
		closing.Wait()
	})
}
