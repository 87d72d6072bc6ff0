package line

import (
	"log/slog"

	"github.com/slogway/slogway/internal/node"
)

// Meter implements [node.Output].
func (h *Handler) Meter() *node.Meter { return h.out.meter }

// Resume implements [node.Output].
func (h *Handler) Resume() {
	h.out.meter.Pause.Release(func(notice slog.Record) {
		b := GetBatch()
		defer b.Free()
		h.Encode(b, &notice)
		if _, err := b.outputs[0].sink.WriteLines(b.buf.B, b.lengths); err != nil { // uncounted
			_ = h.out.reporter.Report(err)
		}
	})
}

// keep holds or drops the line in b if the output is paused, and reports whether
// it is.
func (h *Handler) keep(b *Batch, l slog.Level) bool {
	kept := new(Batch)
	kept.Append(b, Position{}, b.End())
	return h.out.meter.Pause.Put(l, len(b.buf.B), func() { _ = kept.Write(nil) }, nil)
}
