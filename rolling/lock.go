package rolling

import (
	"errors"
	"io/fs"
	"os"
	"syscall"
	"time"
)

// lease is how long a writer may assume that its file is still the active one.
//
// Processes that share a path coordinate through a lock on each log file. There is no
// separate lock file. The rules are:
//
//   - A writer holds the lock during each write. While it does, it reads the file's
//     size and checks that the file has not been removed.
//   - A file is finished once the next number exists, its period has ended, or, in the
//     fixed layout, it has been renamed. A writer checks for that under the lock,
//     unless its last check was less than a lease ago.
//   - The housekeeper waits for one lease before it treats a file as finished, and
//     holds the lock while it removes the file.
//
// As a result, a file is never written after it has been removed or passed to OnFinish.
const lease = 2 * time.Millisecond

// A lockedFile is an open file whose lock this process holds.
type lockedFile struct{ *os.File }

// openLocked opens and locks the file at path. It starts over if the file is replaced
// or removed while it waits for the lock.
func openLocked(path string, flag int, mode fs.FileMode) (lockedFile, error) {
	for {
		f, err := os.OpenFile(path, flag, mode)
		if err != nil {
			return lockedFile{}, err
		}
		lock(f)
		if hasName(f, path) {
			return lockedFile{f}, nil
		}
		lockedFile{f}.release()
	}
}

// release unlocks and closes f. Closing alone would not do, because a child process
// that is being started may share the descriptor and so keep the lock.
func (f lockedFile) release() {
	unlock(f.File)
	_ = f.Close()
}

// releaseWith releases f and runs an operation that renames or removes it. The
// operation runs under the lock, except on systems that cannot rename an open file.
func (f lockedFile) releaseWith(operation func() error) error {
	if canRenameOpen {
		defer f.release()
	} else {
		f.release()
	}
	return operation()
}

// hasName reports whether path still leads to the open file f.
func hasName(f *os.File, path string) bool {
	open, err := f.Stat()
	if err != nil {
		return false
	}
	named, err := os.Stat(path)
	return err == nil && os.SameFile(open, named)
}

// hasMoved reports whether path is known not to lead to the open file f any more. A
// process that may not look, as after it has given up root, knows no such thing.
func hasMoved(f *os.File, path string) bool {
	named, err := os.Stat(path)
	if err != nil {
		return errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ENOTDIR)
	}
	open, err := f.Stat()
	return err != nil || !os.SameFile(open, named)
}

// remove waits until no one is writing to the file at path, and removes it if allowed
// then returns true.
func remove(path string, allowed func() bool) error {
	operation := func() error {
		if !allowed() {
			return nil
		}
		return os.Remove(path)
	}
	h, err := openLocked(path, os.O_RDONLY, 0)
	if err != nil {
		return operation() // a file that cannot be opened may still be removable
	}
	return h.releaseWith(operation)
}
