package compose

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
)

// A sink is where a record's way ends: an output, or a wrapper that refuses it.
type sink struct {
	part *part
	dir  string // of the files, if the output has any

	mu   sync.Mutex
	seen []entry
}

// An entry is a record that has reached a sink.
type entry struct {
	id      int
	line    string // empty for a wrapper
	refused bool
}

var messagePattern = regexp.MustCompile(`record_\d+`)

func entryFor(line string) entry { return entry{id: idOf(messagePattern.FindString(line)), line: line} }

func (r *run) newSink(p *part) *sink {
	r.sinks[p] = &sink{part: p}
	return r.sinks[p]
}

func (s *sink) add(e entry) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.seen = append(s.seen, e)
}

// entries returns what has reached s so far, in order.
func (s *sink) entries() []entry {
	if s.dir != "" {
		return readFiles(s.dir)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Clone(s.seen)
}

// readFiles returns the lines of the numbered files in dir. A file that cannot be read
// shows as an entry that is no record.
func readFiles(dir string) (entries []entry) {
	for n := 1; ; n++ {
		text, err := os.ReadFile(filepath.Join(dir, fmt.Sprintf("app.%d.log", n)))
		if errors.Is(err, os.ErrNotExist) {
			return entries
		} else if err != nil {
			return append(entries, entry{line: err.Error()})
		}
		for line := range strings.Lines(string(text)) {
			entries = append(entries, entryFor(line))
		}
	}
}

// A writer feeds a sink. One that fails takes the lines before the first that it refuses,
// and one that panics takes none, since it cannot tell its caller how far it got.
type writer struct {
	run  *run
	sink *sink
}

func (w writer) Write(b []byte) (n int, err error) {
	p := w.sink.part
	var entries []entry
	for line := range strings.Lines(string(b)) {
		e := entryFor(line)
		w.run.meddle(p, e.id)
		entries = append(entries, e)
	}
	taken := slices.IndexFunc(entries, func(e entry) bool { return p.refuses(e.id) })
	if taken < 0 {
		taken = len(entries)
	} else if p.quirk == panics {
		taken = 0
	}
	for i, e := range entries {
		if e.refused = i >= taken; !e.refused {
			n += len(e.line)
		}
		w.sink.add(e)
	}
	if taken < len(entries) {
		return n, w.run.fail(p)
	}
	return n, nil
}
