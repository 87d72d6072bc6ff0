package rolling

import (
	"math"
	"os"
	"runtime"
	"unsafe"

	"golang.org/x/sys/unix"
)

// statFile returns the size of f, and whether it still has a name. It does not allocate, as
// [unix.Statx] would.
//
// It does not ask for the file's times. Since Linux 6.13, asking makes the next write store a finer
// time, which costs as much as the write itself.
func statFile(f *os.File) (size int64, linked bool) {
	const fields = unix.STATX_SIZE | unix.STATX_NLINK
	if runtime.GOOS == "android" { // whose older versions kill a process for statx
		return fstatFile(f)
	}
	var st unix.Statx_t
	var noPath byte
	_, _, errno := unix.Syscall6(unix.SYS_STATX, f.Fd(), uintptr(unsafe.Pointer(&noPath)), unix.AT_EMPTY_PATH, fields, uintptr(unsafe.Pointer(&st)), 0)
	if errno != 0 || st.Mask&fields != fields {
		return fstatFile(f)
	}
	return int64(st.Size), st.Nlink > 0
}

// showWaiting lets a writer in a streak see that somebody waits for the lock on f, until done is
// called. The sign is an OFD lock on the last possible byte. It holds up a program that wants
// the whole file by fcntl or lockf, so it must not stay long.
func showWaiting(f *os.File) (done func()) {
	if !isLocal(f) { // NFS and SMB turn flock into a lock on all bytes, which the sign would block
		return func() {}
	}
	if _, err := lockLastByte(f, unix.F_OFD_SETLK, unix.F_RDLCK); err != nil {
		_, _ = lockLastByte(f, unix.F_OFD_SETLK, unix.F_WRLCK) // f is open only for writing
	}
	return func() { _, _ = lockLastByte(f, unix.F_OFD_SETLK, unix.F_UNLCK) }
}

// mayHaveWaiters reports false only if nobody is in showWaiting for the file of f.
func mayHaveWaiters(f *os.File) bool {
	conflict, err := lockLastByte(f, unix.F_OFD_GETLK, unix.F_WRLCK)
	return err != nil || conflict != unix.F_UNLCK
}

func lockLastByte(f *os.File, command int, lockType int16) (answer int16, err error) {
	region := unix.Flock_t{Type: lockType, Start: math.MaxInt64 - 1, Len: 1}
	err = unix.FcntlFlock(f.Fd(), command, &region)
	return region.Type, err
}
