package spool

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/slogway/slogway/internal/fspath"
)

// A diskQueue is a folder of segments, which this process has locked. Its records have
// consecutive numbers, so the cursor is a number, and a gap in the numbers tells exactly
// how many records damage has cost.
type diskQueue struct {
	dir  string
	lock *os.File // the cursor's file
	cursor
	saved cursor // what the file holds

	reader frameReader
	size   int64  // of the segments
	sent   int64  // the part of size that lies before the cursor
	pruned int64  // the segment before which all have been removed
	floor  uint64 // the first record that eviction has left
}

// A cursor is what a queue keeps besides its records. It is stored as one frame of a fixed
// size, which is overwritten in place, so that a full disk cannot keep it from moving.
type cursor struct {
	next        uint64 // the first record that has not been acknowledged
	end         uint64 // the number of the next record to be written
	unannounced uint64 // drops of which the receiver has not been told
	receiver    string
}

const (
	cursorName   = "cursor"
	cursorSize   = 256
	cursorFormat = "slogway spool " + version + ", end %d, unannounced %d, for "
)

var errLocked = errors.New("another process holds it")

// openQueue locks the queue in dir and finds its ends. damaged says that it has records,
// but no cursor that can be read.
func openQueue(dir string) (q *diskQueue, damaged bool, err error) {
	q = &diskQueue{dir: dir, reader: frameReader{dir: dir}}
	if err := q.takeLock(); err != nil {
		return nil, false, err
	}
	segments, err := listSegments(dir, 0, 0)
	known := q.load()
	if err == nil {
		q.size, err = sizeOf(segments), q.findEnd(segments)
	}
	if err == nil && !known {
		q.next, err = q.first()
	}
	if err != nil {
		q.release()
		return nil, false, err
	}
	return q, !known && q.size > 0, nil
}

// takeLock opens the cursor's file and locks it.
func (q *diskQueue) takeLock() error {
	f, err := os.OpenFile(filepath.Join(q.dir, cursorName), os.O_RDWR|os.O_CREATE, 0o600)
	if err != nil {
		return err
	}
	if err = tryLock(f); err == nil && !fspath.HasName(f, f.Name()) {
		err = errLocked // its holder has just removed the queue
	}
	if err != nil {
		_ = f.Close()
		return err
	}
	q.lock, q.saved = f, cursor{}
	return nil
}

// isLive reports whether a process holds the queue in dir.
func isLive(dir string) bool {
	f, err := os.Open(filepath.Join(dir, cursorName))
	if err != nil {
		return isTransient(err)
	}
	defer f.Close()
	if err = tryLock(f); err == nil {
		unlock(f)
	}
	return err != nil
}

// load reads the cursor, and reports whether it could.
func (q *diskQueue) load() bool {
	text := make([]byte, cursorSize)
	n, _ := q.lock.ReadAt(text, 0)
	f, ok := parseFrame(text[:bytes.IndexByte(text[:n], '\n')+1])
	c := cursor{next: f.number}
	if _, err := fmt.Sscanf(string(f.record), cursorFormat, &c.end, &c.unannounced); !ok || err != nil {
		return false
	}
	_, c.receiver, _ = strings.Cut(strings.TrimSpace(string(f.record)), ", for ")
	q.cursor, q.saved = c, c
	return true
}

// save writes c to the cursor's file, if that holds another.
func (q *diskQueue) save(c cursor) error {
	if c == q.saved {
		return nil
	}
	record := fmt.Appendf(nil, cursorFormat+"%s\n", c.end, c.unannounced, c.receiver)
	text := appendFrame(nil, c.next, strconv.AppendInt(nil, time.Now().UnixMilli(), 10), record)
	_, err := q.lock.WriteAt(append(text, bytes.Repeat([]byte{'\n'}, cursorSize-len(text))...), 0)
	if err == nil {
		q.saved = c
	}
	return err
}

// findEnd moves q.end past the last record in the segments, which the cursor may not know
// of. Damage after that record is taken for one more.
func (q *diskQueue) findEnd(segments []segment) error {
	r, end := frameReader{dir: q.dir}, uint64(1)
	defer r.rewind()
	for _, s := range slices.Backward(segments) {
		r.rewind()
		r.segment = s.number - 1
		f, err := r.peek(0, math.MaxUint64)
		for ; err == nil; f, err = r.peek(0, math.MaxUint64) {
			end = max(end, f.number+1)
			r.advance()
		}
		if !errors.Is(err, io.EOF) {
			return err
		}
		if end > 1 {
			break
		}
	}
	if r.damaged || len(r.rest) > 0 {
		end++
	}
	q.end = max(q.end, q.next, end)
	return nil
}

// first returns the number of the oldest record that is on the disk, or else q.end.
func (q *diskQueue) first() (uint64, error) {
	r := frameReader{dir: q.dir}
	defer r.rewind()
	f, err := r.peek(0, q.end)
	if errors.Is(err, io.EOF) {
		return q.end, nil
	}
	return f.number, err
}

func (q *diskQueue) pending() uint64 { return q.end - q.next }

// peek returns the next record that can be read. If there is none, it returns a frame
// whose number is q.end.
func (q *diskQueue) peek() (frame, error) {
	f, err := q.reader.peek(q.next, q.end)
	if errors.Is(err, io.EOF) { // the open segment may have been emptied or replaced
		q.rewind()
		f, err = q.reader.peek(q.next, q.end)
	}
	if errors.Is(err, io.EOF) {
		return frame{number: q.end}, nil
	}
	return f, err
}

// rewind makes the reader look for q.next from the start.
func (q *diskQueue) rewind() {
	q.reader.rewind()
	q.sent = 0
}

// prune removes the segments that the reader has left behind.
func (q *diskQueue) prune() (err error) {
	if q.sent = q.reader.offset; q.reader.segment <= q.pruned {
		return nil
	}
	segments, err := listSegments(q.dir, 0, 0)
	if err != nil {
		return err
	}
	for ; len(segments) > 0 && segments[0].number < q.reader.segment; segments = segments[1:] {
		err = errors.Join(err, remove(segments[0].path))
	}
	q.size, q.pruned = sizeOf(segments), q.reader.segment
	return err
}

// release unlocks q. Closing the file alone would not do, because a child process that is
// being started may share the descriptor.
func (q *diskQueue) release() {
	q.reader.rewind()
	unlock(q.lock)
	_ = q.lock.Close() // each write has been checked
}

// destroy removes and releases a queue that has nothing left to send.
func (q *diskQueue) destroy() error {
	q.reader.rewind()
	segments, err := listSegments(q.dir, 0, 0)
	for _, s := range segments {
		err = errors.Join(err, remove(s.path))
	}
	if err != nil {
		defer q.release()
		return errors.Join(err, q.save(q.cursor))
	}
	failed := remove(q.lock.Name())
	if q.release(); failed != nil {
		_ = remove(q.lock.Name()) // Windows removes no file that is open
	}
	_ = os.Remove(q.dir) // it stays if it holds files that are not ours
	return nil
}
