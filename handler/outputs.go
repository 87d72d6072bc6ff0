package handler

import (
	"fmt"
	"log/slog"

	"github.com/slogway/slogway/internal/node"
	"github.com/slogway/slogway/internal/stack"
)

// A statsOutput is a worker.Handler, or a metered.
type statsOutput interface {
	Stats() Stats
	SetPaused(bool)
}

// outputsOf returns each output under h once.
func outputsOf(h slog.Handler) (outputs []statsOutput) {
	meters, queues := map[*node.Meter]bool{}, map[*stack.Scope]bool{}
	var visit func(h slog.Handler) (found bool)
	visit = func(h slog.Handler) (found bool) {
		if out, ok := h.(statsOutput); ok {
			if queue := node.QueueOf(h); queue == nil || !queues[queue] {
				queues[queue], outputs = true, append(outputs, out)
			}
			return true
		}
		first := len(outputs)
		for _, child := range node.Children(h) {
			found = visit(child) || found || child == slog.DiscardHandler
		}
		// The guard of a wrapper is no output, and neither is that of what discards.
		info, _ := node.Of(h)
		if info.Output != nil {
			info.Meter = info.Output.Meter()
		}
		switch {
		case info.Meter == nil || meters[info.Meter]:
		case info.Output != nil && !found:
			outputs = append(outputs, metered{info.Output})
		case first < len(outputs):
			outputs[first] = behind{outputs[first], info.Meter}
		}
		meters[info.Meter] = true
		return found || info.Output != nil
	}
	visit(h)
	return outputs
}

func statsFrom(r node.Reading, pause *node.Pause) Stats {
	held, dropped := pause.Counts()
	s := Stats{
		Written: r.Written, Dropped: dropped, Failed: r.Failed, Queued: uint64(held), Bytes: r.Bytes,
		LastErrorTime: r.ErrTime, LastSuccess: r.Success, Healthy: !r.Failing,
	}
	if s.Accepted = s.Written + s.Dropped + s.Failed + s.Queued; r.Err != nil {
		s.LastError = fmt.Sprint(r.Err)
	}
	return s
}

// A behind is an output with a handler in front of it that can hold or lose records.
type behind struct {
	statsOutput
	front *node.Meter
}

func (b behind) Stats() Stats {
	s, r := b.statsOutput.Stats(), b.front.Read()
	losses := node.Reading{Failed: r.Failed - r.Beneath}
	if losses.Failed > 0 {
		losses.Err, losses.ErrTime, losses.Failing = r.Err, r.ErrTime, r.Failing
	}
	s.add(statsFrom(losses, &b.front.Pause))
	return s
}

// A metered is an output without a worker.
type metered struct{ node.Output }

func (m metered) Stats() Stats {
	meter := m.Meter()
	s := statsFrom(meter.Read(), &meter.Pause)
	s.Name, s.Paused = node.Name(m.Output), meter.Pause.Holding()
	return s
}

func (m metered) SetPaused(paused bool) {
	if paused {
		m.Meter().Pause.Hold()
	} else {
		m.Resume()
	}
}
