package worker_test

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"os/exec"
	"runtime"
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

// bothKinds runs a test over a format of ours and over slog's, in fake time. A
// goroutine that is left behind fails it.
func bothKinds(t *testing.T, test func(t *testing.T, json func(io.Writer) slog.Handler)) {
	all := slog.Level(-100)
	for name, json := range map[string]func(io.Writer) slog.Handler{
		"ours":    func(w io.Writer) slog.Handler { return handler.NewJSON(w, &handler.Options{Level: all}) },
		"foreign": func(w io.Writer) slog.Handler { return slog.NewJSONHandler(w, &slog.HandlerOptions{Level: all}) },
	} {
		t.Run(name, func(t *testing.T) { synctest.Test(t, func(t *testing.T) { test(t, json) }) })
	}
}

func logN(l *slog.Logger, level slog.Level, n int) {
	for i := range n {
		l.Log(context.Background(), level, "m", "i", i)
	}
}

// stall has the worker take one record and get stuck on it.
func stall(h *worker.Handler) {
	slog.New(h).Info("m")
	time.Sleep(time.Second)
	synctest.Wait()
}

// tally counts the lines of text by level, and adds up the notices among them.
func tally(t *testing.T, text string) (levels map[string]int, announced int) {
	t.Helper()
	levels = map[string]int{}
	for _, r := range logtest.Records(t, text) {
		if n, ok := r["dropped"].(float64); ok {
			logtest.Equal(t, "level of a notice", r["level"], "WARN")
			announced += int(n)
		} else {
			levels[r["level"].(string)]++
		}
	}
	return levels, announced
}

func TestWrittenAt64RecordsOr200ms(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var w logtest.Writer
		h := worker.New(handler.NewJSON(&w, nil), nil)
		defer h.Close()
		expect := func(after time.Duration, writes, lines int) {
			t.Helper()
			time.Sleep(after)
			synctest.Wait()
			logtest.Equal(t, "writes and lines", [2]int{w.Writes(), strings.Count(w.String(), "\n")}, [2]int{writes, lines})
		}
		l := slog.New(h).With("a", 1)
		logN(l, 0, 63)
		expect(100*time.Millisecond, 0, 0)
		l.Info("m", "map", map[string]int{})
		expect(0, 1, 64)

		expect(50*time.Millisecond, 1, 64)
		l.Info("m") // its 200 ms start now, whatever the timer was set for
		expect(150*time.Millisecond, 1, 64)
		l.Info("m")
		expect(49*time.Millisecond, 1, 64)
		expect(time.Millisecond, 2, 66)
		expect(time.Hour, 2, 66)
	})
}

func TestBatchTakesAllThatIsWaiting(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w, release := logtest.Stalled()
		h := worker.New(handler.NewJSON(w, nil), nil)
		stall(h)
		logN(slog.New(h), 0, 10_001)
		release()
		logtest.OK(t, h.Close())
		logtest.Equal(t, "writes, with the notice", w.Writes(), 3)
		logtest.Equal(t, "dropped from the default queue", h.Stats().Dropped, 1)
	})
}

func TestFloodIsWrittenWithoutFlushWithinAMillisecond(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var w logtest.Writer
		h := worker.New(handler.NewJSON(&w, nil), nil)
		defer h.Close()
		lines := func() int { synctest.Wait(); return strings.Count(w.String(), "\n") }
		l := slog.New(h)
		time.Sleep(time.Microsecond)
		logN(l, 0, 64)
		logtest.Equal(t, "lines of the first batch", lines(), 64)
		logN(l, 0, 1000)
		logtest.Equal(t, "lines while the worker lingers", lines(), 64)
		time.Sleep(time.Millisecond)
		logtest.Equal(t, "lines after that", lines(), 1064)

		logN(l, 0, 4096)
		logtest.Equal(t, "lines once enough are waiting", lines(), 5160)
		logN(l, 0, 10)
		time.Sleep(200 * time.Millisecond)
		logtest.Equal(t, "lines with the tail", lines(), 5170)
		logtest.Equal(t, "writes", w.Writes(), 4)
	})
}

// With one core the callers encode, and with more the goroutine does.
func TestAllHoldsWithTheOtherNumberOfCores(t *testing.T) {
	cores := "1"
	if runtime.GOMAXPROCS(0) == 1 {
		cores = "2"
	}
	self, err := os.Executable()
	logtest.OK(t, err)
	cmd := exec.CommandContext(t.Context(), self, "-test.skip="+t.Name(), "-test.timeout=5m")
	cmd.Env = append(os.Environ(), "GOMAXPROCS="+cores)
	if out, err := cmd.CombinedOutput(); err != nil {
		t.Errorf("with GOMAXPROCS=%s: %v\n%s", cores, err, out)
	}
}

