//go:build unix

package console

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"
)

// CheckDescriptor returns the Descriptor for fd, or the reason why a log cannot go there.
//
// A number that the parent has not passed on is soon taken by something else. Close-on-exec
// shows that, but a program may also name a pipe or a file that it has opened for its log. So
// only what cannot have been meant is refused.
func CheckDescriptor(fd int) (*Descriptor, error) {
	advice := fmt.Sprintf("the parent process must pass it on, as a shell does with %d>app.log", fd)
	status, err := unix.FcntlInt(uintptr(fd), unix.F_GETFL, 0)
	if err != nil {
		return nil, errors.New("the descriptor is not open; " + advice)
	}
	d := &Descriptor{fd: fd}
	f, err := d.duplicate()
	if err != nil {
		return nil, err
	}
	defer f.Close()
	if d.info, err = f.Stat(); err != nil {
		return nil, err
	}

	flags, _ := unix.FcntlInt(uintptr(fd), unix.F_GETFD, 0)
	inherited, readOnly := flags&unix.FD_CLOEXEC == 0, status&unix.O_ACCMODE == unix.O_RDONLY
	target, _ := os.Readlink("/proc/self/fd/" + strconv.Itoa(fd))
	peer, peerErr := unix.Getpeername(fd)
	switch {
	case strings.HasPrefix(target, "anon_inode:") || !hasFileType(fd):
		return nil, errors.New("the descriptor is no file, pipe or socket, but one that the Go runtime or the program waits on; " + advice)
	case readOnly && inherited:
		return nil, errors.New("the descriptor is open only for reading")
	case readOnly:
		return nil, errors.New("the descriptor is open only for reading, and was not inherited; " + advice)
	case d.info.Mode()&fs.ModeSocket != 0 && peerErr != nil:
		return nil, errors.New("the descriptor is a socket that is not connected, such as one that listens")
	case !inherited && isInternet(peer):
		return nil, errors.New("the descriptor was not inherited, and is one of the program's own network connections; " + advice)
	}
	return d, nil
}

// hasFileType reports whether fd is of one of the types of file, which an epoll descriptor
// or an eventfd is not. Package os takes those for regular files.
func hasFileType(fd int) bool {
	var st unix.Stat_t
	return unix.Fstat(fd, &st) == nil && st.Mode&unix.S_IFMT != 0
}

func isInternet(address unix.Sockaddr) bool {
	switch address.(type) {
	case *unix.SockaddrInet4, *unix.SockaddrInet6:
		return true
	}
	return false
}

// Open returns a duplicate of d, which the caller closes. It fails if d has been closed since
// it was checked, even if its number has been given to another file.
func (d *Descriptor) Open() (*os.File, error) {
	f, err := d.duplicate()
	if err != nil {
		return nil, err
	}
	if info, err := f.Stat(); err != nil || !os.SameFile(info, d.info) {
		_ = f.Close()
		return nil, errors.New("the descriptor has been closed, and its number is now another file's")
	}
	return f, nil
}

// duplicate does not lead into a capture, if d is a standard stream.
func (d *Descriptor) duplicate() (*os.File, error) {
	name := "fd:" + strconv.Itoa(d.fd)
	for _, s := range []*Standard{Stdout, Stderr} {
		if s.fd == d.fd {
			return s.Open(name)
		}
	}
	f, _, err := dup(uintptr(d.fd), name)
	return f, err
}
