package rolling

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/slogway/slogway/internal/line"
	"github.com/slogway/slogway/internal/node"
	"github.com/slogway/slogway/internal/stack"
)

// A writerSet holds the fileWriters of a Handler or a File. A path without placeholders
// has one. Otherwise there is one for each recently used set of values.
type writerSet struct {
	meter node.Meter
	*fileConfig
	headerReceiver
	gate *stack.Gate              // guards against re-entry; nil unless Name, Retry or Now is set
	spec atomic.Pointer[pathSpec] // changed only under mu
	csv  atomic.Bool              // a header has been set

	mu          sync.Mutex
	latest      *fileWriter // spares most lookups in writers
	latestFor   placeholderValues
	writers     map[placeholderValues]*fileWriter
	writes      uint64      // counts writes, to order the writers by their last use
	idleTimer   *time.Timer // closes idle writers; nil when there are no writers
	streakTimer *time.Timer // see watchStreak
	closed      bool
}

func newWriterSet(c *fileConfig, spec *pathSpec) *writerSet {
	s := &writerSet{fileConfig: c, writers: map[placeholderValues]*fileWriter{}}
	s.headerReceiver = line.NewHeaderSlot(s.setHeader)
	if c.Name != nil || c.Retry != nil || c.Now != nil {
		s.gate = new(stack.Gate)
	} else if !c.Sync && len(spec.keys) == 0 {
		c.onStreak = s.watchStreak
	}
	c.reserve = newReserve(&c.Options)
	s.setPath(spec)
	return s
}

// setPath sends later writes to spec. If the names of the files are known already, it
// creates their writer, which schedules a cleanup of what earlier runs left.
func (s *writerSet) setPath(spec *pathSpec) {
	s.spec.Store(spec)
	if len(spec.keys) == 0 && s.Name == nil {
		if w, err := s.writerFor(placeholderValues{}); err == nil && w.descriptor != nil && !s.closed {
			_ = w.openDescriptor() // now, since the program may close its own; a write tries again
		}
	}
}

// find returns the writer for v, or nil.
func (s *writerSet) find(v placeholderValues) *fileWriter {
	if s.latest == nil || s.latestFor != v {
		s.latest, s.latestFor = s.writers[v], v
	}
	return s.latest
}

// writerFor returns the writer for v, and creates it if necessary. At the limit of
// Options.MaxOpen, it first closes the least recently used one.
func (s *writerSet) writerFor(v placeholderValues) (*fileWriter, error) {
	w := s.find(v)
	if w != nil {
		return w, nil
	}
	spec := s.spec.Load()
	w, err := s.newWriter(spec, v)
	if err != nil {
		return nil, err
	}
	if len(s.writers) >= cmp.Or(s.MaxOpen, 64) {
		w.warn(s.dropOldest())
	}
	s.writers[v] = w
	if w.updateName(); !s.closed {
		w.scheduleCleanup("")
		if len(spec.keys) > 0 && s.idleTimer == nil {
			s.startIdleTimer()
		}
	}
	return w, nil
}

// dropOldest drops the least recently used writer, of which there must be one.
func (s *writerSet) dropOldest() error {
	var oldest *fileWriter
	var key placeholderValues
	for k, w := range s.writers {
		if oldest == nil || w.lastWrite < oldest.lastWrite {
			oldest, key = w, k
		}
	}
	return s.drop(key)
}

func (s *writerSet) drop(v placeholderValues) error {
	w := s.writers[v]
	delete(s.writers, v)
	s.latest = nil
	w.close()
	return w.takeWarning()
}

// startIdleTimer starts a timer that closes the writers that have not been used by the
// time it fires.
func (s *writerSet) startIdleTimer() {
	mark := s.writes
	s.idleTimer = time.AfterFunc(cmp.Or(s.IdleTimeout, time.Minute), func() {
		var err error
		s.mu.Lock()
		for v, w := range s.writers {
			if w.lastWrite <= mark {
				err = errors.Join(err, s.drop(v))
			}
		}
		if s.idleTimer = nil; len(s.writers) > 0 && !s.closed {
			s.startIdleTimer()
		}
		s.mu.Unlock()
		s.report(err)
	})
}

