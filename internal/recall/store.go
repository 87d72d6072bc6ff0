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
	Config
	timeout time.Duration // of Fatal
	start   time.Time
	sites   stack.SiteCache[envspec.Levels] // what the rules for packages keep

	// These are complete once the tree is built.
	outputs int
	beneath map[slog.Handler]outputSet // the outputs that each route of a router leads to

	mu             sync.Mutex // never held while the program's code runs
	frameless      buffer
	oldest, newest *entry
	size           int64
	timer          *time.Timer // set while expire is due to run
	closed         bool
}

// A kept is a record with all that is needed to write it later.
type kept struct {
	ctx    context.Context
	bound  value.Bound
	record slog.Record
}

// An entry is a record in a Store. It is in two lists, both oldest first: that of the
// Store, and that of its buffer.
type entry struct {
	kept
	missed outputSet // the outputs that are yet to write it
	size   int64
	since  time.Duration // from the start of the Store

	older, newer *entry
	buffer       *buffer
	next         *entry // in the buffer
}

// entrySize is roughly the bytes of an entry, besides those of its message and its attrs.
const entrySize = 448

// entries spares an allocation for each record, since most are freed without being written.
var entries = sync.Pool{New: func() any { return new(entry) }}

// A buffer holds the records of one frame, or those that have no frame.
type buffer struct {
	store  *Store
	failed atomic.Bool // an error of the frame has been logged, or is about to be

	// These are guarded by the mutex of the Store.
	first, last *entry
	count       int
	dropped     []int // for each output, since its last error
}

// NewStore returns an empty Store. The timeout is how long the end of the process may take.
func NewStore(c Config, timeout time.Duration) *Store {
	c.frame, c.total, c.age = cmp.Or(c.frame, defaultFrame), cmp.Or(c.total, defaultTotal), cmp.Or(c.age, defaultAge)
	return &Store{Config: c, timeout: timeout, start: time.Now()}
}

// bufferOf returns the buffer for the work that ctx belongs to.
func (s *Store) bufferOf(ctx context.Context) *buffer {
	frame := value.FrameOf(ctx)
	if frame == nil {
		return &s.frameless
	}
	return frame.Local(s, func() value.Local { return &buffer{store: s} }).(*buffer)
}

// put adds a record, and drops the oldest ones that leave no room for it.
func (s *Store) put(k *kept, size int, missed outputSet) {
	b, e := s.bufferOf(k.ctx), entries.Get().(*entry)
	e.kept, e.missed, e.size, e.since, e.buffer = *k, missed, int64(size)+entrySize, time.Since(s.start), b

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
	s.newest, s.size = e, s.size+e.size
	b.push(e)
	if s.timer == nil {
		s.timer = time.AfterFunc(s.age, s.expire)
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
			records = append(records, e.kept)
		}
		if e.missed.empty() {
			s.free(e)
		} else {
			b.push(e)
		}
	}
	if b.dropped != nil {
		dropped, b.dropped[output] = b.dropped[output], 0
	}
	return records, dropped
}

// expire drops the records that have reached the age limit.
func (s *Store) expire() {
	s.mu.Lock()
	defer s.mu.Unlock()
	now := time.Since(s.start)
	for s.oldest != nil && now-s.oldest.since >= s.age {
		s.dropFirst(s.oldest.buffer)
	}
	if s.timer = nil; s.oldest != nil {
		// The floor keeps a steady stream of records from waking the timer for each one.
		s.timer = time.AfterFunc(max(s.age-(now-s.oldest.since), s.age/64), s.expire)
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

func (s *Store) countDrop(e *entry) {
	if e.buffer.dropped == nil {
		e.buffer.dropped = make([]int, s.outputs)
	}
	for output := range e.missed.all() {
		e.buffer.dropped[output]++
	}
}

// free removes an entry that has left its buffer.
func (s *Store) free(e *entry) {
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
	*e = entry{}
	entries.Put(e)
}

func (b *buffer) push(e *entry) {
	if b.last == nil {
		b.first = e
	} else {
		b.last.next = e
	}
	b.last = e
	b.count++
}

func (b *buffer) pop() *entry {
	e := b.first
	if b.first, e.next = e.next, nil; b.first == nil {
		b.last = nil
	}
	b.count--
	return e
}
