package logtest

import (
	"context"
	"fmt"
	"log/slog"
	"runtime"
	"strings"
	"sync"
	"testing"
)

// Flood has four goroutines log numbered records while f runs, and returns how many each has logged.
func Flood(l *slog.Logger, f func()) (counts [4]int) {
	ctx, stop := context.WithCancel(context.Background())
	var wg sync.WaitGroup
	for g := range counts {
		own := l.With("g", g)
		wg.Go(func() {
			for ; ctx.Err() == nil || counts[g] == 0; counts[g]++ {
				own.Info(fmt.Sprintf("<%d %d>", g, counts[g]))
				runtime.Gosched()
			}
		})
	}
	f()
	stop()
	wg.Wait()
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
