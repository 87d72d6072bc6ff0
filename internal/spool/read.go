package spool

import (
	"errors"
	"slices"
)

// A batch is the records that have been read and not yet committed. Those from a queue have
// consecutive numbers.
type batch struct {
	queue      *diskQueue
	first, end uint64
	fromMemory []frame
}

var errGap = errors.New("their part of the spool is damaged or has been removed")

// Read returns the oldest records: at least one, if there are any, and otherwise as many as
// fit in the limits. It appends them to text, and their lengths to lengths. The error is
// one that may pass, such as a lack of descriptors.
func (s *Spool) Read(text []byte, lengths []int, maxRecords, maxBytes int) ([]byte, []int, error) {
	s.lock()
	defer s.unlock()
	add := func(record []byte) bool {
		if len(lengths) > 0 && (len(lengths) >= maxRecords || len(text)+len(record) > maxBytes) {
			return false
		}
		text, lengths = append(text, record...), append(lengths, len(record))
		return true
	}

	for _, q := range s.queues {
		f, err := s.skipGap(q)
		if err != nil {
			return text, lengths, err
		}
		if q.pending() == 0 {
			continue
		}
		s.batch = batch{queue: q, first: q.next}
		for err == nil && f.number == q.next && q.pending() > 0 && add(f.record) {
			q.reader.advance()
			if q.next++; q.pending() > 0 {
				f, err = q.peek()
			}
		}
		s.batch.end = q.next
		return text, lengths, nil
	}

	n := 0
	for n < len(s.memory.frames) && add(s.memory.frames[n].record) {
		n++
	}
	s.batch = batch{fromMemory: s.memory.take(n)}
	return text, lengths, nil
}

// skipGap counts as lost the first records of q that cannot be read, and returns the one
// after them.
func (s *Spool) skipGap(q *diskQueue) (f frame, err error) {
	if q.pending() == 0 {
		return f, nil
	}
	if f, err = q.peek(); err == nil && f.number > q.next {
		s.fail(f.number-q.next, errGap)
		q.next = f.number
	}
	return f, err
}

// Commit ends a Read. The first done records need no further attempt, though lost of them
// have not arrived. The others are read again.
func (s *Spool) Commit(done, lost int) {
	s.lock()
	defer s.unlock()
	b := s.batch
	s.batch = batch{}
	s.counts.Delivered += uint64(done - lost)
	s.counts.Failed += uint64(lost)
	if q := b.queue; q == nil {
		s.memory.putBack(b.fromMemory[done:])
		s.leaveMemory()
		s.drop(s.memory.trim(s.MemoryRecords, s.MemoryBytes))
	} else {
		rest := b.first + uint64(done)
		kept := min(max(rest, q.floor), b.end) // their segment may have been evicted meanwhile
		if s.drop(kept - rest); kept < b.end {
			q.next = kept
			q.rewind()
		}
	}
	s.tidy()
}

// tidy saves the cursors, removes what has been sent, and finds the oldest record.
func (s *Spool) tidy() {
	if s.batch.queue != nil || len(s.batch.fromMemory) > 0 {
		return // Commit is to come
	}
	if len(s.memory.frames) > 0 {
		s.oldest = s.memory.frames[0].time
	}
	for i, q := range slices.Backward(s.queues) {
		f, err := s.skipGap(q)
		if err == nil && q.pending() > 0 {
			s.oldest = f.time
		}
		if own := s.writer != nil && q == s.writer.diskQueue; own {
			q.unannounced = s.counts.Unannounced
		} else if q.pending() == 0 {
			s.queues = slices.Delete(s.queues, i, i+1)
			s.report(q.destroy())
			continue
		}
		// The cursor moves first. Otherwise a crash would make sent records look lost.
		if err = q.save(q.cursor); err == nil {
			err = q.prune()
		}
		if !isTransient(err) {
			s.reportOnce(q.dir, err)
		}
	}
}
