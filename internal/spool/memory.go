package spool

import (
	"bytes"
	"fmt"
	"slices"
)

// A memoryQueue holds the records that the folder cannot take. They are newer than all in
// the folder.
type memoryQueue struct {
	frames []frame
	size   int // of their records
}

func (m *memoryQueue) add(records []frame) {
	for _, r := range records {
		r.record = bytes.Clone(r.record)
		m.frames, m.size = append(m.frames, r), m.size+len(r.record)
	}
}

// take removes the first n records and returns them.
func (m *memoryQueue) take(n int) []frame {
	taken := slices.Clone(m.frames[:n])
	clear(m.frames[:n])
	for _, r := range taken {
		m.size -= len(r.record)
	}
	if m.frames = m.frames[n:]; len(m.frames) == 0 {
		m.frames = nil
	}
	return taken
}

// putBack undoes take.
func (m *memoryQueue) putBack(records []frame) {
	for _, r := range records {
		m.size += len(r.record)
	}
	m.frames = slices.Insert(m.frames, 0, records...)
}

// trim drops the oldest records until the rest are within the limits, or only one is left.
func (m *memoryQueue) trim(maxRecords, maxBytes int) (dropped uint64) {
	n, size := 0, m.size
	for ; n < len(m.frames)-1 && (len(m.frames)-n > maxRecords || size > maxBytes); n++ {
		size -= len(m.frames[n].record)
	}
	return uint64(len(m.take(n)))
}

// inMemory returns the number of pending records that are not in the folder.
func (s *Spool) inMemory() int { return len(s.memory.frames) + len(s.batch.fromMemory) }

// setTrouble notes why the folder cannot be written, or with nil that it can. It reports
// the start of the trouble.
func (s *Spool) setTrouble(err error) {
	if err != nil && s.counts.Trouble == nil {
		s.report(fmt.Errorf("records wait in memory until the folder can be written again: %w", err))
	}
	s.counts.Trouble = err
}

// leaveMemory moves the records in memory to the folder, if that takes them now.
func (s *Spool) leaveMemory() {
	if n := len(s.memory.frames); n > 0 && len(s.batch.fromMemory) == 0 {
		s.memory.take(n - len(s.store(s.memory.frames)))
	}
}
