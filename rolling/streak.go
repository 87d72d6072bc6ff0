package rolling

import (
	"fmt"
	"time"

	"github.com/slogway/slogway/internal/fspath"
	"github.com/slogway/slogway/internal/node"
)

// Locking the file and reading its size cost three times as much as writing a line. So when
// writes follow one another without a pause, a writer keeps the lock for up to a [lease], and
// each write is one system call. That is a streak.
//
// Nobody who heeds the lock can change the file meanwhile. Somebody else may remove it, so the
// lines of a streak are kept until its end, and are then written again if the file is gone.
//
// Between two streaks the lock is free at times, which lets other writers in. Once one has been
// seen, there are no streaks for a while.
const (
	streakGap   = 10 * time.Microsecond // between two writes, at most
	streakAfter = 32                    // such writes
	streakPause = 8                     // the writes between two streaks
	streakTime  = lease * 9 / 10
	streakBytes = 256 << 10
	crowdedFor  = time.Minute
)

// A streak is what a fileWriter knows of its latest writes. Times count from its origin.
type streak struct {
	origin       time.Time
	lastEnd      time.Duration // of a write
	quick        int           // recent writes that came within streakGap, less streakPause for each other
	crowdedUntil time.Duration

	held    bool // the lock is being kept
	began   time.Duration
	text    []byte
	lengths []int
}

func (s *streak) now() time.Duration { return time.Since(s.origin) }

// beginWrite notes that a write begins, and reports whether it is part of a streak.
func (s *streak) beginWrite(size int) bool {
	now := s.now()
	if now-s.lastEnd > streakGap {
		s.quick = max(min(s.quick, streakAfter)-streakPause, 0) // one pause may only be an interrupt
		return false
	}
	s.quick = min(s.quick+1, streakAfter)
	return s.held && now-s.began < streakTime && len(s.text)+size <= streakBytes
}

// appendInStreak writes p if it all belongs in the active file, and reports whether it has tried.
func (w *fileWriter) appendInStreak(p []byte, lengths []int) (lines int, tried bool, err error) {
	if fits, _ := w.fit(p, lengths); fits < len(lengths) {
		return 0, false, nil
	}
	s := &w.streak
	if lines, _, err = w.append(p, lengths); err != nil {
		w.endStreak()
		return lines, true, err
	}
	s.text, s.lengths, s.lastEnd = append(s.text, p...), append(s.lengths, lengths...), s.now()
	return lines, true, nil
}

// unlockOrKeep ends a write that has succeeded. It releases the lock, unless a streak begins.
func (w *fileWriter) unlockOrKeep() {
	s := &w.streak
	// A header has to be there again at once when the file is truncated.
	if s.quick < streakAfter || s.lastEnd < s.crowdedUntil || !w.local || w.lastLock != exclusive || w.header != nil || w.onStreak == nil {
		w.unlock()
		s.lastEnd = s.now()
		return
	}
	s.held, s.began = true, s.now()
	s.lastEnd = s.began
	w.onStreak()
}

// streakIsSafe reports whether the lines of the streak, if there is one, are in a file with a name.
func (w *fileWriter) streakIsSafe() bool {
	if !w.streak.held {
		return true
	}
	_, linked := statFile(w.file)
	return linked || fspath.HasName(w.file, w.path)
}

// releaseStreak ends the streak, if there is one, and forgets its lines.
func (w *fileWriter) releaseStreak() {
	if s := &w.streak; s.held {
		s.held, s.quick, s.text, s.lengths = false, min(s.quick, streakAfter-streakPause), s.text[:0], s.lengths[:0]
		w.unlock()
	}
}

// endStreak ends the streak, if there is one, and writes its lines again if their file is gone.
func (w *fileWriter) endStreak() {
	s := &w.streak
	text, lengths, safe := s.text, s.lengths, w.streakIsSafe()
	if w.releaseStreak(); safe {
		return
	}
	s.text, s.lengths = nil, nil
	if lines, err := w.write(text, lengths); err != nil {
		err = fmt.Errorf("%s has been removed: %w", w.path, err)
		w.meter.Revoke(len(lengths)-lines, err)
		w.warn(node.Losing(len(lengths)-lines, err))
	}
}

// watchStreak makes sure that the streak which has just begun ends within a lease. s.mu is held.
func (s *writerSet) watchStreak() {
	if s.streaking.Store(true); s.streakTimer == nil {
		s.streakTimer = time.AfterFunc(lease, func() { _ = s.reporter.Report(s.endStreaks()) })
	} else {
		s.streakTimer.Reset(lease)
	}
}

func (s *writerSet) endStreaks() error {
	if !s.streaking.Swap(false) {
		return nil
	}
	return s.each(func(*fileWriter) error { return nil }) // which ends them
}

// CheckEachWrite implements [line.LocalSink].
func (s *writerSet) CheckEachWrite() { s.onStreak = nil }
