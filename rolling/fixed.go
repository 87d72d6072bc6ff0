package rolling

import (
	"os"
	"sync"
	"time"

	"gopkg.in/natefinch/lumberjack.v2"
)

// openPlain opens the file that has no number.
func (s *stream) openPlain(truncate bool) error {
	flag := os.O_CREATE
	if truncate {
		flag |= os.O_TRUNC
	}
	if s.Layout == Fixed {
		defer s.holdFolder()()
	}
	f, err := s.openFile(s.plainPath(), flag)
	if err != nil {
		return err
	}
	return s.adopt(f, fileID{}, s.now(), false)
}

// holdFolder locks the folder until release is called. lumberjack truncates the
// new file of a roll, so no other process may open it in the meantime.
func (s *stream) holdFolder() (release func()) {
	dir, err := hold(s.dir, os.O_RDONLY, 0)
	if err != nil {
		return func() {}
	}
	return dir.release
}

// rollFixed has lumberjack rename the locked file and start a new one. That is
// all it does here: it is given no limits, and nothing is written through it.
func (s *stream) rollFixed() error {
	if s.empty {
		s.period, s.stale = s.periodAt(s.now()), false
		unlock(s.file)
		return nil
	}
	release := s.holdFolder()
	backupAt := func(t time.Time) string { return s.pattern.path(fileID{date: t.UTC()}) }
	start := time.Now()
	for exists(backupAt(start)) || exists(backupAt(start)+archiveExt) {
		time.Sleep(time.Millisecond / 4) // lumberjack would overwrite it
		start = time.Now()
	}
	file := held{s.file}
	s.file = nil
	var backup, finished string
	err := file.then(func() error {
		err := rotateFixed(s.path)
		// lumberjack does not return the new name, which holds the time of the roll.
		for t, end := start.Truncate(time.Millisecond), time.Now(); backup == "" && !t.After(end); t = t.Add(time.Millisecond) {
			if exists(backupAt(t)) {
				backup = backupAt(t)
			}
		}
		finished = s.pin(backup)
		return err
	})
	release()
	if backup == "" {
		return err
	}
	s.note(err) // the roll is done; what failed was handing the new file to its owner
	s.mill.renamed(s.path, backup)
	s.tidy(finished)
	return s.open(0)
}

// rotators holds one lumberjack.Logger for each path, since each starts a
// goroutine that cannot be stopped.
var rotators sync.Map

func rotateFixed(path string) error {
	stored, _ := rotators.LoadOrStore(path, &lumberjack.Logger{Filename: path})
	logger := stored.(*lumberjack.Logger)
	defer logger.Close() // its descriptor is not in append mode
	return logger.Rotate()
}
