//go:build linux

package main

import (
	"bytes"
	"compress/gzip"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"time"

	"github.com/slogway/slogway/internal/dev/logtest"
)

// A tally counts the lines that an output has delivered.
type tally struct {
	seen    []uint64        // a bit for each number
	notices map[string]bool // lines without one

	records, repeats, torn int
	strays                 int // debug records that no error has asked for
	announced, gaps        int // in notices of drops, and of failed writes
	err                    error
}

func newTally(records int) *tally {
	return &tally{seen: make([]uint64, records/64+1), notices: map[string]bool{}}
}

func (t *tally) add(text []byte) {
	for line := range bytes.Lines(text) {
		seq, numbered := number(line, `"seq":`)
		dropped, isNotice := number(line, `"dropped":`)
		switch bit := uint64(1) << (seq % 64); {
		case !json.Valid(line):
			t.torn++
		case numbered && t.seen[seq/64]&bit != 0, !numbered && t.notices[string(line)]:
			t.repeats++
		case numbered:
			t.seen[seq/64] |= bit
			t.records++
		case isNotice && bytes.Contains(line, []byte(`"cause":`)):
			t.notices[string(line)] = true
			t.gaps += dropped
		case isNotice:
			t.notices[string(line)] = true
			t.announced += dropped
		default: // a change of rules, or a recalled step
			if job, _ := number(line, `"job":`); job%failEvery != 0 {
				t.strays++
			}
			t.notices[string(line)] = true
			t.records++
		}
	}
}

func number(line []byte, key string) (n int, ok bool) {
	_, rest, _ := bytes.Cut(line, []byte(key))
	n, err := strconv.Atoi(string(rest[:max(0, bytes.IndexAny(rest, ",}"))]))
	return n, err == nil
}

// readBack counts the lines in the files and archives of dir.
func readBack(dir string, records int) *tally {
	t := newTally(records)
	entries, err := os.ReadDir(dir)
	t.err = err
	for _, e := range entries {
		if !e.Type().IsRegular() {
			continue
		}
		text, err := os.ReadFile(filepath.Join(dir, e.Name()))
		if err == nil && strings.HasSuffix(e.Name(), ".gz") {
			var archive *gzip.Reader
			if archive, err = gzip.NewReader(bytes.NewReader(text)); err == nil {
				text, err = io.ReadAll(archive)
			}
		}
		if t.add(text); err != nil {
			t.err = errors.Join(t.err, fmt.Errorf("%s: %w", e.Name(), err))
		}
	}
	return t
}

func countFiles(dir string) int {
	entries, _ := os.ReadDir(dir)
	return len(entries)
}

// A process is what a run must give back.
type process struct{ heapKiB, goroutines, descriptors int }

func measureProcess() process {
	return process{logtest.Heap() >> 10, runtime.NumGoroutine(), countFiles("/proc/self/fd")}
}

// compare fails unless the process comes back to p. It allows for lumberjack's goroutine,
// and for what the receiver and the caches of call sites and channels hold.
func (p process) compare() error {
	const spareKiB = 4 << 10
	for deadline := time.Now().Add(5 * time.Second); ; time.Sleep(50 * time.Millisecond) {
		now := measureProcess()
		back := now.heapKiB <= p.heapKiB+spareKiB && now.goroutines <= p.goroutines+1 && now.descriptors == p.descriptors
		if back || time.Now().After(deadline) {
			fmt.Printf("before: %+v\nafter:  %+v\n", p, now)
			if !back {
				return errors.New("memory, goroutines or descriptors were not given back")
			}
			return nil
		}
	}
}
