//go:build unix

package ship_test

import (
	"context"
	"flag"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"net/http"
	"os"
	"os/signal"
	"strconv"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"github.com/slogway/slogway/handler/ship"
	"github.com/slogway/slogway/internal/dev/logtest"
)

var kills = flag.Int("kills", 10, "child processes to kill in each test")

func init() {
	programs["quiet"] = func() { logtest.LogUntilKilled(slog.New(setUp()).With("run", os.Getenv("RUN")), logtest.Quietly) }
	programs["drain"] = func() { _ = setUp().Close() }
	programs["full disk"] = fillTheDisk
}

// runs follows the numbers that arrive from each of several processes.
type runs struct {
	next    map[string]int // the first number that has not arrived
	repeats int
}

func readRuns(t *testing.T, text string) runs {
	r := runs{next: map[string]int{}}
	for _, record := range logtest.Records(t, text) {
		run, _ := record["run"].(string)
		switch n, err := strconv.Atoi(record["msg"].(string)); {
		case err != nil || n > r.next[run]:
			t.Fatalf("%v came when %d was due", record, r.next[run])
		case n < r.next[run]:
			r.repeats++
		default:
			r.next[run]++
		}
	}
	return r
}

// Pairs of processes share the folder, as in a rolling restart, and the receiver comes and goes.
func TestKillsLoseNothingOfASpool(t *testing.T) {
	t.Parallel()
	const batch = 50
	rc, status := answering(http.StatusOK)
	dir, random := t.TempDir(), rand.New(rand.NewPCG(5, 6))
	output := fmt.Sprintf("LOG_OUTPUT=http://%s/?spool=spool&spool_size=4g&max_records=%d&batch=10", serve(t, rc), batch)
	calls := make([]atomic.Int64, *kills)
	for pair := 0; pair < *kills; pair += 2 {
		status.Store([]int64{http.StatusOK, http.StatusOK, http.StatusServiceUnavailable}[pair/2%3])
		done := make(chan struct{})
		for run := pair; run < min(pair+2, *kills); run++ {
			cmd, after := logtest.Command(t, "quiet", dir, output, "RUN="+strconv.Itoa(run)), 1+random.IntN(1200)
			go func() {
				defer func() { done <- struct{}{} }()
				calls[run].Store(logtest.Kill(t, cmd, after, syscall.SIGKILL).Calls.Load())
			}()
		}
		for range min(2, *kills-pair) {
			<-done
		}
	}
	status.Store(http.StatusOK)
	logtest.Run(t, logtest.Command(t, "drain", dir, output))

	got := readRuns(t, rc.accepted.String())
	for run := range calls {
		if n := got.next[strconv.Itoa(run)]; n < int(calls[run].Load()) {
			t.Errorf("run %d: %d calls returned, but %d records arrived", run, calls[run].Load(), n)
		}
	}
	t.Logf("%d kills had %d records sent twice", *kills, got.repeats)
	if got.repeats > *kills*batch {
		t.Error("that is more than a batch for each")
	}
	logtest.Equal(t, "left in the folder", logtest.Names(t, dir+"/spool"), "")
}

// fillTheDisk logs 300 numbers, of which the second hundred find that no file can grow. With
// RECEIVER=up they are delivered meanwhile.
func fillTheDisk() {
	signal.Ignore(syscall.SIGXFSZ)
	var limit syscall.Rlimit
	_ = syscall.Getrlimit(syscall.RLIMIT_FSIZE, &limit)
	h := setUp()
	count(slog.Default(), 0, 100)
	_ = syscall.Setrlimit(syscall.RLIMIT_FSIZE, &syscall.Rlimit{Cur: 300, Max: limit.Max})
	count(slog.Default(), 100, 200)
	if os.Getenv("RECEIVER") == "up" {
		_ = h.Flush(context.Background())
	}
	total, _ := h.Stats()
	fmt.Println("written", total.Written, "healthy", total.Healthy)
	_ = syscall.Setrlimit(syscall.RLIMIT_FSIZE, &limit)
	count(slog.Default(), 200, 300)
	fmt.Println("Close:", h.Close())
}

