package handler_test

import (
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
)

func TestLazyIsComputedOnlyIfWrittenAndOnce(t *testing.T) {
	calls := 0
	lazy := func() slog.LogValuer { return handler.Lazy(func() int { calls++; return calls }) }
	var all []mwFunc
	for _, m := range mwNeutral() {
		all = append(all, m)
	}
	all = append(all, handler.FilterTags("-skip"), handler.FilterKeys("-dropped"), handler.MessageFrom("text"))
	var a, b logtest.Writer
	h := mwChain(all...)(handler.Fanout(handler.NewJSON(&a, nil), mwWorker(slog.NewTextHandler(&b, nil))))
	l := slog.New(h)
	l.Debug("disabled", "v", lazy(), "text", lazy())
	l.Info("filtered", "v", lazy(), "text", lazy(), "tag", "skip")
	l.Info("written", "v", lazy(), "text", lazy(), "dropped", lazy())
	logtest.OK(t, handler.Close(h))
	logtest.Equal(t, "calls", calls, 2)
	logtest.Contains(t, a.String(), `"msg":"1","v":2}`)
	logtest.Contains(t, b.String(), "msg=1 v=2\n")
}

func TestLazySharedByGoroutines(t *testing.T) {
	var calls atomic.Int32
	v := handler.Lazy(func() int32 { return calls.Add(1) })
	text := mwWritten(t, handler.Text, mwChain(), func(l *slog.Logger) {
		var wg sync.WaitGroup
		for range 8 {
			wg.Go(func() { l.Info("m", "v", v) })
		}
		wg.Wait()
	})
	logtest.Equal(t, "lines", strings.Count(text, "v=1"), 8)
}

func TestLazyThatPanicsOrLogsItself(t *testing.T) {
	text := mwWritten(t, handler.Text, mwChain(), func(l *slog.Logger) {
		var self slog.LogValuer
		self = handler.Lazy(func() int { l.Info("inner", "v", self); return 1 })
		l.Info("outer", "v", self, "p", handler.Lazy(func() int { panic("boom") }))
	})
	logtest.Equal(t, "lines", text, `msg=inner v="!ERROR:value is still being computed"`+"\n"+`msg=outer v=1 p="!PANIC: boom"`)
}

func TestMessageFrom(t *testing.T) {
	mwEverywhere(t, handler.MessageFrom("text"), func(l *slog.Logger) {
		l.Info("a", "n", 1, "text", io.EOF, "text", 2)
		l.With("text", "bound").Info("b")
	}, "msg=EOF n=1 text=2", "msg=b text=bound")
}

func TestTimerRunsUntilItIsLogged(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		got := mwWritten(t, handler.Text, mwWorker, func(l *slog.Logger) {
			func() {
				defer l.Info("done", "took", handler.Timer())
				time.Sleep(3 * time.Second)
			}()
			time.Sleep(time.Minute)
		})
		logtest.Equal(t, "line", got, "msg=done took=3s")
	})
}

func TestTimerMillisIsANumberInEveryFormat(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		for f, want := range map[handler.Format]string{handler.Text: "msg=done ms=1500.25", handler.JSON: `{"msg":"done","ms":1500.25}`} {
			logtest.Equal(t, "line", mwWritten(t, f, mwWorker, func(l *slog.Logger) {
				defer l.Info("done", "ms", handler.TimerMillis())
				time.Sleep(1500250999 * time.Nanosecond)
			}), want)
		}
	})
}
