package rolling

import (
	"errors"
	"os"
	"sync"
	"time"

	"gopkg.in/natefinch/lumberjack.v2"

	"github.com/slogway/slogway/internal/console"
)

// openPlain opens the active file of a log whose files are not numbered.
func (w *fileWriter) openPlain(truncate bool) error {
	if stream := console.StreamAt(w.plainPath()); stream != nil {
		f, err := stream.Open(w.plainPath())
		if err != nil {
			return err
		}
		return w.setActive(f, fileID{}, w.now(), false)
	}
	if w.Layout == Fixed {
		release, err := w.lockFolder()
		if err != nil {
			return err
		}
		defer release()
	}
	f, err := w.openFile(w.plainPath(), os.O_CREATE)
	if err != nil {
		return err
	}
	if truncate {
		w.warn(os.Truncate(f.Name(), 0)) // an append-only file refuses this, but takes records
	}
	return w.setActive(f, fileID{}, w.now(), false)
}

// lockFolder locks the folder until release is called. lumberjack truncates the
// new file of a roll, so no other process may open it in the meantime.
func (w *fileWriter) lockFolder() (release func(), err error) {
	dir, err := openLocked(w.dir, os.O_RDONLY, 0)
	switch {
	case err == nil:
		return dir.release, nil
	case isOutOfDescriptors(err):
		return nil, err
	}
	return func() {}, nil // a folder that cannot be read may still be written
}

// rollFixed has lumberjack rename the locked file and create a new one. lumberjack does
// nothing else here: it is given no limits, and no record is written through it.
func (w *fileWriter) rollFixed() error {
	if w.empty {
		w.period, w.stale = w.periodAt(w.now()), false
		return nil
	}
	release, err := w.lockFolder()
	if err != nil {
		return err
	}
	defer release()
	if hasMoved(w.file, w.path) {
		return nil // the lock on the file was not exclusive, and another process has rolled
	}
	if !canRenameOpen {
		w.close()
	}
	backup, renameErr := w.renameToBackup()
	if backup == "" && w.file != nil {
		return renameErr
	}
	f, err := w.openFile(w.path, os.O_CREATE)
	if err != nil {
		// The records go on in the old file, so it gets its name back.
		if info, err := os.Stat(w.path); backup != "" && (err != nil || info.Size() == 0) {
			w.warn(os.Rename(backup, w.path))
		}
		return err
	}
	if backup == "" {
		return errors.Join(renameErr, w.setActive(f, fileID{}, w.now(), false))
	}
	w.inherit(f, backup)
	w.housekeeper.moveOwn(w.path, backup)
	defer w.scheduleCleanup(w.pin(backup))
	return w.setActive(f, fileID{}, w.now(), false)
}

// renameToBackup returns the new path of the active file, or "" if it has not been renamed.
func (w *fileWriter) renameToBackup() (string, error) {
	backupAt := func(t time.Time) string { return w.pattern.path(fileID{date: t.UTC()}) }
	start := time.Now()
	for exists(backupAt(start)) || exists(backupAt(start)+archiveExt) {
		time.Sleep(time.Millisecond / 4) // lumberjack would overwrite the backup of this millisecond
		start = time.Now()
	}
	err := rotateFixed(w.plainPath())
	// lumberjack does not return the name of the backup. The name holds the time of the
	// roll, so each millisecond since start is tried.
	for t, end := start.Truncate(time.Millisecond), time.Now(); !t.After(end); t = t.Add(time.Millisecond) {
		if exists(backupAt(t)) {
			return backupAt(t), nil // what lumberjack does after renaming, rollFixed does again
		}
	}
	return "", err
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
