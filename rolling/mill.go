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

// A mill does the housekeeping, off the write path. It compresses and prunes on
// one goroutine and calls OnFinish on another. Each runs only while it has work.
type mill struct {
	*config
	scope stack.Scope  // of both goroutines
	steps atomic.Int64 // grows for as long as the mill is not stuck

	mu         sync.Mutex
	passes     lane
	hooks      lane
	idle       chan struct{} // closed when both lanes have run dry
	closed     bool
	queued     map[pattern]*job
	pins       pinSet          // the files whose OnFinish call has not returned
	inCallback string          // the pinned path that OnFinish is being called for
	own        map[string]bool // paths that were written, if Own is set
	names      []pattern       // that Name has given, the one in use last
	expiry     map[pattern]*time.Timer
}

// A lane is work that one goroutine does in order.
type lane struct {
	work    []func()
	running bool
}

// A job is one pass over the files of a pattern.
type job struct {
	pattern
	finished []string // paths for OnFinish
}

func newMill(c *config) *mill {
	return &mill{
		config: c,
		queued: map[pattern]*job{},
		pins:   pinSet{},
		own:    map[string]bool{},
		expiry: map[pattern]*time.Timer{},
	}
}

// start adds f to a lane. m.mu is held.
func (m *mill) start(l *lane, f func()) {
	if l.work = append(l.work, f); l.running {
		return
	}
	l.running = true
	go m.scope.Run(func() {
		m.mu.Lock()
		defer m.mu.Unlock()
		for len(l.work) > 0 {
			f := l.work[0]
			l.work = l.work[1:]
			m.mu.Unlock()
			m.report(node.Catch(func() error { f(); return nil }))
			m.steps.Add(1)
			m.mu.Lock()
		}
		l.running = false
		if m.idle != nil && !m.passes.running && !m.hooks.running {
			close(m.idle)
			m.idle = nil
		}
	})
}

// tidy asks for a pass over the stream's files. finished is the path of a file
// that has just been finished, or "".
func (s *stream) tidy(finished string) {
	m := s.mill
	if m.Name != nil && m.hasWork() {
		m.mu.Lock()
		m.names = append(slices.DeleteFunc(slices.Clone(m.names), func(p pattern) bool { return p == s.pattern }), s.pattern)
		m.mu.Unlock()
	}
	m.add(s.pattern, finished)
}

func (m *mill) hasWork() bool { return m.prunes() || m.Compress || m.OnFinish != nil }

// add queues a pass over the files of p, unless one is queued already.
func (m *mill) add(p pattern, finished string) {
	if !m.hasWork() {
		return
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	j := m.queued[p]
	if j == nil {
		j = &job{pattern: p}
		m.queued[p] = j
		m.start(&m.passes, func() { m.run(j) })
	}
	if finished != "" {
		j.finished = append(j.finished, finished)
	}
}

func (m *mill) run(j *job) {
	m.mu.Lock()
	delete(m.queued, j.pattern)
	m.mu.Unlock()

	defer func() { // the pins must end even if Options.Now panics
		m.mu.Lock()
		defer m.mu.Unlock()
		for _, path := range j.finished {
			m.start(&m.hooks, func() { m.finish(j.pattern, path) })
		}
	}()
	m.report(m.pass(j.pattern))
}

// wrote notes a path for Options.Own.
func (m *mill) wrote(path string) {
	if m.Own {
		m.mu.Lock()
		defer m.mu.Unlock()
		m.own[path] = true
	}
}

// renamed carries the note of wrote over to a new path.
func (m *mill) renamed(from, to string) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.own[from] {
		m.own[to] = true
		delete(m.own, from)
	}
}

// expireIn arranges the pass that removes the next file of p to pass Options.Age.
// With d zero, there is no such file.
func (m *mill) expireIn(p pattern, d time.Duration) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if t := m.expiry[p]; t != nil {
		t.Stop()
		delete(m.expiry, p)
	}
	if d > 0 && !m.closed {
		m.expiry[p] = time.AfterFunc(d, func() { m.add(p, "") })
	}
}

// shutdown waits until the work is done, or ctx ends.
func (m *mill) shutdown(ctx context.Context) (err error) {
	m.mu.Lock()
	m.closed = true
	for _, t := range m.expiry {
		t.Stop()
	}
	clear(m.expiry)
	if m.idle == nil && (m.passes.running || m.hooks.running) {
		m.idle = make(chan struct{})
	}
	idle := m.idle
	m.mu.Unlock()
	if idle != nil { // OnFinish and OnError do not wait for themselves
		stack.Current().Wait(&m.scope, func() { err = m.await(ctx, idle) })
	}
	return err
}

func (m *mill) await(ctx context.Context, idle <-chan struct{}) error {
	tick := time.NewTicker(10 * time.Millisecond)
	defer tick.Stop()
	for steps := m.steps.Load(); ; {
		select {
		case <-idle:
			return nil
		case <-ctx.Done():
			return fmt.Errorf("compression, pruning or OnFinish has not ended: %w", ctx.Err())
		case <-tick.C:
			if now := m.steps.Load(); now != steps {
				steps = now
				node.Progress(ctx)
			}
		}
	}
}
