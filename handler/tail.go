package handler

import (
	"context"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/slogway/slogway/internal/node"
	"github.com/slogway/slogway/internal/value"
)

// A Tail hands the records that pass it to any number of readers: live views, or
// tests. It never makes a logger wait, and copies no record while nobody reads.
// The zero value is ready for use.
type Tail struct {
	reading atomic.Bool // there are readers

	mu      sync.Mutex
	readers map[*tailReader]struct{}
	open    int  // handlers from Wrap that are yet to be closed
	closed  bool // the last of them has been
}

// Wrap is the middleware that feeds t. If next is nil, the handler takes records
// at every level, and they go to t alone.
func (t *Tail) Wrap(next slog.Handler) slog.Handler {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.open, t.closed = t.open+1, false
	return wrap(&tailHandler{tail: t, alone: next == nil, leave: sync.OnceFunc(t.leave)}, next)
}

// Records returns a channel of the records that are logged from now on. It is
// closed when ctx ends, or when all handlers from [Tail.Wrap] are closed.
//
// A record comes as a line would show it: the channel and the bound attrs first,
// attrs in their groups, and values as they were when it was logged. Readers share
// the values and must not change them.
//
// Up to size records wait in the channel, or 1024 if size is not positive. Further
// ones are dropped, and in their place comes a WARN record whose "dropped" attr is
// their number.
func (t *Tail) Records(ctx context.Context, size int) <-chan slog.Record {
	if size <= 0 {
		size = 1024
	}
	r := &tailReader{size: size, records: make(chan slog.Record, size+2)}
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.closed {
		close(r.records)
		return r.records
	}
	if t.readers == nil {
		t.readers = map[*tailReader]struct{}{}
	}
	t.readers[r] = struct{}{}
	t.reading.Store(true)
	r.stop = context.AfterFunc(ctx, func() {
		t.mu.Lock()
		defer t.mu.Unlock()
		t.remove(r)
	})
	return r.records
}

func (t *Tail) remove(r *tailReader) {
	if _, ok := t.readers[r]; ok {
		delete(t.readers, r)
		t.reading.Store(len(t.readers) > 0)
		r.stop()
		r.announce()
		close(r.records)
	}
}

func (t *Tail) leave() {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.open--; t.open == 0 {
		t.closed = true
		for r := range t.readers {
			t.remove(r)
		}
	}
}

func (t *Tail) send(record slog.Record) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for r := range t.readers {
		if len(r.records) >= r.size {
			r.dropped++
			continue
		}
		r.announce()
		r.records <- record.Clone()
	}
}

// A tailReader is guarded by the mutex of its Tail.
type tailReader struct {
	// records has two places beyond size, so that no send waits: for a notice
	// before a record, and for one at the end.
	records chan slog.Record
	size    int
	dropped int64
	stop    func() bool
}

func (r *tailReader) announce() {
	if r.dropped > 0 {
		notice := slog.NewRecord(time.Now(), slog.LevelWarn, "records dropped: the reader is too slow", 0)
		notice.AddAttrs(slog.Int64("dropped", r.dropped))
		r.records <- notice
		r.dropped = 0
	}
}

type tailHandler struct {
	wrapper
	tail  *Tail
	alone bool
	leave func()
}

func frozenAttr(a slog.Attr) slog.Attr {
	a.Value = value.Resolve(a.Value) // readers get no colours
	value.Unknown().Freeze(&a)
	return a
}

func (h *tailHandler) Enabled(ctx context.Context, l slog.Level) bool {
	return !node.Probed(ctx, l, h) && (h.alone || h.next.Enabled(ctx, l))
}

func (h *tailHandler) Handle(ctx context.Context, r slog.Record) error {
	if h.tail.reading.Load() {
		// Readers and outputs are to see the same values.
		r = value.ResolveRecord(&r)
		shown := slog.NewRecord(r.Time, r.Level, r.Message, r.PC)
		h.bound.Nest(&shown, &r, frozenAttr)
		h.tail.send(shown)
	}
	return h.next.Handle(ctx, r)
}

func (h *tailHandler) Info() node.Info {
	return node.Info{Reporter: h.reporter, Channel: h.bound.Channel, Forms: value.AsUnknown}
}

func (h *tailHandler) WithAttrs(attrs []slog.Attr) slog.Handler {
	if node.ProbedBy(attrs, h) {
		return h
	}
	attrs = value.ResolveBound(nil, attrs)
	d := derive(h, h.next.WithAttrs(attrs))
	d.bound.AddAttrs(attrs, frozenAttr)
	return d
}

func (h *tailHandler) WithGroup(name string) slog.Handler {
	if name == "" {
		return h
	}
	d := derive(h, h.next.WithGroup(name))
	d.bound.AddGroup(name)
	return d
}

// Shutdown ends the readers last, so they get what closing logs.
func (h *tailHandler) Shutdown(ctx context.Context) error {
	defer h.leave()
	return h.wrapper.Shutdown(ctx)
}
