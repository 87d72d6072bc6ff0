package logtest

import (
	"fmt"
	"log/slog"
	"runtime"
	"strings"
	"sync"
	"testing"
)

// Flood has four goroutines log numbered records in rounds, calls midway in the middle of
// each round, and returns how many records each goroutine has logged.
func Flood(l *slog.Logger, rounds int, midway func(round int)) (counts [4]int) {
	const each = 200
	var loggers [len(counts)]*slog.Logger
	for g := range loggers {
		loggers[g] = l.With("g", g)
	}
	for round := range rounds {
		var wg sync.WaitGroup
		for g, own := range loggers {
			wg.Go(func() {
				for i := range each {
					if g == 0 && i == each/4 {
						wg.Go(func() { midway(round) })
					}
					own.Info(fmt.Sprintf("<%d %d>", g, counts[g]))
					counts[g]++
					runtime.Gosched()
				}
			})
		}
		wg.Wait()
	}
	return counts
}

// EachOnce checks that text has the records of Flood once, and if asked, in order.
func EachOnce(t testing.TB, text string, counts [4]int, ordered bool) {
	t.Helper()
	seen := map[[2]int]bool{}
	for _, part := range strings.Split(text, "<")[1:] {
		var g, n int
		_, err := fmt.Sscanf(part, "%d %d>", &g, &n)
		if err != nil || seen[[2]int{g, n}] || ordered && n > 0 && !seen[[2]int{g, n - 1}] {
			t.Fatalf("record %.20q is broken, doubled or early (%v)", part, err)
		}
		seen[[2]int{g, n}] = true
	}
	Equal(t, "records", len(seen), counts[0]+counts[1]+counts[2]+counts[3])
}