func TestEachGoroutinesOrderIsKept(t *testing.T) {
	bothKinds(t, func(t *testing.T, json func(io.Writer) slog.Handler) {
		var w logtest.Writer
		h := worker.New(json(&w), &worker.Options{Queue: 10, Block: true})
		var wg sync.WaitGroup
		for g := range 8 {
			wg.Go(func() {
				for i := range 300 {
					slog.New(h).Info("m", "g", g, "i", i, "v", []any{1, []int{i}}[i%2])
				}
			})
		}
		wg.Wait()
		logtest.OK(t, h.Close())
		next := map[any]float64{}
		for _, r := range logtest.Records(t, w.String()) {
			logtest.Equal[any](t, "i", r["i"], next[r["g"]])
			next[r["g"]]++
		}
		logtest.Equal(t, "lines", strings.Count(w.String(), "\n"), 2400)
	})
}

func TestFullQueueDropsTheLowestLevelsAndAccountsForAll(t *testing.T) {
	bothKinds(t, func(t *testing.T, json func(io.Writer) slog.Handler) {
		w, release := logtest.Stalled()
		told := 0
		h := worker.New(json(w), &worker.Options{Queue: 20, OnDrop: func(n int) { told += n }})
		stall(h)
		l := slog.New(h).WithGroup("g")
		for i := range 15 {
			l.Debug("m", "slice", []int{i})
			l.Info("m", "slice", []int{i})
		}
		logN(l, slog.LevelError, 8)
		logN(l, slog.LevelDebug, 5)
		logtest.Equal(t, "told during the stall", told, 23)
		release()
		logtest.OK(t, h.Close())

		levels, announced := tally(t, w.String())
		logtest.Equal(t, "written", fmt.Sprint(levels), "map[ERROR:8 INFO:13]")
		logtest.Equal(t, "announced", announced, 23)
		logtest.Equal(t, "Dropped", h.Stats().Dropped, 23)
		logtest.Contains(t, w.String(), `"g":{"slice":[14]}`)
	})
}

func TestQueueIsBoundedInBytes(t *testing.T) {
	big := strings.Repeat("x", 10_000)
	for name, log := range map[string]func(*slog.Logger){
		"message": func(l *slog.Logger) { l.Info(big) },
		"string":  func(l *slog.Logger) { l.Info("m", "v", big) },
		"slice":   func(l *slog.Logger) { l.Info("m", "v", []string{big}) },
		"struct":  func(l *slog.Logger) { l.Info("m", "v", struct{ S string }{big}) },
		"bound":   func(l *slog.Logger) { l.With("v", big).Info("m") },
	} {
		t.Run(name, func(t *testing.T) {
			bothKinds(t, func(t *testing.T, json func(io.Writer) slog.Handler) {
				w, release := logtest.Stalled()
				h := worker.New(json(w), &worker.Options{QueueBytes: 100_000})
				stall(h)
				for range 100 {
					log(slog.New(h))
				}
				release()
				logtest.OK(t, h.Close())
				logtest.Equal(t, "dropped", h.Stats().Dropped, 90)
			})
		})
	}
}

func TestBlockWaitsOnceForAStuckOutputAndAgainWhenItMoves(t *testing.T) {
	bothKinds(t, func(t *testing.T, json func(io.Writer) slog.Handler) {
		var delay atomic.Int64
		delay.Store(int64(time.Minute))
		w := &logtest.Writer{Before: func([]byte) error { time.Sleep(time.Duration(delay.Load())); return nil }}
		h := worker.New(json(w), &worker.Options{Queue: 5, Block: true, WaitLevel: slog.LevelError})
		l := slog.New(h)
		start := time.Now()
		stall(h)
		logN(l, slog.LevelInfo, 100)
		l.Error("m")
		logtest.Equal(t, "waited", time.Since(start), 200*time.Millisecond+5*time.Second)
		logtest.Equal(t, "dropped", h.Stats().Dropped, 96)

		delay.Store(int64(4 * time.Second)) // slow, but moving
		time.Sleep(time.Minute)
		logN(l, slog.LevelInfo, 50)
		logtest.OK(t, h.Close())
		levels, announced := tally(t, w.String())
		logtest.Equal(t, "written", fmt.Sprint(levels), "map[ERROR:1 INFO:55]")
		logtest.Equal(t, "announced", announced, 96)
	})
}

