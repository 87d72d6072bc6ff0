package ship

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"time"

	"github.com/slogway/slogway/handler"
	"github.com/slogway/slogway/internal/input"
	"github.com/slogway/slogway/internal/level"
	"github.com/slogway/slogway/internal/node"
	"github.com/slogway/slogway/internal/output"
	"github.com/slogway/slogway/internal/value"
	"github.com/slogway/slogway/worker"
)

type link = node.Link

// A Handler queues records and delivers them to one receiver. Those derived from
// it share its queue and its connection.
type Handler struct {
	link
	queue *worker.Handler
	sink  *networkSink
}

// New returns a Handler for a URL, which is written as in LOG_OUTPUT. Its
// parameters override opts. The error names every problem, and no secret.
//
// New makes no connection, so the receiver need not be up.
func New(url string, opts *Options) (*Handler, error) {
	c := newConfig(opts)
	out, errs := output.ParseURL(input.Clean(url), c.Worker)
	if out.Spec != nil {
		errs = append(errs, errors.New("log and level are for LOG_OUTPUT; set Options.Handler.Level"))
	}
	c.Worker = out.Worker
	if errs = append(errs, c.read(out)...); len(errs) == 0 {
		return c.start(nil), nil
	}
	for i, err := range errs {
		errs[i] = fmt.Errorf("ship: %w", err)
	}
	return nil, errors.Join(errs...)
}

func init() {
	for scheme := range schemes {
		output.Register(scheme, check)
	}
}

// check does what New does for an item of LOG_OUTPUT, but leaves it to the returned
// function to start the Handler.
func check(out *output.Destination) (output.Opener, []error) {
	c := newConfig(&Options{Worker: out.Worker})
	if out.Spec != nil {
		c.Handler.Level = level.All
	}
	if errs := c.read(out); len(errs) > 0 {
		return nil, errs
	}
	return func(lines handler.Options, queue worker.Options, wrap func(slog.Handler) slog.Handler) slog.Handler {
		// LOG_FORMAT and a Formatter are meant for the console and the files. A receiver
		// gets the format that its URL was checked with.
		lines.Format, lines.Formatter = c.Handler.Format, nil
		if c.Handler.Level != nil {
			lines.Level = c.Handler.Level
		}
		queue.Batch, queue.Interval = c.Worker.Batch, c.Worker.Interval
		c.Handler, c.Worker = lines, queue
		return c.start(wrap)
	}, nil
}

// start builds the Handler that c describes. wrap may be nil.
func (c *receiverConfig) start(wrap func(slog.Handler) slog.Handler) *Handler {
	c.setDefaults()
	s := newSink(c)
	// The sink, the line handler and the worker all report through s.reporter, so that
	// OnError is never called twice at once.
	s.lineReporter, c.Worker.OnError = node.NewReporter(s.report), s.report
	if c.slogKeys {
		c.Handler.Shape = handler.Shape{Unique: c.Handler.Shape.Unique}
	}
	if wrap == nil {
		wrap = func(h slog.Handler) slog.Handler { return h }
	}
	if c.Spool == "" {
		s.queue = worker.New(wrap(handler.New(s, &c.Handler)), &c.Worker)
	} else {
		s.queue = s.startSpooled(wrap)
		s.follower.run()
	}
	return s.handler(s.queue)
}

func (s *networkSink) handler(queue slog.Handler) *Handler {
	h := &Handler{queue: queue.(*worker.Handler), sink: s}
	h.link = node.LinkTo(shipNode{h})
	return h
}

type shipNode struct{ *Handler }

func (n shipNode) Self() slog.Handler { return n.Handler }

func (n shipNode) Info() node.Info {
	return node.Info{Reporter: n.sink.reporter, Queue: node.QueueOf(n.queue)}
}

// Meter implements [line.Sink].
func (s *networkSink) Meter() *node.Meter { return &s.meter }

// Reporter implements [line.Sink].
func (s *networkSink) Reporter() *node.Reporter { return s.lineReporter }

// Enabled implements [slog.Handler].
func (h *Handler) Enabled(ctx context.Context, l slog.Level) bool {
	return !node.Probed(ctx, l, h) && h.queue.Enabled(ctx, l)
}

