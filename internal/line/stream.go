package line

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"os"
	"reflect"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/slogway/slogway/internal/console"
	"github.com/slogway/slogway/internal/format"
	"github.com/slogway/slogway/internal/node"
	"github.com/slogway/slogway/internal/stack"
)

// A Stream is a Sink on an io.Writer, which it never closes.
type Stream struct {
	w         io.Writer
	reporter  *node.Reporter
	meter     node.Meter
	gate      *stack.Gate                      // nil if w is known not to log
	writeFunc func([]byte, []int) (int, error) // write, bound once to spare an allocation

	crowded atomic.Int64 // see seize

	mu     *sync.Mutex    // shared with the other streams that lead to the same console
	header *header        // nil if the format has none
	spare  *format.Buffer // see encodeAndWrite
	ending string         // of the line that the last write cut short
}

// NewStream returns a Stream on w.
func NewStream(w io.Writer, reporter *node.Reporter) *Stream {
	s := &Stream{w: w, reporter: reporter, mu: console.Lock(w)}
	s.writeFunc = s.write
	switch w.(type) {
	case *os.File, *bytes.Buffer, *strings.Builder:
	default:
		if w != io.Discard {
			s.gate = new(stack.Gate)
		}
	}
	return s
}

// TakeTurns keeps the streams of two new handlers from being written at once,
// unless they are known to lead to different places. If they are known to lead to
// the same, only the first to write starts with a header.
func TakeTurns(a, b *Handler) {
	s, _ := a.out.sink.(*Stream)
	other, _ := b.out.sink.(*Stream)
	if s == nil || other == nil {
		return
	}
	_, isFile := s.w.(*os.File)
	_, otherIsFile := other.w.(*os.File)
	if !isFile || !otherIsFile {
		s.gate = new(stack.Gate)
		other.gate = s.gate
		if reflect.ValueOf(s.w).Comparable() && s.w == other.w {
			other.header = s.header
		}
	} else if console.SameFile(s.w, other.w) {
		other.mu, other.header = s.mu, s.header
	}
}

// WriteLines implements [Sink].
func (s *Stream) WriteLines(p []byte, lengths []int) (lost int, err error) {
	if s.gate == nil {
		return s.write(p, lengths)
	}
	return WriteInGate(s.gate, s, p, lengths, s.writeFunc)
}

// TryLine implements [Sink]. Any writer may block.
func (*Stream) TryLine([]byte) bool { return false }

// WriteInGate calls write inside gate, for a sink that runs code which may log.
// Lines that have to be put off report their own failure.
func WriteInGate(gate *stack.Gate, sink Sink, p []byte, lengths []int,
	write func([]byte, []int) (lost int, err error),
) (lost int, err error) {
	now := func() { lost, err = write(p, lengths) }
	later := func() func() {
		p, lengths := slices.Clone(p), slices.Clone(lengths)
		return func() {
			if lost, err := write(p, lengths); err != nil {
				sink.Meter().Revoke(lost, err)
				_ = sink.Reporter().Report(node.Losing(lost, err))
			}
		}
	}
	if !gate.Do(now, later) {
		return len(lengths), stack.ErrLoop
	}
	return lost, err
}

func (s *Stream) write(p []byte, lengths []int) (lost int, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.writeLocked(p, lengths)
}

func (s *Stream) writeLocked(p []byte, lengths []int) (lost int, err error) {
	if s.header != nil || s.ending != "" {
		if err := s.prepare(); err != nil {
			return len(lengths), err
		}
	}
	n, err := console.WriteAll(s.w, p, nil)
	if err != nil {
		whole, size := console.Fit(lengths, int64(n))
		s.ending, lost = Ending(p[size:n], s.header != nil), len(lengths)-whole
	}
	return lost, err
}

// prepare writes what has to come before the next line.
func (s *Stream) prepare() error {
	if s.ending == "" {
		return s.header.writeTo(s.w)
	}
	n, err := console.WriteAll(s.w, []byte(s.ending), nil)
	s.ending = s.ending[n:]
	return err
}

// Flush implements [Sink]. It flushes a writer that buffers.
func (s *Stream) Flush(ctx context.Context) (err error) {
	var flush func() error
	switch w := s.w.(type) {
	case interface{ Flush(context.Context) error }:
		flush = func() error { return w.Flush(ctx) }
	case interface{ Flush() error }:
		flush = w.Flush
	default:
		if s.gate == nil || !s.gate.Owes() {
			return nil
		}
		flush = func() error { return nil } // it only waits for the lines that were put off
	}
	s.gate.Do(
		func() { err = node.Catch(flush) },
		func() func() { return func() { _ = node.Catch(flush) } },
	)
	return err
}

// Shutdown implements [Sink]. It only flushes.
func (s *Stream) Shutdown(ctx context.Context) error { return s.Flush(ctx) }

// Reporter implements [Sink].
func (s *Stream) Reporter() *node.Reporter { return s.reporter }

// Meter implements [Sink].
func (s *Stream) Meter() *node.Meter { return &s.meter }

func (s *Stream) String() string {
	if f, ok := s.w.(*os.File); ok && f != nil {
		return f.Name()
	}
	return fmt.Sprintf("writer %T", s.w)
}
