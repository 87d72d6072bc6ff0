// Package worker takes writing off the goroutines that log.
//
// A [Handler] puts a snapshot of each record in a bounded queue, and one
// goroutine hands them on in the order they came. Over one of slogway's formats
// that goroutine encodes all that is waiting and writes it in one call. Any
// other handler gets the records one by one, each with the values of its
// context but not its cancellation.
//
// A record shows its values as they were when it was logged. What could change
// later, such as a map, a pointer or a [slog.LogValuer], is frozen before
// Handle returns. The exception is for the callbacks of handler.Filter, handler.Hook
// and a ReplaceAttr behind middleware: they get the caller's own value if it cannot be
// copied, and must not read one that the program goes on changing.
//
// # A full queue
//
// By default a full queue drops records, those of the lowest level first: a
// record pushes out any of a lower level, so there is room for an error unless
// the queue is full of errors. With [Options.Block] the caller waits instead.
// Every drop is counted, passed to [Options.OnDrop], and announced in the
// output by a WARN record whose "dropped" attr is the number since the last
// such notice. While no notice gets out, as when a collector is down, drops are
// reported to [Options.OnError] as lost, unless OnDrop is set. The error of Close
// counts all whose notice never got out.
//
// # Outputs that log
//
// A writer, a handler or a callback may itself log, even to this Handler. Such a
// record never waits for the write that it came from. What is logged in turn while it
// is written is dropped and counted, so there is no endless loop.
package worker

import (
	"context"
	"log/slog"
	"time"

	"github.com/slogway/slogway/internal/line"
	"github.com/slogway/slogway/internal/node"
	"github.com/slogway/slogway/internal/value"
)

// Options are options for a [Handler]. A field that is zero or negative gets
// its default.
type Options struct {
	// Batch is the number of waiting records that starts a write. The write
	// takes all that are waiting by then. The default is 64, or 512 under WriteThrough.
	Batch int

	// Interval is how long after the first waiting record a write starts even
	// so. The default is 200 ms, or 2 ms under WriteThrough.
	Interval time.Duration

	// Queue is the number of records that may wait, a hard limit. As many again
	// may be in the write that is under way. The default is 10,000.
	Queue int

	// QueueBytes limits the size of the waiting records. The limit is soft: sizes
	// are estimates, and the last record may pass it. The default is 16 MiB.
	QueueBytes int

	// Block makes the caller wait for room in a full queue, for as long as the
	// output is not stuck. The default is to drop.
	Block bool

	// WaitLevel is the level from which the caller waits, at most for Timeout,
	// until the record and all before it are written. The default is never.
	WaitLevel slog.Leveler

	// WriteThrough has each record written before its call returns while logging is
	// quiet: up to 2,000 records a second, with bursts of 1,000. Only a flood is written
	// in batches. The caller writes to a local file of package rolling itself, with no time
	// limit; in a flood it does so at WaitLevel, or with GOMAXPROCS=1. For any
	// other output it waits as at WaitLevel, or without Block for at most 100 ms.
	WriteThrough bool

	// Timeout is how long one call to the output may take before the output
	// counts as stuck. Nothing waits for a stuck output until it moves again.
	// The default is 5 s.
	Timeout time.Duration

	// OnDrop is told the number of records dropped since it was last called. It
	// runs on a goroutine that logs, or on the worker's, but never twice at once.
	OnDrop func(n int)

	// OnError is told of each failure of the output. It may log. If it is nil,
	// failures go to the output's own OnError, or else to stderr.
	OnError func(error)
}

func (o *Options) setDefaults() {
	if o.WriteThrough {
		orDefault(&o.Batch, floodBatch)
		orDefault(&o.Interval, floodInterval)
	}
	orDefault(&o.Batch, 64)
	orDefault(&o.Interval, 200*time.Millisecond)
	orDefault(&o.Queue, 10_000)
	orDefault(&o.QueueBytes, 16<<20)
	orDefault(&o.Timeout, 5*time.Second)
	o.Batch = min(o.Batch, o.Queue)
}

func orDefault[T int | time.Duration](field *T, def T) {
	if *field <= 0 {
		*field = def
	}
}

type link = node.Link

// A Handler queues records for another handler. Those derived from it share its
// queue and its goroutine.
type Handler struct {
	link
	q        *queue
	next     slog.Handler
	targets  line.Targets // nil if next needs each record
	eager    bool         // the caller freezes or encodes each record, whatever its values
	takesAll bool         // next need not be asked about levels
	bound    int          // bytes that bound attrs add to each record
}

