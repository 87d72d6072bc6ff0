package compose

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/slogway/slogway/channels"
	"github.com/slogway/slogway/handler"
	"github.com/slogway/slogway/internal/dev/logtest"
	"github.com/slogway/slogway/worker"
)

const (
	// timeLimit is the default after which slogway gives up on an output. The fake clock
	// moves only while every goroutine waits, so a call that takes this long was deadlocked.
	timeLimit = 5 * time.Second

	// maxReactions ends the chain of callbacks that cause further callbacks.
	maxReactions = 40
)

// A run is one execution of a scenario, and all that was observed in it.
type run struct {
	*scenario
	t       *testing.T
	top     slog.Handler
	hidden  []slog.Handler // beneath a foreign handler that has no Unwrap, innermost first
	sinks   map[*part]*sink
	blocked chan struct{} // a part that blocks sends on it

	aside     *worker.Handler // the unrelated logger, which blocks when it is full
	asideText logtest.Writer
	asideSent atomic.Int64

	reactions atomic.Int64
	failures  atomic.Int64   // each has its number in its text
	dropped   atomic.Int64   // as OnDrop was told
	reports   logtest.Errors // what OnError was told
	stderr    func() string

	mu       sync.Mutex
	records  []record
	drains   []drain
	problems []problem
}

// A record is one log call.
type record struct {
	view
	goroutine, index int // of its step; both are 0 for an echo
}

// A drain is a call of Flush or Close that has promised that earlier records are written.
type drain struct {
	verb             verb
	goroutine, index int           // the goroutine is everyone for the Close at the end
	reached          map[*part]int // the number of entries of each sink when it returned
}

const everyone = -1

// A logger is a real logger beside what the model knows of it.
type logger struct {
	*slog.Logger
	view view
}

// execute runs s, and returns the promises that were broken.
func execute(t *testing.T, s *scenario) (problems []problem) {
	r := &run{scenario: s, sinks: map[*part]*sink{}}
	defer func() {
		// synctest panics if goroutines remain that nothing can wake.
		if p := recover(); p != nil && len(r.problems) == 0 {
			r.complain(leaked, "%v", p)
		}
		problems = r.problems
	}()
	synctest.Test(t, func(t *testing.T) {
		r.t, r.blocked, r.stderr = t, make(chan struct{}), logtest.Stderr(t)
		r.aside = worker.New(handler.NewJSON(&r.asideText, nil), &worker.Options{Queue: 1, Block: true})
		r.top = r.build(s.tree)
		if r.supervise(r.play) {
			r.check()
		}
		logtest.OK(t, r.aside.Close())
	})
	return nil
}

// supervise calls f, and lets a part that blocks go on whenever nothing else can. It runs
// the fake clock for an hour, by when every timer has fired, and reports whether f has
// returned.
func (r *run) supervise(f func()) bool {
	var returned atomic.Bool
	go func() { f(); returned.Store(true) }()
	for end := time.After(time.Hour); ; {
		synctest.Wait()
		select {
		case <-r.blocked:
		case <-end:
			synctest.Wait()
			if !returned.Load() {
				r.complain(hung, "these goroutines wait:\n%s", waitingGoroutines())
			}
			return returned.Load()
		}
	}
}

// play runs the scripts side by side, and then closes the tree.
func (r *run) play() {
	shared := r.perform(everyone, r.setUp, []logger{{Logger: slog.New(r.top)}})
	var wg sync.WaitGroup
	for i, script := range r.scripts {
		wg.Go(func() { r.perform(i, script, slices.Clone(shared)) })
	}
	wg.Wait()
	r.perform(everyone, []step{{verb: closeTree}}, shared)

	// Close has had to write the records of hidden handlers, but leaves those handlers open
	// for their owner, since the wrapper may have only borrowed them.
	for _, h := range slices.Backward(r.hidden) {
		_ = handler.Close(h)
	}
}

