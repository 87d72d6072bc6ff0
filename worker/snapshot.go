package worker

import (
	"log/slog"
	"time"

	"github.com/slogway/slogway/internal/line"
	"github.com/slogway/slogway/internal/value"
)

// The cheapest snapshot of a record whose values cannot change is the record itself. But
// a string in it may be cut from a far larger one, which it then keeps in memory unseen
// by QueueBytes. So records that have waited for maxSnapshotAge are replaced by their lines.
const maxSnapshotAge = 10 * time.Millisecond

// watchSnapshots makes sure that encodeSnapshots will run. q.mu is held.
func (q *queue) watchSnapshots() {
	if q.snapshotTimerOn = true; q.snapshotTimer == nil {
		q.snapshotTimer = time.AfterFunc(maxSnapshotAge, q.encodeSnapshots)
	} else {
		q.snapshotTimer.Reset(maxSnapshotAge)
	}
}

// encodeSnapshots encodes the waiting records if they are old enough, and has the callers
// encode the rest of that batch. Their values are plain, so none of the program's code runs.
func (q *queue) encodeSnapshots() {
	q.mu.Lock()
	defer q.mu.Unlock()
	switch q.snapshotTimerOn = false; {
	case len(q.waiting.entries) == 0:
	case time.Since(q.begun) < maxSnapshotAge:
		q.watchSnapshots()
	default:
		q.callersEncode.Store(true)
		q.waiting.encode()
	}
}

// encode replaces by their lines the records that go to a format of ours.
func (b *entryBatch) encode() {
	all := &b.spare
	defer all.Reset()
	var at line.Position
	for i := range b.entries {
		e, from, start := &b.entries[i], at, all.End()
		at = b.lines.After(at, int(e.lines))
		all.Append(&b.lines, from, at)
		if e.to != nil && e.to.targets != nil {
			e.to.targets.Encode(all, e.record)
			e.forget()
			size := entrySize(all.End().Bytes - start.Bytes)
			e.lines, e.size, b.size = uint8(all.End().Lines-start.Lines), size, b.size+int(size-e.size)
		}
	}
	b.lines, *all = *all, b.lines
}

// measure returns the rough size of r, if nothing in r can change.
func measure(r *slog.Record) (size int, fixed bool) {
	size = len(r.Message)
	for attrs, more := value.Attrs(r); len(attrs) > 0; attrs, more = more, nil {
		for i := range attrs {
			a := &attrs[i]
			size += value.AttrSize + len(a.Key)
			switch a.Value.Kind() {
			case slog.KindString:
				size += len(a.Value.String())
			case slog.KindAny:
				text, fixed := value.FixedError(a.Value.Any())
				if size += len(text); !fixed {
					return 0, false
				}
			case slog.KindGroup, slog.KindLogValuer:
				return 0, false
			}
		}
	}
	return size, true
}