func TestCallerThatGivesUpReportsTheStallOnce(t *testing.T) {
	for _, opts := range []worker.Options{{WaitLevel: slog.LevelError}, {Block: true, Queue: 1}} {
		synctest.Test(t, func(t *testing.T) {
			w, release := logtest.Stalled()
			var errs logtest.Errors
			var h *worker.Handler
			opts.OnError = func(err error) { errs.Add(err); slog.New(h).Error("told") }
			h = worker.New(handler.NewJSON(w, nil), &opts)
			stall(h)
			logN(slog.New(h), slog.LevelError, 5)
			logtest.Equal(t, "reports", errs.String(), "worker: writer *logtest.Writer is stuck: no progress within the time limit; records that wait: 2\n")
			release()
			logtest.OK(t, h.Close())
		})
	}
}

func TestCallerWaitsForTheWriteAtWaitLevel(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var w logtest.Writer
		h := worker.New(handler.NewJSON(bufio.NewWriter(&w), nil), &worker.Options{WaitLevel: slog.LevelError})
		defer h.Close()
		slog.New(h).Warn("warn")
		logtest.Equal(t, "after Warn", w.String(), "")
		slog.New(h).Error("error")
		logtest.Equal(t, "after Error", logtest.Messages(t, w.String()), "warn error")
	})
}

func TestForeignHandlerGetsTheValuesOfACancelledContext(t *testing.T) {
	type key struct{}
	var got []string
	h := worker.New(logtest.Func(func(ctx context.Context, r slog.Record) error {
		got = append(got, fmt.Sprint(r.Message, " ", ctx.Value(key{}), " ", ctx.Err()))
		return nil
	}), &worker.Options{Block: true})
	ctx, cancel := context.WithCancel(context.WithValue(t.Context(), key{}, 7))
	slog.New(h).InfoContext(ctx, "before")
	cancel()
	slog.New(h).InfoContext(ctx, "after")
	logtest.OK(t, h.Close())
	logtest.Equal(t, "records", strings.Join(got, ", "), "before 7 <nil>, after 7 <nil>")
}

func TestFlushReturnsWhileOthersKeepLogging(t *testing.T) {
	var written atomic.Int64
	h := worker.New(logtest.Func(func(_ context.Context, r slog.Record) error {
		if r.Message == "mine" {
			written.Add(1)
		}
		return nil
	}), &worker.Options{Block: true, Queue: 100, Interval: time.Hour})
	ctx, stop := context.WithCancel(t.Context())
	var wg sync.WaitGroup
	for range 3 {
		wg.Go(func() {
			for ctx.Err() == nil {
				slog.New(h).Info("theirs")
			}
		})
	}
	for i := range int64(50) {
		slog.New(h).Info("mine")
		logtest.OK(t, h.Flush(ctx))
		logtest.Equal(t, "written", written.Load(), i+1)
	}
	stop()
	wg.Wait()
	logtest.OK(t, h.Close())
}

func TestFailuresAreCountedReportedOnceAndReturnedByFlush(t *testing.T) {
	for _, fail := range []func([]byte) error{
		func([]byte) error { return errors.New("boom") },
		func([]byte) error { panic("boom") },
	} {
		bothKinds(t, func(t *testing.T, json func(io.Writer) slog.Handler) {
			var errs logtest.Errors
			h := worker.New(json(&logtest.Writer{Before: fail}), &worker.Options{OnError: errs.Add})
			logN(slog.New(h), 0, 7)
			logtest.Equal(t, "lost, by Flush", handler.Lost(h.Flush(t.Context())), 7)
			logtest.Equal(t, "lost, by OnError", errs.Lost(), 7)
			logtest.Contains(t, errs.String(), "boom")
			logtest.OK(t, h.Close())
		})
	}
}

func TestCloseUnusedTwiceAndDuringWrites(t *testing.T) {
	bothKinds(t, func(t *testing.T, json func(io.Writer) slog.Handler) {
		logtest.OK(t, worker.New(json(io.Discard), nil).Close())

		var w logtest.Writer
		h := worker.New(json(&w), &worker.Options{Block: true, Queue: 8})
		var wg sync.WaitGroup
		for range 4 {
			wg.Go(func() {
				logN(slog.New(h), 0, 100)
				if err := h.Close(); err != nil {
					t.Error(err)
				}
				logN(slog.New(h), slog.LevelError, 100)
			})
		}
		wg.Wait()
		logtest.OK(t, h.Flush(t.Context()))
		levels, _ := tally(t, w.String())
		logtest.Equal(t, "written", fmt.Sprint(levels), "map[ERROR:400 INFO:400]")
	})
}

