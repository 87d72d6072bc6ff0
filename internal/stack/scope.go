// Package stack reads the goroutine's stack. It tells where in the program a record was
// logged, and which outputs were running when it was.
//
// An output runs the program's code, such as a writer or a callback, and that code may
// log. Such a record must not wait for the call that it came from, and must not cause
// further records without end. Each output therefore runs such code in its own [Scope],
// and a record's [Trail] lists the scopes that led to it.
package stack

import (
	"errors"
	"runtime"
	"sync/atomic"
)

// ErrLoop is why a record is lost when writing it would feed a loop.
var ErrLoop = errors.New("logged by an output while it wrote a record that an output had logged")

// A Scope stands for one output, callback or type whose code may log. The zero value is
// ready for use.
type Scope struct {
	// Nests is set if calls may nest without being a loop, as for a value that holds others
	// of its type. Call then allows more depth, and forgets a loop once that has ended.
	Nests bool

	id     atomic.Uint64 // 0 until it is first needed
	calls  atomic.Int32  // of Call, under way on all goroutines
	looped atomic.Bool   // Call has refused a call
}

// lastID is the source of the ids of scopes.
var lastID atomic.Uint64

func (s *Scope) number() uint64 {
	if s.id.Load() == 0 {
		s.id.CompareAndSwap(0, lastID.Add(1))
	}
	return s.id.Load()
}

// Run calls f with s on the goroutine's trail.
func (s *Scope) Run(f func()) { spell(s.number()<<1|1, f) }

// Call calls f and returns true, unless calls of s are nested so deep that f must be
// logging its way to a stack overflow.
//
// Reading the stack takes about a microsecond, so Call does that only while many calls
// are under way, or once it has seen a loop.
func (s *Scope) Call(f func()) bool {
	const many = 12
	calls, looped := s.calls.Add(1), s.looped.Load()
	defer func() {
		if s.calls.Add(-1) == 0 && s.Nests && s.looped.Load() {
			s.looped.Store(false)
		}
	}()
	if calls < many && !looped {
		f()
		return true
	}
	limit := 2 // a call, and one for what it logs
	if s.Nests && looped {
		limit = 1
	} else if s.Nests {
		limit = many
	}
	if Current().Count(s) >= limit {
		s.looped.Store(true)
		return false
	}
	s.Run(f)
	return true
}

// spell calls f beneath one frame for each binary digit of n, which is not 0. Go gives a
// goroutine no identity and no storage, but the return addresses of these frames differ
// for a 0 and a 1, so [Current] can read n back from the stack.
//
//go:noinline
func spell(n uint64, f func()) {
	switch {
	case n == 1:
		f()
	case n%2 == 0:
		spell(n/2, f)
	default:
		spell((n-1)/2, f)
	}
}

// The return addresses that spell leaves for the leading digit, for a 1 and for a 0.
var leadingPC, onePC, zeroPC = func() (_, _, _ uintptr) {
	var pcs [3]uintptr
	spell(0b110, func() { runtime.Callers(2, pcs[:]) })
	return pcs[0], pcs[1], pcs[2]
}()
