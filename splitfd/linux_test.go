//go:build linux

package splitfd_test

import (
	"fmt"
	"io"
	"os"
	"strings"
	"testing"
	"testing/iotest"

	"golang.org/x/sys/unix"

	"github.com/slogway/slogway/internal/dev/logtest"
	"github.com/slogway/slogway/splitfd"
)

func openTerminal(t *testing.T) (screen, terminal *os.File) {
	t.Helper()
	screen, err := os.OpenFile("/dev/ptmx", os.O_RDWR|unix.O_NOCTTY, 0)
	if err != nil {
		t.Skip("no pseudo-terminals:", err)
	}
	t.Cleanup(func() { _ = screen.Close() })
	logtest.OK(t, unix.IoctlSetPointerInt(int(screen.Fd()), unix.TIOCSPTLCK, 0))
	n, err := unix.IoctlGetUint32(int(screen.Fd()), unix.TIOCGPTN)
	logtest.OK(t, err)
	terminal, err = os.OpenFile(fmt.Sprint("/dev/pts/", n), os.O_RDWR|unix.O_NOCTTY, 0)
	logtest.OK(t, err)
	return screen, terminal
}

func TestFormatAndColourAreDecidedPerStream(t *testing.T) {
	for env, coloured := range map[string]bool{"TERM=xterm": true, "TERM=dumb": false, "NO_COLOR=0": false} {
		screen, terminal := openTerminal(t)
		cmd := logtest.Command(t, "two", "", env)
		cmd.Stderr = terminal
		stdout, _, _ := logtest.Run(t, cmd)
		logtest.OK(t, terminal.Close())
		shown, _ := io.ReadAll(screen) // it ends in EIO

		logtest.Equal(t, "stdout", logtest.Messages(t, stdout), "info")
		logtest.Contains(t, string(shown), "ERR", " error\r\n")
		logtest.Equal(t, "coloured under "+env, strings.Contains(string(shown), "\x1b["), coloured)
	}
}

func TestStreamThatTurnsNonBlockingGetsEveryByteOnce(t *testing.T) {
	var fds [2]int
	logtest.OK(t, unix.Pipe2(fds[:], unix.O_CLOEXEC))
	r, w := os.NewFile(uintptr(fds[0]), "r"), os.NewFile(uintptr(fds[1]), "w")
	defer r.Close()
	h := splitfd.New(&splitfd.Options{Stdout: w, Stderr: w})
	logtest.OK(t, unix.SetNonblock(fds[1], true)) // behind the back of package os
	go func() {
		defer w.Close()
		flood(h)
	}()
	text, err := io.ReadAll(iotest.HalfReader(r))
	logtest.OK(t, err)
	checkFlood(t, string(text))
}
