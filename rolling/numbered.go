package rolling

import (
	"errors"
	"io/fs"
	"os"
	"time"
)

// openNumbered goes on with the highest number of the current date, or starts
// the next if that one cannot be appended to.
func (s *stream) openNumbered(skip int64) error {
	for range maxTries {
		now := s.now()
		id := fileID{s.date(s.periodAt(now)), 1}
		if id.date.Equal(s.id.date) {
			id.n = max(1, s.id.n+skip)
		}
		files, err := s.list()
		if err != nil {
			return err
		}
		var last logFile
		if files = upTo(files, id.date); len(files) > 0 {
			last = files[len(files)-1]
		}

		if last.id.compare(id) >= 0 {
			if id.n = last.id.n + 1; last.plain && !last.archive {
				f, err := s.openFile(last.path, 0)
				if err == nil {
					return s.adopt(f, last.id, now, s.dateTells(now))
				}
				if errors.Is(err, fs.ErrNotExist) {
					continue
				} // otherwise it is not ours to write, and the next number may be
			}
		}
		if id.compare(s.id) == 0 || !last.plain && !last.archive {
			last.path = "" // our file was taken away, and its predecessor is old news
		}
		if err := s.createAfter(id, now, last.path); !errors.Is(err, fs.ErrExist) {
			return err
		}
	}
	return errNoFile
}

// createAfter calls create for a writer that does not have the previous file open.
// It locks that file first if the file is to be pinned.
func (s *stream) createAfter(id fileID, now time.Time, previous string) error {
	if previous != "" && s.OnFinish != nil {
		if f, err := holdFinished(previous); err == nil {
			defer f.release()
		}
	}
	return s.create(id, now, previous, true)
}

// create starts the file with the given id, which finishes the one at previous.
// Only one process succeeds; the others get fs.ErrExist. If the id may have
// been used and pruned since it was chosen, recheck must be set.
func (s *stream) create(id fileID, now time.Time, previous string, recheck bool) error {
	path := s.pattern.path(id)
	f, err := s.openFile(path, os.O_CREATE|os.O_EXCL)
	if err != nil {
		return err
	}
	overtaken := exists(path + archiveExt)
	if recheck && !overtaken {
		files, _ := s.list()
		files = upTo(files, id.date)
		overtaken = len(files) > 0 && files[len(files)-1].id.compare(id) > 0
	}
	if overtaken {
		lock(f)
		if size, _ := measure(f); size == 0 {
			_ = held{f}.then(func() error { return os.Remove(path) })
			return fs.ErrExist
		}
		unlock(f) // others have filled it and moved on, as the first write will find
	}
	defer s.tidy(s.pin(previous))
	s.close()
	return s.adopt(f, id, now, true)
}

// rollNumbered finishes the locked file.
func (s *stream) rollNumbered() error {
	now, finished := s.now(), s.path
	if s.empty { // an empty file must not push out a real one
		_ = held{s.file}.then(func() error { return os.Remove(finished) })
		s.file = nil
		return s.open(0)
	}
	if s.askName() {
		defer s.tidy(s.pin(finished))
		s.close()
		return s.open(0)
	}
	// While we hold this file the next number cannot have come and gone, so the
	// usual roll needs no look at the folder.
	if !s.timed() || !s.ended(s.period, now) || s.date(s.periodAt(now)).Equal(s.id.date) {
		period := s.period
		if err := s.create(fileID{s.id.date, s.id.n + 1}, now, finished, false); err == nil {
			if !s.ended(period, now) {
				s.period = period // the clock may have stepped back out of it
			}
			return nil
		}
	}
	s.close()
	return s.open(1)
}