func TestASpoolOnAFullDiskFallsBackToMemory(t *testing.T) {
	t.Parallel()
	for state, want := range map[string]string{"up": "written 200 healthy false", "down": "written 0 healthy false"} {
		rc, status := answering(map[string]int{"up": http.StatusOK, "down": http.StatusServiceUnavailable}[state])
		dir, output := t.TempDir(), "LOG_OUTPUT=http://"+serve(t, rc)+"/?spool=spool"
		stdout, stderr, _ := logtest.Run(t, logtest.Command(t, "full disk", dir, output, "RECEIVER="+state))
		logtest.Contains(t, stdout, want, "Close: <nil>")
		logtest.Contains(t, stderr, "records wait in memory", "file too large")

		status.Store(http.StatusOK)
		_, stderr, _ = logtest.Run(t, logtest.Command(t, "drain", dir, output))
		logtest.Equal(t, "the next start", stderr, "")
		logtest.Equal(t, "delivered", rc.messages(t), numbers(0, 300))
	}
}

func TestFatalLeavesItsRecordsInTheSpool(t *testing.T) {
	t.Parallel()
	rc, status := answering(http.StatusServiceUnavailable)
	dir, output := t.TempDir(), "LOG_OUTPUT=http://"+serve(t, rc)+"/?spool=spool"
	_, stderr, code := logtest.Run(t, logtest.Command(t, "fatal", dir, output))
	if code != 1 || strings.Contains(stderr, "lost") {
		t.Errorf("status %d: %s", code, stderr)
	}
	status.Store(http.StatusOK)
	logtest.Run(t, logtest.Command(t, "drain", dir, output))
	logtest.Equal(t, "delivered", rc.messages(t), "before last")
}

var backlogBytes = flag.Int64("backlog", 48<<20, "bytes in the backlog of the test of memory")

func TestMemoryStaysFlatWithALargeBacklog(t *testing.T) {
	var up atomic.Bool
	var arrived, peak atomic.Int64
	before := logtest.Heap()
	sample := func() { peak.Store(max(peak.Load(), int64(logtest.Heap()-before))) }
	opts := ship.Options{Spool: t.TempDir(), SpoolSize: 2 * *backlogBytes}
	opts.Handler.OnError, opts.Worker.Queue = func(error) {}, 1000
	send := func(_ context.Context, lines [][]byte) error {
		if !up.Load() {
			return os.ErrDeadlineExceeded
		}
		if n := arrived.Add(int64(len(lines))); n%10_000 < int64(len(lines)) {
			sample()
		}
		return nil
	}

	h, records := ship.NewFunc(send, &opts), *backlogBytes/1000
	for i, text := int64(1), strings.Repeat("x", 1000); i <= records; i++ {
		if slog.New(h).Info(text); i%10_000 == 0 {
			sample()
		}
	}
	logtest.OK(t, h.Close())
	up.Store(true)
	ctx, cancel := context.WithTimeout(t.Context(), 10*time.Minute)
	defer cancel()
	logtest.OK(t, ship.NewFunc(send, &opts).Shutdown(ctx))

	logtest.Equal(t, "arrived", arrived.Load(), records)
	t.Logf("a backlog of %d MiB took at most %d MiB of memory", *backlogBytes>>20, peak.Load()>>20)
	if peak.Load() > 16<<20 {
		t.Error("that is too much")
	}
}

func TestASpoolThatCannotBeReadSendsNoFloodOfProbes(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		rc, status := answering(http.StatusInternalServerError)
		r := direct(t, rc, "", ship.Options{Spool: t.TempDir()})
		want := count(r.log, 0, 3)
		time.Sleep(2 * time.Minute)

		var limit syscall.Rlimit
		logtest.OK(t, syscall.Getrlimit(syscall.RLIMIT_NOFILE, &limit))
		logtest.OK(t, syscall.Setrlimit(syscall.RLIMIT_NOFILE, &syscall.Rlimit{Max: limit.Max}))
		time.Sleep(30 * time.Second)
		status.Store(http.StatusOK)
		time.Sleep(time.Minute)
		logtest.OK(t, syscall.Setrlimit(syscall.RLIMIT_NOFILE, &limit))
		logtest.OK(t, r.Close())
		logtest.Equal(t, "delivered", rc.messages(t), "a log record keeps failing, and may be dropped "+want)
	})
}
