package stack_test

import (
	"fmt"
	"sync"
	"testing"

	"github.com/slogway/slogway/internal/dev/logtest"
	"github.com/slogway/slogway/internal/stack"
)

func ExampleScope() {
	var output stack.Scope
	output.Run(func() { fmt.Println(stack.Current().Count(&output)) })
	fmt.Println(stack.Current().Count(&output))
	// Output:
	// 1
	// 0
}

func beneath(frames int, f func()) {
	if frames == 0 {
		f()
		return
	}
	beneath(frames-1, f)
}

func TestTrailTellsScopesApartAtAnyDepth(t *testing.T) {
	scopes := make([]stack.Scope, 300)
	for i := range scopes {
		scopes[i].Run(func() {})
	}
	for i := range scopes {
		outer, inner := &scopes[i], &scopes[(i+7)%len(scopes)]
		var trail *stack.Trail
		outer.Run(func() { inner.Run(func() { inner.Run(func() { beneath(i, func() { trail = stack.Current() }) }) }) })
		logtest.Equal(t, "counts", [3]int{trail.Len(), trail.Count(outer), trail.Count(inner)}, [3]int{3, 1, 2})
	}
}

func TestOnlyACarriedTrailHoldsItsScopes(t *testing.T) {
	var s stack.Scope
	var trail *stack.Trail
	s.Run(func() { trail = stack.Current() })
	waits := func() bool { return stack.Current().Wait(&s, func() {}) }
	trail.Carry(func() { logtest.Equal(t, "waits when carried", waits(), false) })
	trail.Replay(func() { logtest.Equal(t, "waits when replayed", waits(), true) })
}

func TestGatesThatEnterEachOtherDoNotDeadlock(t *testing.T) {
	var gates [3]stack.Gate
	var runs [3]int
	var inside, done sync.WaitGroup
	inside.Add(len(gates))
	for i := range gates {
		next := (i + 1) % len(gates)
		count := func() { runs[next]++ }
		done.Go(func() {
			gates[i].Do(func() {
				inside.Done()
				inside.Wait()
				gates[next].Do(count, func() func() { return count })
			}, nil)
		})
	}
	done.Wait()
	logtest.Equal(t, "runs", runs, [3]int{1, 1, 1})
}
