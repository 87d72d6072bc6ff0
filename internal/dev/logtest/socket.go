package logtest

import (
	"io"
	"net"
	"os"
	"path/filepath"
	"testing"
)

// SocketPath returns a path for a Unix socket. One in t.TempDir can be too long.
func SocketPath(t testing.TB) string {
	t.Helper()
	dir, err := os.MkdirTemp("", "s")
	OK(t, err)
	t.Cleanup(func() { _ = os.RemoveAll(dir) })
	return filepath.Join(dir, "log.sock")
}

// Ask sends text to a Unix socket as "nc -NU" does, and returns all that comes back.
func Ask(t testing.TB, path, text string) string {
	t.Helper()
	conn, err := net.DialUnix("unix", nil, &net.UnixAddr{Name: path})
	OK(t, err)
	defer conn.Close()
	_, _ = io.WriteString(conn, text) // the other end may have answered and gone
	_ = conn.CloseWrite()
	answer, _ := io.ReadAll(conn)
	return string(answer)
}