// New returns a Handler for next, and starts its goroutine. Close stops it.
func New(next slog.Handler, opts *Options) *Handler {
	var o Options
	if opts != nil {
		o = *opts
	}
	o.setDefaults()
	q := newQueue(o)
	q.root = q.handlerFor(node.Guard(next, q.reporter), 0)
	q.oneFile = q.root.targets.OneFile()
	q.readers = node.ReadersOf(q.root.next)
	q.reporter.Adopt(q.root.next)
	if info, _ := node.Of(q.root.next); info.Output != nil {
		q.slow = info.Output.Meter().Slow
	}
	for _, info := range node.All(q.root.next) {
		if info.Queue != nil {
			q.beneath = append(q.beneath, info.Queue)
		}
	}
	go q.run()
	return q.root
}

func (q *queue) handlerFor(next slog.Handler, bound int) *Handler {
	h := &Handler{q: q, next: next, targets: line.TargetsOf(next), eager: true, bound: bound}
	h.link = node.LinkTo(workerNode{h})
	if h.targets != nil {
		h.takesAll = h.targets.TakeAll()
		h.eager, h.bound = h.targets.Replaces() || q.oneCore, h.targets.Size()
	}
	return h
}

type workerNode struct{ *Handler }

func (n workerNode) Self() slog.Handler { return n.Handler }

func (n workerNode) Info() node.Info {
	return node.Info{Reporter: n.q.reporter, Queue: &n.q.scope, Covered: &n.q.covered}
}

// Enabled reports whether the next handler is enabled.
func (h *Handler) Enabled(ctx context.Context, l slog.Level) bool {
	return !node.Probed(ctx, l, h) && (h.takesAll || h.next.Enabled(ctx, l))
}

// Handle queues r. It returns an error only for a record that it had to write
// itself, after Close.
func (h *Handler) Handle(ctx context.Context, r slog.Record) error {
	s := parcel{to: h}
	if h.q.watching.Load() {
		s.trail = h.q.watch()
	}
	if h.q.covered.Load() {
		s.fallback = node.FallbackOf(ctx, &r)
	}
	if h.targets == nil {
		s.ctx = ctx
	}
	if !h.eager && !h.q.callersEncode.Load() {
		if size, fixed := measure(&r); fixed {
			s.size = h.bound + size
			return h.q.put(ctx, &r, &s)
		}
	}
	return h.freezeAndPut(ctx, &r, &s)
}

func (h *Handler) freezeAndPut(ctx context.Context, r *slog.Record, s *parcel) error {
	if h.targets == nil {
		frozen, size := h.q.readers.FreezeRecord(r)
		s.size = h.bound + size
		return h.q.put(ctx, &frozen, s)
	}
	// The truest snapshot of a value that may change is its finished line.
	s.lines = line.GetBatch()
	defer s.lines.Free()
	h.targets.Encode(s.lines, r)
	s.size = s.lines.End().Bytes
	return h.q.put(ctx, r, s)
}

// WithAttrs implements [slog.Handler].
func (h *Handler) WithAttrs(attrs []slog.Attr) slog.Handler {
	if node.ProbedBy(attrs, h) {
		return h
	}
	size := 0
	if h.targets == nil { // a format of ours encodes them at once
		attrs = value.ResolveBound(nil, attrs)
		for i, a := range attrs {
			if v, _ := value.SplitTint(a.Value); v.Kind() != slog.KindLogValuer { // that would name a child channel
				size += h.q.readers.Bind(&attrs[i])
			}
		}
	}
	return h.q.handlerFor(h.next.WithAttrs(attrs), h.bound+size)
}

// WithGroup implements [slog.Handler].
func (h *Handler) WithGroup(name string) slog.Handler {
	return h.q.handlerFor(h.next.WithGroup(name), h.bound+len(name))
}

// Unwrap returns the handler beneath h.
func (h *Handler) Unwrap() slog.Handler { return h.next }

// Flush returns once all records logged before the call are written and the next
// handler is flushed, or when ctx ends. The error also tells of writes that have
// failed since the last Flush.
func (h *Handler) Flush(ctx context.Context) error { return h.q.flush(ctx) }

// Close writes the waiting records, closes the next handler and stops the
// goroutine. It gives up if the output does not move for [Options.Timeout].
// Records logged after Close are written by their callers.
func (h *Handler) Close() error { return h.q.shutdown(context.Background()) }

// Shutdown is Close, but also gives up when ctx ends. If ctx has a deadline, that
// replaces [Options.Timeout]. The error names the output that was stuck.
func (h *Handler) Shutdown(ctx context.Context) error { return h.q.shutdown(ctx) }
