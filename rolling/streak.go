package rolling

import "time"

// Taking and releasing the lock costs as much as writing a line. So when writes follow one another
// without a pause, a writer keeps the lock for about a [lease]. That is a streak. Each write
// still looks at the file.
//
// After a streak, the next few writes each take and release the lock, which lets other programs
// in. Once the file has grown by another hand, or a writer of this package is seen waiting for
// the lock, there are no streaks for a while.
const (
	streakGap   = 15 * time.Microsecond // a write is quick if it ends this soon after the one before
	streakScore = 32                    // the score at which a streak begins
	streakCost  = 8                     // what a slow write, or the end of a streak, takes off the score
	crowdedFor  = time.Minute
)

// A streak is what a fileWriter knows of its latest writes. Times count from its origin.
type streak struct {
	origin       time.Time
	lastEnd      time.Duration // of a write
	score        int           // each quick write adds one
	crowdedUntil time.Duration // no streak begins before this
	held         bool          // the lock is being kept
	began        time.Duration // when held was set
}

// noteOtherWriter puts off the next streak.
func (s *streak) noteOtherWriter() { s.crowdedUntil = time.Since(s.origin) + crowdedFor }

// endWrite releases the lock, unless the write has taken all its lines and is part of a streak.
func (w *fileWriter) endWrite(complete bool) {
	if !complete {
		w.unlock()
		return
	}
	s := &w.streak
	now := time.Since(s.origin)
	if now-s.lastEnd > streakGap || s.held && now-s.began >= lease {
		s.score = max(s.score-streakCost, 0)
	} else {
		s.score = min(s.score+1, streakScore)
	}
	s.lastEnd = now

	switch {
	case s.score < streakScore || now < s.crowdedUntil || !w.local || w.lastLock != exclusive || w.onStreak == nil:
		w.unlock()
	case s.held:
	case mayHaveWaiters(w.file):
		s.noteOtherWriter()
		w.unlock()
	default:
		s.held, s.began = true, now
		w.onStreak()
	}
}

// watchStreak makes sure that the streak which has just begun ends, also if no write follows.
// s.mu is held.
func (s *writerSet) watchStreak() {
	if s.streakTimer != nil {
		s.streakTimer.Reset(streakLimit)
		return
	}
	s.streakTimer = time.AfterFunc(streakLimit, func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		for _, w := range s.writers {
			w.unlock()
		}
	})
}

// streakLimit leaves a streak that goes on the time to end by itself, so the timer seldom fires.
const streakLimit = lease * 5 / 4
