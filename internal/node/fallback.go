package node

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/slogway/slogway/internal/stack"
	"github.com/slogway/slogway/internal/value"
)

// Cover tells the queues under h that their records may come with a [Fallback]. Other queues
// never look for one. The function that it returns reports whether there are any by now.
func Cover(h slog.Handler) (queued func() bool) {
	found, later := false, []*atomic.Bool(nil)
	for _, info := range All(h) {
		if info.Covered == nil {
			continue
		}
		if info.Covered.Store(true); info.Queued != nil {
			later = append(later, info.Queued)
		} else {
			found = true
		}
	}
	return func() bool { return found || slices.ContainsFunc(later, (*atomic.Bool).Load) }
}

// A Fallback is a copy of one record and the backup that gets it if the record is lost. It
// travels as a value of the record's context, and a queue keeps it until the record is
// written. A nil Fallback stands for a record that has no backup.
type Fallback struct {
	context.Context // of the log call

	backlog *Backlog
	backup  slog.Handler
	trail   *stack.Trail

	// These tell the record from others.
	time    time.Time
	message string
	pc      uintptr

	record slog.Record // frozen by Keep
	size   int

	claimed    atomic.Bool
	keptOrLost atomic.Bool // it joins the backlog once it is both kept and lost, in either order
}

type fallbackKey struct{}

// Value implements [context.Context].
func (f *Fallback) Value(key any) any {
	if key == (fallbackKey{}) {
		return f
	}
	return f.Context.Value(key)
}

// FallbackOf returns the Fallback of r, or nil. A handler on the way may have edited r. It
// may also have used the context for a record of its own, such as a notice, which is known
// by having nothing in common with the original.
func FallbackOf(ctx context.Context, r *slog.Record) *Fallback {
	if ctx == nil {
		return nil
	}
	f, _ := ctx.Value(fallbackKey{}).(*Fallback)
	if f == nil || r.Time.Equal(f.time) || r.Message == f.message || r.PC != 0 && r.PC == f.pc {
		return f
	}
	return nil
}

// Claim reports whether the caller is the first to find the record lost, and so the one
// that has to see it to the backup.
func (f *Fallback) Claim() bool { return f == nil || !f.claimed.Swap(true) }

// Lose sends the record to the backup, unless it is claimed already. Lose does not wait and
// runs none of the program's code, so it may be called under a lock.
func (f *Fallback) Lose() {
	if f != nil && f.Claim() && f.keptOrLost.Swap(true) {
		f.backlog.add(f)
	}
}

// Keep copies r, at the end of its log call. If r is lost by then, or the backlog is long,
// it gives the backup a moment to catch up, unless that has spent as long on one record.
func (f *Fallback) Keep(r slog.Record, readers value.Readers) {
	const moment = 100 * time.Millisecond
	f.record, f.size = readers.FreezeRecord(&r)
	f.size += fallbackSize
	lost := f.keptOrLost.Swap(true)
	if lost {
		f.backlog.add(f)
	}
	if lost || f.backlog.size.Load() > longBacklog {
		ctx, cancel := context.WithTimeout(context.Background(), moment)
		defer cancel()
		_ = f.backlog.wait(ctx, moment)
	}
}

// write gives the record to the backup. If that loses it too, the backup of a Failover
// further up is next.
func (f *Fallback) write() {
	ctx, r := Routed(Detach(f.Context)), value.ResolveRecord(&f.record)
	if !f.backup.Enabled(ctx, r.Level) || Lost(f.backup.Handle(ctx, r)) > 0 {
		FallbackOf(ctx, &f.record).Lose()
	}
}

// Callers slow down for a long backlog, and records get no Fallback while it is full. Both
// are sizes in bytes, for which a Fallback counts as fallbackSize and the size of its record.
const longBacklog, fullBacklog, fallbackSize = 8 << 20, 64 << 20, 512

// A Backlog holds lost records until a backup has taken them. They are written by a goroutine
// that runs only while there are some, so a stuck backup holds up no queue. The zero value
// is empty.
type Backlog struct {
	scope stack.Scope // of the goroutine
	size  atomic.Int64
	used  atomic.Bool // the backup has had a record, so it may be the one that logs

	mu          sync.Mutex
	waiting     []*Fallback
	added, done uint64        // the goroutine runs while they differ
	moved       time.Time     // when the backup got its latest record
	changed     chan struct{} // closed when done next grows
}

