//go:build unix && !aix && !solaris

package slogway_test

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"log/slog"
	"maps"
	"os"
	"strings"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"github.com/slogway/slogway"
	"github.com/slogway/slogway/handler"
	"github.com/slogway/slogway/internal/dev/logtest"
	"github.com/slogway/slogway/worker"
)

// failing returns a handler that fails for the message "bad", and prints the others.
func failing() slog.Handler {
	return logtest.Func(func(_ context.Context, r slog.Record) error {
		if r.Message == "bad" {
			return errors.New("no room")
		}
		fmt.Println(r.Message)
		return nil
	})
}

func endAsTold() {
	switch os.Getenv("HOW") {
	case "Fatal":
		slogway.Fatal("last")
	case "log.Fatal":
		log.Fatal("last")
	}
	defer slogway.LogPanic()
	panic("last")
}

func init() {
	maps.Copy(programs, map[string]func(){
		"failures": func() {
			h := start(&slogway.Options{Output: "none", Handlers: []slog.Handler{worker.New(failing(), nil)}})
			for _, msg := range []string{"bad", "bad", "good"} {
				slog.Info(msg)
			}
			if err := h.Close(); handler.Lost(err) != 2 {
				fmt.Println(err)
			}
		},
		"failures and an end": func() {
			broken := handler.NewJSON(&logtest.Writer{Before: func([]byte) error { return errors.New("no disk") }}, nil)
			start(&slogway.Options{Output: "none", Handlers: []slog.Handler{failing(), broken}})
			slog.Info("bad")
			slog.Info("bad")
			endAsTold()
		},
		"stuck output and an end": func() {
			start(&slogway.Options{Timeout: time.Second})
			slog.Info("before")
			endAsTold()
		},
		"Close with a stuck file": func() {
			h := start(&slogway.Options{Timeout: time.Second})
			go slog.Info(strings.Repeat("x", 1<<20))
			fifo, _ := os.Open("fifo")
			_, _ = fifo.Read(make([]byte, 1)) // the write has begun
			fmt.Println(h.Close())
			_ = fifo.Close()
		},
	})
}

// fullPipe returns a pipe that takes nothing more.
func fullPipe(t *testing.T) *os.File {
	t.Helper()
	r, w, err := os.Pipe()
	logtest.OK(t, err)
	t.Cleanup(func() { _, _ = r.Close(), w.Close() })
	conn, err := w.SyscallConn()
	logtest.OK(t, err)
	logtest.OK(t, conn.Control(func(fd uintptr) {
		for err == nil {
			_, err = syscall.Write(int(fd), make([]byte, 512))
		}
	}))
	return w
}

func withFIFO(t *testing.T) (dir string) {
	t.Helper()
	dir = t.TempDir()
	logtest.OK(t, syscall.Mkfifo(dir+"/fifo", 0o600))
	return dir
}

func TestStuckStderrStopsNoOutputThatReportsAFailure(t *testing.T) {
	t.Parallel()
	cmd := logtest.Command(t, "failures", "")
	cmd.Stderr = fullPipe(t)
	stdout, _, status := logtest.Run(t, cmd)
	logtest.Equal(t, "status and stdout", fmt.Sprint(status, " ", stdout), "0 good\n")
}

func TestEveryEndTellsOfItsLosses(t *testing.T) {
	t.Parallel()
	for _, how := range []string{"Fatal", "log.Fatal", "panic"} {
		t.Run(how, func(t *testing.T) {
			t.Parallel()
			dir := withFIFO(t)
			_, stderr, _ := logtest.Run(t, logtest.Command(t, "stuck output and an end", dir, "LOG_OUTPUT=./fifo,app.log", "HOW="+how))
			logtest.Equal(t, "reports in "+stderr, strings.Count(stderr, "2 records lost: worker: file ./fifo is stuck"), 1)
			logtest.Equal(t, "records in the other file", len(logtest.Records(t, logtest.Read(t, dir+"/app.log"))), 2)

			_, stderr, _ = logtest.Run(t, logtest.Command(t, "failures and an end", "", "HOW="+how))
			for _, cause := range []string{"no room", "no disk"} {
				if strings.Count(stderr, cause) < 2 {
					t.Errorf("only the first failure with %q is told:\n%s", cause, stderr)
				}
			}
		})
	}
}

func TestCloseGivesUpOnAFileWithoutAQueue(t *testing.T) {
	t.Parallel()
	stdout, stderr, status := logtest.Run(t, logtest.Command(t, "Close with a stuck file", withFIFO(t), "LOG_OUTPUT=./fifo?async=false"))
	logtest.Equal(t, "status", status, 0)
	logtest.Contains(t, stdout, "fifo is stuck")
	logtest.Equal(t, "reports", strings.Count(stderr, "fifo is stuck"), 1)
}

type closer struct {
	slog.Handler
	io.Closer
}

type closeFunc func() error

func (f closeFunc) Close() error { return f() }

// An unwrapper is a wrapper from elsewhere that tells what it wraps.
type unwrapper struct{ slog.Handler }

func (u unwrapper) Unwrap() slog.Handler { return u.Handler }

func TestCloseGivesUpOnHandlersThatAreStuckButNotOnSlowOnes(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		stalled, release := logtest.Stalled()
		defer release()
		written := 0
		slow := logtest.Func(func(context.Context, slog.Record) error { time.Sleep(4 * time.Second); written++; return nil })
		for want, c := range map[string]struct {
			h    slog.Handler
			took time.Duration
		}{
			"*bufio.Writer is stuck": {handler.NewJSON(bufio.NewWriter(stalled), nil), 5 * time.Second},
			"closer is stuck":        {closer{slog.DiscardHandler, closeFunc(func() error { _, err := stalled.Write(nil); return err })}, 5 * time.Second},
			"<nil>":                  {unwrapper{worker.New(slow, nil)}, 12 * time.Second},
		} {
			var errs logtest.Errors
			h, err := slogway.New(&slogway.Options{Output: "none", Handlers: []slog.Handler{c.h}, OnError: errs.Add})
			logtest.OK(t, err)
			for range 3 {
				slog.New(h).Info("m")
			}
			began := time.Now()
			logtest.Contains(t, fmt.Sprint(h.Close()), want)
			logtest.Contains(t, fmt.Sprint(errors.Join(errs.All()...)), want)
			logtest.Equal(t, want+": Close took", time.Since(began).Round(time.Second), c.took)
		}
		logtest.Equal(t, "written by the slow one", written, 3)
	})
}
