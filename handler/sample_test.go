package handler_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"runtime"
	"strconv"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/slogway/slogway/handler"
	"github.com/slogway/slogway/internal/dev/logtest"
	"github.com/slogway/slogway/worker"
)

const sampleNotice = `msg="records left out by sampling" `

// sampleTotals returns how many records were written, and how many announced.
func sampleTotals(t *testing.T, text string) (written, leftOut int) {
	for _, r := range logtest.Records(t, text) {
		if n, ok := r["sampled_out"].(float64); ok {
			leftOut += int(n)
		} else {
			written++
		}
	}
	return written, leftOut
}

func TestSampleKeepsTheFirstAndThenOneInSoMany(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		mwEverywhere(t, handler.Sample(&handler.SampleOptions{First: 2, OneIn: 3}), func(l *slog.Logger) {
			db := l.With("channel", "db").WithGroup("g")
			for i := 1; i <= 9; i++ {
				db.Info("m", "i", i)
			}
			l.Info("m")
			db.Warn("m")
			db.Info("other")
			time.Sleep(2 * time.Second)
			db.Info("m")
		},
			"msg=m channel=db g.i=1", "msg=m channel=db g.i=2", "msg=m channel=db g.i=5", "msg=m channel=db g.i=8",
			"msg=m", "msg=m channel=db", "msg=other channel=db",
			sampleNotice+"channel=db sampled_out=5 sampled_msg=m",
			"msg=m channel=db")
	})
}

func TestSampleSparesErrorsByDefault(t *testing.T) {
	for exempt, want := range map[slog.Leveler]int{nil: 300 + 102, slog.Level(100): 102 + 102} {
		synctest.Test(t, func(t *testing.T) {
			written, leftOut := sampleTotals(t, mwWritten(t, handler.JSON, handler.Sample(&handler.SampleOptions{Exempt: exempt}), func(l *slog.Logger) {
				for range 300 {
					l.Error("m")
					l.Warn("m")
				}
			})+"\n")
			logtest.Equal(t, "written and left out", [2]int{written, leftOut}, [2]int{want, 600 - want})
		})
	}
}

func TestSampleReportsAtFlushAndClose(t *testing.T) {
	var w logtest.Writer
	lines := handler.New(&w, &handler.Options{Format: handler.Text, ReplaceAttr: mwBare})
	h := mwRouter(handler.Sample(&handler.SampleOptions{First: -1, OneIn: -1, Interval: time.Hour})(handler.Fanout(lines, nil)))
	l := slog.New(h)
	l.Debug("a")
	l.Debug("a")
	logtest.OK(t, handler.Flush(t.Context(), h))
	l.Debug("a")
	logtest.OK(t, handler.Close(h))
	l.Debug("late")
	logtest.Equal(t, "lines", w.String(), sampleNotice+"sampled_out=2 sampled_msg=a\n"+sampleNotice+"sampled_out=1 sampled_msg=a\nmsg=late\n")
}

func TestSampleAccountsForEveryRecord(t *testing.T) {
	m := handler.Sample(&handler.SampleOptions{First: 1, OneIn: 7, Interval: time.Millisecond})
	written, leftOut := sampleTotals(t, mwWritten(t, handler.JSON, m, func(l *slog.Logger) {
		var wg sync.WaitGroup
		for range 4 {
			wg.Go(func() {
				for i := range 3000 {
					l.Info(strconv.Itoa(i % 5))
				}
			})
		}
		wg.Wait()
	})+"\n")
	logtest.Equal(t, "records", written+leftOut, 12000)
}

func TestSampleFindsAFloodAmongUniqueMessages(t *testing.T) {
	m := handler.Sample(&handler.SampleOptions{First: 1, OneIn: -1, Interval: time.Hour})
	text := mwWritten(t, handler.Text, m, func(l *slog.Logger) {
		for i := range 10_000 {
			l.Info(strconv.Itoa(i))
		}
		for range 10 {
			l.Info("flood")
		}
	})
	logtest.Equal(t, "lines", strings.Count(text, "\n")+1, 10_002)
	logtest.Contains(t, text, "sampled_out=9 sampled_msg=flood")
}

func TestSampleHasBoundedMemory(t *testing.T) {
	heap := func() int64 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return int64(stats.HeapAlloc)
	}
	h := handler.Sample(&handler.SampleOptions{First: -1, Interval: time.Hour})(handler.NewJSON(io.Discard, nil))
	defer handler.Close(h)
	l, long, before := slog.New(h), strings.Repeat("x", 1500), heap()
	for i := range 20_000 {
		l.Info(strconv.Itoa(i) + long)
	}
	if grown := heap() - before; grown > 4<<20 {
		t.Errorf("the heap grew by %d bytes", grown)
	}
}

func TestSampleOverAStuckOutput(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w, release := logtest.Stalled()
		h := handler.Sample(&handler.SampleOptions{First: -1, OneIn: -1})(handler.NewJSON(w, nil))
		before := runtime.NumGoroutine()
		for range 50 {
			slog.New(h).Info("m")
			time.Sleep(time.Second)
		}
		if grown := runtime.NumGoroutine() - before; grown > 10 {
			t.Errorf("%d more goroutines", grown)
		}
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		if err := handler.Shutdown(ctx, h); !errors.Is(err, context.DeadlineExceeded) {
			t.Errorf("Shutdown: %v", err)
		}
		release()
		synctest.Wait()
		_, leftOut := sampleTotals(t, w.String())
		logtest.Equal(t, "announced", leftOut, 50)
	})
}

func TestSampleNoticeToAStuckOutputLeavesTimeForTheOthers(t *testing.T) {
	for _, limit := range []time.Duration{0, 4 * time.Second} {
		synctest.Test(t, func(t *testing.T) {
			release := make(chan struct{})
			defer close(release)
			stuck := logtest.Func(func(context.Context, slog.Record) error { <-release; return nil })
			slow := logtest.Writer{Before: func([]byte) error { time.Sleep(time.Second); return nil }}
			queue := worker.New(handler.NewJSON(&slow, nil), &worker.Options{Interval: time.Hour})
			h := handler.Sample(&handler.SampleOptions{First: -1, Interval: time.Hour})(handler.Fanout(queue, stuck))
			slog.New(h).Info("m")

			ctx, cancel := context.Background(), func() {}
			if limit > 0 {
				ctx, cancel = context.WithTimeout(ctx, limit)
			}
			defer cancel()
			logtest.Contains(t, fmt.Sprint(handler.Shutdown(ctx, h)), "stuck")
			logtest.Contains(t, slow.String(), `"sampled_out":1`)
		})
	}
}
