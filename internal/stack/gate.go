package stack

import "sync"

// maxPostponed bounds the calls that wait for one goroutine to leave a Gate.
const maxPostponed = 1024

// A Gate is a mutex around code that may log its way back to the same Gate.
// The zero value is ready for use.
type Gate struct {
	scope Scope

	mu        sync.Mutex
	free      sync.Cond
	busy      bool
	postponed []func()
	owes      bool // since the first was postponed, until the last has returned
}

// Do runs now while no other function runs in g. If waiting for its turn would deadlock,
// it keeps the function that later returns, and the goroutine inside runs that before it
// leaves. Do returns false, having done neither, if the call is part of a loop, if too
// many are kept already, or if later is nil. The functions must not panic.
func (g *Gate) Do(now func(), later func() func()) bool {
	g.mu.Lock()
	if g.busy {
		g.mu.Unlock() // reading the stack is slow
		trail := Current()
		g.mu.Lock()
		if g.busy && !trail.Wait(&g.scope, g.awaitTurn) {
			defer g.mu.Unlock()
			if later == nil || trail.Loops(&g.scope) || len(g.postponed) == maxPostponed {
				return false
			}
			f := later()
			g.owes = true
			g.postponed = append(g.postponed, func() { trail.Replay(f) })
			return true
		}
	}
	g.busy = true
	g.mu.Unlock()

	defer g.leave()
	g.scope.Run(now)
	return true
}

// Owes reports whether a function that was kept has yet to return.
func (g *Gate) Owes() bool {
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.owes
}

func (g *Gate) awaitTurn() {
	if g.free.L == nil {
		g.free.L = &g.mu
	}
	for g.busy {
		g.free.Wait()
	}
}

func (g *Gate) leave() {
	g.mu.Lock()
	defer g.mu.Unlock()
	for len(g.postponed) > 0 {
		postponed := g.postponed
		g.postponed = nil
		g.mu.Unlock()
		for _, f := range postponed {
			g.scope.Run(f)
		}
		g.mu.Lock()
	}
	g.busy, g.owes = false, false
	g.free.Signal()
}
