package handler

import (
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"time"
)

// Stats say what has become of the records that an output was given. At all times
//
//	Accepted = Written + Dropped + Failed + Queued
//
// and at rest nothing is queued. The notices of drops are not counted.
type Stats struct {
	// Name is the name of the output, as in errors. It holds no secret.
	Name string `json:"name,omitempty"`

	Accepted uint64 `json:"accepted"`
	Written  uint64 `json:"written"`
	Dropped  uint64 `json:"dropped"` // for lack of room
	Failed   uint64 `json:"failed"`  // lost to an error
	Queued   uint64 `json:"queued"`  // waiting, or being written by a worker

	// Bytes is the size of the lines written. For a handler that is not
	// slogway's it is 0.
	Bytes uint64 `json:"bytes"`

	// BacklogBytes is the size of the records that wait in a spool, and BacklogAge how long
	// the oldest has waited there. Those that an earlier process left count as accepted.
	BacklogBytes uint64        `json:"backlog_bytes,omitempty"`
	BacklogAge   time.Duration `json:"backlog_age_ns,omitempty"`

	LastError     string    `json:"last_error,omitempty"`
	LastErrorTime time.Time `json:"last_error_time,omitzero"`

	// LastSuccess is when a record was last written, to within a second.
	LastSuccess time.Time `json:"last_success,omitzero"`

	// Healthy is false from a write that loses records until one that succeeds,
	// while a failure is being retried, and while a worker's output is stuck.
	Healthy bool `json:"healthy"`

	Paused bool `json:"paused"`
}

// StatsOf returns the stats of each output under h, and their total. A record that
// goes to two outputs counts twice. The total is healthy if all outputs are, and
// paused if any is. StatsOf never waits for an output.
//
// An output is a worker with all that is beneath it, or else a single writer, file
// or foreign handler. Outputs are found through Unwrap.
func StatsOf(h slog.Handler) (total Stats, outputs []Stats) {
	total.Healthy = true
	for _, out := range outputsOf(h) {
		s := out.Stats()
		outputs = append(outputs, s)
		total.add(s)
	}
	return total, outputs
}

func (s *Stats) add(other Stats) {
	s.Accepted += other.Accepted
	s.Written += other.Written
	s.Dropped += other.Dropped
	s.Failed += other.Failed
	s.Queued += other.Queued
	s.Bytes += other.Bytes
	s.BacklogBytes += other.BacklogBytes
	s.BacklogAge = max(s.BacklogAge, other.BacklogAge)
	if other.LastErrorTime.After(s.LastErrorTime) {
		s.LastError, s.LastErrorTime = other.LastError, other.LastErrorTime
	}
	if other.LastSuccess.After(s.LastSuccess) {
		s.LastSuccess = other.LastSuccess
	}
	s.Healthy, s.Paused = s.Healthy && other.Healthy, s.Paused || other.Paused
}

// Pause stops the writes of the output under h that has the given name, or else of
// all whose names contain it; "" pauses every output.
//
// No log call waits for a paused output. Its records are queued, up to the limits
// of its worker, or without one up to 10,000 records and 16 MiB. The rest are
// dropped and announced. Flush fails while records are held, and Close resumes.
func Pause(h slog.Handler, name string) error { return setPaused(h, name, true) }

// Resume undoes [Pause], and has the held records written.
func Resume(h slog.Handler, name string) error { return setPaused(h, name, false) }

func setPaused(h slog.Handler, name string, paused bool) error {
	outputs := outputsOf(h)
	var names []string
	for _, out := range outputs {
		names = append(names, out.Stats().Name)
	}
	exact, found := slices.Contains(names, name), name == ""
	for i, out := range outputs {
		if names[i] == name || !exact && strings.Contains(names[i], name) {
			out.SetPaused(paused)
			found = true
		}
	}
	if !found {
		return fmt.Errorf("handler: output %q: not among %q", name, names)
	}
	return nil
}
