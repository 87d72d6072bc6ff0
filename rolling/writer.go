package rolling

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"syscall"
	"time"

	"github.com/slogway/slogway/internal/console"
	"github.com/slogway/slogway/internal/fspath"
	"github.com/slogway/slogway/internal/line"
)

// A fileWriter writes the files of one pattern. It is not safe for concurrent use, so
// its writerSet calls it under a mutex. See lease for how it shares files with other
// writers and processes.
type fileWriter struct {
	*fileConfig
	pattern
	link string // path of the symlink, or ""

	descriptor *console.Descriptor // if it is not nil, file is a duplicate of it and pattern is empty

	file        *os.File // nil before the first write, and after close
	path        string
	id          fileID // of file, or of the last one that was open
	period      period
	special     bool      // file is a device, a pipe or a stream, and has no size or lock
	local       bool      // file is a regular file on a local file system
	stale       bool      // file must be rolled before the next write
	size        int64     // the size of file after the last write; -1 if unknown
	empty       bool      // file holds no more than the header, or a prefix of it
	wroteHeader bool      // a special file has been given the header
	ending      string    // text that ends an abandoned last line, written before the next record
	midLine     bool      // file ends in a line that the next write continues
	lastLock    lockKind  // what the last write to file has got
	checkedAt   time.Time // when file was last seen to be the active one
	retryAt     time.Time // when to try again after a roll has failed; zero if none has
	lastWrite   uint64    // see writerSet.writes
	warning     error     // failures that cost no record, until takeWarning
	streak      streak
}

// write writes the lines in p, whose lengths are given, and returns how many of them
// it has written.
func (w *fileWriter) write(p []byte, lengths []int) (lines int, err error) {
	for lines < len(lengths) && err == nil {
		var n, size int
		n, size, err = w.writeSome(p, lengths[lines:])
		lines, p = lines+n, p[size:]
	}
	return lines, err
}

// maxTries limits how often one write starts over because another process changed the
// files first.
const maxTries = 10_000

var errNoFile = errors.New("the files keep changing; cannot find one to write to")

// writeSome writes as many lines as fit in the active file. If none fits, it rolls
// first.
func (w *fileWriter) writeSome(p []byte, lengths []int) (lines, written int, err error) {
	for range maxTries {
		if w.file != nil && w.special {
			return w.appendSpecial(p, lengths)
		}
		step := (*fileWriter).reopen
		if w.lock(); w.isActive(false) {
			if n, size := w.fit(p, lengths); n > 0 {
				lines, written, err = w.append(p[:size], lengths[:n])
				w.endWrite(lines == len(lengths))
				return lines, written, err
			}
			step = (*fileWriter).roll
		}
		if err := w.changeFile(step); err != nil {
			return w.appendAnyway(p, lengths, err)
		}
	}
	return w.appendAnyway(p, lengths, errNoFile)
}

// appendSpecial writes to a device or a pipe. If a named pipe has lost its reader, it waits
// for the next by opening the name again, and leaves the remaining lines to the caller.
func (w *fileWriter) appendSpecial(p []byte, lengths []int) (lines, written int, err error) {
	lines, written, err = w.append(p, lengths)
	if !errors.Is(err, syscall.EPIPE) || !isNamedPipe(w.path) || w.openPlain(false) != nil {
		return lines, written, err
	}
	lines, written = console.Fit(lengths, int64(written))
	return lines, written, nil
}

// retryInterval is the time between attempts at a roll that fails.
const retryInterval = 100 * time.Millisecond

// appendAnyway writes to the file that is open, because cause keeps w from the right one.
// A file that is too large or has the wrong name is better than lost records.
func (w *fileWriter) appendAnyway(p []byte, lengths []int, cause error) (lines, written int, err error) {
	if w.file == nil {
		return 0, 0, cause
	}
	w.lock()
	defer w.unlock()
	if !w.refresh() {
		w.close()
		return 0, 0, cause
	}
	if w.retryAt.IsZero() {
		w.warn(fmt.Errorf("cannot start the next file, so records stay in the open one for now: %w", cause))
	}
	w.retryAt = time.Now().Add(retryInterval)
	return w.append(p, lengths)
}

// isActive reports whether w has a file, which must be locked, and whether that is still
// the one to write to. It checks the names on disk only once in each lease, unless
// mustCheck is set.
func (w *fileWriter) isActive(mustCheck bool) bool {
	if w.file == nil || !w.refresh() {
		return false
	}
	if now := time.Now(); mustCheck || w.lastLock == unlocked || now.Sub(w.checkedAt) >= lease {
		if hasMoved(w.file, w.path) || w.numbered && exists(w.pattern.path(fileID{w.id.date, w.id.n + 1})) {
			return false
		}
		w.checkedAt = now
	}
	return true
}

// refresh reports whether the locked file still exists, and updates w if others have
// changed its size.
func (w *fileWriter) refresh() bool {
	size, linked := statFile(w.file)
	if !linked && !fspath.HasName(w.file, w.path) { // a mount or a descriptor can lead to a removed file
		return false
	}
	if size != w.size {
		if w.size >= 0 && size > w.size {
			w.streak.noteOtherWriter()
		}
		w.size, w.midLine = size, false
		w.empty, w.ending = w.inspectEnd()
	}
	return true
}

