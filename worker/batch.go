package worker

import (
	"context"
	"log/slog"
	"math"
	"slices"

	"github.com/slogway/slogway/internal/line"
	"github.com/slogway/slogway/internal/node"
	"github.com/slogway/slogway/internal/stack"
)

// A parcel is what goes into the queue with a record. The record travels beside
// it, since a pointer to it in here would move it to the heap.
type parcel struct {
	to    *Handler
	ctx   context.Context // if to.next needs each record
	lines *line.Batch     // if the caller has encoded the record
	size  int
	trail *stack.Trail // nil if there is none, or if it was not read

	fallback *node.Fallback // nil unless a Failover stands above
}

// An entry is a record in the queue. It fills a cache line, which two callers then never share.
type entry struct {
	to       *Handler     // nil for an encoded one
	record   *slog.Record // its room stays with the entry from batch to batch
	ctx      context.Context
	trail    *stack.Trail
	fallback *node.Fallback
	level    slog.Level
	size     int32
	lines    uint8 // how many of the batch's lines are this entry's
	echo     bool  // the output has logged it
}

// An entryBatch is the records that are taken from the queue together.
type entryBatch struct {
	entries []entry
	size    int
	lowest  slog.Level // among the entries, if there are any
	echoes  int
	room    []slog.Record // for entries that have none yet
	lines   line.Batch    // of the encoded entries
	spare   line.Batch    // for encode; one from the pool would have to grow each time
}

func (b *entryBatch) hasOrdinary() bool { return b.echoes < len(b.entries) }

// trail returns the shortest trail among the entries. What is logged while they are
// written together is taken for a loop only if each of them would have made it one.
func (b *entryBatch) trail() (shortest *stack.Trail) {
	for i := range b.entries {
		if t := b.entries[i].trail; t == nil {
			return nil
		} else if i == 0 || t.Len() < shortest.Len() {
			shortest = t
		}
	}
	return shortest
}

func (b *entryBatch) add(r *slog.Record, s *parcel, echo bool) {
	n := len(b.entries)
	if n == cap(b.entries) {
		b.entries = slices.Grow(b.entries, n+1)
		clear(b.entries[n:cap(b.entries)]) // a new page that is read before it is written faults twice
	}
	b.entries = b.entries[:n+1]
	e := &b.entries[n]
	if s.lines != nil {
		e.to, e.lines = nil, uint8(s.lines.End().Lines)
		b.lines.Append(s.lines, line.Position{}, s.lines.End())
	} else {
		if e.record == nil {
			e.record = b.newRecord()
		}
		e.to, *e.record, e.ctx, e.lines = s.to, *r, s.ctx, 0
	}
	e.level, e.size, e.trail, e.fallback, e.echo = r.Level, entrySize(s.size), s.trail, s.fallback, echo
	b.count(e, n == 0)
}

func entrySize(size int) int32 { return int32(min(size, math.MaxInt32)) }

// newRecord takes room in blocks, so that a queue grows without copying its records.
func (b *entryBatch) newRecord() *slog.Record {
	if len(b.room) == 0 {
		b.room = make([]slog.Record, min(len(b.entries), 256))
		clear(b.room) // one caller takes all the page faults, instead of one in fourteen
	}
	r := &b.room[0]
	b.room = b.room[1:]
	return r
}

func (b *entryBatch) count(e *entry, first bool) {
	b.size += int(e.size)
	if first || e.level < b.lowest {
		b.lowest = e.level
	}
	if e.echo {
		b.echoes++
	}
}

// prepend puts back the entries of earlier from a position on. Each of them is one line. Both
// batches keep their memory, and earlier is then only fit to be reset.
func (b *entryBatch) prepend(earlier *entryBatch, from line.Position) {
	earlier.lines.Append(&b.lines, line.Position{}, b.lines.End())
	b.lines.Reset()
	b.lines.Append(&earlier.lines, from, earlier.lines.End())

	back, n := earlier.entries[from.Lines:], len(b.entries)
	b.entries = slices.Grow(b.entries, len(back))[:n+len(back)]
	for i := range back {
		b.entries[n+i], back[i] = back[i], b.entries[n+i]
		b.count(&b.entries[n+i], n+i == 0)
	}
	slices.Reverse(b.entries[:n]) // three reversals swap the two parts
	slices.Reverse(b.entries[n:])
	slices.Reverse(b.entries)
}

// shed removes the oldest records of the lowest level, and returns how many. It
// takes up to a 64th of the batch at a time, to spread the cost of closing up.
func (b *entryBatch) shed() (dropped int) {
	all, lowest := b.entries, b.lowest
	kept := line.GetBatch()
	defer kept.Free()
	b.size, b.echoes = 0, 0
	var at line.Position
	for i := range all {
		e, from := &all[i], at
		at = b.lines.After(at, int(e.lines))
		if e.level == lowest && dropped <= len(all)/64 {
			dropped++
			e.fallback.Lose()
			e.fallback = nil
			e.forget()
			continue
		}
		kept.Append(&b.lines, from, at)
		b.count(e, i == dropped)
		all[i-dropped], all[i] = all[i], all[i-dropped]
	}
	b.entries = all[:len(all)-dropped]
	b.lines, *kept = *kept, b.lines
	return dropped
}

// forget lets go of the record of e.
func (e *entry) forget() {
	if e.to != nil {
		e.to, *e.record, e.ctx = nil, slog.Record{}, nil
	}
}

// lose sends the records of the entries to their backups.
func lose(entries []entry) {
	for i := range entries {
		entries[i].fallback.Lose()
	}
}

func (b *entryBatch) reset() {
	for i := range b.entries {
		b.entries[i].forget()
		b.entries[i].fallback = nil
	}
	b.entries, b.size, b.echoes = b.entries[:0], 0, 0
	b.lines.Reset()
}
