//go:build linux

// Soak logs ten million records from many goroutines while files roll and compress, rules
// change, errors recall their jobs, receivers come and go, and a disk fills. It then reads
// everything back, and fails unless each record is accounted for and the process is as it
// began. After that it kills processes that log to files and spools, and tests random trees
// of handlers under the race detector; see package compose.
//
//	go run ./internal/dev/soak [-records N] [-kills N] [-trees DURATION]
//
// The disk is a small tmpfs that only this process sees, which needs user namespaces.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"log"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/slogway/slogway"
	"github.com/slogway/slogway/channels"
	"github.com/slogway/slogway/handler"
	_ "github.com/slogway/slogway/handler/ship"
)

const (
	goroutines = 32
	jobSteps   = 3    // the debug records of a job, which are kept for recall
	failEvery  = 5000 // a job fails if its number is a multiple of this
)

func main() {
	records := flag.Int("records", 10_000_000, "records to log")
	trees := flag.Duration("trees", 2*time.Minute, "how long to test random trees of handlers; 0 for not at all")
	kills := flag.Int("kills", 1000, "processes to kill in each test of kills; 0 for none")
	flag.Parse()
	log.SetFlags(0)
	if os.Getenv(insideVariable) == "" {
		status := runInNamespace()
		if status == 0 && *kills > 0 {
			if err := tryKills(*kills); err != nil {
				log.Fatal("FAIL\nkills: ", err)
			}
		}
		if status == 0 && *trees > 0 {
			if err := tryRandomTrees(*trees); err != nil {
				log.Fatal("FAIL\nrandom trees: ", err)
			}
		}
		os.Exit(status)
	}
	if err := soak(os.Getenv(insideVariable), *records); err != nil {
		log.Fatal("FAIL\n", err)
	}
	fmt.Println("ok")
}

// A run is the state of one soak.
type run struct {
	records  int
	mood     atomic.Int32 // of the receivers
	next     atomic.Int64 // the number of the next record
	warnings atomic.Int64
	recalled atomic.Int64 // the steps of the jobs that have failed
	changes  int          // of the rules
	lost     atomic.Int64 // as OnError was told
	dropped  atomic.Int64 // as OnDrop was told
}

func soak(dir string, records int) error {
	roomy, small := filepath.Join(dir, "roomy"), filepath.Join(dir, "small")
	if err := mountDisk(small, 16<<20+records*2); err != nil {
		return err
	}
	r := &run{records: records}
	queued, spooled, cramped := r.listen(), r.listen(), r.listen()
	cramped.forgets = true
	for _, c := range []*receiver{queued, spooled, cramped} {
		defer c.Close()
	}
	before, start := measureProcess(), time.Now()

	h, err := slogway.New(&slogway.Options{
		Output: strings.Join([]string{
			roomy + "/app.log?size=16m&every=5s&compress=gzip&symlink",
			small + "/warn.log?log=warn&size=1m&layout=fixed&compress=gzip",
			queued.URL,
			spooled.URL + "?spool_size=8g&spool=" + filepath.Join(dir, "spool"),
			cramped.URL + "?log=warn&queue=1000&spool_size=2m&spool=" + filepath.Join(small, "spool"),
		}, ","),
		Control: filepath.Join(dir, "log.sock"),
		Recall:  "job:debug?total=64m",
		Timeout: time.Minute,
		EnvName: func(string) string { return "" },
		OnError: func(err error) { r.lost.Add(int64(handler.Lost(err))) },
		OnDrop:  func(n int) { r.dropped.Add(int64(n)) },
	})
	if err != nil {
		return err
	}
	var wg sync.WaitGroup
	for range goroutines {
		wg.Go(func() { r.log(slog.New(h)) })
	}
	err = r.makeTrouble(filepath.Join(dir, "log.sock"), small)
	wg.Wait()
	_ = h.Close() // its error repeats the losses
	total, outputs := h.Stats()
	for _, c := range []*receiver{queued, spooled, cramped} {
		c.CloseClientConnections()
	}
	fmt.Printf("%d records and %d changes of rules in %v\n", records, r.changes, time.Since(start).Round(time.Second))

	all, warnings := records+r.changes+int(r.recalled.Load()), int(r.warnings.Load()+r.recalled.Load())
	return errors.Join(err,
		before.compare(),
		account(outputs[find(outputs, roomy)], all, readBack(roomy, records), false),
		account(outputs[find(outputs, small)], warnings, readBack(small, records), true),
		account(outputs[find(outputs, queued.URL)], all, queued.tally, true),
		account(outputs[find(outputs, spooled.URL)], all, spooled.tally, false),
		account(outputs[find(outputs, cramped.URL)], warnings, cramped.tally, true),
		expect("files left in the spool", countFiles(filepath.Join(dir, "spool")), 0),
		expect("records that OnError was told of", int(r.lost.Load()), int(total.Failed)),
		expect("records that OnDrop was told of", int(r.dropped.Load()), int(total.Dropped)),
	)
}

