// Package line is the core of every slogway output: an encoder joined to a
// sink, with a way for the worker to encode many records and write them at once.
package line

import (
	"context"
	"errors"
	"sync"

	"github.com/slogway/slogway/internal/format"
	"github.com/slogway/slogway/internal/node"
)

// A Sink takes encoded lines. Its methods are safe for concurrent use, and do
// not panic.
//
// A sink whose writes may take long is also a [node.Slow].
type Sink interface {
	// WriteLines writes the lines in p, whose lengths are given, and returns
	// how many of them are lost. Those are the last, unless the error is a
	// [ScatteredLoss]. It keeps neither slice.
	WriteLines(p []byte, lengths []int) (lost int, err error)
	// TryLine writes one line if that can be done without waiting and without running
	// the program's code, and reports whether it is written.
	TryLine(p []byte) bool
	Flush(context.Context) error
	Shutdown(context.Context) error
	// Reporter returns where the failures of the sink and of its lines go.
	Reporter() *node.Reporter
	// Meter returns where its lines are counted.
	Meter() *node.Meter
	// String names the sink in errors.
	String() string
}

// A LocalSink is a [Sink] of files.
type LocalSink interface {
	// TryLines is like TryLine for several lines, and returns how many of the first are written.
	TryLines(p []byte, lengths []int) int
}

// A ScatteredLoss is the error of a sink that may write lines after one that it has lost.
type ScatteredLoss struct {
	Lost []Range
	Err  error
}

// A Range is the lines of one write from index From up to, but not including, index To.
type Range struct{ From, To int }

func (e *ScatteredLoss) Error() string { return e.Err.Error() }
func (e *ScatteredLoss) Unwrap() error { return e.Err }

// An Outlet is a sink and the reporter of its failures.
type Outlet struct {
	sink     Sink
	local    LocalSink // the sink, if it is one
	stream   *Stream   // the sink, if it is one and the format is plain
	reporter *node.Reporter
	meter    *node.Meter
	apart    bool // the order of its lines among those of other outputs does not matter

	announcer *Handler // encodes the notice of gap; nil if the sink gets none
	gap       gap
}

// write gives lines to the sink and counts them. made is as for [node.Meter.Wrote].
func (o *Outlet) write(p []byte, lengths []int, made int64, reporter *node.Reporter) error {
	if o.gap.open.Load() {
		o.announceGap()
	}
	if lost, err := o.sink.WriteLines(p, lengths); err != nil {
		return o.failed(lengths, lost, err, reporter)
	}
	o.meter.Wrote(len(lengths), len(p), made)
	return nil
}

// failed counts a write that ended in err, and reports that as [Batch.Write] does.
func (o *Outlet) failed(lengths []int, lost int, err error, reporter *node.Reporter) error {
	if written := len(lengths) - lost; written > 0 {
		size := 0
		for _, n := range lengths[:written] {
			size += n
		}
		o.meter.Wrote(written, size, -1)
	}
	if lost > 0 && o.announcer != nil {
		o.gap.add(lost, err)
	}
	o.meter.Failed(lost, err)
	return reporter.Or(o.reporter).Report(node.Losing(lost, err))
}

// A Batch is a sequence of lines, each bound for an output. The zero value is
// an empty batch.
type Batch struct {
	buf     format.Buffer
	lengths []int
	outputs []*Outlet

	fallbacks []*node.Fallback // by line, as far as the last line that has one
}

// maxIdleBytes is the most memory that an empty batch holds on to.
const maxIdleBytes = 4 << 20

var batches = sync.Pool{New: func() any { return new(Batch) }}

// GetBatch returns an empty batch, which is given back with [Batch.Free].
func GetBatch() *Batch { return batches.Get().(*Batch) }

// Free gives back a batch from [GetBatch].
func (b *Batch) Free() {
	b.Reset()
	batches.Put(b)
}

// Reset empties the batch.
func (b *Batch) Reset() {
	b.buf.B, b.lengths, b.outputs = b.buf.B[:0], b.lengths[:0], b.outputs[:0]
	if cap(b.buf.B) > maxIdleBytes {
		b.buf.B = nil
	}
	b.fallbacks = nil
}

// Cover has [Batch.Write] tell f, which may be nil, if it loses one of the lines from the
// given index to the present end. [Batch.Append] does not copy that.
func (b *Batch) Cover(from int, f *node.Fallback) {
	if f == nil {
		return
	}
	b.fallbacks = append(b.fallbacks, make([]*node.Fallback, len(b.lengths)-len(b.fallbacks))...)
	for i := from; i < len(b.fallbacks); i++ {
		b.fallbacks[i] = f
	}
}

// fallback returns the Fallback of line i, or nil.
func (b *Batch) fallback(i int) *node.Fallback {
	if i < len(b.fallbacks) {
		return b.fallbacks[i]
	}
	return nil
}