// Attach returns a Fallback from r to backup, which is a [Node], and a context that carries
// it. There is none if the backlog is full, or if r is part of a loop in which the backup logs
// each record that it gets.
func (b *Backlog) Attach(ctx context.Context, r *slog.Record, backup slog.Handler) (context.Context, *Fallback) {
	var trail *stack.Trail
	if b.used.Load() {
		trail = stack.Current()
	}
	if b.size.Load() > fullBacklog || trail.Loops(&b.scope) {
		return ctx, nil
	}
	if ctx == nil {
		ctx = context.Background()
	}
	f := &Fallback{Context: ctx, backlog: b, backup: backup, trail: trail, time: r.Time, message: strings.Clone(r.Message), pc: r.PC}
	return f, f
}

func (b *Backlog) add(f *Fallback) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.added == b.done {
		b.used.Store(true)
		b.moved = time.Now()
		go b.run()
	}
	b.waiting = append(b.waiting, f)
	b.size.Add(int64(f.size))
	b.added++
}

func (b *Backlog) run() {
	b.mu.Lock()
	defer b.mu.Unlock()
	for len(b.waiting) > 0 {
		f := b.waiting[0]
		b.waiting[0], b.waiting = nil, b.waiting[1:]
		b.mu.Unlock()
		_ = Catch(func() error { f.trail.Replay(func() { b.scope.Run(f.write) }); return nil }) // a Leveler may panic
		b.mu.Lock()
		b.size.Add(-int64(f.size))
		b.done, b.moved = b.done+1, time.Now()
		if b.changed != nil {
			close(b.changed)
			b.changed = nil
			b.scope.Woke()
		}
	}
	b.waiting = nil
}

var errFromBackup = errors.New("it is waiting for this very call")

// wait returns nil once the backup has taken the records that are lost by now. It gives up
// when ctx ends, or when the backup has spent the given time on one record.
func (b *Backlog) wait(ctx context.Context, limit time.Duration) error {
	trail := stack.Current()
	b.mu.Lock()
	defer b.mu.Unlock()
	for last := b.added; b.done < last; {
		left := limit - time.Since(b.moved)
		if err := ctx.Err(); err != nil {
			return err
		} else if left <= 0 {
			return ErrStuck
		}
		if b.changed == nil {
			b.changed = make(chan struct{})
		}
		changed := b.changed
		if !trail.Wait(&b.scope, func() {
			b.mu.Unlock()
			defer b.mu.Lock()
			select {
			case <-changed:
				Progress(ctx)
			case <-time.After(left):
			case <-ctx.Done():
			}
		}) {
			return errFromBackup
		}
	}
	return nil
}

// Drain drains first, then waits for backup to take what first has lost, and then drains
// backup.
func (b *Backlog) Drain(ctx context.Context, drain Drain, first, backup slog.Handler) error {
	err := drainFirst(ctx, drain, first)
	ctx, limit := WithGrace(ctx), maxWait
	if deadline, ok := ctx.Deadline(); ok {
		limit = max(limit, time.Until(deadline))
	} else if stall := termsOf(ctx).stall; stall != nil {
		limit = stall.limit
	}
	if cause := SelfTimed(ctx, func() error { return b.wait(ctx, limit) }); cause != nil {
		err = errors.Join(err, abandoned{fmt.Errorf("the backup, %s, is stuck: %w", Name(backup), cause)})
	}
	return errors.Join(err, drain(ctx, backup))
}

// drainFirst drains h so that time is left for a backup: a share of that until the
// deadline, or a whole stall timeout.
func drainFirst(ctx context.Context, drain Drain, h slog.Handler) error {
	if stall := termsOf(ctx).stall; stall != nil {
		stall.suspend(1)
		defer stall.suspend(-1)
		defer Progress(ctx) // giving up on h is progress too
		ctx = WithStallTimeout(ctx, stall.limit)
	}
	most, cancel := share(ctx, 0.75)
	defer cancel()
	err := drain(most, h)
	if most.Err() != nil && Abandoned(err) != nil {
		// A guard has stopped waiting, and the queues beneath it may still be giving up
		// their records.
		more, cancel := share(WithGrace(ctx), 0.5)
		defer cancel()
		_ = Await(more, h, func() error { return Flush(more, h) })
	}
	return err
}

// share returns a context with the given part of the time that ctx has left.
func share(ctx context.Context, part float64) (context.Context, context.CancelFunc) {
	if deadline, ok := ctx.Deadline(); ok {
		return context.WithTimeout(ctx, time.Duration(part*float64(time.Until(deadline))))
	}
	return ctx, func() {}
}
