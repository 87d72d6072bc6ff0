package ship_test

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/slogway/slogway/handler"
	"github.com/slogway/slogway/handler/ship"
	"github.com/slogway/slogway/internal/dev/logtest"
	"github.com/slogway/slogway/worker"
)

func summary(h slog.Handler) string {
	s, _ := handler.StatsOf(h)
	return fmt.Sprint(s.Accepted, " accepted, ", s.Written, " written, ", s.Dropped, " dropped, ", s.Failed, " failed, healthy ", s.Healthy)
}

func TestSlowReceiverThatMovesIsNotStuck(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		h := ship.NewFunc(func(context.Context, [][]byte) error { time.Sleep(time.Second); return nil },
			&ship.Options{MaxRecords: 1, Worker: worker.Options{Block: true, Queue: 20}})
		for i := range 100 {
			slog.New(h).Info("m", "i", i)
		}
		logtest.OK(t, h.Close())
		logtest.Equal(t, "stats", summary(h), "100 accepted, 100 written, 0 dropped, 0 failed, healthy true")
	})
}

func TestStatsShowRetriesAndRecordsRefusedDuringClose(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var up atomic.Bool
		h := ship.NewFunc(func(context.Context, [][]byte) error {
			if !up.Load() {
				return errors.New("down")
			}
			return nil
		}, &ship.Options{Worker: worker.Options{OnError: func(error) {}}})
		slog.New(h).Info("m")
		time.Sleep(time.Second)
		logtest.Equal(t, "retrying", summary(h), "1 accepted, 0 written, 0 dropped, 0 failed, healthy false")
		logtest.Contains(t, h.Stats().LastError, "down")

		var wg sync.WaitGroup
		wg.Go(func() { _ = h.Close() })
		synctest.Wait()
		slog.New(h).Info("late")
		up.Store(true)
		wg.Wait()
		logtest.Equal(t, "closed", summary(h), "2 accepted, 1 written, 0 dropped, 1 failed, healthy true")
	})
}
