package handler_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"github.com/slogway/slogway/channels"
	"github.com/slogway/slogway/handler"
	"github.com/slogway/slogway/internal/dev/logtest"
	"github.com/slogway/slogway/worker"
)

// eachKindOfOutput runs a test, in a bubble, with each way that an output is counted.
func eachKindOfOutput(t *testing.T, test func(t *testing.T, open func(io.Writer) slog.Handler)) {
	quiet := func(error) {}
	ours := func(w io.Writer) slog.Handler { return handler.NewJSON(w, &handler.Options{OnError: quiet}) }
	foreign := func(w io.Writer) slog.Handler {
		return channels.New(slog.NewJSONHandler(w, nil), &channels.Options{OnError: quiet})
	}
	for name, open := range map[string]func(io.Writer) slog.Handler{
		"ours":    ours,
		"foreign": foreign,
		"worker":  func(w io.Writer) slog.Handler { return worker.New(ours(w), &worker.Options{Block: true}) },
		"worker on foreign": func(w io.Writer) slog.Handler {
			return worker.New(foreign(w), &worker.Options{WaitLevel: slog.LevelError})
		},
	} {
		t.Run(name, func(t *testing.T) { synctest.Test(t, func(t *testing.T) { test(t, open) }) })
	}
}

func countsOf(h slog.Handler) string {
	s, _ := handler.StatsOf(h)
	return fmt.Sprintf("%d = %d written + %d dropped + %d failed + %d queued, healthy %v",
		s.Accepted, s.Written, s.Dropped, s.Failed, s.Queued, s.Healthy)
}

func TestStatsFollowAnOutputThroughAFailure(t *testing.T) {
	eachKindOfOutput(t, func(t *testing.T, open func(io.Writer) slog.Handler) {
		var broken atomic.Bool
		w := &logtest.Writer{Before: func([]byte) error {
			if broken.Load() {
				return errors.New("disk full")
			}
			return nil
		}}
		h := open(w)
		logTwo := func() time.Time {
			time.Sleep(time.Minute)
			slog.New(h).Info("m")
			slog.New(h).With("a", 1).Info("m")
			_ = handler.Flush(t.Context(), h)
			return time.Now()
		}
		logtest.Equal(t, "at the start", countsOf(h), "0 = 0 written + 0 dropped + 0 failed + 0 queued, healthy true")
		succeeded := logTwo()
		broken.Store(true)
		failed := logTwo()
		logtest.Equal(t, "broken", countsOf(h), "4 = 2 written + 0 dropped + 2 failed + 0 queued, healthy false")
		s, _ := handler.StatsOf(h)
		logtest.Contains(t, s.LastError, "disk full")
		logtest.Equal(t, "times", [2]bool{s.LastSuccess.Equal(succeeded), s.LastErrorTime.Equal(failed)}, [2]bool{true, true})

		broken.Store(false)
		logTwo()
		logtest.OK(t, handler.Close(h))
		logTwo()
		logtest.Equal(t, "mended and closed", countsOf(h), "8 = 6 written + 0 dropped + 2 failed + 0 queued, healthy true")
		if s, _ = handler.StatsOf(h); !strings.Contains(t.Name(), "foreign") {
			logtest.Equal(t, "bytes", int(s.Bytes), len(w.String()))
		}
	})
}

func TestPausedOutputHoldsABoundedNumberAndNeverBlocks(t *testing.T) {
	eachKindOfOutput(t, func(t *testing.T, open func(io.Writer) slog.Handler) {
		var w logtest.Writer
		h, start := open(&w), time.Now()
		logtest.OK(t, handler.Pause(h, ""))
		changing := []int{1}
		for range 10_100 {
			slog.New(h).Info("m")
		}
		slog.New(h).Error("kept", "v", changing)
		changing[0] = 2
		logtest.Equal(t, "time waited", time.Since(start), 0)
		time.Sleep(time.Hour)
		logtest.Equal(t, "written while paused", w.String(), "")
		logtest.Contains(t, fmt.Sprint(handler.Flush(t.Context(), h)), "is paused")
		paused, _ := handler.StatsOf(h)
		if !paused.Paused || paused.Queued > 10_000 || paused.Queued < 9000 || paused.Queued+paused.Dropped != 10_101 {
			t.Errorf("while paused: %+v", paused)
		}

		logtest.OK(t, handler.Resume(h, ""))
		synctest.Wait()
		logtest.Equal(t, "resumed", countsOf(h), fmt.Sprintf("10101 = %d written + %d dropped + 0 failed + 0 queued, healthy true", paused.Queued, paused.Dropped))
		logtest.Equal(t, "lines, with the notice", strings.Count(w.String(), "\n"), int(paused.Queued)+1)
		logtest.Contains(t, w.String(), `"v":[1]`, fmt.Sprintf(`"dropped":%d}`, paused.Dropped))

		logtest.OK(t, handler.Pause(h, ""))
		slog.New(h).Info("last")
		logtest.OK(t, handler.Close(h))
		logtest.Contains(t, w.String(), `"msg":"last"`)
	})
}

