package worker

import (
	"context"
	"log/slog"
	"runtime"
	"sync"
	"sync/atomic"
	"time"

	"github.com/slogway/slogway/internal/level"
	"github.com/slogway/slogway/internal/node"
	"github.com/slogway/slogway/internal/stack"
	"github.com/slogway/slogway/internal/value"
)

type state uint8

const (
	open    state = iota
	closing       // the goroutine is writing the last records
	drained       // callers write their own records
	closed        // and the next handler is closed
)

// A queue is what a Handler shares with those derived from it. Callers fill one
// batch while the goroutine writes the other.
type queue struct {
	// What every record changes comes first, so that it shares one cache line. Under
	// contention, each further line would have to cross from core to core in turn.
	mu      sync.Mutex
	waiting entryBatch

	// Fixed by New.
	Options
	root        *Handler
	late        stack.Gate     // around a foreign handler after Close
	beneath     []*stack.Scope // of the workers further down
	readers     value.Readers
	scope       stack.Scope // of the goroutine
	slow        node.Slow   // the output, if it is one
	reporter    *node.Reporter
	start       time.Time
	oneCore     bool // the goroutine cannot run beside the callers
	oneFile     bool // see [line.Targets.OneFile]
	wake        chan struct{}
	timer       *time.Timer // for Interval
	lingerTimer *time.Timer

	watching      atomic.Bool  // see watch
	covered       atomic.Bool  // a Failover stands above, so records may have a node.Fallback
	callersEncode atomic.Bool  // callers encode their records until the next round, as the goroutine is behind
	echoing       atomic.Bool  // the output has logged to this queue
	untold        atomic.Int64 // drops that OnDrop is yet to hear of
	telling       atomic.Bool  // OnDrop is running
	moved         atomic.Int64 // when the output last moved, as a time since start
	settled       atomic.Int64 // how many of the first of underWay are known to be written or lost

	// Guarded by mu, like waiting.
	state       state
	enough      int       // waiting records that start a write
	begun       time.Time // when the first record of waiting came
	timerOn     bool
	asleep      bool       // the goroutine needs a wake-up
	urgent      bool       // someone waits for the next batch
	flushNext   bool       // and for the next handler to be flushed after it
	taken, done uint64     // batches that the goroutine has begun and finished
	lent        int        // records that a caller is writing; see writeWaiting
	taking      entryBatch // what the goroutine or that caller has taken
	writing     int        // records in the batch under way
	underWay    []entry    // that batch, if covered; others read only the fallbacks in it
	failed      node.Loss  // since the last Flush
	stalled     uint64     // the last batch that a caller has given up on
	givenUp     uint64     // records ever queued, as of the last giveUp
	paused      bool
	count       counts
	through     throughState
	drops       dropState
	changed     chan struct{} // closed at the next change that wait looks for
	closeCtx    context.Context
	wroteLate   bool // a caller has written its own record after Close
	closeErr    error

	snapshotTimer   *time.Timer // see maxSnapshotAge
	snapshotTimerOn bool
}

func newQueue(o Options) *queue {
	q := &queue{
		Options:     o,
		reporter:    node.NewReporter(o.OnError),
		start:       time.Now(),
		oneCore:     runtime.GOMAXPROCS(0) == 1,
		wake:        make(chan struct{}, 1),
		timer:       time.NewTimer(o.Interval),
		lingerTimer: time.NewTimer(o.Interval),
		enough:      o.Batch,
	}
	q.timer.Stop()
	q.lingerTimer.Stop()
	q.watching.Store(true)
	return q
}

func (q *queue) full() bool {
	return len(q.waiting.entries) >= q.Queue || q.waiting.size >= q.QueueBytes
}

// ready reports whether the goroutine has work that cannot wait for the timer.
func (q *queue) ready() bool {
	return (len(q.waiting.entries) >= q.enough || q.waiting.size >= q.QueueBytes/2+1 || q.urgent) && !q.paused || q.state != open
}

// watch returns the trail of a log call. Reading it costs more than all the rest of the
// call, so that is done for the first record after each write has begun, and from there
// until an ordinary one comes. A loop cannot hide for long, since it keeps going when
// all else is quiet. Once the output has logged to this queue, every record is watched.
func (q *queue) watch() *stack.Trail {
	trail := stack.Current()
	if trail.Count(&q.scope) > 0 {
		q.echoing.Store(true)
	} else if trail == nil && !q.echoing.Load() {
		q.watching.Store(false)
	}
	return trail
}

