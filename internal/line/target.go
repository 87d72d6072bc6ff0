package line

import (
	"log/slog"
	"slices"

	"github.com/slogway/slogway/internal/level"
	"github.com/slogway/slogway/internal/node"
)

// A target is a Handler and the levels that go to it.
type target struct {
	*Handler
	from, to slog.Level // inclusive
}

// Targets are all that a handler does with a record. Whoever has them can
// encode records in batches instead of calling Handle for each.
type Targets []target

// Encode adds the lines for r to b.
func (ts Targets) Encode(b *Batch, r *slog.Record) {
	for i := range ts {
		if t := &ts[i]; t.from <= r.Level && r.Level <= t.to {
			t.encode(b, r)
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
	return slices.ContainsFunc(ts, func(t target) bool { return t.enc.CallsBack() })
}

// TargetsOf returns the targets of h, or nil if h has to be given each record.
func TargetsOf(h slog.Handler) (targets Targets) {
	if lines, ok := h.(*Handler); ok {
		return Targets{{lines, level.All, level.Off}}
	}
	info, _ := node.Of(h)
	targets = slices.Grow(targets, len(info.Spans))
	for _, span := range info.Spans {
		lines, ok := span.Handler.(*Handler)
		if !ok {
			return nil
		}
		targets = append(targets, target{lines, span.From, span.To})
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

// OneFile reports whether each record becomes one line for one [LocalSink].
func (ts Targets) OneFile() bool {
	return len(ts) == 1 && ts[0].out.local != nil && ts[0].pick == nil && ts[0].from == level.All && ts[0].to == level.Off
}
