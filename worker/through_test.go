package worker_test

import (
	"errors"
	"io"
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

func lines(w *logtest.Writer) int { return strings.Count(w.String(), "\n") }

func TestQuietRecordsAreWrittenBeforeTheCallReturns(t *testing.T) {
	bothKinds(t, func(t *testing.T, json func(io.Writer) slog.Handler) {
		var w logtest.Writer
		h := worker.New(json(&w), &worker.Options{WriteThrough: true})
		defer h.Close()
		for i := range 1000 + 3*2000 { // a burst, and then 2,000 a second
			if i >= 1000 {
				time.Sleep(time.Second / 2000)
			}
			if slog.New(h).Info("m"); w.Writes() != i+1 {
				t.Fatalf("%d writes after %d calls", w.Writes(), i+1)
			}
		}
	})
}

func TestAFloodIsBatchedAndQuietReturnsAfterIt(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var w logtest.Writer
		h := worker.New(handler.NewJSON(&w, nil), &worker.Options{WriteThrough: true, Block: true})
		defer h.Close()
		logN(slog.New(h), slog.LevelInfo, 20_000)
		time.Sleep(10 * time.Millisecond)
		logtest.Equal(t, "lines after 10 ms", lines(&w), 20_000)
		if w.Writes() > 2000 {
			t.Errorf("%d writes", w.Writes())
		}

		time.Sleep(time.Second)
		logN(slog.New(h), slog.LevelInfo, 1000)
		logtest.Equal(t, "lines when the next burst has returned", lines(&w), 21_000)
	})
}

func TestASlowOutputDoesNotMakeAFloodLookQuiet(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := &logtest.Writer{Before: func([]byte) error { time.Sleep(time.Millisecond); return nil }}
		h := worker.New(handler.NewJSON(w, nil), &worker.Options{WriteThrough: true, Block: true})
		defer h.Close()
		start := time.Now()
		logN(slog.New(h), slog.LevelInfo, 20_000)
		if took := time.Since(start); took > 2*time.Second {
			t.Errorf("the flood took %v", took)
		}
	})
}

func TestAStuckOutputHoldsUpQuietCallsOnce(t *testing.T) {
	for block, want := range map[bool]time.Duration{true: 3 * time.Second, false: 100 * time.Millisecond} {
		bothKinds(t, func(t *testing.T, json func(io.Writer) slog.Handler) {
			w, release := logtest.Stalled()
			h := worker.New(json(w), &worker.Options{WriteThrough: true, Block: block, Timeout: 3 * time.Second, OnError: func(error) {}})
			start := time.Now()
			logN(slog.New(h), slog.LevelInfo, 50)
			logtest.Equal(t, "waited", time.Since(start), want)
			release()
			logtest.OK(t, h.Close())
			logtest.Equal(t, "lines", lines(w), 50)
		})
	}
}

func TestDropsWithoutANoticeAreReportedAsTheyGoOn(t *testing.T) {
	bothKinds(t, func(t *testing.T, json func(io.Writer) slog.Handler) {
		w, release := logtest.Stalled()
		var errs logtest.Errors
		h := worker.New(json(w), &worker.Options{Queue: 10, OnError: errs.Add})
		stall(h)
		logN(slog.New(h), slog.LevelInfo, 10)
		for minute := 1; minute <= 3; minute++ {
			logN(slog.New(h), slog.LevelInfo, 100)
			time.Sleep(time.Minute)
			logtest.Equal(t, "reported", errs.Lost(), 100*minute)
		}
		release()
		logtest.Equal(t, "lost by Close, after the notice got out", handler.Lost(h.Close()), 0)
		_, announced := tally(t, w.String())
		logtest.Equal(t, "announced", announced, 300)
	})
}

func TestCloseCountsDropsWhoseNoticeFails(t *testing.T) {
	bothKinds(t, func(t *testing.T, json func(io.Writer) slog.Handler) {
		gate := make(chan struct{})
		w := &logtest.Writer{Before: func([]byte) error { <-gate; return errors.New("no room") }}
		var errs logtest.Errors
		h := worker.New(json(w), &worker.Options{Queue: 10, OnError: errs.Add})
		stall(h)
		logN(slog.New(h), slog.LevelInfo, 99)
		close(gate)
		logtest.Equal(t, "lost by Close", handler.Lost(h.Close()), 100)
		logtest.Equal(t, "reported", errs.Lost(), 100)
	})
}

func TestOrderHoldsAcrossTheSwitch(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var w logtest.Writer
		h := worker.New(handler.NewJSON(&w, nil), &worker.Options{WriteThrough: true, Block: true})
		var wg sync.WaitGroup
		var sent atomic.Int64
		for g := range 4 {
			wg.Go(func() {
				for i := range 6000 {
					if slog.New(h).Info("m", "g", g, "i", i); i%2000 > 1900 {
						time.Sleep(10 * time.Millisecond)
					}
					sent.Add(1)
				}
			})
		}
		wg.Wait()
		logtest.OK(t, h.Close())
		next := map[any]float64{}
		for _, r := range logtest.Records(t, w.String()) {
			if r["i"] != next[r["g"]] {
				t.Fatalf("%v came when %v was due", r, next[r["g"]])
			}
			next[r["g"]]++
		}
		logtest.Equal(t, "lines", lines(&w), int(sent.Load()))
	})
}
