// Package recall keeps in memory the records that the rules turn away, and writes them
// before an error of the same piece of work.
//
// Two kinds of handler share a [Store]. A keeper stands above the routers and beneath the
// middleware, so what it keeps has been redacted and has the attrs of its context. It notes
// which outputs have missed each record. An output handler stands in front of each output,
// and when an error reaches it, it first writes what that output has missed.
package recall

import (
	"cmp"
	"context"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/slogway/slogway/envspec"
	"github.com/slogway/slogway/internal/stack"
	"github.com/slogway/slogway/internal/value"
)

// A Store holds the kept records of one tree.
type Store struct {
	Setting
	timeout time.Duration                   // of Fatal
	sites   stack.SiteCache[envspec.Levels] // what the rules for packages keep

	numbered atomic.Int32 // the outputs that there have ever been
	open     atomic.Int32 // those of the latest keeper

	mu             sync.Mutex // never held while the program's code runs
	frameless      buffer
	oldest, newest *storeEntry
	size           int64
	tick           uint64
	timer          *time.Timer // for the next tick; nil once a tick has found no records
	closed         bool
}

// A kept is a record that has been taken from a Store, with all that is needed to write it.
type kept struct {
	ctx    context.Context
	bound  value.Bound
	record slog.Record
}

// A storeEntry is a record in a Store. It is in two lists, both oldest first: that of the
// Store, and that of its buffer.
type storeEntry struct {
	ctx    context.Context
	bound  value.Bound
	record value.PackedRecord
	missed outputSet // the outputs that are yet to write it
	size   int64
	tick   uint64 // of the Store, when the record came

	older, newer *storeEntry
	buffer       *buffer
	next         *storeEntry // in the buffer
}

// entrySize is roughly the bytes of an entry and of the frame that it may keep in memory,
// besides those of its message and its attrs.
const entrySize = 512

// entries spares an allocation for each record, since most are freed without being written.
var entries = sync.Pool{New: func() any { return new(storeEntry) }}

// A buffer holds the records of one frame, or those that have no frame.
type buffer struct {
	store  *Store
	failed atomic.Bool // an error of the frame has been logged, or is about to be

	// These are guarded by the mutex of the Store.
	first, last *storeEntry
	count       int
	dropped     []int // for each output, since its last error
}

// NewStore returns an empty Store. The timeout is how long the end of the process may take.
func NewStore(c Setting, timeout time.Duration) *Store {
	c.frame, c.total, c.age = cmp.Or(c.frame, defaultFrame), cmp.Or(c.total, defaultTotal), cmp.Or(c.age, defaultAge)
	return &Store{Setting: c, timeout: timeout}
}

// bufferOf returns the buffer for the work that ctx belongs to.
func (s *Store) bufferOf(ctx context.Context) *buffer {
	frame := value.FrameOf(ctx)
	if frame == nil {
		return &s.frameless
	}
	return frame.Local(s, func() value.Local { return &buffer{store: s} }).(*buffer)
}

// put adds r, which has been logged through k, and drops the oldest records that leave no
// room for it.
func (s *Store) put(ctx context.Context, k *Keeper, r *slog.Record, missed outputSet) {
	b, e := s.bufferOf(ctx), entries.Get().(*storeEntry)
	e.ctx, e.bound, e.missed, e.buffer = ctx, k.bound, missed, b
	e.size = int64(entrySize + k.boundSize + k.readers.Pack(&e.record, r))

	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed || e.size > s.total {
		s.countDrop(e)
		return
	}
	if b.count == s.frame {
		s.dropFirst(b)
	}
	for s.size > s.total-e.size {
		s.dropFirst(s.oldest.buffer)
	}

	if e.older = s.newest; e.older == nil {
		s.oldest = e
	} else {
		e.older.newer = e
	}
	s.newest, s.size, e.tick = e, s.size+e.size, s.tick
	b.push(e)
	if s.timer == nil {
		s.timer = time.AfterFunc(s.age/ticks, s.expire)
	}
}

// take returns the records of b that an output has missed, and the number that it will
// never get. It hands out each of them once.
func (s *Store) take(b *buffer, output int) (records []kept, dropped int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for range b.count {
		e := b.pop()
		if e.missed.remove(output) {
			records = append(records, kept{e.ctx, e.bound, e.record.Unpack()})
		}
		if e.missed.empty() {
			s.free(e)
		} else {
			b.push(e)
		}
	}
	if output < len(b.dropped) {
		dropped, b.dropped[output] = b.dropped[output], 0
	}
	return records, dropped
}

// ticks is the number of steps in which a record ages. Counting them spares each record a
// reading of the clock.
const ticks = 32

// expire counts a tick, and drops the records that have passed the age limit.
func (s *Store) expire() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.tick++
	for s.oldest != nil && s.tick-s.oldest.tick > ticks {
		s.dropFirst(s.oldest.buffer)
	}
	if s.oldest == nil {
		s.timer = nil
	} else {
		s.timer.Reset(s.age / ticks)
	}
}

// close drops all records, now and later.
func (s *Store) close() {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed = true; s.timer != nil {
		s.timer.Stop()
	}
	for s.oldest != nil {
		s.dropFirst(s.oldest.buffer)
	}
}

// End frees the records of a frame whose work has ended. Those of a frame that has failed
// are left to its error, which may still be in a queue above the keeper.
func (b *buffer) End() {
	if b.failed.Load() {
		return
	}
	b.store.mu.Lock()
	defer b.store.mu.Unlock()
	for b.count > 0 {
		b.store.free(b.pop())
	}
	b.dropped = nil
}

// dropFirst drops the oldest record of b. s.mu is held, as for all the methods below.
func (s *Store) dropFirst(b *buffer) {
	e := b.pop()
	s.countDrop(e)
	s.free(e)
}

func (s *Store) countDrop(e *storeEntry) {
	if missing := int(s.numbered.Load()) - len(e.buffer.dropped); missing > 0 {
		e.buffer.dropped = append(e.buffer.dropped, make([]int, missing)...)
	}
	for output := range e.missed.all() {
		e.buffer.dropped[output]++
	}
}

// free removes an entry that has left its buffer.
func (s *Store) free(e *storeEntry) {
	if e.older == nil {
		s.oldest = e.newer
	} else {
		e.older.newer = e.newer
	}
	if e.newer == nil {
		s.newest = e.older
	} else {
		e.newer.older = e.older
	}
	s.size -= e.size
	e.record.Reset()
	e.ctx, e.bound, e.older, e.newer, e.buffer = nil, value.Bound{}, nil, nil, nil
	entries.Put(e)
}

func (b *buffer) push(e *storeEntry) {
	if b.last == nil {
		b.first = e
	} else {
		b.last.next = e
	}
	b.last = e
	b.count++
}

func (b *buffer) pop() *storeEntry {
	e := b.first
	if b.first, e.next = e.next, nil; b.first == nil {
		b.last = nil
	}
	b.count--
	return e
}
