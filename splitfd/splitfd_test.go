package splitfd_test

import (
	"bytes"
	"io"
	"log/slog"
	"os"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/slogway/slogway/handler"
	"github.com/slogway/slogway/internal/dev/logtest"
	"github.com/slogway/slogway/splitfd"
	"github.com/slogway/slogway/worker"
)

func TestMain(m *testing.M) {
	logtest.Main(m, map[string]func(){
		"flood": func() { flood(splitfd.New(nil)) },
		"two": func() {
			l := slog.New(splitfd.New(nil))
			l.Info("info")
			l.Error("error")
		},
	})
}

func TestWhereRecordsGo(t *testing.T) {
	for _, c := range []struct {
		opts           splitfd.Options
		stdout, stderr string
	}{
		{splitfd.Options{}, "info warn", "error"},
		{splitfd.Options{At: slog.LevelWarn}, "info", "warn error"},
		{splitfd.Options{At: slog.LevelInfo}, "", "info warn error"},
		{splitfd.Options{Copy: true}, "info warn error", "error"},
		{splitfd.Options{Handler: handler.Options{Level: slog.LevelDebug}}, "debug info warn", "error"},
	} {
		for _, async := range []bool{false, true} {
			var stdout, stderr logtest.Writer
			c.opts.Stdout, c.opts.Stderr = &stdout, &stderr
			var h slog.Handler = splitfd.New(&c.opts)
			if async {
				h = worker.New(h, &worker.Options{Interval: time.Hour})
			}
			l := slog.New(h).With("a", 1).WithGroup("g")
			l.Debug("debug")
			l.Info("info")
			l.Warn("warn")
			l.Error("error", "b", 2)
			logtest.OK(t, handler.Close(h))
			logtest.Equal(t, "stdout", logtest.Messages(t, stdout.String()), c.stdout)
			logtest.Equal(t, "stderr", logtest.Messages(t, stderr.String()), c.stderr)
			logtest.Contains(t, stderr.String(), `"a":1,"g":{"b":2}`)
			if async && (stdout.Writes() > 1 || stderr.Writes() > 1) {
				t.Errorf("a batch took %d and %d writes", stdout.Writes(), stderr.Writes())
			}
		}
	}
}

func TestAnyTwoHandlersKeepTheirLevels(t *testing.T) {
	var low, high logtest.Writer
	h := splitfd.New(&splitfd.Options{
		At:   slog.LevelWarn,
		Copy: true,
		Low:  worker.New(slog.NewJSONHandler(&low, nil), nil),
		High: slog.NewJSONHandler(&high, &slog.HandlerOptions{Level: slog.LevelError}),
	})
	slog.New(h).Warn("warn")
	slog.New(h).Error("error")
	logtest.OK(t, h.Close())
	logtest.Equal(t, "low", logtest.Messages(t, low.String()), "warn error")
	logtest.Equal(t, "high", logtest.Messages(t, high.String()), "error")
}

const goroutines, perGoroutine = 6, 20

// flood logs lines that are longer than a pipe's buffer, to both sides.
func flood(h slog.Handler) {
	long := strings.Repeat("x", 70_000)
	var wg sync.WaitGroup
	for g := range goroutines {
		wg.Go(func() {
			for i := range perGoroutine {
				[]func(string, ...any){slog.New(h).Info, slog.New(h).Error}[(g+i)%2](long, "g", g, "i", i)
			}
		})
	}
	wg.Wait()
}

func checkFlood(t *testing.T, text string) {
	t.Helper()
	records, next := logtest.Records(t, text), map[any]float64{}
	logtest.Equal(t, "lines", len(records), goroutines*perGoroutine)
	for _, r := range records {
		logtest.Equal[any](t, "i", r["i"], next[r["g"]])
		next[r["g"]]++
	}
}

func TestWholeLinesInOrderWhenBothStreamsAreOnePipe(t *testing.T) {
	out, err := logtest.Command(t, "flood", "").CombinedOutput()
	logtest.OK(t, err)
	checkFlood(t, string(out))
}

func TestWholeLinesInOrderWhenBothWritersLeadToOneBuffer(t *testing.T) {
	var buf bytes.Buffer
	flood(splitfd.New(&splitfd.Options{Stdout: &buf, Stderr: io.MultiWriter(&buf)}))
	checkFlood(t, buf.String())
}

func TestCloseLeavesTheWritersOpen(t *testing.T) {
	f, err := os.Create(t.TempDir() + "/out")
	logtest.OK(t, err)
	logtest.OK(t, splitfd.New(&splitfd.Options{Stdout: f, Stderr: f}).Close())
	logtest.OK(t, f.Close())
}
