package testlog_test

import (
	"fmt"
	"log/slog"
	"os"
	"regexp"
	"runtime"
	"strings"
	"sync"
	"testing"

	"github.com/slogway/slogway/handler/testlog"
	"github.com/slogway/slogway/internal/dev/logtest"
)

// goTest runs the tests that match a pattern in a new process, as "go test" would. It returns
// their output without the times of day.
func goTest(t *testing.T, pattern string, flags ...string) (stdout, stderr string, status int) {
	t.Helper()
	cmd := logtest.Command(t, "", "", "TESTLOG_CHILD=1", "LOG_LEVEL=error", "LOG=off", "LOG_FORMAT=json")
	cmd.Args = append(append(cmd.Args, "-test.run="+pattern), flags...)
	stdout, stderr, status = logtest.Run(t, cmd)
	clock := regexp.MustCompile(`\d\d:\d\d:\d\d\.\d+ `)
	return clock.ReplaceAllString(stdout, ""), clock.ReplaceAllString(stderr, ""), status
}

func onlyInAChild(t *testing.T) {
	if os.Getenv("TESTLOG_CHILD") == "" {
		t.Skip("another test runs this one")
	}
}

func thisLine() int {
	_, _, line, _ := runtime.Caller(1)
	return line
}

func TestChildParallel(t *testing.T) {
	onlyInAChild(t)
	for _, name := range []string{"fails", "passes", "fails_too"} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			slog.New(testlog.New(t, nil)).With("channel", "db").Debug("from "+name, "line", thisLine())
			if name != "passes" {
				t.Fail()
			}
		})
	}
}

func TestLinesGoToTheirTestWithTheirPlace(t *testing.T) {
	stdout, stderr, _ := goTest(t, "^TestChildParallel$")
	line := regexp.MustCompile(`--- FAIL: TestChildParallel/(\w+) .*\n +writer_test.go:(\d+): DEBUG from (\w+) channel=db line=(\d+)\n`)
	found := line.FindAllStringSubmatch(stdout, -1)
	logtest.Equal(t, "lines in "+stdout, len(found), 2)
	for _, m := range found {
		logtest.Equal(t, "test and line", m[1]+m[2], m[3]+m[4])
	}
	logtest.Equal(t, "the test that passes is quiet", strings.Contains(stdout, "passes"), false)
	logtest.Equal(t, "stderr", stderr, "")

	stdout, _, _ = goTest(t, "^TestChildParallel$", "-test.v", "-test.fullpath")
	logtest.Contains(t, stdout, "/testlog/writer_test.go:", "DEBUG from passes")
}

func TestChildCleanup(t *testing.T) {
	onlyInAChild(t)
	var log *slog.Logger
	t.Cleanup(func() { log.Info("the parent's cleanup") })
	t.Run("sub", func(t *testing.T) {
		t.Cleanup(func() { log.Info("registered before") })
		log = slog.New(testlog.New(t, nil))
		t.Cleanup(func() {
			var wg sync.WaitGroup
			wg.Go(func() { log.Info("registered after") })
			wg.Wait()
		})
		t.FailNow()
	})
	log.Info("the parent")
}

func TestCleanupsLogToTheTestAndLaterCallsToStderr(t *testing.T) {
	stdout, stderr, status := goTest(t, "^TestChildCleanup$")
	logtest.Equal(t, "status", status, 1)
	logtest.Contains(t, stdout, "INFO registered after\n", "INFO registered before\n")
	const late = "testlog: after the end of TestChildCleanup/sub: writer_test.go:"
	logtest.Equal(t, "stderr", regexp.MustCompile(`\d+:`).ReplaceAllString(stderr, ""), late+" INFO the parent\n"+late+" INFO the parent's cleanup\n")
}

const stragglers, linesOfEach = 50, 40

// stragglersLeft is shared by two tests, so that goroutines outlive a test at the top level.
var stragglersLeft sync.WaitGroup

func straggle(t *testing.T, id int) {
	log, begun := slog.New(testlog.New(t, nil)), make(chan struct{})
	stragglersLeft.Go(func() {
		for i := range linesOfEach {
			if log.Info("straggler", "n", id*linesOfEach+i); i == 0 {
				close(begun)
			}
			runtime.Gosched()
		}
	})
	<-begun
}

func TestChildStragglers(t *testing.T) {
	onlyInAChild(t)
	for id := 1; id < stragglers; id++ {
		t.Run("", func(t *testing.T) {
			t.Parallel()
			straggle(t, id)
		})
	}
	t.Cleanup(func() { straggle(t, 0) })
}

func TestChildStragglersEnd(t *testing.T) {
	onlyInAChild(t)
	stragglersLeft.Wait()
}

func TestEachLineAroundTheEndOfATestAppearsOnce(t *testing.T) {
	stdout, stderr, status := goTest(t, "^TestChildStragglers", "-test.v")
	logtest.Equal(t, "status", status, 0)
	all := stdout + stderr
	for n := range stragglers * linesOfEach {
		if count := strings.Count(all, fmt.Sprintf("straggler n=%d\n", n)); count != 1 {
			t.Fatalf("line %d appears %d times in:\n%.3000s", n, count, stderr)
		}
	}
}
