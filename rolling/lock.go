package rolling

import (
	"io/fs"
	"os"
	"time"
)

// Processes that share a path agree through a lock on each file, with no lock
// file beside it:
//
//   - A writer holds the lock for each write. Under it, it learns the file's size
//     and whether the file still has a name.
//   - A file is finished once the next number exists, its period has ended, or in
//     the fixed layout its name has changed. A writer looks for that under the
//     lock, unless it has looked within the last lease.
//   - Housekeeping waits out a lease before it treats a file as finished, and
//     holds the lock while it removes one.
//
// So no write can follow the removal of a file, or its report to OnFinish.
const lease = 2 * time.Millisecond

// A held is a locked file that had its name when the lock was taken.
type held struct{ *os.File }

// hold opens and locks the file at path. If that is replaced or removed in the
// meantime, it starts over.
func hold(path string, flag int, mode fs.FileMode) (held, error) {
	for {
		f, err := os.OpenFile(path, flag, mode)
		if err != nil {
			return held{}, err
		}
		lock(f)
		if hasName(f, path) {
			return held{f}, nil
		}
		held{f}.release()
	}
}

// release unlocks explicitly: a child process may share the descriptor for a
// moment, and closing alone would then leave the lock in place.
func (h held) release() {
	unlock(h.File)
	_ = h.Close()
}

// then runs an operation on the file's name and releases it, in whichever order
// the system allows.
func (h held) then(operation func() error) error {
	if canRenameOpen {
		defer h.release()
	} else {
		h.release()
	}
	return operation()
}

func hasName(f *os.File, path string) bool {
	open, err := f.Stat()
	if err != nil {
		return false
	}
	named, err := os.Stat(path)
	return err == nil && os.SameFile(open, named)
}

// remove removes the file at path when no one is writing to it, if allowed
// returns true under the lock.
func remove(path string, allowed func() bool) error {
	operation := func() error {
		if !allowed() {
			return nil
		}
		return os.Remove(path)
	}
	h, err := hold(path, os.O_RDONLY, 0)
	if err != nil {
		return operation() // what cannot be read may still be removed
	}
	return h.then(operation)
}
