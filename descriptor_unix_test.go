//go:build unix

package slogway_test

import (
	"fmt"
	"io"
	"log/slog"
	"net"
	"os"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/slogway/slogway"
	"github.com/slogway/slogway/internal/dev/logtest"
)

// fdOutput returns the output for the descriptor of c.
func fdOutput(t *testing.T, c syscall.Conn) (output string) {
	t.Helper()
	raw, err := c.SyscallConn()
	logtest.OK(t, err)
	logtest.OK(t, raw.Control(func(fd uintptr) { output = fmt.Sprint("fd:", fd) }))
	return output
}

func pipeEnds(t *testing.T) (r, w *os.File) {
	t.Helper()
	r, w, err := os.Pipe()
	logtest.OK(t, err)
	t.Cleanup(func() { _, _ = r.Close(), w.Close() })
	return r, w
}

func messagesUntilEOF(t *testing.T, r io.Reader) string {
	t.Helper()
	text, err := io.ReadAll(r)
	logtest.OK(t, err)
	return logtest.Messages(t, string(text))
}

func TestInheritedDescriptorMayBeAPipeOrASocket(t *testing.T) {
	t.Parallel()
	listener := logtest.Listen(t)
	conn, err := net.Dial("tcp", listener.Addr().String())
	logtest.OK(t, err)
	socket, err := conn.(*net.TCPConn).File()
	logtest.OK(t, err)
	logtest.OK(t, conn.Close())
	peer, err := listener.Accept()
	logtest.OK(t, err)
	defer peer.Close()
	r, w := pipeEnds(t)

	dir := t.TempDir()
	cmd := logtest.Command(t, "info and error", dir, "LOG_OUTPUT=fd:3,fd:4?log=error")
	cmd.ExtraFiles = []*os.File{w, socket}
	stdout, stderr, _ := logtest.Run(t, cmd)
	logtest.Equal(t, "elsewhere", stdout+stderr+logtest.Names(t, dir), "")
	logtest.OK(t, w.Close())
	logtest.OK(t, socket.Close())
	logtest.Equal(t, "pipe", messagesUntilEOF(t, r), "info error")
	logtest.Equal(t, "socket", messagesUntilEOF(t, peer), "error")
}

func TestDescriptorStaysOpenAndSharesItsOffset(t *testing.T) {
	file, err := os.Create(t.TempDir() + "/out")
	logtest.OK(t, err)
	defer file.Close()
	fmt.Fprintln(file, `{"msg":"before"}`)
	logtest.Equal(t, "warnings", warningsOf(t, fdOutput(t, file)), "")
	_, err = fmt.Fprintln(file, `{"msg":"after"}`)
	logtest.OK(t, err)
	logtest.Equal(t, "file", logtest.Messages(t, logtest.Read(t, file.Name())), "before hello after")
}

func TestProgramMayCloseItsDescriptorOnceItIsPassed(t *testing.T) {
	r, w := pipeEnds(t)
	var errs logtest.Errors
	h, err := slogway.New(&slogway.Options{Output: fdOutput(t, w), OnError: errs.Add})
	logtest.OK(t, err)
	logtest.OK(t, w.Close())
	other, err := os.Create(t.TempDir() + "/other") // it probably gets the same number
	logtest.OK(t, err)
	defer other.Close()

	slog.New(h).Info("first")
	logtest.OK(t, h.Reopen())
	slog.New(h).Info("second")
	logtest.OK(t, h.Close())
	logtest.Equal(t, "errors", errs.String(), "")
	logtest.Equal(t, "pipe", messagesUntilEOF(t, r), "first second")
	slog.New(h).Info("late")
	logtest.Equal(t, "other", logtest.Read(t, other.Name()), "")
}

func TestDescriptorWithoutAReaderIsReported(t *testing.T) {
	r, w := pipeEnds(t)
	logtest.OK(t, r.Close())
	var errs logtest.Errors
	h, err := slogway.New(&slogway.Options{Output: fdOutput(t, w) + "?async=false", OnError: errs.Add})
	logtest.OK(t, err)
	slog.New(h).Info("lost")
	_ = h.Close()
	logtest.Contains(t, errs.String(), fdOutput(t, w), "broken pipe")
}

func TestDescriptorsThatCannotTakeALog(t *testing.T) {
	r, w := pipeEnds(t)
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	logtest.OK(t, err)
	defer listener.Close()
	conn, err := net.Dial("tcp", listener.Addr().String())
	logtest.OK(t, err)
	defer conn.Close()
	causes := map[string]string{
		"fd:999999":                           "not open",
		fdOutput(t, r):                        "only for reading",
		fdOutput(t, listener.(syscall.Conn)):  "not connected",
		fdOutput(t, conn.(syscall.Conn)):      "own network connections",
		fdOutput(t, w) + "?size=1m":           `unknown parameter "size"`,
		fdOutput(t, w) + "," + fdOutput(t, w): "there twice",
	}
	for fd := range 64 {
		if target, _ := os.Readlink("/proc/self/fd/" + strconv.Itoa(fd)); strings.HasPrefix(target, "anon_inode:[event") {
			causes["fd:"+strconv.Itoa(fd)] = "Go runtime"
		}
	}
	for output, cause := range causes {
		logtest.Contains(t, refusalOf(t, output), `output "fd:`, cause)
	}
}

func TestReloadRefusesADescriptorThatIsAnotherFilesNow(t *testing.T) {
	t.Chdir(t.TempDir())
	logtest.OK(t, os.WriteFile("log.csv", []byte("earlier\r\n"), 0o600))
	file, err := os.OpenFile("log.csv", os.O_WRONLY|os.O_APPEND, 0)
	logtest.OK(t, err)
	defer file.Close()
	data, err := os.Create("data")
	logtest.OK(t, err)
	defer data.Close()
	opts := slogway.Options{Output: fmt.Sprint("fd:", file.Fd()), Format: "csv", Columns: []string{"msg"}}
	use(t, &opts, func(h *slogway.Handler, l *slog.Logger) {
		logtest.OK(t, unix.Dup2(int(data.Fd()), int(file.Fd())))
		logtest.Contains(t, fmt.Sprint(h.Reload(slogway.Settings{Format: "text"})), "another file's")
		l.Info("m")
	})
	logtest.Equal(t, "the log, with no second header", logtest.Read(t, "log.csv"), "earlier\r\nm\r\n")
	logtest.Equal(t, "the other file", logtest.Read(t, "data"), "")
}