// put queues a record, drops it, or after Close writes it.
func (q *queue) put(ctx context.Context, r *slog.Record, s *parcel) error {
	mustWait := q.WaitLevel != nil && r.Level >= q.WaitLevel.Level()
	last := r.Level >= level.Fatal && node.IsLast(ctx)
	dropped := 0
	q.mu.Lock()
	through := q.WriteThrough && q.state == open && !last
	quiet := through && q.isQuiet()
	if (quiet || through && mustWait) && q.writeItself(r, s) {
		q.mu.Unlock()
		return nil
	}
	if q.state != open || q.full() && !last || s.trail.Loops(&q.scope) {
		var verdict verdict
		verdict, dropped = q.admit(r, s)
		q.noteDrops(dropped, s.trail.Loops(&q.scope))
		switch verdict {
		case drop:
			q.mu.Unlock()
			s.fallback.Lose()
			q.callOnDrop(dropped)
			return nil
		case writeNow:
			q.mu.Unlock()
			return q.putLate(r, s)
		}
		if q.state == closing && q.givenUp > 0 {
			s.fallback.Lose() // it joins records that Close has given up on
		}
	}
	q.waiting.add(r, s, s.trail.Count(&q.scope) > 0)
	if len(q.waiting.entries) == 1 {
		q.begun = time.Now()
		if !q.timerOn {
			q.timerOn = true
			q.timer.Reset(q.Interval)
		}
	}
	if !q.snapshotTimerOn && s.lines == nil && s.to.targets != nil {
		q.watchSnapshots()
	}
	waits := (mustWait || quiet) && !last
	due := q.oneCore && len(q.waiting.entries) >= q.Batch // switching to the goroutine would gain nothing
	if through && q.state == open && (waits || due) && q.writeWaiting(s) {
		q.callersEncode.Store(true) // the goroutine may not get the next records either
	} else if waits && !q.paused {
		q.awaitWrite(mustWait)
	}
	wake := q.asleep && q.ready()
	q.asleep = q.asleep && !wake
	q.mu.Unlock()

	if wake {
		if q.signal(); q.oneCore {
			runtime.Gosched() // or the queue might fill before the goroutine gets its turn
		}
	}
	if dropped > 0 {
		q.callOnDrop(dropped)
	}
	return nil
}

// putLate writes a record that comes after Close. A foreign handler may hold a lock while it
// logs, so it gets one record at a time, as it did from the goroutine.
func (q *queue) putLate(r *slog.Record, s *parcel) (err error) {
	record, p := r.Clone(), *s // copies, or each record would be moved to the heap
	write := func() error {
		err := q.writeLate(&record, &p)
		if node.Lost(err) > 0 {
			p.fallback.Lose()
		}
		q.mu.Lock()
		defer q.mu.Unlock()
		q.count.taken++
		q.count.finish(1, node.Lost(err))
		q.wroteLate = true
		return err
	}
	if s.to.targets != nil {
		return write()
	}
	if !q.late.Do(func() { err = write() }, func() func() { return func() { _ = write() } }) {
		q.mu.Lock()
		q.count.refused++
		q.mu.Unlock()
		s.fallback.Lose()
		return q.reporter.Report(node.Losing(1, stack.ErrLoop))
	}
	return err
}

func (q *queue) signal() {
	select {
	case q.wake <- struct{}{}:
	default:
	}
}

type verdict uint8

const (
	enqueue verdict = iota
	drop
	writeNow
)

// admit decides on a record that cannot simply be queued, and returns the number
// of records dropped on the way. q.mu is held, but released while it waits.
func (q *queue) admit(r *slog.Record, s *parcel) (_ verdict, dropped int) {
	if q.Block || q.state == closing {
		if s.trail = stack.Current(); !s.trail.Loops(&q.scope) {
			q.waitAsCaller(context.Background(), s.trail, untilStuck, func() bool {
				return q.state >= drained || q.state == open && (!q.Block || q.paused || !q.full())
			})
		}
	}
	if !s.trail.Loops(&q.scope) {
		if q.state >= drained {
			return writeNow, 0
		}
		for q.full() && q.waiting.lowest < r.Level {
			dropped += q.waiting.shed()
		}
		if !q.full() {
			return enqueue, dropped
		}
	}
	return drop, dropped + 1
}
