package compose

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"runtime"
	"runtime/debug"
	"slices"
	"strings"
	"testing"
	"time"
)

var (
	oneSeed = flag.Uint64("seed", 0, "run only the scenario of this seed, many times")
	howLong = flag.Duration("for", 0, "run the scenarios of new seeds for this long")
)

func TestOneSeed(t *testing.T) {
	if *oneSeed == 0 {
		t.Skip("it needs -seed")
	}
	for range 500 { // the goroutines interleave differently each time
		if !trySeed(t, *oneSeed) {
			return
		}
	}
}

func TestNewSeeds(t *testing.T) {
	if *howLong == 0 {
		t.Skip("it needs -for")
	}
	first, n := 1+rand.Uint64N(1e12), uint64(0)
	for end := time.Now().Add(*howLong); time.Now().Before(end) && trySeed(t, first+n); {
		n++
	}
	t.Logf("%d seeds passed, from %d on", n, first)
}

// trySeed runs the scenario of a seed, and reports whether it has passed.
func trySeed(t *testing.T, seed uint64) (passed bool) {
	s := generate(seed)
	title := fmt.Sprintf("seed %d (repeat it with -seed %[1]d), with the tree\n%s", seed, s.tree.outline(""))
	defer func() {
		if t.Failed() { // the race detector ends the test without a problem of ours
			t.Log(title)
		}
	}()

	// The fake clock stands still while a goroutine waits for a mutex or spins.
	watchdog := time.AfterFunc(2*time.Minute, func() {
		debug.SetTraceback("all")
		panic(fmt.Sprintf("%s: %s", hung, title))
	})
	defer watchdog.Stop()

	problems := execute(t, s)
	if len(problems) == 0 {
		return true
	}
	first := problems[0]
	t.Errorf("%d problems; the first: %v", len(problems), first)
	small := shrink(s, 10*time.Second, func(c *scenario) bool {
		for range 10 {
			if p, ok := find(execute(t, c), first.breach); ok {
				first = p
				return true
			}
		}
		return false
	})
	t.Logf("the smallest scenario found:\n%v%v", small, first)
	return false
}

func find(problems []problem, b breach) (problem, bool) {
	if i := slices.IndexFunc(problems, func(p problem) bool { return p.breach == b }); i >= 0 {
		return problems[i], true
	}
	return problem{}, false
}

// waitingGoroutines returns the stacks of the other goroutines in the caller's bubble.
func waitingGoroutines() string {
	buf := make([]byte, 1<<20)
	stacks := strings.Split(string(buf[:runtime.Stack(buf, true)]), "\n\n")
	header, _, _ := strings.Cut(stacks[0], "\n")
	bubble := header[strings.LastIndex(header, ",")+1:] // as in " synctest bubble 7]:"
	return strings.Join(slices.DeleteFunc(stacks[1:], func(s string) bool { return !strings.Contains(s, bubble) }), "\n\n")
}
