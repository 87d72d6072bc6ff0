package spool

import (
	"bytes"
	"cmp"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"
)

// The files of a queue's records are named as package rolling numbers them: v1.1.spool,
// v1.2.spool and so on.
const segmentName, segmentExt = version, ".spool"

// A segment is one of those files.
type segment struct {
	path    string
	number  int64
	size    int64
	written time.Time
}

// listSegments returns the segments in dir from the given number on, oldest first. It
// stops after limit of them, unless that is 0.
func listSegments(dir string, from int64, limit int) (segments []segment, err error) {
	entries, err := os.ReadDir(dir)
	if isTransient(err) {
		return nil, err
	}
	var all []segment
	for _, e := range entries {
		digits, hasName := strings.CutPrefix(e.Name(), segmentName+".")
		digits, hasExt := strings.CutSuffix(digits, segmentExt)
		if n, err := strconv.ParseInt(digits, 10, 64); hasName && hasExt && err == nil && n >= from && e.Type().IsRegular() {
			all = append(all, segment{path: filepath.Join(dir, e.Name()), number: n})
		}
	}
	slices.SortFunc(all, func(a, b segment) int { return cmp.Compare(a.number, b.number) })
	for _, s := range all {
		if info, err := os.Lstat(s.path); err == nil && (limit == 0 || len(segments) < limit) {
			s.size, s.written = info.Size(), info.ModTime()
			if segments = append(segments, s); len(segments) == limit {
				break
			}
		}
	}
	return segments, nil
}

func sizeOf(segments []segment) (size int64) {
	for _, s := range segments {
		size += s.size
	}
	return size
}

// isTransient reports whether err comes from the state of the process, and so says nothing
// about a file. A file that cannot be read for any other reason counts as damaged.
func isTransient(err error) bool {
	return errors.Is(err, syscall.EMFILE) || errors.Is(err, syscall.ENFILE) || errors.Is(err, syscall.ENOMEM)
}

func remove(path string) error {
	if err := os.Remove(path); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}

// A frameReader goes through the frames of a queue's segments.
type frameReader struct {
	dir     string
	segment int64    // the number of file, or of the one before the next to open
	file    *os.File // nil between two segments
	offset  int64    // of rest in file
	buf     []byte
	rest    []byte // the part of buf that is yet to be passed
	peeked  int    // the length of the line that peek has returned
	damaged bool   // damage has been passed since the last frame that was
}

// peek returns the next undamaged frame whose number is at least from and below end. The
// frame is valid until the next call. The error is io.EOF if there is none, and otherwise
// transient.
func (r *frameReader) peek(from, end uint64) (frame, error) {
	for {
		if r.peeked = bytes.IndexByte(r.rest, '\n') + 1; r.peeked == 0 {
			if err := r.fill(); err != nil {
				return frame{}, err
			}
			continue
		}
		line := r.rest[:r.peeked]
		f, ok := parseFrame(line)
		if !ok { // a crash of the system can leave NULs, and a frame may follow them
			r.discard(cmp.Or(bytes.LastIndexByte(line, 0)+1, len(line)))
			continue
		}
		if from <= f.number && f.number < end {
			return f, nil
		}
		r.advance()
	}
}

// advance passes the frame that peek has returned.
func (r *frameReader) advance() {
	r.rest, r.offset, r.damaged = r.rest[r.peeked:], r.offset+int64(r.peeked), false
}

// discard passes n bytes of damage.
func (r *frameReader) discard(n int) {
	r.rest, r.offset, r.damaged = r.rest[n:], r.offset+int64(n), r.damaged || n > 0
}

// fill reads more, or else moves on to the next segment.
func (r *frameReader) fill() error {
	if r.file != nil {
		if r.discard(bytes.LastIndexByte(r.rest, 0) + 1); len(r.rest) >= maxFrame {
			r.discard(len(r.rest))
		}
		const usual = 64 << 10
		if size := max(usual, 2*len(r.rest)); len(r.buf) < size || len(r.buf) > 4*size {
			r.buf = make([]byte, size)
		}
		kept := copy(r.buf, r.rest)
		n, _ := r.file.ReadAt(r.buf[kept:], r.offset+int64(kept)) // what cannot be read leaves a gap in the numbers
		if r.rest = r.buf[:kept+n]; n > 0 {
			return nil
		}
	}
	next, err := listSegments(r.dir, r.segment+1, 1)
	if len(next) == 0 {
		return cmp.Or(err, io.EOF)
	}
	file, err := os.Open(next[0].path)
	if isTransient(err) {
		return err
	}
	damaged := r.damaged || len(r.rest) > 0 || err != nil
	r.rewind()
	r.segment, r.file, r.damaged = next[0].number, file, damaged
	return nil
}

// rewind closes the open segment, and goes back to before the first.
func (r *frameReader) rewind() {
	if r.file != nil {
		_ = r.file.Close() // it was only read
	}
	*r = frameReader{dir: r.dir, buf: r.buf}
}
