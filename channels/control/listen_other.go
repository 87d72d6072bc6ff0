//go:build !unix || aix

package control

import (
	"io/fs"
	"net"
	"os"
	"runtime"
	"syscall"
)

var errRefused = func() error {
	if runtime.GOOS == "windows" {
		return syscall.Errno(10061) // WSAECONNREFUSED
	}
	return syscall.ECONNREFUSED
}()

// listen creates the socket. The permissions of its folder decide who may connect.
func listen(path string) (net.Listener, error) {
	_ = os.Remove(path) // if this fails, ListenUnix reports it
	l, err := net.ListenUnix("unix", &net.UnixAddr{Name: path, Net: "unix"})
	if err != nil {
		return nil, err
	}
	l.SetUnlinkOnClose(false)
	return l, nil
}

func lockDir(string) (unlock func()) { return func() {} }

func trusted(fs.FileInfo) bool { return true }
