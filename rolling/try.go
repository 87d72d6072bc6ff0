package rolling

// TryLine implements [line.Sink].
func (s *fileSink) TryLine(p []byte) bool { return s.TryLines(p, []int{len(p)}) == 1 }

// TryLines implements [line.LocalSink]. Opening a file, rolling it, syncing it, waiting for its
// lock and writing to a pipe or over a network can all take any time, so it does none of
// them.
func (s *fileSink) TryLines(p []byte, lengths []int) (lines int) {
	if s.gate != nil || s.Sync || !s.lockSoon() {
		return 0
	}
	defer s.mu.Unlock()
	w := s.find(s.values)
	if w == nil || w.file == nil || !w.local {
		return 0
	}
	s.writes++
	w.lastWrite = s.writes
	got := w.lastLock
	if !w.streak.held {
		got = tryLock(w.file)
	}
	if got >= w.lastLock {
		if w.lastLock = got; w.isActive(false) {
			if fits, size := w.fit(p, lengths); fits > 0 {
				lines, _, _ = w.append(p[:size], lengths[:fits]) // the next write meets the error again
			}
		}
	}
	w.endWrite(lines == len(lengths))
	return lines
}

// lockSoon locks s.mu if that is free within the time of one or two writes. Going to sleep and
// being woken would take longer.
func (s *writerSet) lockSoon() bool {
	const tries = 10_000 // each takes about a nanosecond
	for range tries {
		if s.mu.TryLock() {
			return true
		}
	}
	return false
}
