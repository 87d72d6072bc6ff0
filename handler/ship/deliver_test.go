package ship_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/slogway/slogway/handler"
	"github.com/slogway/slogway/handler/ship"
	"github.com/slogway/slogway/internal/dev/logtest"
	"github.com/slogway/slogway/worker"
)

// outage returns a receiver that answers 503 until up is set.
func outage() (rc *receiver, up *atomic.Bool) {
	up = new(atomic.Bool)
	return &receiver{answer: func(int, request, http.Header) (int, string) {
		if up.Load() {
			return 200, ""
		}
		return 503, "starting"
	}}, up
}

var stalled = transportFunc(func(r *http.Request) (*http.Response, error) {
	<-r.Context().Done()
	return nil, r.Context().Err()
})

func TestBatchesAreBoundedInRecordsAndBytes(t *testing.T) {
	for _, query := range []string{"max_records=7", "max_bytes=500", "max_bytes=500b&body=array", "max_bytes=0.5k&body=client&field=a:b"} {
		var rc receiver
		r := direct(t, &rc, query, ship.Options{})
		count(r.log, 0, 100)
		logtest.OK(t, r.Close())
		total := 0
		for _, req := range rc.all() {
			n := strings.Count(req.body, `"level"`)
			if total += n; n > 7 && query == "max_records=7" || len(req.body) > 512 {
				t.Errorf("%s: a request of %d records and %d bytes", query, n, len(req.body))
			}
		}
		logtest.Equal(t, query, total, 100)
	}
}

func TestRecordLargerThanABatchTravelsAlone(t *testing.T) {
	var rc receiver
	r := direct(t, &rc, "max_bytes=1k&flush=1h", ship.Options{})
	r.log.Info("a")
	r.log.Info("b", "big", strings.Repeat("x", 5000))
	r.log.Info("c")
	logtest.OK(t, r.Close())
	logtest.Equal(t, "messages", rc.messages(t), "a b c")
	logtest.Equal(t, "requests", len(rc.all()), 3)
}

func TestPassingFailuresAreRetriedInOrderWithBackoff(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		statuses := []int{408, 429, 500, 502, 503, 504, 500, 500, 500, 500}
		rc := receiver{answer: func(n int, _ request, _ http.Header) (int, string) {
			if n < len(statuses) {
				return statuses[n], ""
			}
			return 200, ""
		}}
		r := direct(t, &rc, "max_records=3", ship.Options{})
		want := count(r.log, 0, 10)
		r.flush(t)
		logtest.Equal(t, "messages", rc.messages(t), want)

		jittered, all := false, rc.all()
		for i := range statuses {
			pause, most := all[i+1].at.Sub(all[i].at), min(100*time.Millisecond<<i, 10*time.Second)
			if jittered = jittered || pause < most; pause > most || pause < most/2 {
				t.Errorf("pause %d is %v, want up to %v", i, pause, most)
			}
		}
		logtest.Equal(t, "jitter", jittered, true)
		logtest.Equal(t, "errors", r.errs.String(), "ship: http://127.0.0.1: status 500 Internal Server Error; retrying\n")
	})
}

func TestRetryAfterIsHonoured(t *testing.T) {
	for _, c := range []struct {
		header, date string
		want         time.Duration
	}{
		{"3", "", 3 * time.Second},
		{"Sat, 01 Jan 2000 00:00:04 GMT", "", 4 * time.Second},
		{"Mon, 01 Jan 2024 00:00:02 GMT", "Mon, 01 Jan 2024 00:00:00 GMT", 2 * time.Second},
		{"99999999999999999999", "", 5 * time.Minute},
		{"-1", "", 0},
		{"soon", "", 0},
	} {
		synctest.Test(t, func(t *testing.T) {
			rc := receiver{answer: func(n int, _ request, h http.Header) (int, string) {
				h.Set("Retry-After", c.header)
				h.Set("Date", c.date)
				return []int{429, 200}[n], ""
			}}
			r := direct(t, &rc, "", ship.Options{})
			r.log.Info("a")
			if c.want > 5*time.Second {
				r.flush(t)
			}
			logtest.OK(t, r.Close())
			if pause := rc.all()[1].at.Sub(rc.all()[0].at); pause < c.want || pause > c.want+100*time.Millisecond {
				t.Errorf("Retry-After: %s gave a pause of %v", c.header, pause)
			}
		})
	}
}

func TestFinalFailureIsReportedOnceAndCounted(t *testing.T) {
	for _, status := range []int{401, 403, 404} {
		rc := receiver{answer: func(int, request, http.Header) (int, string) { return status, "go\n\x1b[31maway" }}
		r := direct(t, &rc, "flush=1h", ship.Options{})
		count(r.log, 0, 5)
		logtest.Equal(t, "lost by Close", handler.Lost(r.Close()), 5)
		logtest.Equal(t, "requests", len(rc.all()), 1)
		logtest.Equal(t, "errors", r.errs.String(),
			fmt.Sprintf("5 records lost: ship: http://127.0.0.1: status %d %s: go \\x1b[31maway\n", status, http.StatusText(status)))
	}
}

