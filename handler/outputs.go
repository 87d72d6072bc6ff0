package handler

import (
	"fmt"
	"log/slog"
	"time"

	"github.com/slogway/slogway/internal/node"
	"github.com/slogway/slogway/internal/stack"
)

// An statsOutput is a worker.Handler, or a metered.
type statsOutput interface {
	Stats() Stats
	SetPaused(bool)
}

// outputsOf returns each output under h once.
func outputsOf(h slog.Handler) []statsOutput {
	s := outputSearch{meters: map[*node.Meter]bool{}, queues: map[*stack.Scope]bool{}}
	outputs, _ := s.under(h, false)
	return outputs
}

// An outputSearch remembers what it has come by.
type outputSearch struct {
	meters map[*node.Meter]bool
	queues map[*stack.Scope]bool
}

// under returns the outputs under h that are new to s, and whether there are any at all.
// If h is foreign and guarded, the guard stands for whatever h hides.
func (s *outputSearch) under(h slog.Handler, guarded bool) (outputs []statsOutput, found bool) {
	if out, ok := h.(statsOutput); ok {
		if queue := node.QueueOf(h); queue == nil || !s.queues[queue] {
			s.queues[queue], outputs = true, []statsOutput{out}
		}
		return outputs, true
	}
	info, ours := node.Of(h)
	children := node.Children(h)
	if ours {
		guarded = info.Output != nil
	} else if !guarded {
		children = node.Beneath(h)
	}
	for _, child := range children {
		more, ok := s.under(child, guarded)
		outputs, found = append(outputs, more...), found || ok || child == slog.DiscardHandler
	}

	meter := info.Meter
	if info.Output != nil {
		meter = info.Output.Meter()
	}
	switch {
	case meter == nil || s.meters[meter]:
	case info.Output != nil && !found:
		out := metered{Output: info.Output}
		for _, hidden := range info.Beneath {
			more, _ := s.under(hidden, false)
			out.hidden = append(out.hidden, more...)
		}
		s.meters[meter], outputs = true, []statsOutput{out}
	case len(outputs) > 0:
		s.meters[meter], outputs[0] = true, behind{outputs[0], meter}
	}
	return outputs, found || info.Output != nil
}

// ownStats returns what a meter has counted, without the failures that came from beneath.
func ownStats(meter *node.Meter) Stats {
	r := meter.Read()
	held, dropped := meter.Pause.Counts()
	s := Stats{
		Accepted: r.Written + r.Failed + dropped + uint64(held),
		Written:  r.Written, Dropped: dropped, Failed: r.Failed - r.Beneath, Queued: uint64(held), Bytes: r.Bytes,
		LastErrorTime: r.ErrTime, LastSuccess: r.Success, Healthy: !r.Failing,
	}
	if r.Err != nil {
		s.LastError = fmt.Sprint(r.Err)
	}
	return s
}

// addLosses adds the records of other that are not written, and its health.
func (s *Stats) addLosses(other Stats) {
	other.Accepted, other.Written, other.Bytes, other.LastSuccess = other.Dropped+other.Failed+other.Queued, 0, 0, time.Time{}
	s.add(other)
}

// A behind is an output with a handler in front of it that can hold or lose records.
type behind struct {
	statsOutput
	front *node.Meter
}

func (b behind) Stats() Stats {
	s := b.statsOutput.Stats()
	s.addLosses(ownStats(b.front))
	return s
}

// A metered is an output without a worker.
type metered struct {
	node.Output
	hidden []statsOutput // inside a foreign handler that has no Unwrap
}

func (m metered) Stats() Stats {
	s := ownStats(m.Meter())
	s.Name, s.Paused = node.Name(m.Output), m.Meter().Pause.Holding()
	accepted := s.Accepted
	for _, out := range m.hidden {
		s.addLosses(out.Stats())
	}
	// A record that a hidden output has yet to write, or has lost, is not written.
	unwritten := s.Dropped + s.Failed + s.Queued
	if m.hidden != nil {
		s.Written = accepted - min(accepted, unwritten)
	} else {
		s.Failed += accepted - unwritten - s.Written // of an output that could not be found
	}
	s.Accepted = s.Written + s.Dropped + s.Failed + s.Queued
	return s
}

func (m metered) SetPaused(paused bool) {
	if paused {
		m.Meter().Pause.Hold()
	} else {
		m.Resume()
	}
}