// fit returns how many lines belong in the active file, and their size.
func (w *fileWriter) fit(p []byte, lengths []int) (lines, size int) {
	if !w.retryAt.IsZero() && time.Now().Before(w.retryAt) {
		return len(lengths), len(p)
	}
	if !w.stale && (!w.timed() || !w.ended(w.period, w.now())) {
		if w.Size == 0 {
			return len(lengths), len(p)
		}
		room := w.Size - w.size - int64(len(w.ending)+len(w.headerDue()))
		if lines, size = console.Fit(lengths, room); lines > 0 {
			return lines, size
		}
		if w.empty {
			return 1, lengths[0] // too large for any file
		}
	}
	if w.midLine && p[lengths[0]-1] == '\n' {
		return 1, lengths[0] // a line is never cut in two
	}
	return 0, 0
}

// append writes p to the active file, after any missing line ending or header. The
// counts that it returns cover only p.
func (w *fileWriter) append(p []byte, lengths []int) (lines, written int, err error) {
	all, lead := p, len(w.ending)+len(w.headerDue())
	if lead > 0 {
		all = slices.Concat([]byte(w.ending), w.headerDue(), p)
	}
	written, err = console.WriteAll(w.file, all, w.retry)
	w.size += int64(written)
	if written < lead {
		return 0, 0, err
	}
	written -= lead
	w.empty, w.wroteHeader, w.ending = false, true, ""
	w.midLine = err == nil && p[written-1] != '\n'
	if err != nil {
		lines, size := console.Fit(lengths, int64(written))
		w.ending = line.Ending(p[size:written], w.header != nil)
		return lines, written, err
	}
	w.housekeeper.markOwn(w.path)
	if w.Sync && !w.special {
		w.warn(w.file.Sync())
	}
	return len(lengths), written, nil
}

// changeFile runs step, which is reopen or roll, and then releases the lock. If step
// fails, the file that was open stays open.
func (w *fileWriter) changeFile(step func(*fileWriter) error) error {
	w.streak.held = false // step may release the lock, or open another file
	defer w.unlock()
	defer w.reserve.fill()
	err := step(w)
	if isOutOfDescriptors(err) && w.reserve.release() {
		w.lock() // step may have released it
		err = step(w)
	}
	if err == nil {
		w.retryAt = time.Time{}
	}
	return err
}

// reopen opens the active file, in the place of any that is open.
func (w *fileWriter) reopen() error { return w.open(0) }

// roll finishes the locked file and opens the next, unless another process has
// done that already.
func (w *fileWriter) roll() error {
	switch {
	case !w.isActive(true):
		return w.reopen()
	case w.numbered:
		return w.rollNumbered()
	default:
		return w.rollFixed()
	}
}

// rotate rolls now, unless the active file is empty.
func (w *fileWriter) rotate() error {
	for range maxTries {
		if w.file != nil && w.special {
			return nil
		}
		if w.lock(); w.isActive(true) {
			if w.empty {
				w.unlock()
				return nil
			}
			return w.changeFile((*fileWriter).roll)
		}
		if err := w.changeFile((*fileWriter).reopen); err != nil {
			return err
		}
	}
	return errNoFile
}

// letGo closes the active file, unless the next write could not open one.
func (w *fileWriter) letGo(spec *pathSpec) error {
	if w.descriptor != nil {
		return nil // it has no name that could lead to another file
	}
	p := w.pattern
	if w.Layout == Fixed {
		// The pattern is that of a link's target, which may have changed. This layout has
		// neither placeholders nor Options.Name.
		fresh, err := w.newWriter(spec, placeholderValues{})
		if err != nil {
			return err
		}
		p = fresh.pattern
	}
	if w.file != nil {
		if err := w.checkWritable(&p); err != nil {
			return err
		}
	}
	w.close()
	w.pattern = p
	return nil
}

// lock locks the open file, if there is one. It waits only for a lock as good as the last,
// so another program's lock delays one write and not each.
func (w *fileWriter) lock() {
	if w.file == nil || w.streak.held {
		return
	}
	got := lock(w.file, w.lastLock)
	if got == unlocked && w.lastLock != unlocked {
		w.warn(fmt.Errorf("another process keeps %s locked, so it is written without a lock", w.path))
	}
	w.lastLock = got
}

func (w *fileWriter) unlock() {
	w.streak.held = false
	if w.file != nil && w.descriptor == nil { // a lock on a descriptor is its owner's
		unlock(w.file)
	}
}

func (w *fileWriter) close() {
	if w.file != nil {
		w.unlock()
		w.warn(w.file.Close())
		w.file = nil
	}
}

// warn keeps a failure that cost no record, so that it can be reported once no lock is
// held.
func (w *fileWriter) warn(err error) {
	if err != nil {
		w.warning = errors.Join(w.warning, err)
	}
}

func (w *fileWriter) takeWarning() (err error) {
	err, w.warning = w.warning, nil
	return err
}