func TestBadRecordTakesNoOtherWithIt(t *testing.T) {
	for _, status := range []int{400, 413, 422} {
		rc := receiver{answer: func(_ int, r request, _ http.Header) (int, string) {
			if strings.Contains(r.body, "bad") {
				return status, ""
			}
			return 200, ""
		}}
		r := direct(t, &rc, "batch=1000&flush=1h", ship.Options{})
		want := count(r.log, 0, 300)
		r.log.Info("bad")
		r.log.Info("bad")
		want += " " + count(r.log, 300, 900)
		r.log.Info("bad")
		logtest.Equal(t, "lost", handler.Lost(r.Close()), 3)
		logtest.Equal(t, "messages", rc.messages(t), want)
		if n := len(rc.all()); n > 80 {
			t.Errorf("it took %d requests", n)
		}
	}
}

func TestBatchThatIsTooLargeIsSplit(t *testing.T) {
	rc := receiver{answer: func(_ int, r request, _ http.Header) (int, string) {
		if len(r.body) > 1000 {
			return 413, ""
		}
		return 200, ""
	}}
	r := direct(t, &rc, "", ship.Options{})
	want := count(r.log, 0, 1000)
	logtest.OK(t, r.Close())
	logtest.Equal(t, "messages", rc.messages(t), want)
}

func TestReceiverThatRefusesEverythingIsNotAskedForEachRecord(t *testing.T) {
	rc := receiver{answer: func(int, request, http.Header) (int, string) { return 400, "" }}
	r := direct(t, &rc, "batch=10000&flush=1h", ship.Options{})
	count(r.log, 0, 5000)
	logtest.Equal(t, "lost", handler.Lost(r.Close()), 5000)
	if n := len(rc.all()); n > 250 {
		t.Errorf("it took %d requests", n)
	}
}

func TestLinkTooSlowForAWholeBatchGetsSmallerOnes(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var rc receiver
		r := direct(t, transportFunc(func(req *http.Request) (*http.Response, error) {
			if req.ContentLength > 2000 {
				return stalled(req)
			}
			return rc.RoundTrip(req)
		}), "timeout=1s", ship.Options{})
		want := count(r.log, 0, 200)
		r.flush(t)
		logtest.Equal(t, "messages", rc.messages(t), want)
	})
}

func TestOutageSlowsNoCallerAndEndsWithTheQueueAndANotice(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		rc, up := outage()
		var dropped atomic.Int64
		r := direct(t, rc, "queue=10", ship.Options{Worker: worker.Options{OnDrop: func(n int) { dropped.Add(int64(n)) }}})
		failing := r.Unwrap().(*worker.Handler).Unwrap()
		logtest.Equal(t, "name", fmt.Sprint(failing), "http://127.0.0.1")

		want := count(r.log, 0, 10)
		time.Sleep(time.Minute)
		began := time.Now()
		want += " " + count(r.log, 10, 20)
		count(r.log, 20, 1000)
		logtest.Equal(t, "time in log calls", time.Since(began), 0)

		up.Store(true)
		time.Sleep(time.Minute)
		logtest.Equal(t, "messages", rc.messages(t), want+" log records were dropped")
		logtest.Contains(t, rc.accepted.String(), `"dropped":980`)
		logtest.Equal(t, "OnDrop", dropped.Load(), 980)
	})
}

func TestShutdownEndsAtItsDeadlineAndCountsWhatIsLeft(t *testing.T) {
	down, _ := outage()
	for _, transport := range []http.RoundTripper{down, stalled} {
		for _, deadline := range []time.Duration{0, time.Second, time.Minute} {
			synctest.Test(t, func(t *testing.T) { // it fails if a goroutine is left
				r := direct(t, transport, "", ship.Options{})
				count(r.log, 0, 700)
				time.Sleep(time.Second)
				count(r.log, 0, 700)

				ctx, want := context.Background(), 5*time.Second
				if deadline > 0 {
					var cancel func()
					ctx, cancel = context.WithTimeout(ctx, deadline)
					defer cancel()
					want = deadline
				}
				began := time.Now()
				err := r.Shutdown(ctx)
				logtest.Equal(t, "time", time.Since(began), want)
				logtest.Equal(t, "lost", handler.Lost(err), 1400)
				logtest.Equal(t, "reported", r.errs.Lost(), 1400)
				logtest.Contains(t, err.Error(), "http://127.0.0.1", "gave up")
				logtest.Equal(t, "deadline", errors.Is(err, context.DeadlineExceeded), deadline > 0)
			})
		}
	}
}

