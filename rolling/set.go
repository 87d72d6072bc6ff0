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

// A set is the streams behind a Handler or a File: one for a plain path, and one
// for each recent value of its placeholders otherwise.
type set struct {
	*config
	gate  *stack.Gate           // nil unless writing calls functions that may log
	place atomic.Pointer[place] // changed only under mu
	slot  headerSlot
	csv   atomic.Bool // there is a header

	mu      sync.Mutex
	streams map[values]*stream
	writes  uint64      // orders the streams by their last use
	sweeper *time.Timer // closes idle streams; nil when there are none
	closed  bool
}

func newSet(c *config, pl *place) *set {
	s := &set{config: c, streams: map[values]*stream{}}
	s.slot = line.NewHeaderSlot(s.setHeader)
	if c.Name != nil || c.Retry != nil || c.Now != nil {
		s.gate = new(stack.Gate)
	}
	s.moveTo(pl)
	return s
}

// moveTo makes pl the place of later writes, and tidies what is there.
func (s *set) moveTo(pl *place) {
	s.place.Store(pl)
	if len(pl.keys) == 0 && s.Name == nil {
		_, _ = s.stream(values{})
	}
}

// stream returns the stream for v. It makes room for a new one.
func (s *set) stream(v values) (*stream, error) {
	st := s.streams[v]
	if st != nil {
		return st, nil
	}
	pl := s.place.Load()
	st, err := s.newStream(pl, v)
	if err != nil {
		return nil, err
	}
	if len(s.streams) >= cmp.Or(s.MaxOpen, 64) {
		var oldest *stream
		var key values
		for k, st := range s.streams {
			if oldest == nil || st.lastWrite < oldest.lastWrite {
				oldest, key = st, k
			}
		}
		st.note(s.drop(key))
	}
	s.streams[v] = st
	if st.askName(); !s.closed {
		st.tidy("")
		if len(pl.keys) > 0 && s.sweeper == nil {
			s.sweepLater()
		}
	}
	return st, nil
}

func (s *set) drop(v values) error {
	st := s.streams[v]
	delete(s.streams, v)
	st.close()
	return st.takeTrouble()
}

// sweepLater arranges to close the streams that are not written from now on.
func (s *set) sweepLater() {
	mark := s.writes
	s.sweeper = time.AfterFunc(cmp.Or(s.IdleTimeout, time.Minute), func() {
		var err error
		s.mu.Lock()
		for v, st := range s.streams {
			if st.lastWrite <= mark {
				err = errors.Join(err, s.drop(v))
			}
		}
		if s.sweeper = nil; len(s.streams) > 0 && !s.closed {
			s.sweepLater()
		}
		s.mu.Unlock()
		s.report(err)
	})
}

// write writes lines to the files for v. err says why not all were written, and
// trouble what else went wrong.
func (s *set) write(v values, p []byte, lengths []int) (lines, written int, err, trouble error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	var st *stream
	err = node.Catch(func() (err error) { // Name and Now are the program's
		if st, err = s.stream(v); err == nil {
			s.writes++
			st.lastWrite = s.writes
			lines, written, err = st.write(p, lengths)
		}
		return err
	})
	if st == nil {
		return 0, 0, err, nil
	}
	// After a failure the file is opened afresh. After Close it is not kept open.
	if err != nil || s.closed {
		st.close()
	}
	return lines, written, err, st.takeTrouble()
}

// each calls f for every stream, and joins the errors.
func (s *set) each(f func(*stream) error) (err error) {
	all := func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		for _, st := range s.streams {
			err = errors.Join(err, node.Catch(func() error { return f(st) }), st.takeTrouble())
			if s.closed {
				st.close()
			}
		}
	}
	if s.gate == nil {
		all()
	} else {
		s.gate.Do(all, func() func() { return func() {} })
	}
	return pathError(s.place.Load().given, err)
}

func (s *set) rotate() error {
	if !s.rolls() {
		return pathError(s.place.Load().given, errors.New("cannot rotate: without size, every or layout=fixed there is only one file"))
	}
	return s.each((*stream).rotate)
}

func (s *set) reopen(path string) error {
	if path == "" {
		return s.each(func(st *stream) error { st.close(); return nil })
	}
	pl, err := s.locate(path)
	if err == nil && !slices.Equal(pl.keys, s.place.Load().keys) {
		err = errors.New("the new path must have the same placeholders as the old")
	}
	if err != nil {
		return pathError(path, err)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	for v := range s.streams {
		err = errors.Join(err, s.drop(v))
	}
	s.moveTo(pl)
	return pathError(path, err)
}

func (s *set) shutdown(ctx context.Context) error {
	s.mu.Lock()
	first := !s.closed
	if s.closed = true; s.sweeper != nil {
		s.sweeper.Stop()
	}
	s.mu.Unlock()
	err := s.each(func(st *stream) error {
		if st.close(); first && s.Total > 0 {
			st.tidy("") // the active file has grown since the last pass
		}
		return nil
	})
	defer s.reporter.Flush()
	return errors.Join(err, pathError(s.place.Load().given, s.mill.shutdown(ctx)))
}

// A sink is the line.Sink for one value of a set's placeholders.
type sink struct {
	*set
	headerSlot
	writeLines func([]byte, []int) (lost int, err error)
	midLine    atomic.Bool // the last Write did not end its line
}

func newSink(s *set, v values) *sink {
	return &sink{set: s, headerSlot: s.slot, writeLines: func(p []byte, lengths []int) (int, error) {
		lines, _, err, trouble := s.write(v, p, lengths)
		if err == nil && trouble == nil {
			return 0, nil
		}
		return len(lengths) - lines, pathError(s.place.Load().given, errors.Join(err, trouble))
	}}
}

func (s *sink) WriteLines(p []byte, lengths []int) (lost int, err error) {
	if s.gate == nil {
		return s.writeLines(p, lengths)
	}
	return line.WriteThrough(s.gate, s.reporter, p, lengths, s.writeLines)
}

func (s *sink) Flush(context.Context) error        { return nil } // nothing is buffered
func (s *sink) Shutdown(ctx context.Context) error { return s.shutdown(ctx) }
func (s *sink) String() string                     { return "file " + s.place.Load().given }
func (s *sink) Reporter() *node.Reporter           { return s.reporter }
