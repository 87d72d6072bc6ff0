package ship

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"time"

	"github.com/slogway/slogway/handler"
	"github.com/slogway/slogway/internal/level"
	"github.com/slogway/slogway/internal/line"
	"github.com/slogway/slogway/internal/node"
	"github.com/slogway/slogway/internal/spool"
	"github.com/slogway/slogway/internal/stack"
	"github.com/slogway/slogway/worker"
)

// checkSpool checks the options for a spool, and tells the receiver from all others.
func (t *targetURL) checkSpool() {
	switch {
	case t.Spool == "" && t.SpoolSize > 0:
		t.fail("spool_size needs spool=DIR")
	case t.Spool == "":
	case t.kind == socket:
		t.fail("spool: %s:// has no acknowledgements, so a spool could not know what has arrived; use http:// or https://", t.url.Scheme)
	case 0 < t.SpoolSize && t.SpoolSize < spool.MinLimit:
		t.fail("spool_size: want 4k or more")
	default:
		if err := spool.Check(t.Spool); err != nil {
			t.fail("spool: %w", err)
		}
	}
	t.identity, t.settings = fmt.Sprint(t.url, t.mail.to), fmt.Sprint(t.query, string(t.fields))
}

// A spoolSink is the [line.Sink] beneath the worker of a Handler with a spool. To the worker
// it is a file. Its follower passes the records on to the networkSink.
type spoolSink struct {
	*spoolFollower
	meter  node.Meter
	onDrop stack.Gate // the worker and the spool both call OnDrop
}

// startSpooled returns the worker for a Handler with a spool.
func (s *networkSink) startSpooled(wrap func(slog.Handler) slog.Handler) *worker.Handler {
	f := &spoolFollower{sink: s, done: make(chan struct{})}
	disk := &spoolSink{spoolFollower: f}
	format := cmp.Or(s.Handler.Format, handler.JSON).String()
	if s.Handler.Formatter != nil {
		format = "a Formatter"
	}
	s.follower, s.Worker.Interval = f, cmp.Or(max(s.Worker.Interval, 0), 200*time.Millisecond)
	f.spool = spool.New(spool.Setup{
		Dir:           s.Spool,
		Limit:         max(cmp.Or(max(s.SpoolSize, 0), spool.DefaultLimit), spool.MinLimit),
		Receiver:      s.name + " as " + format,
		Identity:      fmt.Sprintln(s.identity, format, s.slogKeys),
		Settings:      s.settings,
		MemoryRecords: s.Worker.Queue,
		MemoryBytes:   cmp.Or(max(s.Worker.QueueBytes, 0), 16<<20),
		Wake:          s.wake,
		WakeAt:        uint64(s.Worker.Batch),
		OnError:       f.report,
		OnDrop:        disk.dropped,
	})
	lines := wrap(handler.New(disk, &s.Handler))
	f.notices = line.TargetsOf(lines)

	// Batch and Interval are for the follower. The worker has the settings of a file.
	queue := s.Worker
	queue.Batch, queue.Interval, queue.WriteThrough, queue.Block = 0, 0, true, !s.dropsInFlood
	if queue.WaitLevel == level.Fatal {
		queue.WaitLevel = slog.LevelError
	}
	if queue.OnDrop != nil {
		queue.OnDrop = disk.dropped
	}
	return worker.New(lines, &queue)
}

var errSpoolFull = errors.New("dropped, the oldest first, to stay within spool_size or the queue in memory")

// dropped tells the program of n drops.
func (d *spoolSink) dropped(n int) {
	s := d.sink
	if s.Worker.OnDrop == nil {
		s.report(node.Losing(n, s.wrapError(errSpoolFull)))
		return
	}
	call := func() {
		if err := node.Catch(func() error { s.Worker.OnDrop(n); return nil }); err != nil {
			s.report(s.wrapError(fmt.Errorf("OnDrop: %w", err)))
		}
	}
	d.onDrop.Do(call, func() func() { return call })
}

// WriteLines implements [line.Sink].
func (d *spoolSink) WriteLines(p []byte, lengths []int) (lost int, err error) {
	if !d.spool.Write(p, lengths) {
		return len(lengths), d.sink.wrapError(errClosed)
	}
	return 0, nil
}

// Write lets the sink be passed to handler.New, which calls only WriteLines.
func (*spoolSink) Write([]byte) (int, error) { return 0, io.ErrShortWrite }

func (d *spoolSink) TryLine(p []byte) bool              { return d.spool.TryWrite(p) }
func (d *spoolSink) Flush(context.Context) error        { return nil } // nothing is buffered
func (d *spoolSink) Shutdown(ctx context.Context) error { return d.stop(ctx) }
func (d *spoolSink) Reporter() *node.Reporter           { return d.sink.lineReporter }
func (d *spoolSink) Meter() *node.Meter                 { return &d.meter }
func (d *spoolSink) String() string                     { return d.sink.name }

// stats joins the stats of the worker, whose records end in the spool, to those of the
// deliveries.
func (f *spoolFollower) stats() handler.Stats {
	c := f.spool.Counts() // first, so that no record is in the spool but not yet accepted
	s, sent := f.sink.queue.Stats(), f.sink.meter.Read()
	s.Written, s.Dropped, s.Failed = c.Delivered, s.Dropped+c.Dropped, s.Failed+c.Failed
	settled := s.Written + s.Dropped + s.Failed
	s.Accepted = max(s.Accepted+c.Adopted, settled+c.Pending) // to the spool, a notice of the worker is a record
	s.Queued, s.Bytes, s.LastSuccess = s.Accepted-settled, sent.Bytes, sent.Success
	if c.Pending > 0 {
		s.BacklogBytes, s.BacklogAge = uint64(c.Bytes), max(time.Since(c.Oldest), 0)
	}
	if c.Trouble != nil && !sent.Failing {
		sent.Err, sent.ErrTime, sent.Failing = f.sink.wrapError(c.Trouble), time.Now(), true
	}
	if sent.Err != nil && sent.ErrTime.After(s.LastErrorTime) {
		s.LastError, s.LastErrorTime = sent.Err.Error(), sent.ErrTime
	}
	s.Healthy, s.Paused = s.Healthy && !sent.Failing, f.isPaused()
	return s
}
