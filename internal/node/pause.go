package node

import (
	"context"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/slogway/slogway/internal/stack"
	"github.com/slogway/slogway/internal/value"
)

// The limits of a Pause. The last tenth of each is kept for errors.
const (
	maxRecords = 10_000
	maxBytes   = 16 << 20
)

// maxWait is how long a new record waits for the held ones to be written.
const maxWait = 5 * time.Second

// A Pause keeps writes from [Pause.Hold] until [Pause.Release]. The zero value is not
// holding.
type Pause struct {
	holding atomic.Bool
	scope   stack.Scope // of the goroutine that releases

	mu          sync.Mutex
	writes      []func()
	size        int
	dropped     uint64
	unannounced int
	holdAgain   bool          // Hold was called during a Release
	released    chan struct{} // not nil during a Release, and closed at its end
}

// Hold starts holding.
func (p *Pause) Hold() {
	idle := p.lock()
	defer p.mu.Unlock()
	p.holdAgain = !idle
	p.holding.Store(true)
}

// Holding reports whether it is worth calling Put.
func (p *Pause) Holding() bool { return p.holding.Load() }

// lock takes p.mu, and reports whether no Release is under way. It first waits for one to
// end, unless that would deadlock.
func (p *Pause) lock() (idle bool) {
	p.mu.Lock()
	if released := p.released; released != nil {
		p.mu.Unlock()
		stack.Current().Wait(&p.scope, func() {
			select {
			case <-released:
			case <-time.After(maxWait):
			}
		})
		p.mu.Lock()
	}
	return p.released == nil
}

// Put takes the write of a record of the given level and size, and reports whether it did.
// If not, the pause is over and the caller writes the record.
//
// A record for which there is no room is counted as dropped, unless spill is not nil and
// returns true.
func (p *Pause) Put(l slog.Level, size int, write func(), spill func() bool) (taken bool) {
	tenths := 9
	if l >= slog.LevelError {
		tenths = 10
	}
	taken = p.lock() && p.Holding()
	full := len(p.writes) >= maxRecords/10*tenths || p.size >= maxBytes/10*tenths
	if taken && !full {
		p.writes, p.size = append(p.writes, write), p.size+size
	}
	p.mu.Unlock()

	if taken && full && (spill == nil || !spill()) {
		p.mu.Lock()
		defer p.mu.Unlock()
		p.dropped++
		p.unannounced++
	}
	return taken
}

// PutRecord is [Pause.Put] for a record that is yet to be encoded.
func (p *Pause) PutRecord(ctx context.Context, r slog.Record, readers value.Readers,
	write func(context.Context, slog.Record), spill func() bool,
) (taken bool) {
	r, size := readers.FreezeRecord(&r)
	return p.Put(r.Level, size, func() { write(Detach(ctx), value.ResolveRecord(&r)) }, spill)
}

// Detach returns the context for a record that is written after its log call has
// returned. It has the values of ctx, which may be nil, and is never cancelled.
func Detach(ctx context.Context) context.Context {
	switch {
	case ctx == nil:
		return context.Background()
	case ctx.Done() == nil:
		return ctx
	}
	return context.WithoutCancel(ctx)
}

// Counts returns the records that are held now, and all that were ever dropped.
func (p *Pause) Counts() (held int, dropped uint64) {
	p.mu.Lock()
	defer p.mu.Unlock()
	return len(p.writes), p.dropped
}

// Release does the held writes in order, has the drops announced if there were any, and
// stops holding. None of the functions may panic.
func (p *Pause) Release(announce func(dropped int)) {
	if !p.Holding() {
		return
	}
	if idle := p.lock(); !idle || !p.Holding() {
		p.holdAgain = false
		p.mu.Unlock()
		return
	}
	writes, dropped := p.writes, p.unannounced
	p.unannounced, p.released = 0, make(chan struct{})
	p.mu.Unlock()

	p.scope.Run(func() {
		for _, write := range writes {
			write()
			p.mu.Lock()
			p.writes = p.writes[1:] // its output counts it from now on
			p.mu.Unlock()
		}
		if dropped > 0 {
			announce(dropped)
		}
	})

	p.mu.Lock()
	defer p.mu.Unlock()
	p.holding.Store(p.holdAgain)
	close(p.released)
	p.writes, p.size, p.released, p.holdAgain = nil, 0, nil, false
}

// DropNotice returns the record that announces n drops.
func DropNotice(n int) slog.Record {
	r := slog.NewRecord(time.Now(), slog.LevelWarn, "log records were dropped", 0)
	r.AddAttrs(slog.Int("dropped", n))
	return r
}
