package spool

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/slogway/slogway/internal/fspath"
)

var queueName = regexp.MustCompile(`^v\d+-[0-9a-f]+-\d+$`)

// listQueues returns the names of the queues in Dir, of all versions and receivers.
func (s *Spool) listQueues() (names []string, err error) {
	entries, err := os.ReadDir(s.Dir)
	for _, e := range entries {
		if e.IsDir() && queueName.MatchString(e.Name()) {
			names = append(names, e.Name())
		}
	}
	return names, err
}

// held returns the queue in dir if s holds it, and otherwise nil.
func (s *Spool) held(dir string) *diskQueue {
	if i := slices.IndexFunc(s.queues, func(q *diskQueue) bool { return q.dir == dir }); i >= 0 {
		return s.queues[i]
	}
	return nil
}

// adopt takes over the queues for this receiver that no process holds. They are sent
// before the writer's own, the oldest first.
func (s *Spool) adopt() {
	names, _ := s.listQueues() // a folder that cannot be listed cannot be written either, and that is reported
	var adopted []*diskQueue
	began := map[*diskQueue]int64{}
	for _, name := range names {
		dir, ours := filepath.Join(s.Dir, name), strings.HasPrefix(name, s.prefix)
		if s.held(dir) != nil || !ours && s.told[name] {
			continue
		}
		if !strings.HasPrefix(name, version+"-") {
			s.reportOnce(name, fmt.Errorf("%s was written by a later release, and is left alone", name))
			continue
		}
		q, damaged, err := openQueue(dir)
		switch {
		case errors.Is(err, errLocked) || errors.Is(err, fs.ErrNotExist) || isTransient(err):
		case err != nil:
			s.reportOnce(name, fmt.Errorf("%s cannot be sent: %w", name, err))
		case q.pending() == 0 && (q.unannounced == 0 || !ours):
			s.reportOnce(name, q.destroy())
		case !ours:
			s.reportOnce(name, fmt.Errorf("%s holds %d records for %s, which are not sent here; unless another output sends them, "+
				"the URL's host or path, the recipients or the format have changed: remove that folder, or to send them all the same, rename it to %s",
				name, q.pending(), cmp.Or(q.receiver, "an unknown receiver"), s.freeName(names)))
			q.release()
		default:
			if damaged {
				s.report(fmt.Errorf("the cursor of %s is damaged or missing, so some records may be sent twice", name))
			}
			if q.receiver != "" && q.receiver != s.label {
				s.report(fmt.Errorf("the URL had other parameters when %s was written; its %d records are sent all the same", name, q.pending()))
			}
			first, _ := q.peek()
			q.receiver, began[q], adopted = s.label, first.time, append(adopted, q)
			s.counts.Adopted += q.pending()
			s.counts.Unannounced += q.unannounced
			q.unannounced = 0
		}
	}
	slices.SortStableFunc(adopted, func(a, b *diskQueue) int { return cmp.Compare(began[a], began[b]) })
	at := len(s.queues)
	if s.writer != nil {
		at--
	}
	s.queues = slices.Insert(s.queues, at, adopted...)
}

// freeName returns a name for a queue of this receiver that is not among names, and that
// the next processes will not take either.
func (s *Spool) freeName(names []string) string {
	for n := 100; ; n++ {
		if name := s.prefix + strconv.Itoa(n); !slices.Contains(names, name) {
			return name
		}
	}
}

// createQueue makes a new queue in Dir.
func (s *Spool) createQueue() (*diskQueue, error) {
	if err := os.MkdirAll(s.Dir, 0o700); err != nil {
		return nil, err
	}
	for n := 1; ; n++ {
		dir := filepath.Join(s.Dir, s.prefix+strconv.Itoa(n))
		if err := os.Mkdir(dir, 0o700); errors.Is(err, fs.ErrExist) {
			continue
		} else if err != nil {
			return nil, err
		}
		q, _, err := openQueue(dir)
		if errors.Is(err, errLocked) || errors.Is(err, fs.ErrNotExist) {
			continue // another process has taken the empty folder for a dead one's
		} else if err != nil {
			_, _ = remove(filepath.Join(dir, cursorName)), remove(dir)
			return nil, err
		}
		q.receiver = s.label
		if err := q.save(q.cursor); err != nil {
			return nil, errors.Join(err, q.destroy())
		}
		return q, nil
	}
}

// checkLock locks each queue again whose cursor has been removed, since another process
// would take it for a dead one's.
func (s *Spool) checkLock() {
	for _, q := range s.queues {
		if old := q.lock; !fspath.HasName(old, old.Name()) && os.MkdirAll(q.dir, 0o700) == nil && q.takeLock() == nil {
			_ = old.Close()
		}
	}
}