// Handle queues r, or writes it to the spool. After Close it reports r as lost instead.
func (h *Handler) Handle(ctx context.Context, r slog.Record) error {
	s := h.sink
	if s.closing.Load() != nil && s.ctx.Err() == nil && s.follower == nil {
		// The worker would make the caller wait for the last deliveries, so the record
		// is refused here.
		s.refused.Add(1)
		node.FallbackOf(ctx, &r).Lose()
		return s.reporter.Report(node.Losing(1, s.wrapError(errClosed)))
	}
	if s.echoes != nil {
		if trail := requestTrail(ctx); trail != nil {
			return h.handleEcho(ctx, r, trail)
		}
	}
	if r.Level >= level.Fatal || r.Level >= s.Worker.WaitLevel.Level() && s.follower == nil {
		return h.handleUrgent(ctx, r)
	}
	if s.echoes != nil && s.echoes.note(r.PC) {
		s.wake()
	}
	return h.queue.Handle(ctx, r)
}

// handleUrgent queues a record that is FATAL, or that its caller waits for.
func (h *Handler) handleUrgent(ctx context.Context, r slog.Record) error {
	s := h.sink
	idle := s.holding.Load()
	if s.echoes != nil {
		s.echoes.ordinary.Store(true)
	}
	defer s.hurry()()
	if s.follower != nil {
		err := h.queue.Handle(ctx, r)
		if !node.IsLast(ctx) { // otherwise a Flush or Shutdown follows
			s.follower.tryNow(context.Background())
		}
		return err
	}
	retrying := r.Level >= level.Fatal && s.skipBackoff()
	if !idle && !retrying || r.Level < s.Worker.WaitLevel.Level() || node.IsLast(ctx) {
		return h.queue.Handle(ctx, r)
	}
	// The worker does not make a caller wait for a sink that has long made no progress.
	// This sink has just been woken, though, so the wait is done here.
	limit, cancel := context.WithTimeout(context.Background(), s.Worker.Timeout)
	defer cancel()
	err := h.queue.Handle(ctx, r)
	_ = h.queue.Flush(limit) // failures have gone to OnError
	return err
}

// WithAttrs implements [slog.Handler].
func (h *Handler) WithAttrs(attrs []slog.Attr) slog.Handler {
	if node.ProbedBy(attrs, h) {
		return h
	}
	var channel value.Channel
	if channel.NoteAll(attrs); channel.Key != "" { // a router above tells its key
		h.sink.channelKey.Store(string(appendString(nil, channel.AttrKey())))
	}
	return h.sink.handler(h.queue.WithAttrs(attrs))
}

// WithGroup implements [slog.Handler].
func (h *Handler) WithGroup(name string) slog.Handler {
	return h.sink.handler(h.queue.WithGroup(name))
}

// Unwrap returns the worker.Handler that holds the queue.
func (h *Handler) Unwrap() slog.Handler { return h.queue }

// Stats returns the stats of h as one output. It never waits for the receiver.
func (h *Handler) Stats() handler.Stats { return h.sink.stats() }

// SetPaused stops the deliveries, or lets them go on. See [handler.Pause]. A spool goes on
// taking records.
func (h *Handler) SetPaused(paused bool) {
	if f := h.sink.follower; f != nil {
		f.setPaused(paused)
	} else {
		h.queue.SetPaused(paused)
	}
}

// Flush returns once all records logged before the call are delivered or lost, or
// when ctx ends. The error also tells of records lost since the last Flush.
func (h *Handler) Flush(ctx context.Context) error {
	defer h.sink.hurry()()
	err := h.queue.Flush(ctx)
	if f := h.sink.follower; f != nil {
		return errors.Join(err, f.flush(ctx))
	}
	return err
}

// Close delivers the waiting records, and releases the connection and the
// goroutine. It gives up once nothing has been delivered for Worker.Timeout.
// [handler.Lost] tells from the error how many records did not arrive.
//
// What a receiver that is down leaves in a spool stays there, and is not lost.
func (h *Handler) Close() error { return h.Shutdown(context.Background()) }

// Shutdown is Close, but also gives up when ctx ends. If ctx has a deadline, that
// replaces Worker.Timeout.
func (h *Handler) Shutdown(ctx context.Context) error {
	s, ctx := h.sink, node.WithGrace(ctx)
	defer s.reporter.Flush()
	defer s.beginShutdown(ctx)()

	// The sink decides when to give up, and the worker then only counts the records
	// that are left. The worker's context has a deadline, however distant, because
	// without one the worker would apply its own timeout. That context is canceled a
	// grace period after the sink's, which matters only if the program's own code
	// ignores its context.
	const grace = 500 * time.Millisecond
	workerCtx, cancel := context.WithTimeout(context.WithoutCancel(ctx), math.MaxInt64)
	defer cancel()
	defer context.AfterFunc(s.ctx, func() { time.AfterFunc(grace, cancel) })()
	return h.queue.Shutdown(workerCtx)
}