// perform takes the steps, and returns loggers with those that they have derived. What it
// observes is shared only at the end, since a lock between steps would hide data races.
func (r *run) perform(goroutine int, steps []step, loggers []logger) []logger {
	var records []record
	var drains []drain
	for i, s := range steps {
		l, began := loggers[s.logger%len(loggers)], time.Now()
		switch {
		case s.derives():
			loggers = append(loggers, logger{r.derive(l.Logger, s), l.view.derive(s)})
		case s.verb == logRecord:
			r.log(l.Logger, s)
			records = append(records, record{l.view.log(s), goroutine, i})
		case r.steer(l.Handler(), s):
			d := drain{s.verb, goroutine, i, map[*part]int{}}
			for p, sink := range r.sinks {
				d.reached[p] = len(sink.entries())
			}
			drains = append(drains, d)
		}
		if took := time.Since(began); took >= timeLimit {
			r.complain(hung, "%s, step %d of goroutine %d, took %v", s.verb, i, goroutine, took)
		}
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.records, r.drains = append(r.records, records...), append(r.drains, drains...)
	return loggers
}

func (r *run) derive(l *slog.Logger, s step) *slog.Logger {
	switch s.verb {
	case withGroup:
		return l.WithGroup(s.name)
	case withChannel:
		return l.With("channel", s.name)
	case child:
		return channels.Child(l, s.name)
	}
	var later changeLater
	defer later.change()
	return slog.New(l.Handler().WithAttrs(r.realize(s.attrs, &later)))
}

func (r *run) log(l *slog.Logger, s step) {
	var later changeLater
	defer later.change()
	ctx := context.Background()
	if s.context != nil {
		ctx = handler.WithContextAttrs(ctx, r.realize(s.context, &later)...)
	}
	l.LogAttrs(ctx, s.level, message(s.id), r.realize(s.attrs, &later)...)
}

// steer makes a call on the whole tree, and reports whether that call has promised that
// the caller's records are written. An error of Flush or Close may only repeat a failure,
// so a pause is the one excuse.
func (r *run) steer(h slog.Handler, s step) (drained bool) {
	switch s.verb {
	case flush:
		return handler.Flush(context.Background(), h) == nil || !r.has(pause)
	case closeTree:
		_ = handler.Close(h)
		return true
	}
	_, outputs := handler.StatsOf(h)
	name := ""
	if s.output > 0 && len(outputs) > 0 {
		name = outputs[(s.output-1)%len(outputs)].Name
	}
	var err error
	switch s.verb {
	case pause:
		err = handler.Pause(h, name)
	case resume:
		err = handler.Resume(h, name)
	}
	if err != nil {
		r.complain(wrongStats, "%s does not know an output that StatsOf has named: %v", s.verb, err)
	}
	return false
}

// meddle is what the program's code in p does when it sees a record.
func (r *run) meddle(p *part, id int) {
	if id == 0 || !p.picks(id) {
		return
	}
	if p.quirk == blocks {
		r.blocked <- struct{}{}
	}
	r.react(p.reaction)
}

// react is called from inside a callback.
func (r *run) react(how reaction) {
	if how == "" {
		return
	}
	n := int(r.reactions.Add(1))
	if n > maxReactions {
		return
	}
	switch how {
	case logs:
		s := step{id: firstEcho + n, level: slog.LevelInfo + slog.Level(n%3*4)}
		r.mu.Lock()
		r.records = append(r.records, record{view: view{}.log(s)})
		r.mu.Unlock()
		r.log(slog.New(r.top), s)
	case logsAside:
		r.asideSent.Add(1)
		slog.New(r.aside).Info("aside")
	case flushes:
		_ = handler.Flush(context.Background(), r.top)
	case readsStats:
		handler.StatsOf(r.top)
	case resumes:
		_ = handler.Resume(r.top, "")
	case closes:
		_ = handler.Close(r.top)
	}
}

func failureText(n int64) string { return fmt.Sprintf("<failure %d>", n) }

// fail returns a new failure, or panics with it if that is the quirk of p.
func (r *run) fail(p *part) error {
	err := errors.New(failureText(r.failures.Add(1)))
	if p.quirk == panics {
		panic(err)
	}
	return err
}
