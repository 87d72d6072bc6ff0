package line

import (
	"context"
	"log/slog"

	"github.com/slogway/slogway/internal/format"
	"github.com/slogway/slogway/internal/node"
	"github.com/slogway/slogway/internal/value"
)

// A Handler writes each record as one line to a sink.
type Handler struct {
	enc     format.Encoder
	out     *Outlet
	level   slog.Leveler // nil for the default
	pick    Picker       // nil if all lines go to out
	channel value.Channel
}

// A Picker chooses the output of each record from its attrs.
type Picker interface {
	// With returns a Picker that also sees attrs, which are outside all groups.
	With(attrs []slog.Attr) Picker
	// Pick returns the output for r, whose attrs are outside all groups.
	Pick(r slog.Record) *Outlet
}

// PickBy makes a new handler ask p where each record goes.
func (h *Handler) PickBy(p Picker) { h.pick = p }

// NewOutlet returns an output for a Picker of h. The sink of h flushes and closes it.
func (h *Handler) NewOutlet(sink Sink) *Outlet {
	return &Outlet{sink: sink, reporter: h.out.reporter, meter: h.out.meter, apart: true, announcer: h.out.announcer}
}

// New returns a Handler for the sink. threshold may be nil.
func New(sink Sink, cfg format.Config, threshold slog.Leveler) *Handler {
	out := &Outlet{sink: sink, reporter: sink.Reporter(), meter: sink.Meter()}
	if cfg.Plain() {
		out.stream, _ = sink.(*Stream)
	}
	out.local, _ = sink.(LocalSink)
	out.meter.Slow, _ = sink.(node.Slow)
	return &Handler{enc: format.NewEncoder(cfg), out: out, level: threshold}
}

// Enabled implements [slog.Handler]. With no threshold of its own the handler
// takes INFO and above, and whatever else a router has let through.
func (h *Handler) Enabled(ctx context.Context, l slog.Level) bool {
	if node.Probed(ctx, l, h) {
		return false
	}
	if h.level != nil {
		threshold := h.level.Level()
		return l >= threshold || node.RoutedLevel(ctx, l) >= threshold
	}
	return l >= slog.LevelInfo || node.IsRouted(ctx)
}

// Handle implements [slog.Handler].
func (h *Handler) Handle(_ context.Context, r slog.Record) error {
	return h.Write(&r)
}

// WithAttrs implements [slog.Handler].
func (h *Handler) WithAttrs(attrs []slog.Attr) slog.Handler {
	if len(attrs) == 0 || node.ProbedBy(attrs, h) {
		return h
	}
	b := GetBatch()
	defer b.Free()
	next := *h
	if next.channel.NoteAll(attrs); next.channel.Key != h.channel.Key {
		next.enc = h.enc.WithChannelKey(next.channel.AttrKey())
	}
	next.enc = next.enc.WithAttrs(&b.buf, attrs)
	if h.pick != nil && !h.enc.Grouped() {
		next.pick = h.pick.With(attrs)
	}
	return &next
}

// WithGroup implements [slog.Handler].
func (h *Handler) WithGroup(name string) slog.Handler {
	if name == "" {
		return h
	}
	next := *h
	next.enc, next.channel.Grouped = h.enc.WithGroup(name), true
	return &next
}

// Info implements [node.Node].
func (h *Handler) Info() node.Info {
	return node.Info{Channel: h.channel, Reporter: h.out.reporter, Output: h, Forms: h.enc.Forms(), FollowsRouter: h.level == nil}
}

// Flush flushes the sink.
func (h *Handler) Flush(ctx context.Context) error {
	return node.FlushOutput(ctx, h, h.out.reporter, func() error {
		return node.Await(ctx, h, func() error { return h.out.sink.Flush(ctx) })
	})
}

// Close closes the sink.
func (h *Handler) Close() error { return h.Shutdown(context.Background()) }

// Shutdown closes the sink, and gives up when ctx ends.
func (h *Handler) Shutdown(ctx context.Context) error {
	return node.ShutdownOutput(ctx, h, h.out.reporter, func(ctx context.Context) error {
		h.out.announceGap()
		return h.out.reporter.Report(h.out.sink.Shutdown(ctx)) // a deferred Close has no one else to tell
	})
}

// String names the sink.
func (h *Handler) String() string { return h.out.sink.String() }

// Sink returns where the lines go.
func (h *Handler) Sink() Sink { return h.out.sink }

// Style returns the format of the lines.
func (h *Handler) Style() format.Syntax { return h.enc.Syntax }

// encode adds the line for r to b.
func (h *Handler) encode(b *Batch, r *slog.Record) {
	start := len(b.buf.B)
	h.enc.Append(&b.buf, r)
	b.lengths = append(b.lengths, len(b.buf.B)-start)
	out := h.out
	if h.pick != nil && h.enc.Grouped() {
		out = h.pick.Pick(slog.Record{})
	} else if h.pick != nil {
		out = h.pick.Pick(*r)
	}
	b.outputs = append(b.outputs, out)
}

// Write encodes r and writes it at once.
func (h *Handler) Write(r *slog.Record) error {
	out, made := h.out, r.Time.Unix()
	if out.stream == nil || out.meter.Pause.Holding() || !out.stream.seize(made) {
		return h.writeAsBatch(r)
	}
	size, lost, err := out.stream.encodeAndWrite(&h.enc, r)
	if err != nil {
		return out.failed([]int{size}, lost, err, nil)
	}
	out.meter.Wrote(1, size, made)
	return nil
}

func (h *Handler) writeAsBatch(r *slog.Record) (err error) {
	b := GetBatch()
	if h.encode(b, r); !h.out.meter.Pause.Holding() || !h.keep(b, r.Level) {
		err = b.outputs[0].write(b.buf.B, b.lengths, r.Time.Unix(), nil)
	}
	b.Free()
	return err
}

// Meter implements [node.Output].
func (h *Handler) Meter() *node.Meter { return h.out.meter }

// Resume implements [node.Output].
func (h *Handler) Resume() {
	h.out.meter.Pause.Release(func(n int) {
		notice, b := node.DropNotice(n), GetBatch()
		defer b.Free()
		h.encode(b, &notice)
		// The notice is not counted as a record. If it fails, nothing else tells of the drops.
		lost, err := b.outputs[0].sink.WriteLines(b.buf.B, b.lengths)
		_ = h.out.reporter.Report(node.Losing(min(lost, 1)*n, err))
	})
}

// keep holds or drops the line in b if the output is paused, and reports whether
// it is.
func (h *Handler) keep(b *Batch, l slog.Level) bool {
	kept := new(Batch)
	kept.Append(b, Position{}, b.End())
	return h.out.meter.Pause.Put(l, len(b.buf.B), func() { _ = kept.Write(nil) }, nil)
}