func TestStuckOutputIsNamedAndDoesNotHoldUpTheEnd(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w, release := logtest.Stalled()
		var errs logtest.Errors
		h := worker.New(handler.NewJSON(w, nil), &worker.Options{OnError: errs.Add})
		stall(h)
		logN(slog.New(h), 0, 2)

		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		for _, err := range []error{h.Flush(ctx), h.Shutdown(ctx)} {
			if !errors.Is(err, context.DeadlineExceeded) || !strings.Contains(err.Error(), "*logtest.Writer is stuck") {
				t.Errorf("got %v", err)
			}
		}
		logtest.Equal(t, "reported", errs.Lost(), 3)
		start := time.Now()
		logtest.Equal(t, "lost, by Close", handler.Lost(h.Close()), 3)
		logtest.Equal(t, "Close took", time.Since(start), 5*time.Second)

		release()
		logtest.OK(t, h.Close())
		logtest.Equal(t, "messages", logtest.Messages(t, w.String()), "m m m")
	})
}

func TestOutputThatLogsNeitherDeadlocksNorLoops(t *testing.T) {
	for _, opts := range []worker.Options{{}, {Queue: 1, Block: true, WaitLevel: slog.LevelError}} {
		bothKinds(t, func(t *testing.T, json func(io.Writer) slog.Handler) {
			var l *slog.Logger
			var sent atomic.Int64
			log := func() { sent.Add(1); l.Error("m") }
			w := &logtest.Writer{Before: func([]byte) error { log(); log(); return nil }}
			opts.OnDrop = func(int) { log() }
			h := worker.New(json(w), &opts)
			l = slog.New(h)
			start := time.Now()
			for range 10 {
				log()
			}
			logtest.Equal(t, "waited", time.Since(start), 0)
			time.Sleep(time.Minute)
			writes := w.Writes()
			time.Sleep(time.Minute)
			logtest.Equal(t, "writes a minute later", w.Writes(), writes)
			logtest.OK(t, h.Close())
			levels, _ := tally(t, w.String())
			logtest.Equal(t, "written + dropped", int64(levels["ERROR"])+int64(h.Stats().Dropped), sent.Load())
		})
	}
}

func TestTwoOutputsThatLogToEachOtherEnd(t *testing.T) {
	bothKinds(t, func(t *testing.T, json func(io.Writer) slog.Handler) {
		var l *slog.Logger
		echo := func([]byte) error { l.Info("echo"); return nil }
		a, b := &logtest.Writer{Before: echo}, &logtest.Writer{Before: echo}
		h := handler.Fanout(worker.New(json(a), nil), worker.New(worker.New(json(b), nil), nil))
		l = slog.New(h)
		l.Info("first")
		time.Sleep(time.Minute)
		writes := a.Writes() + b.Writes()
		time.Sleep(time.Minute)
		logtest.Equal(t, "writes a minute later", a.Writes()+b.Writes(), writes)
		logtest.OK(t, h.Close())
	})
}

func TestOnErrorMayLogFlushAndClose(t *testing.T) {
	bothKinds(t, func(t *testing.T, json func(io.Writer) slog.Handler) {
		var h *worker.Handler
		var calls atomic.Int32
		w := &logtest.Writer{Before: func([]byte) error { return io.ErrClosedPipe }}
		logtest.Stderr(t)
		h = worker.New(json(w), &worker.Options{Queue: 1, Block: true, OnError: func(err error) {
			slog.New(h).Error("cannot log", "err", err)
			if calls.Add(1) == 1 {
				_, _ = h.Flush(context.Background()), h.Close()
			}
		}})
		slog.New(h).Info("m")
		time.Sleep(time.Minute)
		_ = h.Close()
		if n := calls.Load(); n < 1 || n > 5 {
			t.Errorf("%d calls of OnError", n)
		}
	})
}

func TestNoAllocations(t *testing.T) {
	h := worker.New(handler.NewJSON(io.Discard, nil), &worker.Options{Block: true})
	defer h.Close()
	l, group := slog.New(h), slog.Group("g", "a", 1)
	logtest.NoAllocs(t, "plain", func() { logtest.FiveAttrs(l) })
	logtest.NoAllocs(t, "group", func() { l.LogAttrs(t.Context(), 0, "m", group) })
}