// log logs records with the next numbers, on channels that keep changing.
func (r *run) log(l *slog.Logger) {
	newConn, job := channels.Numbered(l.With("channel", "conn")), l.With("channel", "job")
	state := map[string]int{}
	for conn, ctx := l, context.Background(); ; {
		seq := int(r.next.Add(1)) - 1
		if seq >= r.records {
			return
		}
		if seq%100 == 0 {
			conn = newConn()
			ctx = handler.WithContextFrame(context.Background(), slog.Int("job", seq))
			for step := range jobSteps {
				job.DebugContext(ctx, "working", "step", step)
			}
		}
		conn.Debug("never on")
		switch state["last"] = seq; {
		case seq%failEvery == 0:
			r.recalled.Add(jobSteps)
			r.warnings.Add(1)
			conn.ErrorContext(ctx, "failed", "seq", seq, "err", os.ErrDeadlineExceeded)
		case seq%20 == 0:
			r.warnings.Add(1)
			conn.WarnContext(ctx, "slow", "seq", seq, "state", state)
		default:
			conn.InfoContext(ctx, "handled", "seq", seq, "path", "/users/42")
		}
	}
}

func find(outputs []handler.Stats, name string) int {
	for i, s := range outputs {
		if strings.Contains(s.Name, name) {
			return i
		}
	}
	panic("no output " + name)
}

// account compares what an output was sent, what its stats say and what was found.
func account(s handler.Stats, sent int, found *tally, troubled bool) error {
	fmt.Printf("%s: %d written, %d dropped, %d failed; %d found, %d twice, %d cut short\n",
		s.Name, s.Written, s.Dropped, s.Failed, found.records, found.repeats, found.torn)
	errs := []error{
		found.err,
		expect("accepted", int(s.Accepted), sent),
		expect("steps of jobs that did not fail", found.strays, 0),
		expect("queued", int(s.Queued), 0),
		expect("found", found.records, int(s.Written)),
		expect("drops announced", found.announced, int(s.Dropped)),
		expect("failures announced", found.gaps, int(s.Failed)),
	}
	if !strings.Contains(s.Name, "http") { // a receiver that hangs up gets its batch again
		errs = append(errs, expect("twice", found.repeats, 0))
	}
	switch {
	case !troubled:
		errs = append(errs, expect("written", int(s.Written), sent), expect("cut short", found.torn, 0))
	case s.Written == s.Accepted:
		errs = append(errs, errors.New("it lost nothing, so the trouble did not reach it; log more records"))
	case !s.Healthy:
		errs = append(errs, errors.New("it has not recovered: "+s.LastError))
	}
	if err := errors.Join(errs...); err != nil {
		return fmt.Errorf("%s: %w", s.Name, err)
	}
	return nil
}

func expect(what string, got, want int) error {
	if got != want {
		return fmt.Errorf("%s: %d, want %d", what, got, want)
	}
	return nil
}
