package handler_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"github.com/slogway/slogway"
	"github.com/slogway/slogway/handler"
	"github.com/slogway/slogway/internal/dev/logtest"
	"github.com/slogway/slogway/rolling"
	"github.com/slogway/slogway/worker"
)

func fullDisk() slog.Handler {
	return handler.NewJSON(&logtest.Writer{Before: func([]byte) error { return syscall.ENOSPC }}, nil)
}

// hushed returns a worker that reports to nobody.
func hushed(next slog.Handler, opts worker.Options) slog.Handler {
	opts.OnError = func(error) {}
	return worker.New(next, &opts)
}

// A rebuilder is somebody else's handler. It hides its child, derives the context, makes a
// new record and keeps errors to itself.
type rebuilder struct{ slog.Handler }

func (h rebuilder) WithAttrs(as []slog.Attr) slog.Handler { return rebuilder{h.Handler.WithAttrs(as)} }
func (h rebuilder) WithGroup(name string) slog.Handler    { return rebuilder{h.Handler.WithGroup(name)} }

func (h rebuilder) Handle(ctx context.Context, r slog.Record) error {
	out := slog.NewRecord(time.Now(), r.Level, "["+r.Message+"]", r.PC)
	for a := range r.Attrs {
		out.AddAttrs(a)
	}
	_ = h.Handler.Handle(context.WithValue(ctx, rebuilder{}, 1), out)
	return nil
}

func TestFailoverTakesWhatAQueueFailsToWrite(t *testing.T) {
	broken := logtest.Func(func(context.Context, slog.Record) error { return errors.New("down") })
	for name, over := range map[string]func(queue mwFunc) slog.Handler{
		"a format":          func(queue mwFunc) slog.Handler { return queue(fullDisk()) },
		"a foreign output":  func(queue mwFunc) slog.Handler { return queue(broken) },
		"a foreign wrapper": func(queue mwFunc) slog.Handler { return rebuilder{queue(fullDisk())} },
		"two in a row":      func(queue mwFunc) slog.Handler { return queue(queue(fullDisk())) },
		"side by side":      func(queue mwFunc) slog.Handler { return handler.Fanout(queue(fullDisk()), queue(broken)) },
		"a failing backup":  func(queue mwFunc) slog.Handler { return handler.Failover(queue(broken))(queue(fullDisk())) },
	} {
		t.Run(name, func(t *testing.T) {
			logtest.Stderr(t)
			var backup logtest.Writer
			var queues []slog.Handler
			h := handler.Failover(mwWorker(mwOutput(&backup, handler.Text)))(over(func(next slog.Handler) slog.Handler {
				queues = append(queues, hushed(next, worker.Options{}))
				return queues[len(queues)-1]
			}))
			l, m := slog.New(h).With("a", 1).WithGroup("g"), map[string]int{"n": 1}
			l.Info("plain", "b", 2)
			l.Info("changing", "m", m, "lazy", handler.Lazy(func() int { return m["n"] }))
			m["n"] = 2
			want := "msg=plain a=1 g.b=2\nmsg=changing a=1 g.m=map[n:1] g.lazy=1\n"
			logtest.Equal(t, "Flush tells of the loss", handler.Lost(handler.Flush(t.Context(), h)) >= 2, true)
			logtest.Equal(t, "after Flush", backup.String(), want)

			l.Info("last")
			_ = handler.Close(h)
			logtest.Equal(t, "after Close", backup.String(), want+"msg=last a=1\n")

			_ = handler.Close(handler.Fanout(queues...))
			l.Info("late")
			_ = handler.Close(h)
			logtest.Equal(t, "later still", backup.String(), want+"msg=last a=1\nmsg=late a=1\n")
		})
	}
}

func TestFailoverInTheMiddlewareOfFiles(t *testing.T) {
	if _, err := os.Stat("/dev/full"); err != nil {
		t.Skip(err)
	}
	var backup logtest.Writer
	var errs logtest.Errors
	good := filepath.Join(t.TempDir(), "app.log")
	h, err := slogway.New(&slogway.Options{
		Output: "file:/dev/full,file:" + good, Format: handler.JSON, OnError: errs.Add,
		Middleware: []mwFunc{handler.Failover(handler.NewJSON(&backup, nil))},
	})
	logtest.OK(t, err)
	var wg sync.WaitGroup
	for range 4 {
		wg.Go(func() {
			for range 5000 {
				slog.New(h).Info("m")
			}
		})
	}
	wg.Wait()
	_ = h.Close()
	total, _ := h.Stats()
	logtest.Equal(t, "in the backup, in the file, reported and counted",
		[4]int{strings.Count(backup.String(), "\n"), strings.Count(logtest.Read(t, good), "\n"), errs.Lost(), int(total.Failed)},
		[4]int{20000, 20000, 20000, 20000})
}

