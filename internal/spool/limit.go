package spool

import (
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
)

var errNoRoom = errors.New("spool_size is used up by the other outputs and processes that share the folder")

// makeRoom removes the oldest segments in Dir until need more bytes are within the limit.
// If that cannot be done, it removes none.
func (s *Spool) makeRoom(need int64) error {
	fixed, removable, err := s.measure()
	if err != nil {
		return err
	}
	if fixed+need > s.Limit {
		return errNoRoom
	}
	for excess := fixed + sizeOf(removable) + need - s.Limit; excess > 0; removable = removable[1:] {
		if err := s.evict(removable[0]); err != nil {
			return err
		}
		excess -= removable[0].size
	}
	return nil
}

// measure returns the segments in Dir that may be removed, oldest first, and the bytes that
// all else takes or is promised.
func (s *Spool) measure() (fixed int64, removable []segment, err error) {
	names, err := s.listQueues()
	if err != nil {
		return 0, nil, err
	}
	for _, name := range names {
		if !strings.HasPrefix(name, version+"-") {
			continue
		}
		dir := filepath.Join(s.Dir, name)
		segments, err := listSegments(dir, 0, 0)
		if err != nil {
			return 0, nil, err
		}
		fixed += cursorSize
		last := len(segments) - 1
		switch q := s.held(dir); {
		case q == nil && isLive(dir):
			// Its writer may fill its last segment, and may be making room for the next.
			if fixed += 2 * s.segmentSize; last >= 0 {
				fixed, segments = fixed+max(segments[last].size-s.segmentSize, 0), segments[:last]
			}
		case s.writer != nil && q == s.writer.diskQueue && last >= 0 && segments[last].size == 0:
			segments = segments[:last] // the room is for this one
		}
		for i := 1; i < len(segments); i++ { // a step of the clock must not change the order within a queue
			if segments[i].written.Before(segments[i-1].written) {
				segments[i].written = segments[i-1].written
			}
		}
		removable = append(removable, segments...)
	}
	slices.SortStableFunc(removable, func(a, b segment) int { return a.written.Compare(b.written) })
	return fixed, removable, nil
}

// evict removes the first segment of a queue. The records in one that s does not hold are
// counted by whoever sends that queue, since they leave a gap in its numbers.
func (s *Spool) evict(oldest segment) error {
	dir := filepath.Dir(oldest.path)
	q := s.held(dir)
	if q != nil && q.reader.segment <= oldest.number {
		q.rewind()
	}
	if err := remove(oldest.path); err != nil {
		return err
	}
	if name := filepath.Base(dir); q == nil {
		s.reportOnce(name+" evicted", fmt.Errorf("spool_size is reached, so the oldest records in %s are removed", name))
		return nil
	}
	q.size -= oldest.size
	first, err := q.first()
	if q.floor = first; err == nil && first > q.next {
		s.drop(first - q.next)
		q.next = first
	}
	return err
}
