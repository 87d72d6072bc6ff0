//go:build unix

package slogway_test

import (
	"flag"
	"fmt"
	"log/slog"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/slogway/slogway/internal/dev/logtest"
)

var kills = flag.Int("kills", 12, "child processes to kill in each test")

// abruptly returns a program that logs ten records, and ends without Close.
func abruptly(end func()) func() {
	return func() {
		start(nil)
		for i := range 10 {
			slog.Info(strconv.Itoa(i))
		}
		end()
		time.Sleep(time.Hour)
	}
}

func init() {
	maps.Copy(programs, map[string]func(){
		"quiet":          func() { logtest.LogUntilKilled(slog.New(start(nil)), logtest.Quietly) },
		"flood":          func() { logtest.LogUntilKilled(slog.New(start(nil)), func(int) {}) },
		"abrupt exit":    abruptly(func() { os.Exit(3) }),
		"abrupt panic":   abruptly(func() { go panic("boom") }),
		"abrupt SIGTERM": abruptly(func() { _ = syscall.Kill(os.Getpid(), syscall.SIGTERM) }),
		"abrupt SIGKILL": abruptly(func() { _ = syscall.Kill(os.Getpid(), syscall.SIGKILL) }),
	})
}

func TestNoEndingLosesAQuietRecord(t *testing.T) {
	t.Parallel()
	for _, ending := range []string{"exit", "panic", "SIGTERM", "SIGKILL"} {
		dir := t.TempDir()
		logtest.Run(t, logtest.Command(t, "abrupt "+ending, dir, "LOG_OUTPUT=app.log,fixed.log?layout=fixed&log=debug"))
		for _, name := range []string{"app.log", "fixed.log"} {
			logtest.Equal(t, ending+": "+name, logtest.Messages(t, logtest.Read(t, filepath.Join(dir, name))), "0 1 2 3 4 5 6 7 8 9")
		}
	}
}

// numbered checks that the files app.N.log in dir hold the numbers from 0 on. It returns how
// many those are, and the last line.
func numbered(t *testing.T, dir string) (n int, last string) {
	t.Helper()
	for file := range strings.Fields(logtest.Names(t, dir)) {
		for line := range strings.Lines(logtest.Read(t, fmt.Sprintf("%s/app.%d.log", dir, file+1))) {
			if !strings.HasSuffix(line, "\n") {
				continue // the kernel may end a write at any page
			}
			if !strings.Contains(line, `"msg":"`+strconv.Itoa(n)+`"`) {
				t.Fatalf("line %d is %s", n, line)
			}
			n, last = n+1, line
		}
	}
	return n, last
}

func TestKillsLoseNoQuietRecord(t *testing.T) {
	t.Parallel()
	random, calls := rand.New(rand.NewPCG(1, 2)), 0
	for i := range *kills {
		dir, signal := t.TempDir(), []syscall.Signal{syscall.SIGKILL, syscall.SIGKILL, syscall.SIGTERM}[i%3]
		p := logtest.Kill(t, logtest.Command(t, "quiet", dir, "LOG_OUTPUT=app.log?size=16k"), 1+random.IntN(1300), signal)
		if found, _ := numbered(t, dir); found < int(p.Calls.Load()) {
			t.Errorf("%v: %d calls returned, but %d records are in the files", signal, p.Calls.Load(), found)
		}
		calls += int(p.Calls.Load())
	}
	t.Logf("%d kills after %d calls in all", *kills, calls)
}

// How much is lost depends on the machine, so that is only reported.
func TestKillsInAFloodLoseOnlyTheLastRecords(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	var records []int
	var spans []time.Duration
	for range max(*kills/4, 1) {
		dir := t.TempDir()
		p := logtest.Kill(t, logtest.Command(t, "flood", dir, "LOG_OUTPUT=app.log?size=4m"), 15_000+random.IntN(30_000), syscall.SIGKILL)
		found, last := numbered(t, dir)
		written, err := time.Parse(time.RFC3339, logtest.Records(t, last)[0]["time"].(string))
		logtest.OK(t, err)
		records, spans = append(records, int(p.Calls.Load())-found), append(spans, time.Unix(0, p.At.Load()).Sub(written))
		logtest.OK(t, os.RemoveAll(dir))
	}
	slices.Sort(records)
	slices.Sort(spans)
	n := len(records)
	t.Logf("%d kills lost %d records (%v) at the median, and %d (%v) at worst", n, records[n/2], spans[n/2], records[n-1], spans[n-1])
	if records[n-1] > 20_000 {
		t.Errorf("%d records were lost, which is more than a queue and a batch", records[n-1])
	}
}

func TestKillsLoseNothingWithoutAsync(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	p := logtest.Kill(t, logtest.Command(t, "flood", dir, "LOG_OUTPUT=app.log?size=4m&async=false"), 5000, syscall.SIGKILL)
	if found, _ := numbered(t, dir); found < int(p.Calls.Load()) {
		t.Errorf("%d calls returned, but %d records are in the files", p.Calls.Load(), found)
	}
}
