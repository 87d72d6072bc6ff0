package rolling_test

import (
	"errors"
	"fmt"
	"io"
	"os"
	"strconv"
	"syscall"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/slogway/slogway/internal/dev/logtest"
	"github.com/slogway/slogway/rolling"
)

// nullDescriptors returns the descriptors of this process that lead to /dev/null.
func nullDescriptors(t *testing.T) map[int]bool {
	t.Helper()
	entries, err := os.ReadDir("/proc/self/fd")
	logtest.OK(t, err)
	found := map[int]bool{}
	for _, e := range entries {
		if target, _ := os.Readlink("/proc/self/fd/" + e.Name()); target == os.DevNull {
			fd, _ := strconv.Atoi(e.Name())
			found[fd] = true
		}
	}
	return found
}

// openBusy returns a File whose writes get EAGAIN from the kernel, until drain is
// called. Package os would itself wait for a named pipe, so a full pipe takes the
// place of a device that it cannot wait for.
func openBusy(t *testing.T, opts *rolling.Options) (f *rolling.File, drain func() string) {
	t.Helper()
	var pipe [2]int
	logtest.OK(t, unix.Pipe2(pipe[:], unix.O_NONBLOCK|unix.O_CLOEXEC))
	t.Cleanup(func() { logtest.OK(t, errors.Join(unix.Close(pipe[0]), unix.Close(pipe[1]))) })
	for err := error(nil); err == nil; {
		_, err = unix.Write(pipe[1], make([]byte, 4096))
	}

	before := nullDescriptors(t)
	f, err := rolling.Open(os.DevNull, opts)
	logtest.OK(t, err)
	t.Cleanup(func() { _ = f.Close() })
	write(t, f, "opens")
	for fd := range nullDescriptors(t) {
		if !before[fd] {
			logtest.OK(t, unix.Dup3(pipe[1], fd, unix.O_CLOEXEC))
		}
	}
	return f, func() string {
		b := make([]byte, 1<<20)
		n, _ := unix.Read(pipe[0], b)
		return string(b[:max(n, 0)])
	}
}

func TestRetryIsAskedUntilTheFileIsReady(t *testing.T) {
	var attempts []int
	var f *rolling.File
	var drain func() string
	f, drain = openBusy(t, &rolling.Options{Retry: func(err error, attempt int) bool {
		if attempts = append(attempts, attempt); attempt == 3 {
			drain()
		}
		return errors.Is(err, syscall.EAGAIN)
	}})
	write(t, f, "a")
	logtest.Equal(t, "attempts", fmt.Sprint(attempts), "[1 2 3]")
	logtest.Equal(t, "written", drain(), "a\n")
}

func TestRetryCanGiveUp(t *testing.T) {
	asked := 0
	f, _ := openBusy(t, &rolling.Options{Retry: func(_ error, attempt int) bool { asked++; return attempt < 2 }})
	if n, err := io.WriteString(f, "lost\n"); n != 0 || !errors.Is(err, syscall.EAGAIN) {
		t.Errorf("got %d, %v", n, err)
	}
	logtest.Equal(t, "times asked", asked, 2)
	write(t, f, "resumes") // in the device, opened afresh
}
