package line

import (
	"log/slog"

	"github.com/slogway/slogway/internal/level"
	"github.com/slogway/slogway/internal/node"
)

// A Target is a Handler and the levels, From through To, that go to it.
type Target struct {
	*Handler
	From, To slog.Level
}

// Targets are all that a handler does with a record. Whoever has them can
// encode records in batches instead of calling Handle for each.
type Targets []Target

// Encode adds the lines for r to b.
func (ts Targets) Encode(b *Batch, r *slog.Record) {
	for i := range ts {
		if t := &ts[i]; t.From <= r.Level && r.Level <= t.To {
			t.Encode(b, r)
		}
	}
}

// Size returns the bytes that bound attrs add to a record's lines, at most.
func (ts Targets) Size() (n int) {
	for _, t := range ts {
		n += t.enc.Size()
	}
	return n
}

// Replaces reports whether encoding calls a ReplaceAttr function or a formatter.
func (ts Targets) Replaces() bool {
	for _, t := range ts {
		if t.enc.CallsBack() {
			return true
		}
	}
	return false
}

// TargetsOf returns the targets of h, or nil if h has to be given each record.
func TargetsOf(h slog.Handler) (targets Targets) {
	if lines, ok := h.(*Handler); ok {
		return Targets{{lines, level.All, level.Off}}
	}
	info, _ := node.Of(h)
	for _, span := range info.Spans {
		lines, ok := span.Handler.(*Handler)
		if !ok {
			return nil
		}
		targets = append(targets, Target{lines, span.From, span.To})
	}
	return targets
}

// TakeAll reports whether the targets are enabled at every level, and will stay so.
func (ts Targets) TakeAll() bool {
	for _, t := range ts {
		if l, fixed := t.level.(slog.Level); !fixed || l != level.All {
			return false
		}
	}
	return len(ts) > 0
}
