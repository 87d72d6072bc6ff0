package handler

import (
	"cmp"
	"context"
	"errors"
	"hash/maphash"
	"log/slog"
	"maps"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/slogway/slogway/internal/node"
	"github.com/slogway/slogway/internal/stack"
	"github.com/slogway/slogway/internal/value"
)

// SampleOptions are options for [Sample]. The zero value gives the defaults.
type SampleOptions struct {
	// First is how many records of a kind pass in each interval before any is
	// left out. The default is 100, and a negative number means none.
	First int

	// OneIn lets one in so many of the rest pass. The default is 100, and a
	// negative number means none.
	OneIn int

	// Interval is the time after which counting starts again. The default is 1 s.
	Interval time.Duration

	// Exempt is the level from which every record passes. The default is ERROR.
	Exempt slog.Leveler
}

// Sample returns middleware that thins out records that repeat. Records are of
// one kind if they have the same message, level and channel.
//
// At the end of an interval, and at Flush and Close, each kind that has lost
// records gets a notice with its level, channel and source, and the number in the
// attr "sampled_out".
//
// It counts 4096 kinds at a time, a hard limit. Records that it has no room to
// count pass, and so do all after Close.
func Sample(opts *SampleOptions) func(slog.Handler) slog.Handler {
	var o SampleOptions
	if opts != nil {
		o = *opts
	}
	o.First, o.OneIn = max(cmp.Or(o.First, 100), 0), cmp.Or(o.OneIn, 100)
	o.Interval = cmp.Or(max(o.Interval, 0), time.Second)
	if o.Exempt == nil {
		o.Exempt = slog.LevelError
	}
	return func(next slog.Handler) slog.Handler {
		h := wrap(new(sampleHandler), next)
		h.s = &sampler{opts: o, root: h.next, seed: maphash.MakeSeed(), tallies: map[uint64]sampleTally{}}
		return h
	}
}

const (
	maxSampleKinds   = 4096
	maxSampleMessage = 256 // bytes of a message that its notice repeats

	sampleCloseTimeout = 5 * time.Second // how long Close waits for the last notices
)

type sampleHandler struct {
	wrapper
	s *sampler
}

// A sampler is the same for a handler and all that are derived from it.
type sampler struct {
	opts SampleOptions
	root slog.Handler
	seed maphash.Seed
	gate stack.Gate // around the writing of notices, which Flush and Close wait for

	mu      sync.Mutex
	tallies map[uint64]sampleTally // by the hash of the kind
	full    bool                   // of kinds that cannot be forgotten
	timer   *time.Timer            // ends the interval; nil while no records come
	writing bool                   // the timer is writing notices
	closed  bool
}

type sampleKind struct {
	key, channel string
	message      string
	level        slog.Level
}

type sampleTally struct {
	seen    int64 // in this interval
	leftOut int64 // since the last notice
	// These are set when a record is left out.
	sampleKind
	routed bool
	pc     uintptr // by which a router beneath applies its rules for packages
}

func (h *sampleHandler) Handle(ctx context.Context, r slog.Record) error {
	if r.Level < h.s.opts.Exempt.Level() && !h.s.passes(sampleKind{h.bound.Key, h.bound.Name, r.Message, r.Level}, node.IsRouted(ctx), r.PC) {
		return nil
	}
	return h.next.Handle(ctx, r)
}

// passes counts a record.
func (s *sampler) passes(kind sampleKind, routed bool, pc uintptr) bool {
	key := maphash.Comparable(s.seed, kind)
	s.mu.Lock()
	defer s.mu.Unlock()
	t, known := s.tallies[key]
	if s.closed || !known && !s.makeRoom() {
		return true
	}
	if s.timer == nil {
		s.timer = time.AfterFunc(s.opts.Interval, s.endInterval)
	}
	t.seen++
	rest := t.seen - int64(s.opts.First)
	passes := rest <= 0 || s.opts.OneIn > 0 && rest%int64(s.opts.OneIn) == 0
	if !passes {
		if t.leftOut++; t.leftOut == 1 {
			kind.message = strings.Clone(strings.ToValidUTF8(kind.message[:min(len(kind.message), maxSampleMessage)], ""))
			t.sampleKind, t.routed, t.pc = kind, routed, pc
		}
	}
	s.tallies[key] = t
	return passes
}

