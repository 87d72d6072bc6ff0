//go:build unix && !aix

package rolling

import (
	"errors"
	"os"

	"golang.org/x/sys/unix"
)

// canRenameOpen says whether a file can be renamed or removed while it is open.
const canRenameOpen = true

// lock waits for an exclusive lock on f. On a file system that has no locks it
// does nothing, since it is better to log without locks than not at all.
func lock(f *os.File) {
	for errors.Is(unix.Flock(int(f.Fd()), unix.LOCK_EX), unix.EINTR) {
		continue
	}
}

// tryLock is like lock, but returns false instead of waiting.
func tryLock(f *os.File) bool {
	return !errors.Is(unix.Flock(int(f.Fd()), unix.LOCK_EX|unix.LOCK_NB), unix.EWOULDBLOCK)
}

func unlock(f *os.File) { _ = unix.Flock(int(f.Fd()), unix.LOCK_UN) }

// statFile returns the size of f, and whether it still has a name. It does not
// allocate.
func statFile(f *os.File) (size int64, linked bool) {
	var st unix.Stat_t
	err := unix.Fstat(int(f.Fd()), &st)
	return st.Size, err == nil && st.Nlink > 0
}
