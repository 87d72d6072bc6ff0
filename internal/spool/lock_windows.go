package spool

import (
	"errors"
	"os"

	"golang.org/x/sys/windows"
)

// lockedByte is past the end of the cursor, since a lock here keeps others from reading.
func lockedByte() *windows.Overlapped { return &windows.Overlapped{Offset: cursorSize} }

// tryLock takes a lock on f that ends with the process, or returns errLocked.
func tryLock(f *os.File) error {
	err := windows.LockFileEx(windows.Handle(f.Fd()), windows.LOCKFILE_EXCLUSIVE_LOCK|windows.LOCKFILE_FAIL_IMMEDIATELY, 0, 1, 0, lockedByte())
	if errors.Is(err, windows.ERROR_LOCK_VIOLATION) {
		return errLocked
	}
	return os.NewSyscallError("LockFileEx", err)
}

func unlock(f *os.File) { _ = windows.UnlockFileEx(windows.Handle(f.Fd()), 0, 1, 0, lockedByte()) }
