package rolling

// TryLine implements [line.Sink]. Opening a file, rolling it, syncing it, waiting for its
// lock and writing to a pipe or over a network can all take any time, so it does none of
// them.
func (s *fileSink) TryLine(p []byte) bool {
	if s.gate != nil || s.Sync || !s.mu.TryLock() {
		return false
	}
	defer s.mu.Unlock()
	w := s.writers[s.values]
	if w == nil || w.file == nil || !w.local {
		return false
	}
	got := tryLock(w.file)
	defer unlock(w.file)
	if got < w.lastLock {
		return false
	}
	if w.lastLock = got; !w.isActive(false) {
		return false
	}
	lengths := []int{len(p)}
	if fits, _ := w.fit(p, lengths); fits == 0 {
		return false
	}
	s.writes++
	w.lastWrite = s.writes
	_, _, err := w.append(p, lengths)
	return err == nil
}