// makeRoom forgets the kinds that have lost nothing, so that a stream of unique
// messages does not hide a flood of one.
func (s *sampler) makeRoom() bool {
	if len(s.tallies) == maxSampleKinds && !s.full {
		maps.DeleteFunc(s.tallies, func(_ uint64, t sampleTally) bool { return t.leftOut == 0 })
		s.full = len(s.tallies) > maxSampleKinds/2 // or it would soon sweep for each record
	}
	return len(s.tallies) < maxSampleKinds
}

func (s *sampler) endInterval() {
	s.mu.Lock()
	s.timer, s.full = nil, false
	for key, t := range s.tallies {
		if t.seen = 0; t.leftOut == 0 {
			delete(s.tallies, key)
		} else {
			s.tallies[key] = t
		}
	}
	stuck := s.writing // then no second goroutine joins the first
	s.writing = true
	s.mu.Unlock()
	if stuck {
		return
	}

	_ = s.announce() // the next handler reports its failures
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.writing = false; s.timer == nil && !s.closed && len(s.tallies) > 0 {
		s.timer = time.AfterFunc(s.opts.Interval, s.endInterval) // intervals have ended meanwhile
	}
}

// announce writes the notices that are due.
func (s *sampler) announce() (err error) {
	write := func() (err error) {
		for _, t := range s.takeDue() {
			err = errors.Join(err, node.Catch(func() error { return s.writeNotice(t) }))
		}
		return err
	}
	s.gate.Do(func() { err = write() }, func() func() { return func() { _ = write() } })
	return err
}

func (s *sampler) takeDue() (due []sampleTally) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for key, t := range s.tallies {
		if t.leftOut > 0 {
			due = append(due, t)
			s.tallies[key] = sampleTally{seen: t.seen}
		}
		if t.seen == 0 {
			delete(s.tallies, key)
		}
	}
	slices.SortFunc(due, func(a, b sampleTally) int {
		return cmp.Or(cmp.Compare(a.channel, b.channel), cmp.Compare(a.message, b.message), cmp.Compare(a.level, b.level))
	})
	return due
}

// writeNotice sends the notice the way that the records would have gone.
func (s *sampler) writeNotice(t sampleTally) error {
	ctx, channel := context.Background(), value.Channel{Key: t.key, Name: t.channel}
	if t.routed {
		ctx = node.Routed(ctx)
	}
	r := slog.NewRecord(time.Now(), t.level, "records left out by sampling", t.pc)
	r.AddAttrs(slog.Int64("sampled_out", t.leftOut), slog.String("sampled_msg", t.message))
	return channel.Bind(s.root).Handle(ctx, r)
}

func (h *sampleHandler) WithAttrs(attrs []slog.Attr) slog.Handler {
	if node.ProbedBy(attrs, h) {
		return h
	}
	attrs = value.ResolveBound(nil, attrs)
	d := derive(h, h.next.WithAttrs(attrs))
	d.bound.NoteAll(attrs)
	return d
}

func (h *sampleHandler) WithGroup(name string) slog.Handler {
	if name == "" {
		return h
	}
	d := derive(h, h.next.WithGroup(name))
	d.bound.Grouped = true
	return d
}

func (h *sampleHandler) Flush(ctx context.Context) error {
	return errors.Join(h.announce(ctx), node.Flush(ctx, h.next))
}

func (h *sampleHandler) Shutdown(ctx context.Context) error {
	h.s.mu.Lock()
	if h.s.closed = true; h.s.timer != nil {
		h.s.timer.Stop()
	}
	h.s.mu.Unlock()
	ctx = node.WithGrace(ctx)
	limited := ctx
	if _, ok := ctx.Deadline(); !ok { // Close gives up on an output that is stuck
		var cancel context.CancelFunc
		limited, cancel = context.WithTimeout(ctx, 2*sampleCloseTimeout)
		defer cancel()
	}
	return errors.Join(h.announce(limited), h.wrapper.Shutdown(ctx))
}

// announce writes the notices that are due. One output may be stuck on them, so it
// leaves the others half of the time until the deadline.
func (h *sampleHandler) announce(ctx context.Context) error {
	if deadline, ok := ctx.Deadline(); ok {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, time.Until(deadline)/2)
		defer cancel()
	}
	return node.Await(ctx, h.next, h.s.announce)
}
