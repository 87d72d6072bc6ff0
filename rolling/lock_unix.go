//go:build unix && !aix

package rolling

import (
	"errors"
	"os"

	"golang.org/x/sys/unix"
)

// canRenameOpen says whether a file can be renamed or removed while it is open.
const canRenameOpen = true

// tryLock takes the best lock on f that it can get without waiting. On a file system that
// has no locks it claims success, since it is better to log without locks than not at all.
func tryLock(f *os.File) lockKind {
	switch fd := int(f.Fd()); {
	case !errors.Is(unix.Flock(fd, unix.LOCK_EX|unix.LOCK_NB), unix.EWOULDBLOCK):
		return exclusive
	case unix.Flock(fd, unix.LOCK_SH|unix.LOCK_NB) == nil:
		return shared
	}
	return unlocked
}

func unlock(f *os.File) { _ = unix.Flock(int(f.Fd()), unix.LOCK_UN) }

// fstatFile returns the size of f, and whether it still has a name. It does not
// allocate.
func fstatFile(f *os.File) (size int64, linked bool) {
	var st unix.Stat_t
	err := unix.Fstat(int(f.Fd()), &st)
	return st.Size, err == nil && st.Nlink > 0
}
