package stack

import (
	"runtime"
	"slices"
	"sync"
)

// A Trail lists the scopes that have led to the present call. It is nil for an ordinary
// log call, and is never changed.
type Trail struct {
	id   uint64
	held bool // the scope waits for the call to return; otherwise it only caused it
	rest *Trail
}

// Current returns the trail of the calling goroutine. It takes about a microsecond.
func Current() (t *Trail) {
	var buf [64]uintptr
	pcs := buf[:]
	n := runtime.Callers(2, pcs)
	for n == len(pcs) {
		pcs = make([]uintptr, 4*n)
		n = runtime.Callers(2, pcs)
	}
	for i := 0; i < n; i++ {
		if pcs[i] != leadingPC {
			continue
		}
		number := uint64(1)
		for ; pcs[i+1] == zeroPC || pcs[i+1] == onePC; i++ {
			if number *= 2; pcs[i+1] == onePC {
				number++
			}
		}
		t = &Trail{number / 2, number%2 == 1, t}
	}
	return t
}

// Len returns the number of entries in t.
func (t *Trail) Len() (n int) {
	for ; t != nil; t = t.rest {
		n++
	}
	return n
}

// Count returns how many times s is in t.
func (t *Trail) Count(s *Scope) (n int) {
	for ; t != nil; t = t.rest {
		if t.id == s.id.Load() {
			n++
		}
	}
	return n
}

// Loops reports whether s must refuse a record with the trail t. An output takes what it
// has logged itself, but not what it logs while it writes that.
func (t *Trail) Loops(s *Scope) bool { return t.Count(s) > 1 }

// Carry calls f with the trail t, on a goroutine that works for the one that t is from.
func (t *Trail) Carry(f func()) { t.restore(true, f) }

// Replay is like Carry, for work that was put off. The scopes in t no longer wait for it.
func (t *Trail) Replay(f func()) { t.restore(false, f) }

func (t *Trail) restore(held bool, f func()) {
	if t == nil {
		f()
		return
	}
	number := t.id * 2
	if held && t.held {
		number++
	}
	spell(number, func() { t.rest.restore(held, f) })
}

func (t *Trail) holds(id uint64) bool {
	return t != nil && (t.held && t.id == id || t.rest.holds(id))
}

// A waiter is a goroutine that waits for one scope from inside others.
type waiter struct {
	trail  *Trail
	target uint64
}

// waiters spans all outputs, since a deadlock can.
var waiters struct {
	sync.Mutex
	all []*waiter
}

// Wait calls wait, which blocks until the goroutine inside s has got further, and returns
// true. If that goroutine is waiting for this one, directly or through others, Wait
// returns false instead. t is the trail of the caller.
func (t *Trail) Wait(s *Scope, wait func()) bool {
	if t != nil {
		w := &waiter{t, s.number()}
		waiters.Lock()
		if t.blocks(w.target) {
			waiters.Unlock()
			return false
		}
		waiters.all = append(waiters.all, w)
		waiters.Unlock()
		defer func() {
			waiters.Lock()
			defer waiters.Unlock()
			waiters.all = slices.DeleteFunc(waiters.all, func(other *waiter) bool { return other == w })
		}()
	}
	wait()
	return true
}

// Blocks reports whether [Trail.Wait] would refuse to wait for s.
func (t *Trail) Blocks(s *Scope) bool { return !t.Wait(s, func() {}) }

// Woke says that all who wait for s have been woken. They may not have run yet, but they
// no longer hold anyone up.
func (s *Scope) Woke() {
	waiters.Lock()
	defer waiters.Unlock()
	waiters.all = slices.DeleteFunc(waiters.all, func(w *waiter) bool { return w.target == s.id.Load() })
}

// blocks reports whether the scope with the given id waits for the goroutine of t. The
// search ends because Wait lets no cycle form.
func (t *Trail) blocks(id uint64) bool {
	return t.holds(id) || slices.ContainsFunc(waiters.all, func(w *waiter) bool { return w.trail.holds(id) && t.blocks(w.target) })
}