// write writes lines to the files for v, and returns how many it wrote. err says why
// that is not all of them. warning is any failure that cost no line.
func (s *writerSet) write(v placeholderValues, p []byte, lengths []int) (lines int, err, warning error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	var w *fileWriter
	err = node.Catch(func() (err error) { // Options.Name and Options.Now may panic
		if w, err = s.writerFor(v); err == nil {
			s.writes++
			w.lastWrite = s.writes
			lines, err = w.write(p, lengths)
			for lines == 0 && isOutOfDescriptors(err) && len(s.writers) > 1 {
				w.warn(s.dropOldest())
				lines, err = w.write(p, lengths)
			}
		}
		return err
	})
	if w == nil {
		return 0, err, nil
	}
	// Opening it afresh can mend a device or a file on the network. A local file stays
	// open, since the process may have lost the right to open it, and so does a descriptor.
	if s.closed || err != nil && !w.local && w.descriptor == nil {
		w.close()
	} else if err != nil {
		w.unlock() // a panic leaves it locked
		w.size = -1
	}
	return lines, err, w.takeWarning()
}

// each calls f for every writer, and joins the errors. It does nothing if waiting for
// the gate would deadlock, as when Options.Name calls Rotate.
func (s *writerSet) each(f func(*fileWriter) error) (err error) {
	all := func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		for _, w := range s.writers {
			err = errors.Join(err, node.Catch(func() error { return f(w) }), w.takeWarning())
			if w.unlock(); s.closed { // a panic leaves it locked
				w.close()
			}
		}
	}
	if s.gate == nil {
		all()
	} else {
		s.gate.Do(all, nil)
	}
	return s.withPath(err)
}

// withPath puts the current path before err, which may be nil.
func (s *writerSet) withPath(err error) error { return pathError(s.spec.Load().given, err) }

func (s *writerSet) rotate() error {
	if !s.rolls() {
		return s.withPath(errors.New("cannot rotate: without size, every or layout=fixed there is only one file"))
	}
	return s.each((*fileWriter).rotate)
}

func (s *writerSet) reopen(path string) error {
	if path == "" {
		return s.each(func(w *fileWriter) error { return w.letGo(s.spec.Load()) })
	}
	spec, err := s.parsePath(path)
	if err == nil && !slices.Equal(spec.keys, s.spec.Load().keys) {
		err = errors.New("the new path must have the same placeholders as the old")
	}
	if err != nil {
		return pathError(path, err)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	for v := range s.writers {
		err = errors.Join(err, s.drop(v))
	}
	s.setPath(spec)
	return pathError(path, err)
}

func (s *writerSet) shutdown(ctx context.Context) error {
	s.mu.Lock()
	first := !s.closed
	s.reserve.close()
	if s.closed = true; s.idleTimer != nil {
		s.idleTimer.Stop()
	}
	if s.streakTimer != nil {
		s.streakTimer.Stop()
	}
	s.mu.Unlock()
	err := s.each(func(w *fileWriter) error {
		if w.close(); first && s.Total > 0 {
			w.scheduleCleanup("") // the active file has grown since the last cleanup
		}
		return nil
	})
	defer s.reporter.Flush()
	return errors.Join(err, s.withPath(s.housekeeper.shutdown(ctx)))
}

// A fileSink is the [line.Sink] for one set of values of the placeholders.
type fileSink struct {
	*writerSet
	values     placeholderValues
	writeLines func([]byte, []int) (lost int, err error) // built once, to save an allocation
	midLine    atomic.Bool                               // the last Write did not end its line
}

func newFileSink(s *writerSet, v placeholderValues) *fileSink {
	return &fileSink{writerSet: s, values: v, writeLines: func(p []byte, lengths []int) (int, error) {
		lines, err, warning := s.write(v, p, lengths)
		if err == nil && warning == nil {
			return 0, nil
		}
		return len(lengths) - lines, s.withPath(errors.Join(err, warning))
	}}
}

func (s *fileSink) WriteLines(p []byte, lengths []int) (lost int, err error) {
	if s.gate == nil {
		return s.writeLines(p, lengths)
	}
	return line.WriteInGate(s.gate, s, p, lengths, s.writeLines)
}

func (s *fileSink) Flush(context.Context) error        { return nil } // nothing is buffered
func (s *fileSink) Shutdown(ctx context.Context) error { return s.shutdown(ctx) }
func (s *fileSink) String() string                     { return "file " + s.spec.Load().given }
func (s *fileSink) Reporter() *node.Reporter           { return s.reporter }
func (s *fileSink) Meter() *node.Meter                 { return &s.meter }
