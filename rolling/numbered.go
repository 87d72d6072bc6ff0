package rolling

import (
	"errors"
	"io/fs"
	"os"
	"time"
)

// openNumbered opens the file with the highest number of the current date, or creates
// the next one if that file cannot be appended to. See open for skip.
func (w *fileWriter) openNumbered(skip int64) error {
	for range maxTries {
		now := w.now()
		id := fileID{w.date(w.periodAt(now)), 1}
		if id.date.Equal(w.id.date) {
			id.n = max(1, w.id.n+skip)
		}
		files, err := w.list()
		if err != nil {
			return err
		}
		var last logFile
		if files = upTo(files, id.date); len(files) > 0 {
			last = files[len(files)-1]
		}

		if last.id.compare(id) >= 0 {
			if id.n = last.id.n + 1; last.plain && !last.archive {
				f, err := w.openFile(last.path, 0)
				if err == nil {
					return w.setActive(f, last.id, now, w.dateIsUnique(now))
				}
				if errors.Is(err, fs.ErrNotExist) {
					continue
				}
				// This process may not write to that file, so it tries the next number.
			}
		}
		if id.compare(w.id) == 0 || !last.plain && !last.archive {
			// There is no file to pass to OnFinish. Either the last name is not a
			// regular file, or the active file was removed and the one before it was
			// finished earlier.
			last.path = ""
		}
		if err = w.createAfter(id, now, last.path); errors.Is(err, fs.ErrExist) {
			continue
		}
		if err != nil && w.file == nil && last.path != "" && !last.archive {
			w.fallBackTo(last, now)
		}
		return err
	}
	return errNoFile
}

// fallBackTo opens a file of an earlier period, for use until the next can be created.
func (w *fileWriter) fallBackTo(last logFile, now time.Time) {
	if f, err := w.openFile(last.path, 0); err == nil && w.setActive(f, last.id, now, true) == nil {
		w.period, w.stale = period{}, true
	}
}

// createAfter calls create for a writer that does not have the previous file open.
// It locks that file first if the file is to be pinned.
func (w *fileWriter) createAfter(id fileID, now time.Time, previous string) error {
	if previous != "" && w.OnFinish != nil {
		if f, err := lockFinished(previous); err == nil {
			defer f.release()
		}
	}
	return w.create(id, now, previous, true)
}

// create creates the file with the given id, and thereby finishes the one at previous.
// If several processes try, one succeeds and the others get fs.ErrExist. The caller
// must set recheck if other processes may have used the id and pruned its file since
// the id was chosen.
func (w *fileWriter) create(id fileID, now time.Time, previous string, recheck bool) error {
	path := w.pattern.path(id)
	f, err := w.openFile(path, os.O_CREATE|os.O_EXCL)
	if err != nil {
		return err
	}
	overtaken := exists(path + archiveExt)
	if recheck && !overtaken {
		files, _ := w.list()
		files = upTo(files, id.date)
		overtaken = len(files) > 0 && files[len(files)-1].id.compare(id) > 0
	}
	if overtaken {
		locked := lockedFile{f, lock(f, exclusive)}
		if size, _ := statFile(f); size == 0 {
			_ = locked.releaseWith(func() error { return os.Remove(path) })
			return fs.ErrExist
		}
		// Other processes have filled the file and moved on. The first write will
		// notice that.
		unlock(f)
	}
	w.inherit(f, previous)
	defer w.scheduleCleanup(w.pin(previous))
	return w.setActive(f, id, now, true)
}

// rollNumbered finishes the locked file and opens the next.
func (w *fileWriter) rollNumbered() error {
	now, finished := w.now(), w.path
	if w.empty { // it would count toward Keep, and displace a file with records
		if !canRenameOpen {
			w.close()
		}
		_ = os.Remove(finished)
		return w.open(0)
	}
	if before, id := w.pattern, w.id; w.updateName() {
		return w.rollToName(before, id)
	}
	// Under an exclusive lock, no other process can have created and pruned the next
	// number. So a roll within one date does not need to list the folder.
	if !w.timed() || !w.ended(w.period, now) || w.date(w.periodAt(now)).Equal(w.id.date) {
		period := w.period
		if err := w.create(fileID{w.id.date, w.id.n + 1}, now, finished, w.lastLock != exclusive); err == nil {
			if !w.ended(period, now) {
				w.period = period // the clock may have stepped back to before the period
			}
			return nil
		}
	}
	return w.open(1)
}

// rollToName finishes the locked file, which has the given pattern and id, and opens one
// of the pattern that Options.Name has just chosen.
func (w *fileWriter) rollToName(before pattern, id fileID) error {
	finished := w.pin(w.path)
	if err := w.open(0); err != nil {
		w.housekeeper.unpin(finished)
		w.pattern, w.id = before, id
		return err
	}
	w.scheduleCleanup(finished)
	return nil
}
