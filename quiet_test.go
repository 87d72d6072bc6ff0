//go:build unix && !aix && !solaris

package slogway_test

import (
	"bufio"
	"fmt"
	"log/slog"
	"os"
	"os/signal"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"github.com/slogway/slogway"
	"github.com/slogway/slogway/handler"
	"github.com/slogway/slogway/internal/dev/logtest"
)

func TestWhenARecordReachesItsFile(t *testing.T) {
	for query, want := range map[string]int{
		"": 3, "?size=1m&keep=3": 3, "?queue=100": 3, "?overflow=drop": 3, "?fsync": 3, "?format=csv": 4, "?async=false": 3,
		"?async=true": 0, "?batch=10": 0, "?flush=1s": 0,
	} {
		synctest.Test(t, func(t *testing.T) {
			dir := t.TempDir()
			use(t, &slogway.Options{Output: dir + "/app.log" + query}, func(_ *slogway.Handler, l *slog.Logger) {
				l.Info("a")
				l.With("k", 1).WithGroup("g").Info("b", "map", map[string]int{})
				l.Warn("c")
				text, _ := os.ReadFile(filepath.Join(dir, logtest.Names(t, dir)))
				logtest.Equal(t, "lines with "+query, strings.Count(string(text), "\n"), want)
			})
		})
	}
}

func TestAFileKeepsOrderBetweenCallersAndTheWorker(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		dir := t.TempDir()
		var next int
		var mu sync.Mutex // so that the calls of all goroutines have one order
		use(t, &slogway.Options{Output: dir + "/app.log?size=256k"}, func(_ *slogway.Handler, l *slog.Logger) {
			for range 5 {
				var wg sync.WaitGroup
				for range 4 {
					wg.Go(func() {
						for range 1000 {
							mu.Lock()
							l.Info(strconv.Itoa(next))
							next++
							mu.Unlock()
						}
					})
				}
				wg.Wait()
				time.Sleep(time.Second)
			}
		})
		found, _ := numbered(t, dir)
		logtest.Equal(t, "records", found, next)
	})
}

func TestAQuietRecordIsInAFIFOWhenItsCallReturns(t *testing.T) {
	path := filepath.Join(t.TempDir(), "fifo")
	logtest.OK(t, syscall.Mkfifo(path, 0o600))
	fd, err := syscall.Open(path, syscall.O_RDWR|syscall.O_NONBLOCK|syscall.O_CLOEXEC, 0)
	logtest.OK(t, err)
	fifo := os.NewFile(uintptr(fd), path)
	defer fifo.Close()

	var errs logtest.Errors
	use(t, &slogway.Options{Output: path, Timeout: time.Second, OnError: errs.Add}, func(_ *slogway.Handler, l *slog.Logger) {
		l.Info("first")
		text := make([]byte, 1000)
		n, _ := syscall.Read(fd, text)
		logtest.Contains(t, string(text[:max(n, 0)]), "first")

		for range 300 { // far more than the FIFO holds, and nobody reads
			l.Info(strings.Repeat("x", 1000))
		}
		logtest.Contains(t, errs.String(), "stuck")
		for lines, r := 0, bufio.NewReader(fifo); lines < 300; lines++ {
			_, err := r.ReadString('\n')
			logtest.OK(t, err)
		}
	})
}

func init() {
	programs["gap"] = func() {
		signal.Ignore(syscall.SIGXFSZ)
		var limit syscall.Rlimit
		_ = syscall.Getrlimit(syscall.RLIMIT_FSIZE, &limit)
		h := start(nil)
		slog.Error("before")
		_ = syscall.Setrlimit(syscall.RLIMIT_FSIZE, &syscall.Rlimit{Max: limit.Max})
		for range 7 {
			slog.Error("lost")
		}
		_ = syscall.Setrlimit(syscall.RLIMIT_FSIZE, &limit)
		if os.Getenv("THEN") == "log" {
			slog.Info("after")
		}
		_ = h.Close()
	}
}

func TestAFileTellsOfItsGapWhenItHasRoomAgain(t *testing.T) {
	t.Parallel()
	for _, query := range []string{"", "?async=false", "?async=true"} {
		for then, want := range map[string]string{"log": "before log records were dropped after", "close": "before log records were dropped"} {
			dir := t.TempDir()
			logtest.Run(t, logtest.Command(t, "gap", dir, "LOG_OUTPUT=app.log"+query, "THEN="+then))
			text := logtest.Read(t, dir+"/app.log")
			logtest.Equal(t, query+" and "+then, logtest.Messages(t, text), want)
			logtest.Contains(t, text, `"level":"WARN"`, `"dropped":7,"cause":`, "file too large")
		}
	}
}

func TestAnErrorInAFloodIsInItsFileWithAllBeforeIt(t *testing.T) {
	for _, output := range []string{"app.log", "app.log?size=3k"} { // a roll gives the batch back to the worker
		t.Chdir(t.TempDir())
		use(t, &slogway.Options{Output: output, Format: handler.Raw}, func(h *slogway.Handler, l *slog.Logger) {
			var want strings.Builder
			for i := range 6000 {
				fmt.Fprintln(&want, i)
				if i%500 != 499 {
					l.Info(fmt.Sprint(i))
					continue
				}
				l.Error(fmt.Sprint(i))
				got, _ := os.ReadFile("app.log")
				for n, more := 1, got == nil; more; n++ {
					part, err := os.ReadFile(fmt.Sprintf("app.%d.log", n))
					got, more = append(got, part...), err == nil
				}
				if total, _ := h.Stats(); string(got) != want.String() || total.Written != uint64(i+1) || total.Queued != 0 {
					t.Fatalf("%s after %d records: %d of %d bytes, %+v", output, i+1, len(got), want.Len(), total)
				}
			}
			logtest.NoAllocs(t, "an error", func() { l.Info("m"); l.Error("m") })
		})
	}
}
