package rolling

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"sync"
	"syscall"
	"time"

	"github.com/slogway/slogway/internal/fspath"
)

// lease is how long a writer may assume that its file is still the active one.
//
// Processes that share a path coordinate through a lock on each log file. There is no
// separate lock file. The rules are:
//
//   - A writer holds the lock during each write. While it does, it reads the file's
//     size and checks that the file has not been removed.
//     In a streak, it keeps the lock from one write to the next.
//   - A file is finished once the next number exists, its period has ended, or, in the
//     fixed layout, it has been renamed. A writer checks for that under the lock,
//     unless its last check was less than a lease ago.
//   - The housekeeper waits for one lease before it treats a file as finished, and
//     holds the lock while it removes the file.
//
// As a result, a file is never written after it has been removed or passed to OnFinish.
//
// Other programs lock files too, and must not stop the log. Beside a reader's shared lock,
// a writer takes a shared lock, which still keeps compression and exclusive holders away.
// If an exclusive lock does not end, a writer goes without, and checks the names at each
// write. Either way it can roll, because only one process can create the next number, and
// the fixed layout has a lock on the folder. Writers may then pass the size together.
const lease = 2 * time.Millisecond

// A lockKind says how well a file is locked. A greater one is better.
type lockKind uint8

const (
	unlocked  lockKind = iota // someone else has an exclusive lock
	shared                    // someone else has a shared lock
	exclusive                 // no one else has a lock
)

// lock locks f, and waits for a limited time if it cannot get a lock as good as want. It
// polls, because a wait in the kernel cannot be ended.
func lock(f *os.File, want lockKind) lockKind {
	const (
		minPause, maxPause = 20 * time.Microsecond, time.Millisecond
		maxWait            = time.Second
		maxShown           = 50 * time.Millisecond // see showWaiting
		// One shared result may only mean that a writer let go between the two calls
		// of tryLock. This many in a row mean a reader.
		maxShared = 20
	)
	got := tryLock(f)
	if got >= want {
		return got
	}
	hide := sync.OnceFunc(showWaiting(f))
	defer hide()
	for start, pause, sharedRuns := time.Now(), minPause, 0; got < want; pause = min(2*pause, maxPause) {
		if sharedRuns++; got != shared {
			sharedRuns = 0
		}
		if sharedRuns == maxShared || time.Since(start) >= maxWait {
			return got
		}
		if got == shared {
			unlock(f)
		}
		if time.Since(start) >= maxShown {
			hide()
		}
		time.Sleep(pause)
		got = tryLock(f)
	}
	return got
}

// A lockedFile is an open file, and the lock that this process holds on it.
type lockedFile struct {
	*os.File
	kind lockKind
}

// openLocked opens and locks the file at path. It starts over if the file is replaced
// or removed while it waits for the lock.
func openLocked(path string, flag int, mode fs.FileMode) (lockedFile, error) {
	for {
		f, err := os.OpenFile(path, flag, mode)
		if err != nil {
			return lockedFile{}, err
		}
		locked := lockedFile{f, lock(f, exclusive)}
		if fspath.HasName(f, path) {
			return locked, nil
		}
		locked.release()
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
// then returns true. It leaves a file that someone keeps an exclusive lock on.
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
	if h.kind == unlocked {
		h.release()
		return fmt.Errorf("%s is not removed while another process has it locked", path)
	}
	return h.releaseWith(operation)
}
