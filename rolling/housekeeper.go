package rolling

import (
	"context"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/slogway/slogway/internal/node"
	"github.com/slogway/slogway/internal/stack"
)

// A housekeeper does the slow work that must not delay a write. One goroutine runs
// cleanups, which compress and prune the files of a pattern, and another calls
// OnFinish. Each goroutine exists only while it has work.
type housekeeper struct {
	*fileConfig
	scope stack.Scope // marks both goroutines, so that neither waits for itself
	stats statCache
	steps atomic.Int64 // counts units of work, to show shutdown that there is progress

	mu         sync.Mutex
	cleanups   taskQueue
	callbacks  taskQueue
	idle       chan struct{} // closed when both queues are empty; nil unless shutdown waits
	closed     bool
	queued     map[pattern][]string    // the cleanups not yet begun, each with its paths for OnFinish
	pins       pinSet                  // the files whose OnFinish call has not returned
	inCallback string                  // the pinned path that OnFinish is being called for
	own        map[string]bool         // paths that were written, if Own is set
	names      []pattern               // the patterns from Options.Name; the last is in use
	expiry     map[pattern]*time.Timer // see expireIn
}

// A taskQueue holds functions that one goroutine runs in order.
type taskQueue struct {
	tasks   []func()
	running bool
}

func newHousekeeper(c *fileConfig) *housekeeper {
	return &housekeeper{
		fileConfig: c,
		queued:     map[pattern][]string{},
		pins:       pinSet{},
		own:        map[string]bool{},
		expiry:     map[pattern]*time.Timer{},
	}
}

// enqueue adds f to q, and starts the queue's goroutine if it is not running. The
// caller holds hk.mu.
func (hk *housekeeper) enqueue(q *taskQueue, f func()) {
	if q.tasks = append(q.tasks, f); q.running {
		return
	}
	q.running = true
	go hk.scope.Run(func() {
		hk.mu.Lock()
		defer hk.mu.Unlock()
		for len(q.tasks) > 0 {
			f := q.tasks[0]
			q.tasks = q.tasks[1:]
			hk.mu.Unlock()
			hk.report(node.Catch(func() error { f(); return nil }))
			hk.steps.Add(1)
			hk.mu.Lock()
		}
		q.running = false
		if hk.idle != nil && !hk.cleanups.running && !hk.callbacks.running {
			close(hk.idle)
			hk.idle = nil
		}
	})
}

// scheduleCleanup schedules a cleanup of the files of w. finished is the path of a
// pinned file that is to be passed to OnFinish afterwards, or "".
func (w *fileWriter) scheduleCleanup(finished string) {
	hk := w.housekeeper
	if hk.Name != nil && hk.hasWork() {
		hk.mu.Lock()
		hk.names = append(slices.DeleteFunc(slices.Clone(hk.names), func(p pattern) bool { return p == w.pattern }), w.pattern)
		hk.mu.Unlock()
	}
	hk.schedule(w.pattern, finished)
}

func (hk *housekeeper) hasWork() bool { return hk.prunes() || hk.Compress || hk.OnFinish != nil }

// schedule queues a cleanup of the files of p, unless one is queued already.
func (hk *housekeeper) schedule(p pattern, finished string) {
	if !hk.hasWork() {
		return
	}
	hk.mu.Lock()
	defer hk.mu.Unlock()
	paths, queued := hk.queued[p]
	if !queued {
		hk.enqueue(&hk.cleanups, func() { hk.runScheduled(p) })
	}
	if finished != "" {
		paths = append(paths, finished)
	}
	hk.queued[p] = paths
}

// runScheduled runs the queued cleanup of p, and then queues its OnFinish calls.
func (hk *housekeeper) runScheduled(p pattern) {
	hk.mu.Lock()
	finished := hk.queued[p]
	delete(hk.queued, p)
	hk.mu.Unlock()

	defer func() { // the files must be unpinned even if Options.Now panics
		hk.mu.Lock()
		defer hk.mu.Unlock()
		for _, path := range finished {
			hk.enqueue(&hk.callbacks, func() { hk.callOnFinish(p, path) })
		}
	}()
	hk.report(hk.cleanUp(p))
}

// markOwn records that this log wrote the file at path, for Options.Own.
func (hk *housekeeper) markOwn(path string) {
	if hk.Own {
		hk.mu.Lock()
		defer hk.mu.Unlock()
		hk.own[path] = true
	}
}

// moveOwn keeps the record of markOwn when a file is renamed.
func (hk *housekeeper) moveOwn(from, to string) {
	hk.mu.Lock()
	defer hk.mu.Unlock()
	if hk.own[from] {
		hk.own[to] = true
		delete(hk.own, from)
	}
}

// expireIn schedules a cleanup of p after d, when its next file will be older than
// Options.Age. It replaces the previous timer of p. A zero d only cancels that timer.
func (hk *housekeeper) expireIn(p pattern, d time.Duration) {
	hk.mu.Lock()
	defer hk.mu.Unlock()
	if t := hk.expiry[p]; t != nil {
		t.Stop()
		delete(hk.expiry, p)
	}
	if d > 0 && !hk.closed {
		hk.expiry[p] = time.AfterFunc(d, func() { hk.schedule(p, "") })
	}
}

// shutdown waits until the work is done, or ctx ends.
func (hk *housekeeper) shutdown(ctx context.Context) (err error) {
	hk.mu.Lock()
	hk.closed = true
	for _, t := range hk.expiry {
		t.Stop()
	}
	clear(hk.expiry)
	if hk.idle == nil && (hk.cleanups.running || hk.callbacks.running) {
		hk.idle = make(chan struct{})
	}
	idle := hk.idle
	hk.mu.Unlock()
	if idle != nil { // Wait skips the wait if OnFinish or OnError is the caller
		stack.Current().Wait(&hk.scope, func() { err = hk.await(ctx, idle) })
	}
	return err
}

// await waits until idle is closed or ctx ends. Meanwhile it reports progress, so that
// long work is not taken for a stuck output.
func (hk *housekeeper) await(ctx context.Context, idle <-chan struct{}) error {
	tick := time.NewTicker(10 * time.Millisecond)
	defer tick.Stop()
	for steps := hk.steps.Load(); ; {
		select {
		case <-idle:
			return nil
		case <-ctx.Done():
			return fmt.Errorf("compression, pruning or OnFinish has not ended: %w", ctx.Err())
		case <-tick.C:
			if now := hk.steps.Load(); now != steps {
				steps = now
				node.Progress(ctx)
			}
		}
	}
}
