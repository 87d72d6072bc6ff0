package testlog

import (
	"log/slog"
	"sync"
)

// recordSize is about what a record takes in memory, besides its strings and attrs.
const recordSize = 300

// A history keeps the latest records, within a limit on their bytes.
type history struct {
	limit int

	mu      sync.Mutex
	records []sizedRecord
	size    int
	dropped int
	notice  slog.Record // stands for the dropped records, and has no attrs yet
}

type sizedRecord struct {
	slog.Record
	size int
}

// add keeps r, whose message and attrs have the given size. The latest record always stays.
func (h *history) add(r slog.Record, size int) {
	h.mu.Lock()
	defer h.mu.Unlock()
	size += recordSize
	h.records, h.size = append(h.records, sizedRecord{r, size}), h.size+size
	for h.size > h.limit && len(h.records) > 1 {
		oldest := h.records[0]
		// With the highest level, the notice still fails a test that expects no errors.
		if h.dropped == 0 || oldest.Level > h.notice.Level {
			h.notice = slog.NewRecord(oldest.Time, oldest.Level, "records dropped: beyond testlog.Options.MaxBytes", 0)
		}
		h.records[0] = sizedRecord{}
		h.records, h.size, h.dropped = h.records[1:], h.size-oldest.size, h.dropped+1
	}
}

func (h *history) all() (records []slog.Record) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.dropped > 0 {
		notice := h.notice.Clone()
		notice.AddAttrs(slog.Int("dropped", h.dropped))
		records = append(records, notice)
	}
	for i := range h.records {
		records = append(records, h.records[i].Clone())
	}
	return records
}
