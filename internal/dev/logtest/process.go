package logtest

import (
	"bytes"
	"context"
	"errors"
	"log"
	"log/slog"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"runtime/debug"
	"slices"
	"testing"
	"time"
)

const childVariable = "LOGTEST_CHILD"

// Main is a TestMain for tests that start the test binary again as one of the
// given programs. It also clears the variables that steer logging.
func Main(m *testing.M, programs map[string]func()) {
	if name := os.Getenv(childVariable); name != "" {
		programs[name]()
		os.Exit(0)
	}
	for _, name := range []string{
		"LOG", "LOGGER", "LOG_LEVEL", "DEBUG", "LOG_FORMAT", "LOG_OUTPUT", "LOG_CONTROL", "LOG_RECALL", "SERVICE_NAME",
		"NO_COLOR", "FORCE_COLOR", "CLICOLOR_FORCE", "TERM",
	} {
		_ = os.Unsetenv(name)
	}
	os.Exit(m.Run())
}

// Command returns a command that runs one of the programs given to [Main], in
// dir. It is killed if it hangs.
func Command(t testing.TB, program, dir string, env ...string) *exec.Cmd {
	t.Helper()
	self, err := os.Executable()
	OK(t, err)
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	t.Cleanup(cancel)
	cmd := exec.CommandContext(ctx, self)
	cmd.Dir = dir
	cmd.Env = append(append(os.Environ(), childVariable+"="+program, "GORACE=atexit_sleep_ms=0 halt_on_error=1"), env...)
	return cmd
}

// Run runs cmd to its end. It collects the streams that cmd does not direct.
func Run(t testing.TB, cmd *exec.Cmd) (stdout, stderr string, status int) {
	t.Helper()
	var out, errOut bytes.Buffer
	if cmd.Stdout == nil {
		cmd.Stdout = &out
	}
	if cmd.Stderr == nil {
		cmd.Stderr = &errOut
	}
	if err := cmd.Run(); err != nil && !errors.As(err, new(*exec.ExitError)) {
		t.Fatal(err)
	}
	return out.String(), errOut.String(), cmd.ProcessState.ExitCode()
}

// Stderr points os.Stderr at a file until the test ends, and returns a function
// that reads it.
func Stderr(t testing.TB) (read func() string) {
	t.Helper()
	f, err := os.Create(filepath.Join(t.TempDir(), "stderr"))
	OK(t, err)
	old := os.Stderr
	os.Stderr = f
	t.Cleanup(func() {
		os.Stderr = old
		_ = f.Close()
	})
	return func() string { return Read(t, f.Name()) }
}

// KeepDefault restores the defaults of packages slog and log when the test ends.
func KeepDefault(t testing.TB) {
	logger, w, flags := slog.Default(), log.Writer(), log.Flags()
	t.Cleanup(func() {
		slog.SetDefault(logger)
		log.SetOutput(w)
		log.SetFlags(flags)
	})
}

// NoAllocs fails the test if f allocates, once it has warmed up.
func NoAllocs(t *testing.T, what string, f func()) {
	t.Helper()
	if info, ok := debug.ReadBuildInfo(); ok && slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"}) {
		t.Skip("the race detector makes sync.Pool drop items")
	}
	for range 2000 {
		f()
	}
	if n := testing.AllocsPerRun(2000, f); n > 0 {
		t.Errorf("%s: %v allocations, want 0", what, n)
	}
}

// FiveAttrs logs the record of the benchmarks.
func FiveAttrs(l *slog.Logger) {
	l.LogAttrs(context.Background(), slog.LevelInfo, "request handled",
		slog.String("method", "GET"), slog.String("path", "/users/42"), slog.Int("status", 200),
		slog.Duration("took", 1234567), slog.Bool("cached", true))
}

// Heap returns the bytes of memory that the process has in use.
func Heap() int {
	runtime.GC()
	runtime.GC() // the second empties the pools
	var m runtime.MemStats
	runtime.ReadMemStats(&m)
	return int(m.HeapAlloc)
}