// A shortWriter takes so many lines.
type shortWriter struct{ lines int }

func (w *shortWriter) Write(p []byte) (n int, err error) {
	for line := range strings.Lines(string(p)) {
		if w.lines--; w.lines < 0 {
			return n, syscall.ENOSPC
		}
		n += len(line)
	}
	return n, nil
}

func TestFailoverTakesOnlyTheLostPartOfABatch(t *testing.T) {
	dir := t.TempDir()
	logtest.OK(t, os.WriteFile(filepath.Join(dir, "bad"), nil, 0o600)) // where a folder should be
	files, err := rolling.New(filepath.Join(dir, "{to}", "app.log"), nil)
	logtest.OK(t, err)
	for want, out := range map[string]slog.Handler{"3 4": handler.NewJSON(&shortWriter{3}, nil), "1 3": files} {
		var backup logtest.Writer
		h := handler.Failover(handler.NewJSON(&backup, nil))(hushed(out, worker.Options{Interval: time.Hour}))
		for i := range 5 {
			slog.New(h).Info(strconv.Itoa(i), "to", []string{"good", "bad"}[i%2])
		}
		_ = handler.Close(h)
		logtest.Equal(t, "backup", logtest.Messages(t, backup.String()), want)
	}
}

func TestFailoverTakesWhatAFullQueueDrops(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var backup logtest.Writer
		first, release := logtest.Stalled()
		h := handler.Failover(handler.NewJSON(&backup, nil))(hushed(handler.NewJSON(first, nil), worker.Options{Queue: 2, Batch: 1}))
		l := slog.New(h)
		l.Info("begun")
		synctest.Wait()
		l.Info("shed")
		l.Warn("kept")
		time.Sleep(time.Second) // the waiting records are encoded
		l.Info("refused")
		logtest.Equal(t, "when the call returns", logtest.Messages(t, backup.String()), "refused")
		l.Error("error")
		release()
		logtest.OK(t, handler.Close(h))
		logtest.Equal(t, "first", logtest.Messages(t, first.String()), "begun kept error log records were dropped")
		logtest.Equal(t, "backup", logtest.Messages(t, backup.String()), "refused shed")
	})
}

func TestFailoverTakesWhatCloseGivesUpOn(t *testing.T) {
	inRoot := func(backup, first slog.Handler) slog.Handler {
		h, _ := slogway.New(&slogway.Options{Output: "none", Handlers: []slog.Handler{first}, OnError: func(error) {}, Middleware: []mwFunc{
			func(h slog.Handler) slog.Handler { return logtest.Opaque{Handler: h} }, handler.Failover(backup),
		}})
		return h
	}
	for name, build := range map[string]func(backup, first slog.Handler) slog.Handler{
		"alone":   func(backup, first slog.Handler) slog.Handler { return handler.Failover(backup)(first) },
		"hidden":  func(backup, first slog.Handler) slog.Handler { return handler.Failover(backup)(rebuilder{first}) },
		"in root": inRoot,
	} {
		for _, deadline := range []time.Duration{0, 4 * time.Second} {
			t.Run(fmt.Sprint(name, " ", deadline), func(t *testing.T) {
				synctest.Test(t, func(t *testing.T) {
					logtest.Stderr(t)
					backup := logtest.Writer{Before: func([]byte) error { time.Sleep(300 * time.Millisecond); return nil }}
					stuck := make(chan struct{})
					first := hushed(logtest.Func(func(_ context.Context, r slog.Record) error {
						if strings.Contains(r.Message, "stuck") {
							<-stuck
						}
						return nil
					}), worker.Options{})
					defer func() { close(stuck); _ = handler.Close(first) }()
					h := build(mwWorker(handler.NewJSON(&backup, nil)), first)
					l := slog.New(h)
					l.Info("written")
					l.Info("stuck")
					time.Sleep(time.Second)
					l.Info("waiting")

					ctx := context.Background()
					if deadline > 0 {
						var cancel context.CancelFunc
						ctx, cancel = context.WithTimeout(ctx, deadline)
						defer cancel()
					}
					logtest.Contains(t, fmt.Sprint(handler.Shutdown(ctx, h)), "is stuck")
					logtest.OK(t, ctx.Err())
					logtest.Equal(t, "backup", logtest.Messages(t, backup.String()), "stuck waiting")
					if name != "hidden" { // that queue is still open
						l.Info("late")
						time.Sleep(time.Second)
						logtest.Equal(t, "after Close", logtest.Messages(t, backup.String()), "stuck waiting late")
					}
				})
			})
		}
	}
}