// lose tells the Fallbacks of the lines that are lost, of the n from first on whose write
// has ended in err.
func (b *Batch) lose(first, n int, err error) {
	if b.fallbacks == nil {
		return
	}
	lost := []Range{{n - min(n, node.Lost(err)), n}}
	if scattered, ok := node.Cause(err).(*ScatteredLoss); ok { //nolint:errorlint // one deeper down is about another write
		lost = scattered.Lost
	}
	for _, r := range lost {
		for i := r.From; i < r.To; i++ {
			b.fallback(first + i).Lose()
		}
	}
}

// Text returns the lines and their lengths, which are valid until b changes.
func (b *Batch) Text() (p []byte, lengths []int) { return b.buf.B, b.lengths }

// A Position is a place between two lines of a Batch.
type Position struct{ Lines, Bytes int }

// End returns the position after the last line.
func (b *Batch) End() Position { return Position{len(b.lengths), len(b.buf.B)} }

// After returns the position n lines after at.
func (b *Batch) After(at Position, n int) Position {
	for _, length := range b.lengths[at.Lines:][:n] {
		at.Bytes += length
	}
	return Position{at.Lines + n, at.Bytes}
}

// Grow makes room for about so many more lines and bytes.
func (b *Batch) Grow(lines, bytes int) {
	b.buf.B, b.lengths, b.outputs = grow(b.buf.B, bytes), grow(b.lengths, lines), grow(b.outputs, lines)
}

// grow at least doubles s if it has no room for n more. append's smaller steps would
// touch five times the memory on the way to a large batch.
func grow[T any](s []T, n int) []T {
	if cap(s)-len(s) >= n {
		return s
	}
	return append(make([]T, 0, max(len(s)+n, 2*cap(s))), s...)
}

// Append adds the lines of src that lie between two positions.
func (b *Batch) Append(src *Batch, from, to Position) {
	b.buf.B = append(grow(b.buf.B, to.Bytes-from.Bytes), src.buf.B[from.Bytes:to.Bytes]...)
	b.lengths = append(b.lengths, src.lengths[from.Lines:to.Lines]...)
	b.outputs = append(b.outputs, src.outputs[from.Lines:to.Lines]...)
}

// Write sends each run of lines to its sink in one call, in order. It reports
// failures to reporter if that has an OnError function, and otherwise to the
// reporter of the output. It returns them too.
func (b *Batch) Write(reporter *node.Reporter) error {
	if len(b.outputs) > 2 && b.outputs[0].apart {
		gathered := b.gather()
		defer gathered.Free()
		return gathered.writeRuns(reporter)
	}
	return b.writeRuns(reporter)
}

// WriteNotice is like [Batch.Write] for the lines of a notice, whose failure costs no record.
func (b *Batch) WriteNotice(reporter *node.Reporter) (err error) {
	text := b.buf.B
	for i, out := range b.outputs {
		n := b.lengths[i]
		if lost, failure := out.sink.WriteLines(text[:n], b.lengths[i:i+1]); lost > 0 {
			err = errors.Join(err, out.failed(nil, 0, failure, reporter))
		} else {
			out.meter.Wrote(1, n, -1)
			_ = reporter.Or(out.reporter).Report(failure)
		}
		text = text[n:]
	}
	return err
}

// TryWrite is [Sink.TryLine] for a batch of one line. made is as for [node.Meter.Wrote].
func (b *Batch) TryWrite(made int64) bool {
	if len(b.outputs) != 1 {
		return false
	}
	out := b.outputs[0]
	if out.gap.open.Load() || !out.sink.TryLine(b.buf.B) {
		return false
	}
	out.meter.Wrote(1, len(b.buf.B), made)
	return true
}

// TryWriteAll is [LocalSink.TryLines] for lines from targets that are [Targets.OneFile].
func (b *Batch) TryWriteAll() (written Position) {
	out := b.outputs[0]
	if !out.gap.open.Load() {
		written = b.After(Position{}, out.local.TryLines(b.buf.B, b.lengths))
	}
	if written.Lines > 0 {
		out.meter.Wrote(written.Lines, written.Bytes, -1)
	}
	return written
}

// gather returns a copy of b in which each output has a single run.
func (b *Batch) gather() *Batch {
	var order []*Outlet
	starts := map[*Outlet][]Position{}
	var at Position
	for i, out := range b.outputs {
		if starts[out] == nil {
			order = append(order, out)
		}
		starts[out] = append(starts[out], at)
		at = Position{i + 1, at.Bytes + b.lengths[i]}
	}
	gathered := GetBatch()
	for _, out := range order {
		for _, at := range starts[out] {
			gathered.Append(b, at, b.After(at, 1))
			gathered.Cover(len(gathered.lengths)-1, b.fallback(at.Lines))
		}
	}
	return gathered
}

func (b *Batch) writeRuns(reporter *node.Reporter) (err error) {
	text := b.buf.B
	for first := 0; first < len(b.outputs); {
		out, next, size := b.outputs[first], first, 0
		for ; next < len(b.outputs) && b.outputs[next] == out; next++ {
			size += b.lengths[next]
		}
		if failure := out.write(text[:size], b.lengths[first:next], -1, reporter); failure != nil {
			b.lose(first, next-first, failure)
			err = errors.Join(err, failure)
		}
		text, first = text[size:], next
	}
	return err
}
