package rolling

import (
	"errors"
	"os"
	"slices"
	"time"
)

// pass compresses and prunes the finished files of p.
func (m *mill) pass(p pattern) error {
	var former []pattern
	m.mu.Lock()
	if last := len(m.names) - 1; last >= 0 {
		former, p = m.names[:last], m.names[last]
	}
	m.mu.Unlock()
	files, active, err := m.survey(p)
	if err != nil {
		return err
	}
	files = append(m.filesUnder(former), files...)
	time.Sleep(lease)

	// What Keep and Age remove is not worth compressing, and Total should count
	// the sizes that compression leaves.
	files, pruneErr := m.prune(files, m.pastKeep(files, len(active) > 0))
	files, ageErr := m.prune(files, m.pastAge(p, files))
	errs := []error{pruneErr, ageErr}
	for i := range files {
		switch f := &files[i]; {
		case f.plain && m.Compress:
			errs = append(errs, m.compress(f.path))
			f.plain, f.archive = exists(f.path), exists(f.path+archiveExt)
		case f.partial:
			errs = append(errs, ignoreMissing(remove(f.path+partialExt, func() bool { return true })))
		}
	}
	_, err = m.prune(files, m.pastTotal(files, active))
	return errors.Join(append(errs, err)...)
}

// survey returns the finished files of p, oldest first, and those that are or may
// be active.
func (m *mill) survey(p pattern) (finished, active []logFile, err error) {
	// Files with a later date are from a clock that was ahead, and are left alone.
	date := p.date(p.periodAt(m.now()))
	if finished, err = p.list(); err != nil {
		return nil, nil, err
	}
	if p.numbered {
		finished = upTo(finished, date)
		if last := len(finished) - 1; last >= 0 && finished[last].id.date.Equal(date) && !finished[last].archive {
			finished, active = finished[:last], finished[last:]
		}
	} else {
		active = []logFile{{path: p.plainPath(), plain: true}}
	}
	return finished, active, nil
}

// filesUnder returns the files of names that are no longer in use, and forgets
// the names that have no more need of housekeeping.
func (m *mill) filesUnder(former []pattern) (files []logFile) {
	for _, p := range former {
		list, _ := p.list()
		if files = append(files, list...); len(list) == 0 || !m.prunes() {
			m.mu.Lock()
			if i := slices.Index(m.names, p); i >= 0 && i < len(m.names)-1 {
				m.names = slices.Delete(slices.Clone(m.names), i, i+1)
			}
			m.mu.Unlock()
		}
	}
	return files
}

// counted returns those of the files that the limits apply to.
func (m *mill) counted(files []logFile) []logFile {
	m.mu.Lock()
	defer m.mu.Unlock()
	return slices.DeleteFunc(slices.Clone(files), func(f logFile) bool {
		return m.Own && !m.own[f.path] || !f.plain && !f.archive
	})
}

func (m *mill) pastKeep(files []logFile, hasActive bool) []logFile {
	if m.Keep == 0 {
		return nil
	}
	keep := max(m.Keep, 0)
	if !hasActive {
		keep++ // a file that is not there yet pushes out none
	}
	files = m.counted(files)
	return files[:max(0, len(files)-keep)]
}

// pastAge also arranges a pass for when the next of the files gets too old.
func (m *mill) pastAge(p pattern, files []logFile) (old []logFile) {
	if m.Age == 0 {
		return nil
	}
	now, next := m.now(), time.Duration(0)
	for _, f := range m.counted(files) {
		_, written := f.stat()
		if left := written.Add(m.Age).Sub(now); left <= 0 {
			old = append(old, f)
		} else if next == 0 || left < next {
			next = left
		}
	}
	m.expireIn(p, next)
	return old
}

func (m *mill) pastTotal(files, active []logFile) []logFile {
	if m.Total == 0 {
		return nil
	}
	room := m.Total
	for _, f := range active {
		size, _ := f.stat()
		room -= size
	}
	files = m.counted(files)
	for i, f := range slices.Backward(files) {
		size, _ := f.stat()
		if room -= size; room < 0 {
			return files[:i+1]
		}
	}
	return nil
}

// stat returns the size of f on disk and the time of its last write.
func (f *logFile) stat() (size int64, written time.Time) {
	for _, path := range []string{f.path + archiveExt, f.path} {
		if info, err := os.Lstat(path); err == nil {
			size, written = size+info.Size(), info.ModTime()
		}
	}
	return size, written
}

// prune removes the doomed files, except those that OnFinish is yet to see, and
// returns the rest of files.
func (m *mill) prune(files, doomed []logFile) (rest []logFile, err error) {
	gone := make(map[string]bool, len(doomed))
	for _, f := range doomed {
		unpinned := func() bool { return m.mayRemove(f.path) }
		if !unpinned() {
			continue
		}
		var failed error
		for ext, there := range map[string]bool{"": f.plain, archiveExt: f.archive, partialExt: f.partial} {
			if there {
				failed = errors.Join(failed, ignoreMissing(remove(f.path+ext, unpinned)))
			}
		}
		m.steps.Add(1)
		if err = errors.Join(err, failed); failed == nil && !exists(f.path) && !exists(f.path+archiveExt) {
			gone[f.path] = true
			m.mu.Lock()
			delete(m.own, f.path)
			m.mu.Unlock()
		}
	}
	return slices.DeleteFunc(files, func(f logFile) bool { return gone[f.path] }), err
}