func TestStuckBackupHoldsUpNothing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		backup, release := logtest.Stalled()
		var mended atomic.Bool
		first := logtest.Writer{Before: func([]byte) error {
			if !mended.Load() {
				return syscall.ENOSPC
			}
			return nil
		}}
		h := handler.Failover(mwOutput(backup, handler.Text))(hushed(handler.NewJSON(&first, nil), worker.Options{WriteThrough: true, Block: true}))
		l, began, large := slog.New(h), time.Now(), strings.Repeat("x", 1<<20)
		for range 100 {
			l.Error("lost", "v", large)
		}
		mended.Store(true)
		l.Error("written")
		logtest.Equal(t, "first", logtest.Messages(t, first.String()), "written")
		logtest.Equal(t, "the time of all calls", time.Since(began), 100*time.Millisecond)
		logtest.Contains(t, fmt.Sprint(handler.Close(h)), "the backup, writer *logtest.Writer, is stuck")
		release()
		synctest.Wait()
		logtest.Equal(t, "records kept, of 1 MiB each", backup.Writes(), 64)
	})
}

func TestBackupThatLogsDoesNotLoop(t *testing.T) {
	for _, queue := range []mwFunc{mwChain(), mwWorker} {
		synctest.Test(t, func(t *testing.T) {
			var h slog.Handler
			var backup logtest.Writer
			backup.Before = func([]byte) error {
				slog.New(h).Info("echo")
				_ = handler.Flush(t.Context(), h)
				return nil
			}
			h = handler.Failover(queue(handler.NewJSON(&backup, nil)))(hushed(fullDisk(), worker.Options{}))
			slog.New(h).Info("m")
			time.Sleep(time.Hour)
			logtest.Equal(t, "backup", logtest.Messages(t, backup.String()), "m echo")
			_ = handler.Close(h)
		})
	}
}

func TestBackupThatLeadsBackToTheFailover(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var h slog.Handler
		var calls atomic.Int32
		h = handler.Failover(logtest.Func(func(ctx context.Context, r slog.Record) error {
			calls.Add(1)
			return h.Handle(ctx, r)
		}))(hushed(fullDisk(), worker.Options{}))
		slog.New(h).Info("m")
		time.Sleep(time.Hour)
		logtest.Equal(t, "calls", calls.Load(), 2)
		_ = handler.Close(h)
	})
}

func TestFailoverIgnoresAnotherRecordWithTheSameContext(t *testing.T) {
	var backup logtest.Writer
	side := hushed(fullDisk(), worker.Options{})
	h := handler.Failover(handler.NewJSON(&backup, nil))(handler.Fanout(
		handler.FilterLevels(slog.LevelError)(side),
		handler.Filter(func(ctx context.Context, _ slog.Record) bool {
			return side.Handle(ctx, slog.NewRecord(time.Time{}, slog.LevelWarn, "notice", 0)) == nil
		})(handler.NewJSON(io.Discard, nil))))
	slog.New(h).Info("written")
	logtest.Equal(t, "lost", handler.Lost(handler.Close(h)), 1)
	logtest.Equal(t, "backup", backup.String(), "")
}

func TestFailoverComputesNoLazyValueOfItsOwn(t *testing.T) {
	for _, above := range []mwFunc{mwChain(), handler.Redact("token"), handler.Failover(nil)} {
		var backup logtest.Writer
		h := above(handler.Failover(mwOutput(&backup, handler.Text))(handler.FilterKeys("-v")(hushed(fullDisk(), worker.Options{}))))
		slog.New(h).Info("m", "v", handler.Lazy(func() int { t.Error("computed"); return 1 }), "w", handler.Lazy(func() int { return 2 }))
		_ = handler.Close(h)
		logtest.Equal(t, "backup", backup.String(), "msg=m w=2\n")
	}
}
