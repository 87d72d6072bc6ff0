package node

import (
	"math"
	"sync"
	"sync/atomic"
	"time"
)

// A Slow is a sink that tells how a write under way is going. Its methods never block.
type Slow interface {
	// Failing returns the failure that is being retried, if any.
	Failing() error
	// Pace returns when the write last got further, and whether it is waiting by choice.
	Pace() (moved time.Time, resting bool)
}

// A Meter is shared by an output and the handlers derived from it.
type Meter struct {
	// Pause holds the records while the output is paused.
	Pause Pause

	Slow Slow // nil for most outputs

	// recent counts bytes and records in one word, since an atomic addition is a
	// twentieth of what a handler costs. It is emptied before either part overflows.
	recent atomic.Uint64

	// second is that of the last success, or never while the output is failing.
	second atomic.Int64

	mu   sync.Mutex
	past Reading
}

const (
	recordBits = 28
	halfFull   = 1<<63 | 1<<(recordBits-1)
	never      = math.MinInt64
)

// Wrote counts records that were written. Reading the clock would cost a tenth of a
// log call, so it is not read for a record made in the same second as the last
// success. made is in Unix seconds, or -1 if it is not known.
func (m *Meter) Wrote(records, bytes int, made int64) {
	if m.recent.Add(uint64(bytes)<<recordBits+uint64(records))&halfFull != 0 || made != m.second.Load() {
		m.succeeded()
	}
}

func (m *Meter) succeeded() {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.gather()
	m.past.Success, m.past.Failing = time.Now(), false
	m.second.Store(m.past.Success.Unix())
}

func (m *Meter) gather() {
	recent := m.recent.Swap(0)
	m.past.Written += recent & (1<<recordBits - 1)
	m.past.Bytes += recent >> recordBits
}

// Failed notes a failure, and counts the records that it cost. err is as it was before
// this output reported it.
func (m *Meter) Failed(records int, err error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.past.Err, m.past.ErrTime = Cause(err), time.Now()
	if records > 0 {
		m.past.Failed += uint64(records)
		if Reported(err) {
			m.past.Beneath += uint64(records)
		}
		m.past.Failing = true
		m.second.Store(never)
	}
}

// Revoke is [Meter.Failed] for records that were counted as written when their write was
// put off.
func (m *Meter) Revoke(records int, err error) {
	m.Failed(records, err)
	m.mu.Lock()
	defer m.mu.Unlock()
	m.past.Revoked += uint64(records)
}

// A Reading is the state of a Meter.
type Reading struct {
	Written, Failed, Bytes uint64
	Beneath                uint64 // those of Failed that an output further down has counted too
	Revoked                uint64 // those of Failed that had been counted as written
	Err                    error
	ErrTime, Success       time.Time
	Failing                bool // the last write lost records, or is being retried
}

// Read never waits for the output.
func (m *Meter) Read() Reading {
	m.mu.Lock()
	m.gather()
	r := m.past
	r.Written -= min(r.Written, m.past.Revoked)
	m.mu.Unlock()
	if m.Slow != nil {
		if err := m.Slow.Failing(); err != nil {
			r.Err, r.ErrTime, r.Failing = err, time.Now(), true
		}
	}
	return r
}
