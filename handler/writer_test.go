package handler_test

import (
	"bufio"
	"errors"
	"io"
	"log/slog"
	"strings"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"github.com/slogway/slogway/handler"
	"github.com/slogway/slogway/internal/dev/logtest"
)

type writerFunc func([]byte) (int, error)

func (f writerFunc) Write(p []byte) (int, error) { return f(p) }

func TestShortAndInterruptedWritesGiveEveryByteOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var out strings.Builder
		random := logtest.NewRandom(1)
		w := writerFunc(func(p []byte) (int, error) {
			n, _ := out.Write(p[:random.IntN(min(len(p), 9)+1)])
			return n, []error{nil, io.ErrShortWrite, syscall.EAGAIN, syscall.EINTR, syscall.EBUSY}[random.IntN(5)]
		})
		l := slog.New(handler.NewJSON(w, nil))
		l.Info("one")
		l.Info("two")
		logtest.Equal(t, "messages", logtest.Messages(t, out.String()), "one two")
	})
}

func TestFailedWriteIsCountedAndTheNextStartsALine(t *testing.T) {
	for name, fail := range map[string]func() error{
		"error":         func() error { return syscall.ENOSPC },
		"panic":         func() error { panic("boom") },
		"takes nothing": func() error { return nil },
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				var out strings.Builder
				var errs logtest.Errors
				room := 5
				l := slog.New(handler.NewJSON(writerFunc(func(p []byte) (int, error) {
					if room == 0 {
						return 0, fail()
					}
					n, _ := out.Write(p[:min(room, len(p))])
					room -= n
					return n, nil
				}), &handler.Options{OnError: errs.Add}))
				l.Info("cut")
				l.Info("lost")
				room = 1000
				l.Info("whole")
				torn, rest, _ := strings.Cut(out.String(), "\n")
				logtest.Equal(t, "torn line", torn, `{"tim`)
				logtest.Equal(t, "rest", logtest.Messages(t, rest), "whole")
				logtest.Equal(t, "lost", errs.Lost(), 2)
			})
		})
	}
}

func TestDefaultReportsAreRateLimitedAndCountAll(t *testing.T) {
	stderr := logtest.Stderr(t)
	synctest.Test(t, func(t *testing.T) {
		l := slog.New(handler.NewJSON(writerFunc(func([]byte) (int, error) { return 0, errors.New("disk\n\x1b gone") }), nil))
		for range 100 {
			l.Info("m")
		}
		first := `slogway: 1 record lost: disk; \x1b gone` + "\n"
		logtest.Equal(t, "at once", stderr(), first)
		time.Sleep(time.Second)
		synctest.Wait()
		logtest.Contains(t, strings.TrimPrefix(stderr(), first), "99 more errors lost 99 records")
	})
}

func TestWriterThatLogsNeitherDeadlocksNorLoops(t *testing.T) {
	var l *slog.Logger
	var errs logtest.Errors
	w := &logtest.Writer{Before: func([]byte) error { l.Info("echo"); return nil }}
	l = slog.New(handler.NewJSON(w, &handler.Options{OnError: errs.Add}))
	l.Info("first")
	logtest.Equal(t, "messages", logtest.Messages(t, w.String()), "first echo")
	logtest.Equal(t, "lost", errs.Lost(), 1)
}

func TestOnErrorThatLogsEnds(t *testing.T) {
	stderr := logtest.Stderr(t)
	var l *slog.Logger
	calls, inside := 0, false
	h := handler.NewJSON(writerFunc(func([]byte) (int, error) { return 0, io.ErrClosedPipe }), &handler.Options{OnError: func(err error) {
		if inside {
			t.Error("OnError was called inside itself")
		}
		calls, inside = calls+1, true
		l.Error("cannot log", "err", err)
		inside = false
	}})
	l = slog.New(h)
	l.Info("m")
	logtest.OK(t, handler.Close(h))
	logtest.Equal(t, "calls", calls, 2)
	logtest.Contains(t, stderr(), "1 record lost")
}

type chatty struct{ l *slog.Logger }

func (c chatty) MarshalText() ([]byte, error) {
	c.l.Info("inner", "a", c, "b", c)
	return []byte("done"), nil
}

func TestValueThatLogsItselfEnds(t *testing.T) {
	for _, f := range formats {
		var w logtest.Writer
		l := slog.New(handler.New(&w, &handler.Options{Format: f}))
		l.Info("outer", "v", chatty{l})
		logtest.Contains(t, w.String(), "value logs itself", "outer")
		if n := w.Writes(); n > 100 {
			t.Errorf("%d lines", n)
		}
	}
}

type closeSpy struct {
	*bufio.Writer
	closed bool
}

func (c *closeSpy) Close() error { c.closed = true; return nil }

func TestCloseFlushesTheWriterAndLeavesItOpen(t *testing.T) {
	var out strings.Builder
	w := &closeSpy{Writer: bufio.NewWriter(&out)}
	h := handler.NewJSON(w, nil)
	slog.New(h).Info("one")
	logtest.Equal(t, "before", out.String(), "")
	logtest.OK(t, handler.Flush(t.Context(), h))
	slog.New(h).Info("two")
	logtest.Equal(t, "flushed", logtest.Messages(t, out.String()), "one")
	logtest.OK(t, handler.Close(h))
	logtest.Equal(t, "closed", logtest.Messages(t, out.String()), "one two")
	logtest.Equal(t, "writer closed", w.closed, false)
}
