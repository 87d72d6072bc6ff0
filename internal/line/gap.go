package line

import (
	"log/slog"
	"sync"
	"sync/atomic"

	"github.com/slogway/slogway/internal/node"
)

// A gap is the records that an Outlet has failed to write, as on a full disk, and has yet
// to announce.
type gap struct {
	open atomic.Bool

	mu   sync.Mutex
	loss node.Loss
}

func (g *gap) add(records int, cause error) {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.loss.Add(records, cause)
	g.open.Store(true)
}

func (g *gap) take() (loss node.Loss) {
	g.mu.Lock()
	defer g.mu.Unlock()
	loss, g.loss = g.loss, node.Loss{}
	g.open.Store(false)
	return loss
}

// AnnounceGaps makes the outputs of a new handler write a notice where they have lost
// records. The notices carry the attrs that are bound to h.
func AnnounceGaps(h slog.Handler) {
	for _, t := range TargetsOf(h) {
		t.out.announcer = t.Handler
	}
}

// announceGap writes the notice of the gap, or leaves it for the next write if it cannot.
func (o *Outlet) announceGap() {
	loss := o.gap.take()
	if loss.Records == 0 {
		return
	}
	notice := node.DropNotice(loss.Records)
	notice.AddAttrs(slog.String("cause", loss.Err.Error()))
	b := GetBatch()
	defer b.Free()
	o.announcer.encode(b, &notice)
	if lost, _ := o.sink.WriteLines(b.buf.B, b.lengths); lost > 0 { // the next record meets the same error, and reports it
		o.gap.add(loss.Records, loss.Err)
	}
}
