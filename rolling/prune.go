package rolling

import (
	"errors"
	"slices"
	"time"
)

// cleanUp compresses and prunes the finished files of p.
func (hk *housekeeper) cleanUp(p pattern) error {
	var former []pattern
	hk.mu.Lock()
	if last := len(hk.names) - 1; last >= 0 {
		former, p = hk.names[:last], hk.names[last]
	}
	hk.mu.Unlock()
	files, active, err := hk.listFinished(p)
	if err != nil {
		return err
	}
	files = append(hk.formerFiles(former), files...)
	time.Sleep(lease)
	hk.stats.begin(files)

	// Keep and Age are applied first, so that no file is compressed only to be removed.
	// Total is applied last, so that it counts the compressed sizes.
	files, pruneErr := hk.prune(files, hk.pastKeep(files, len(active) > 0))
	files, ageErr := hk.prune(files, hk.stats.confirmed(func() []logFile { return hk.pastAge(p, files) }))
	errs := []error{pruneErr, ageErr}
	for i := range files {
		switch f := &files[i]; {
		case f.plain && hk.Compress:
			errs = append(errs, hk.compress(f.path))
			f.plain, f.archive = exists(f.path), exists(f.path+archiveExt)
		case f.partial:
			errs = append(errs, ignoreMissing(remove(f.path+partialExt, func() bool { return true })))
		}
	}
	_, err = hk.prune(files, hk.stats.confirmed(func() []logFile { return hk.pastTotal(files, active) }))
	return errors.Join(append(errs, err)...)
}

// listFinished returns the finished files of p, oldest first, and separately those that
// are or may be active.
func (hk *housekeeper) listFinished(p pattern) (finished, active []logFile, err error) {
	// Files with a later date are from a clock that was ahead, and are left alone.
	date := p.date(p.periodAt(hk.now()))
	if finished, err = p.list(); err != nil {
		return nil, nil, err
	}
	if p.numbered {
		finished = upTo(finished, date)
		if last := len(finished) - 1; last >= 0 && finished[last].id.date.Equal(date) && !finished[last].archive {
			finished, active = finished[:last], finished[last:]
		}
	} else {
		sortBackups(finished)
		active = []logFile{{path: p.plainPath(), plain: true}}
	}
	return finished, active, nil
}

// sortBackups puts the finished files of the fixed layout in order of age. A name is too
// late if lumberjack wrote it in a local time east of UTC, and the time of the last write
// is too late if the file has been copied. So the earlier of the two counts.
func sortBackups(files []logFile) {
	times := make(map[string]time.Time, len(files))
	for _, f := range files {
		_, written := f.stat()
		times[f.path] = slices.MinFunc([]time.Time{f.id.date, written}, time.Time.Compare)
	}
	slices.SortStableFunc(files, func(a, b logFile) int { return times[a.path].Compare(times[b.path]) })
}

// formerFiles returns the files of patterns that Options.Name has replaced. It forgets
// each pattern that will need no further cleanup.
func (hk *housekeeper) formerFiles(former []pattern) (files []logFile) {
	for _, p := range former {
		list, _ := p.list()
		if files = append(files, list...); len(list) == 0 || !hk.prunes() {
			hk.mu.Lock()
			if i := slices.Index(hk.names, p); i >= 0 && i < len(hk.names)-1 {
				hk.names = slices.Delete(slices.Clone(hk.names), i, i+1)
			}
			hk.mu.Unlock()
		}
	}
	return files
}

// limited returns the files that Keep, Age and Total apply to.
func (hk *housekeeper) limited(files []logFile) []logFile {
	hk.mu.Lock()
	defer hk.mu.Unlock()
	return slices.DeleteFunc(slices.Clone(files), func(f logFile) bool {
		return hk.Own && !hk.own[f.path] || !f.plain && !f.archive
	})
}

// pastKeep returns the oldest files, which exceed Options.Keep.
func (hk *housekeeper) pastKeep(files []logFile, hasActive bool) []logFile {
	if hk.Keep == 0 {
		return nil
	}
	keep := max(hk.Keep, 0)
	if !hasActive {
		keep++ // until the active file exists, a finished file takes its place
	}
	files = hk.limited(files)
	return files[:max(0, len(files)-keep)]
}

// pastAge returns the files that are older than Options.Age. It also schedules a
// cleanup for when the next file will be.
func (hk *housekeeper) pastAge(p pattern, files []logFile) (old []logFile) {
	if hk.Age == 0 {
		return nil
	}
	now, next := hk.now(), time.Duration(0)
	for _, f := range hk.limited(files) {
		_, written := hk.stats.of(f)
		if left := written.Add(hk.Age).Sub(now); left <= 0 {
			old = append(old, f)
		} else if next == 0 || left < next {
			next = left
		}
	}
	hk.expireIn(p, next)
	return old
}

// pastTotal returns the oldest files, which must go for the rest to fit in
// Options.Total.
func (hk *housekeeper) pastTotal(files, active []logFile) []logFile {
	if hk.Total == 0 {
		return nil
	}
	room := hk.Total
	for _, f := range active {
		size, _ := f.stat()
		room -= size
	}
	files = hk.limited(files)
	for i, f := range slices.Backward(files) {
		size, _ := hk.stats.of(f)
		if room -= size; room < 0 {
			return files[:i+1]
		}
	}
	return nil
}

// prune removes the excess files, except those that are pinned for OnFinish. It returns
// what remains of files.
func (hk *housekeeper) prune(files, excess []logFile) (rest []logFile, err error) {
	gone := make(map[string]bool, len(excess))
	for _, f := range excess {
		unpinned := func() bool { return hk.mayRemove(f.path) }
		if !unpinned() {
			continue
		}
		var failed error
		for ext, there := range map[string]bool{"": f.plain, archiveExt: f.archive, partialExt: f.partial} {
			if there {
				failed = errors.Join(failed, ignoreMissing(remove(f.path+ext, unpinned)))
			}
		}
		hk.steps.Add(1)
		if err = errors.Join(err, failed); failed == nil && !exists(f.path) && !exists(f.path+archiveExt) {
			gone[f.path] = true
			hk.mu.Lock()
			delete(hk.own, f.path)
			hk.mu.Unlock()
		}
	}
	return slices.DeleteFunc(files, func(f logFile) bool { return gone[f.path] }), err
}