func TestCloseWaitsForAReceiverThatIsSlowButMoves(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		rc := receiver{answer: func(int, request, http.Header) (int, string) { time.Sleep(3 * time.Second); return 200, "" }}
		r := direct(t, &rc, "max_records=1", ship.Options{})
		want := count(r.log, 0, 10)
		logtest.OK(t, r.Close())
		logtest.Equal(t, "messages", rc.messages(t), want)
	})
}

func TestCloseDoesNotWaitOutARetryAfterThatItCannotOutlast(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		rc := receiver{answer: func(_ int, _ request, h http.Header) (int, string) { h.Set("Retry-After", "60"); return 429, "" }}
		r := direct(t, &rc, "", ship.Options{})
		r.log.Info("a")
		began := time.Now()
		logtest.Equal(t, "lost", handler.Lost(r.Close()), 1)
		logtest.Equal(t, "time", time.Since(began), 0)
		logtest.Equal(t, "requests", len(rc.all()), 1)
	})
}

func TestRecordsDuringAndAfterCloseAreCountedWithoutAWait(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := direct(t, stalled, "overflow=block", ship.Options{})
		r.log.Info("before")
		go func() { _ = r.Close() }()
		for _, pause := range []time.Duration{time.Second, time.Minute} {
			time.Sleep(pause)
			began := time.Now()
			r.log.With("a", 1).Info("late")
			fatal(r.log, "late")
			logtest.Equal(t, "time in log calls", time.Since(began), 0)
		}
		logtest.Equal(t, "lost", r.errs.Lost(), 5)
	})
}

func TestFatalRecordAndCloseCutABackoffShort(t *testing.T) {
	for _, end := range []func(rig){
		func(r rig) { fatal(r.log, "b") },
		func(r rig) { r.log.Info("b"); _ = r.Close() },
	} {
		synctest.Test(t, func(t *testing.T) {
			rc, up := outage()
			r := direct(t, rc, "", ship.Options{})
			r.log.Info("a")
			time.Sleep(time.Hour)
			up.Store(true)
			began := time.Now()
			end(r)
			logtest.Equal(t, "messages", rc.messages(t), "a b")
			if took := time.Since(began); took > 250*time.Millisecond {
				t.Errorf("it took %v", took)
			}
		})
	}
}

func TestFatalWaitsForADeadReceiverOnlyOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		rc, _ := outage()
		r := direct(t, rc, "", ship.Options{})
		r.log.Info("a")
		time.Sleep(time.Hour)
		began := time.Now()
		for range 10 {
			fatal(r.log, "b")
		}
		logtest.Equal(t, "time", time.Since(began), 5*time.Second)
	})
}

func TestFunctionIsRetriedUnlessItRejectsOrPanics(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var errs logtest.Errors
		var got logtest.Writer
		calls := 0
		h := ship.NewFunc(func(_ context.Context, lines [][]byte) error {
			switch text := bytes.Join(lines, nil); {
			case calls < 2:
				calls++
				return errors.New("busy")
			case bytes.Contains(text, []byte("reject")):
				return fmt.Errorf("schema: %w", ship.ErrRejected)
			case bytes.Contains(text, []byte("panic")):
				panic("oops")
			}
			for _, line := range lines {
				_, _ = got.Write(append(line, '\n'))
			}
			return nil
		}, &ship.Options{Worker: worker.Options{OnError: errs.Add}})
		for _, msg := range []string{"a", "reject", "b", "panic", "c"} {
			slog.New(h).Info(msg)
		}
		logtest.Equal(t, "lost", handler.Lost(h.Close()), 2)
		logtest.Equal(t, "messages", logtest.Messages(t, got.String()), "a b c")
		logtest.Equal(t, "errors", errs.String(), "2 records lost: ship: function: panic: oops\n")
	})
}

func TestCloseLeavesAFunctionThatIgnoresItsContext(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		release := make(chan struct{})
		defer close(release)
		h := ship.NewFunc(func(context.Context, [][]byte) error { <-release; return nil },
			&ship.Options{Worker: worker.Options{OnError: func(error) {}}})
		count(slog.New(h), 0, 3)
		err := h.Close()
		logtest.Equal(t, "lost", handler.Lost(err), 3)
		logtest.Contains(t, err.Error(), "function is stuck")
	})
}

func TestLogCallDoesNotAllocate(t *testing.T) {
	r := direct(t, stalled, "body=client", ship.Options{Worker: worker.Options{Timeout: time.Millisecond}})
	logtest.NoAllocs(t, "a record with five attrs", func() { logtest.FiveAttrs(r.log) })
}