func TestDropsOfAPauseAreReportedIfTheirNoticeFails(t *testing.T) {
	full := &logtest.Writer{Before: func([]byte) error { return syscall.ENOSPC }}
	for _, output := range []slog.Handler{handler.NewJSON(full, nil), slog.NewJSONHandler(full, nil)} {
		var errs logtest.Errors
		h := channels.New(output, &channels.Options{OnError: errs.Add})
		logtest.OK(t, handler.Pause(h, ""))
		for range 10_100 {
			slog.New(h).Info("m")
		}
		logtest.OK(t, handler.Resume(h, ""))
		logtest.Equal(t, "reported", errs.Lost(), 10_100)
	}
}

func TestOrderIsKeptAcrossPauses(t *testing.T) {
	eachKindOfOutput(t, func(t *testing.T, open func(io.Writer) slog.Handler) {
		var w logtest.Writer
		h := open(&w)
		var wg sync.WaitGroup
		for g := range 4 {
			wg.Go(func() {
				for i := range 500 {
					slog.New(h).Info("m", "g", g, "i", i)
					switch i % 50 {
					case g:
						_ = handler.Pause(h, "")
					case 25 + g:
						_ = handler.Resume(h, "")
					}
				}
			})
		}
		wg.Wait()
		logtest.OK(t, handler.Close(h))
		next := map[any]float64{}
		for _, r := range logtest.Records(t, w.String()) {
			logtest.Equal[any](t, "i", r["i"], next[r["g"]])
			next[r["g"]]++
		}
		logtest.Equal(t, "counts", countsOf(h), "2000 = 2000 written + 0 dropped + 0 failed + 0 queued, healthy true")
	})
}

func TestStatsOfAStuckOutput(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w, release := logtest.Stalled()
		h := worker.New(handler.NewJSON(w, nil), &worker.Options{Queue: 2})
		for range 4 {
			slog.New(h).Info("m")
			time.Sleep(time.Second)
		}
		logtest.Equal(t, "slow", countsOf(h), "4 = 0 written + 1 dropped + 0 failed + 3 queued, healthy true")
		time.Sleep(2 * time.Second)
		logtest.Equal(t, "stuck", countsOf(h), "4 = 0 written + 1 dropped + 0 failed + 3 queued, healthy false")
		release()
		logtest.OK(t, h.Close())
		logtest.Equal(t, "at rest", countsOf(h), "4 = 3 written + 1 dropped + 0 failed + 0 queued, healthy true")
	})
}

type namedOutput struct {
	slog.Handler
	name string
}

func (n namedOutput) String() string { return n.name }

func TestOutputsAreFoundOnceAndPausedByName(t *testing.T) {
	named := func(name string) slog.Handler {
		return namedOutput{logtest.Func(func(context.Context, slog.Record) error { return nil }), name}
	}
	shared := handler.NewJSON(io.Discard, nil)
	h := channels.New(handler.Fanout(named("app"), named("app2"), shared, worker.New(named("mail"), nil)), &channels.Options{
		Routes: map[string]slog.Handler{"a": shared, "b": slog.DiscardHandler},
	})
	defer h.Close()
	slog.New(h).Info("m")
	logtest.OK(t, h.Flush(t.Context()))
	logtest.OK(t, handler.Pause(h, "app"))
	logtest.OK(t, handler.Pause(h, "ail"))
	logtest.Contains(t, fmt.Sprint(handler.Pause(h, "nope")), `"nope"`, `"app2"`)

	total, outputs := handler.StatsOf(h)
	var got []string
	for _, s := range outputs {
		got = append(got, fmt.Sprint(s.Name, " ", s.Written, " ", s.Paused))
	}
	logtest.Equal(t, "outputs", strings.Join(got, ", "), "writer io.discard 1 false, app 1 true, app2 1 false, mail 1 true")
	text, err := json.Marshal(total)
	logtest.OK(t, err)
	logtest.Contains(t, string(text), `{"accepted":4,"written":4,"dropped":0,"failed":0,"queued":0,`, `"healthy":true,"paused":true}`)
}

func TestWorkerThatIsReachedTwiceIsOneOutput(t *testing.T) {
	lines := handler.NewJSON(io.Discard, nil)
	shared, other := worker.New(lines, nil), worker.New(lines, nil)
	h := handler.Fanout(shared, shared.WithGroup("g"), other)
	slog.New(h).Info("m")
	logtest.OK(t, h.Close())
	total, outputs := handler.StatsOf(h)
	logtest.Equal(t, "outputs", len(outputs), 2)
	logtest.Equal(t, "written", total.Written, 3)
}

func TestRecordsAreCountedOnceDuringAResume(t *testing.T) {
	var h slog.Handler
	h = handler.NewJSON(&logtest.Writer{Before: func([]byte) error {
		total, _ := handler.StatsOf(h)
		logtest.Equal(t, "accepted", total.Accepted, 3)
		return nil
	}}, nil)
	logtest.OK(t, handler.Pause(h, ""))
	for range 3 {
		slog.New(h).Info("m")
	}
	logtest.OK(t, handler.Resume(h, ""))
}
