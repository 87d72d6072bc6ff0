package ship_test

import (
	"context"
	"log/slog"
	"net/http"
	"net/http/httptrace"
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

// instruments are the ways in which a client may log a request.
var instruments = map[string]func(context.Context, *slog.Logger){
	"in the call":              func(_ context.Context, log *slog.Logger) { log.Info("echo") },
	"in the call with context": func(ctx context.Context, log *slog.Logger) { log.InfoContext(ctx, "echo") },
	"elsewhere with context": func(ctx context.Context, log *slog.Logger) {
		time.AfterFunc(3*time.Second, func() { log.InfoContext(ctx, "echo") })
	},
	"elsewhere": func(_ context.Context, log *slog.Logger) { go func() { log.Error("echo") }() },
	"elsewhere, before and after the answer": func(_ context.Context, log *slog.Logger) {
		go func() {
			log.Info("echo")
			time.Sleep(300 * time.Millisecond)
			log.Info("echo")
		}()
	},
}

func TestClientThatLogsCausesNoLoop(t *testing.T) {
	for name, instrument := range instruments {
		for _, queries := range [][]string{{""}, {"flush=0"}, {"overflow=block"}, {"", "flush=50ms"}} {
			t.Run(name+"/"+strings.Join(queries, ","), func(t *testing.T) {
				synctest.Test(t, func(t *testing.T) {
					var rc receiver
					var log *slog.Logger
					var outputs []slog.Handler
					for _, query := range queries {
						outputs = append(outputs, direct(t, transportFunc(func(req *http.Request) (*http.Response, error) {
							instrument(req.Context(), log)
							return rc.RoundTrip(req)
						}), query, ship.Options{}))
					}
					log = slog.New(handler.Fanout(outputs...))

					for _, msg := range []string{"first", "second"} {
						before := len(rc.all())
						if msg == "second" && len(queries) > 1 {
							// One output may send it before the other has it, and a known statement
							// near a request is held like an echo. A new statement never is.
							log.Warn(msg)
						} else {
							log.Info(msg)
						}
						time.Sleep(time.Minute)
						logtest.Equal(t, msg, strings.Count(rc.messages(t), msg), len(queries))
						settled := len(rc.all())
						time.Sleep(time.Hour)
						if n := len(rc.all()); n != settled || n-before > 16*len(queries) {
							t.Errorf("%d requests after a minute, and %d after an hour", settled-before, n-before)
						}
					}
					logtest.OK(t, handler.Close(log.Handler()))
					time.Sleep(time.Minute) // for the last echoes
				})
			})
		}
	}
}

func TestTraceHookThatLogsDoesNotWaitForItsOwnRequest(t *testing.T) {
	var rc receiver
	var r rig
	var echoes atomic.Int64
	transport := new(http.Transport)
	defer transport.CloseIdleConnections()
	r = open(t, "http://"+serve(t, &rc)+"?queue=1&overflow=block", ship.Options{
		Worker: worker.Options{WaitLevel: slog.LevelInfo, Timeout: time.Hour},
		Client: &http.Client{Transport: transportFunc(func(req *http.Request) (*http.Response, error) {
			hook := func() { r.log.InfoContext(req.Context(), "echo"); echoes.Add(1) }
			trace := &httptrace.ClientTrace{WroteHeaders: hook, GotFirstResponseByte: hook}
			return transport.RoundTrip(req.WithContext(httptrace.WithClientTrace(req.Context(), trace)))
		})},
	})
	r.log.Info("a")
	logtest.Await(t, "the echoes of the echo", func() bool { return echoes.Load() == 4 })
	logtest.Equal(t, "messages", rc.messages(t), "a echo")
}

func TestOrdinaryRecordsAreNotTakenForALoop(t *testing.T) {
	for _, period := range []time.Duration{0, time.Millisecond, 100 * time.Millisecond, 250 * time.Millisecond, 600 * time.Millisecond, time.Second} {
		for _, query := range []string{"", "batch=1", "queue=4&overflow=block"} {
			for n := range 40 {
				synctest.Test(t, func(t *testing.T) {
					var rc receiver
					r := direct(t, &rc, query, ship.Options{})
					began := time.Now()
					for range n {
						r.log.Info("tick")
						time.Sleep(period)
					}
					logtest.Equal(t, "time", time.Since(began), time.Duration(n)*period)
					time.Sleep(2 * time.Second)
					if got := strings.Count(rc.accepted.String(), "tick"); got != n {
						t.Errorf("every %v with %q: %d of %d records have arrived", period, query, got, n)
					}
				})
			}
		}
	}
}

func TestOnErrorThatLogsCausesNoLoop(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		logtest.Stderr(t)
		rc := receiver{answer: func(int, request, http.Header) (int, string) { return 401, "" }}
		var r rig
		r = direct(t, &rc, "", ship.Options{Worker: worker.Options{OnError: func(err error) { r.log.Error("failed", "err", err) }}})
		r.log.Info("a")
		time.Sleep(time.Hour)
		logtest.Equal(t, "requests", len(rc.all()), 2)
		_ = r.Close()
		r.log.Info("late")
		time.Sleep(time.Minute)
	})
}
