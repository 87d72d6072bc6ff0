package rolling

import (
	"errors"
	"os"
	"slices"
	"time"

	"github.com/slogway/slogway/internal/console"
	"github.com/slogway/slogway/internal/line"
)

// A stream writes the files of one pattern. Its owner keeps it to one goroutine
// at a time; lock.go says how it gets along with other streams and processes.
type stream struct {
	*config
	pattern
	link string // path of the symlink, or ""

	file      *os.File // nil before the first write, and after close
	path      string
	id        fileID // of file, or of the last one that was open
	period    period
	special   bool      // file is not a regular file, and has no size or lock
	stale     bool      // file is to be finished before anything is written
	size      int64     // as of the last write; -1 if unknown
	empty     bool      // file holds no more than the header, or a start of it
	headed    bool      // a special file has been given the header
	ending    string    // for a line at the end of file that will never be completed
	midLine   bool      // file ends in a line that the next write goes on with
	looked    time.Time // when file was last seen to be the active one
	lastWrite uint64    // see set.writes
	trouble   error     // what went wrong without costing a record
}

// write writes the lines in p, whose lengths are given, and returns how many
// lines and bytes it has written.
func (s *stream) write(p []byte, lengths []int) (lines, written int, err error) {
	for lines < len(lengths) && err == nil {
		var n, size int
		n, size, err = s.writeSome(p[written:], lengths[lines:])
		lines, written = lines+n, written+size
	}
	return lines, written, err
}

// maxTries bounds the races with other processes that one write may lose.
const maxTries = 10_000

var errNoFile = errors.New("the files keep changing; cannot find one to write to")

// writeSome writes as many lines as fit in the active file, after rolling if
// that is none.
func (s *stream) writeSome(p []byte, lengths []int) (lines, written int, err error) {
	for range maxTries {
		if s.file == nil {
			if err := s.open(0); err != nil {
				return 0, 0, err
			}
		}
		if s.special {
			return s.append(p, lengths)
		}
		lock(s.file)
		if !s.isActive(false) {
			s.close()
			continue
		}
		if n, size := s.fit(p, lengths); n > 0 {
			lines, written, err = s.append(p[:size], lengths[:n])
			unlock(s.file)
			return lines, written, err
		}
		if err := s.roll(); err != nil {
			return 0, 0, err
		}
	}
	return 0, 0, errNoFile
}

// isActive reports whether the locked file is still the one to write to, and
// catches up with what others have done to it.
func (s *stream) isActive(mustLook bool) bool {
	size, linked := measure(s.file)
	if !linked {
		return false
	}
	if now := time.Now(); mustLook || now.Sub(s.looked) >= lease {
		if !hasName(s.file, s.path) || s.numbered && exists(s.pattern.path(fileID{s.id.date, s.id.n + 1})) {
			return false
		}
		s.looked = now
	}
	if size != s.size {
		s.size, s.midLine = size, false
		s.empty, s.ending = s.inspect()
	}
	return true
}

// fit returns how many lines belong in the active file, and their size.
func (s *stream) fit(p []byte, lengths []int) (lines, size int) {
	if !s.stale && (!s.timed() || !s.ended(s.period, s.now())) {
		if s.Size == 0 {
			return len(lengths), len(p)
		}
		room := s.Size - s.size - int64(len(s.ending)+len(s.headerDue()))
		if lines, size = console.Fit(lengths, room); lines > 0 {
			return lines, size
		}
		if s.empty {
			return 1, lengths[0] // too large for any file
		}
	}
	if s.midLine && p[lengths[0]-1] == '\n' {
		return 1, lengths[0] // a line is never cut in two
	}
	return 0, 0
}

func (s *stream) append(p []byte, lengths []int) (lines, written int, err error) {
	all, lead := p, len(s.ending)+len(s.headerDue())
	if lead > 0 {
		all = slices.Concat([]byte(s.ending), s.headerDue(), p)
	}
	written, err = console.WriteAll(s.file, all, s.retry)
	s.size += int64(written)
	if written < lead {
		return 0, 0, err
	}
	written -= lead
	s.empty, s.headed, s.ending = false, true, ""
	s.midLine = err == nil && p[written-1] != '\n'
	if err != nil {
		lines, size := console.Fit(lengths, int64(written))
		s.ending = line.Ending(p[size:written], s.header != nil)
		return lines, written, err
	}
	s.mill.wrote(s.path)
	if s.Sync && !s.special {
		s.note(s.file.Sync())
	}
	return len(lengths), written, nil
}

// roll finishes the locked file and opens the next, unless another process has
// done that already. It releases the lock.
func (s *stream) roll() error {
	switch {
	case !s.isActive(true):
		s.close()
		return nil
	case s.numbered:
		return s.rollNumbered()
	default:
		return s.rollFixed()
	}
}

// rotate rolls now, unless the active file is empty.
func (s *stream) rotate() error {
	for range maxTries {
		if s.file == nil {
			if err := s.open(0); err != nil {
				return err
			}
		}
		lock(s.file)
		switch {
		case !s.isActive(true):
			s.close()
		case s.empty:
			unlock(s.file)
			return nil
		default:
			return s.roll()
		}
	}
	return errNoFile
}

func (s *stream) close() {
	if s.file != nil {
		unlock(s.file)
		s.note(s.file.Close())
		s.file = nil
	}
}

func (s *stream) note(err error) {
	if err != nil {
		s.trouble = errors.Join(s.trouble, err)
	}
}

func (s *stream) takeTrouble() (err error) {
	err, s.trouble = s.trouble, nil
	return err
}
