package spool

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"time"

	"github.com/slogway/slogway/internal/line"
	"github.com/slogway/slogway/rolling"
)

// A queueWriter appends to the queue of this process.
type queueWriter struct {
	*diskQueue
	file *rolling.Handler
	sink line.Sink // of file

	path   string // of the last segment
	filled int64  // the bytes of whole frames in it
	room   int64  // how much more may be written to it within the limit
	torn   bool   // a write has failed, and may have left part of a frame

	frames  []byte
	lengths []int
}

// segmentOptions never roll by themselves, since room has to be made for each segment.
func segmentOptions() *rolling.Options { return &rolling.Options{Size: math.MaxInt64, Mode: 0o600} }

// openWriter goes on in the newest queue that has been adopted, or else starts one.
func (s *Spool) openWriter() error {
	if s.writer != nil {
		return nil
	}
	if len(s.queues) == 0 {
		q, err := s.createQueue()
		if err != nil {
			return err
		}
		s.queues = append(s.queues, q)
	}
	q := s.queues[len(s.queues)-1]
	file, err := rolling.New(rolling.Literal(filepath.Join(q.dir, segmentName+segmentExt)), segmentOptions())
	if err == nil {
		s.writer = &queueWriter{diskQueue: q, file: file, sink: file.Unwrap().(*line.Handler).Sink()}
	}
	return err
}

// Write appends the lines in p, whose lengths are given. It returns false after Close.
func (s *Spool) Write(p []byte, lengths []int) bool {
	s.lock()
	defer s.unlock()
	if s.closed {
		return false
	}
	now, records := time.Now().UnixMilli(), s.scratch[:0]
	for _, n := range lengths {
		records, p = append(records, frame{time: now, record: p[:n]}), p[n:]
	}
	s.scratch = records
	defer clear(records)

	s.accept(len(records), now)
	if s.inMemory() == 0 { // otherwise these would overtake those
		records = s.store(records)
	}
	s.memory.add(records)
	s.drop(s.memory.trim(s.MemoryRecords, s.MemoryBytes))
	return true
}

// TryWrite is [line.Sink.TryLine].
func (s *Spool) TryWrite(p []byte) bool {
	if !s.disk.TryLock() {
		return false
	}
	defer s.disk.Unlock()
	w, now := s.writer, time.Now().UnixMilli()
	if s.closed || s.counts.Trouble != nil || w.torn {
		return false
	}
	if w.encode([]frame{{time: now, record: p}}); len(w.lengths) == 0 {
		return false
	}
	if w.torn = !w.sink.TryLine(w.frames); w.torn {
		return false
	}
	w.wrote(w.lengths)
	s.accept(1, now)
	s.publish()
	return true
}

// accept counts n new records.
func (s *Spool) accept(n int, now int64) {
	if s.counts.Pending == 0 {
		s.oldest = now
	}
	s.counts.Appended += uint64(n)
}

// store writes records to the folder, and returns those that it could not.
func (s *Spool) store(records []frame) (rest []frame) {
	err := s.openWriter()
	for w := s.writer; err == nil && len(records) > 0; {
		switch next := w.encode(records); {
		case len(w.lengths) > 0:
			lost, failure := w.sink.WriteLines(w.frames, w.lengths)
			n := len(w.lengths) - lost
			w.wrote(w.lengths[:n])
			if records = records[n:]; lost == 0 {
				s.report(failure)
			} else {
				err, w.torn, w.room = failure, true, 0
				w.cutTornFrame()
			}
		case next > min(s.Limit/2, maxFrame):
			s.fail(1, fmt.Errorf("a record of %d bytes is too large; the limit is half of spool_size, and at most 64m", next))
			records = records[1:]
		default:
			err = s.startSegment(next)
		}
	}
	s.setTrouble(err)
	return records
}

// startSegment begins a segment, and makes room for it. That is enough for a frame of the
// given size.
func (s *Spool) startSegment(frameSize int64) error {
	w := s.writer
	w.room = 0
	s.checkLock()
	if err := w.file.Rotate(); err != nil {
		return err
	}
	room := max(frameSize, s.segmentSize)
	if err := s.makeRoom(room); err != nil {
		return err
	}
	segments, err := listSegments(w.dir, 0, 0)
	if n := len(segments); n > 0 {
		w.path, w.filled = segments[n-1].path, segments[n-1].size
	}
	if err == nil {
		w.size, w.room = sizeOf(segments), room
	}
	return err
}

// cutTornFrame removes what a failed write has left, so that it is neither taken for damage
// nor added to the size.
func (w *queueWriter) cutTornFrame() {
	if w == nil || !w.torn {
		return
	}
	w.torn = false
	if info, err := os.Stat(w.path); err == nil && info.Size() > w.filled && os.Truncate(w.path, w.filled) != nil {
		w.room = 0 // the next frame starts a segment
	}
}

// encode makes the frames of as many records as there is room for, and returns the size of
// the next frame.
func (w *queueWriter) encode(records []frame) (next int64) {
	const maxIdleBytes = 8 << 20
	if cap(w.frames) > maxIdleBytes {
		w.frames = nil
	}
	var digits [20]byte
	var stamp []byte
	w.frames, w.lengths = w.frames[:0], w.lengths[:0]
	for i, r := range records {
		if i == 0 || r.time != records[i-1].time {
			stamp = strconv.AppendInt(digits[:0], r.time, 10)
		}
		start := len(w.frames)
		w.frames = appendFrame(w.frames, w.end+uint64(i), stamp, r.record)
		size := len(w.frames) - start
		if int64(len(w.frames)) > w.room {
			w.frames = w.frames[:start]
			return int64(size)
		}
		w.lengths = append(w.lengths, size)
	}
	return 0
}

// wrote notes that frames of the given lengths are in the last segment.
func (w *queueWriter) wrote(lengths []int) {
	for _, length := range lengths {
		n := int64(length)
		w.end, w.size, w.filled, w.room = w.end+1, w.size+n, w.filled+n, w.room-n
	}
}
