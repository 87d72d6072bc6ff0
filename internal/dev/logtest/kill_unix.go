//go:build unix

package logtest

import (
	"log/slog"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"sync/atomic"
	"syscall"
	"testing"
	"time"
	"unsafe"
)

const progressVariable = "LOGTEST_PROGRESS"

// Progress is how far a child process has come. It lies in a mapped file, so it costs the
// child no system call, and is exact however the child ends.
type Progress struct {
	Calls atomic.Int64 // that have returned
	At    atomic.Int64 // when the last did, in Unix nanoseconds
}

func mapProgress(path string) (*Progress, error) {
	const size = int(unsafe.Sizeof(Progress{}))
	f, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE, 0o600)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	if err := f.Truncate(int64(size)); err != nil {
		return nil, err
	}
	b, err := syscall.Mmap(int(f.Fd()), 0, size, syscall.PROT_READ|syscall.PROT_WRITE, syscall.MAP_SHARED)
	return (*Progress)(unsafe.Pointer(unsafe.SliceData(b))), err
}

// LogUntilKilled is the work of a child that [Kill] has started. It logs the numbers from 0
// on as messages, and calls pace before each.
func LogUntilKilled(l *slog.Logger, pace func(n int)) {
	p, err := mapProgress(os.Getenv(progressVariable))
	if err != nil {
		panic(err)
	}
	for n := 0; ; n++ {
		pace(n)
		l.Info(strconv.Itoa(n), "path", "/users/42", "status", 200)
		p.Calls.Add(1)
		p.At.Store(time.Now().UnixNano())
	}
}

// Quietly is a pace for [LogUntilKilled]: a burst of 1,000, and then at most 2,000 a second.
func Quietly(n int) {
	if n >= 1000 && n%2 == 0 {
		time.Sleep(time.Millisecond)
	}
}

// Kill starts cmd, which calls [LogUntilKilled], and sends it a signal soon after the given
// number of its calls have returned. It returns when the child has ended.
func Kill(t testing.TB, cmd *exec.Cmd, after int, signal syscall.Signal) *Progress {
	t.Helper()
	path := filepath.Join(t.TempDir(), "progress")
	p, err := mapProgress(path)
	OK(t, err)
	cmd.Env = append(cmd.Env, progressVariable+"="+path)
	OK(t, cmd.Start())
	Await(t, "the child's calls", func() bool { return p.Calls.Load() >= int64(after) })
	OK(t, cmd.Process.Signal(signal))
	_ = cmd.Wait() // it says that the child was killed
	return p
}
