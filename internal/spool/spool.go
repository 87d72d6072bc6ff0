// Package spool keeps the records of a network output in a folder until their receiver
// has acknowledged them.
//
// Each process writes a queue of its own: a subfolder with numbered files from package
// rolling, and a cursor. A lock on the cursor shows that the process is alive, and any
// other that serves the same receiver adopts a queue that is not locked. The name of a
// queue holds the version of the format and a hash of the receiver, so no damage to its
// files can send them to the wrong place:
//
//	v1-5d41402abc4b-1/cursor
//	v1-5d41402abc4b-1/v1.7.spool
//	v1-5d41402abc4b-1/v1.8.spool
package spool

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"time"

	"github.com/slogway/slogway/internal/node"
	"github.com/slogway/slogway/rolling"
)

// version is that of the format. A change to frames, cursors or names needs a new one.
const version = "v1"

// Limits of [Setup.Limit].
const (
	DefaultLimit = 256 << 20
	MinLimit     = 4 << 10
)

// A Setup describes a [Spool].
type Setup struct {
	Dir   string
	Limit int64 // on the bytes of all queues in Dir

	// Receiver names the receiver and the format in messages. Identity tells them from
	// all others. It may hold a secret, since only a short hash of it is stored.
	Receiver, Identity string

	// Settings are the parts of the receiver's address that may change, such as a query
	// with a key in it. A change does not hold a backlog back, but is reported.
	Settings string

	// These limit the records that wait in memory while the folder cannot be written.
	MemoryRecords, MemoryBytes int

	// Wake is called when the backlog is no longer empty, and when it reaches WakeAt
	// records. It must not block.
	Wake   func()
	WakeAt uint64

	// OnError is told of failures, and OnDrop of records for which there was no room.
	// They are called with no lock held.
	OnError func(error)
	OnDrop  func(n int)
}

// Counts are what has become of the records of a [Spool].
type Counts struct {
	Appended, Adopted          uint64 // together they are the sum of the next four
	Delivered, Dropped, Failed uint64
	Pending                    uint64

	InMemory    uint64    // those of Pending that are not in the folder
	Unannounced uint64    // drops of which the receiver has not been told
	Bytes       int64     // that the pending records take
	Oldest      time.Time // when the first of them was spooled
	Trouble     error     // why the folder cannot be written, if it cannot
}

// Passed reports whether all that had been appended at an earlier time has left the spool.
func (c *Counts) Passed(earlier *Counts) bool { return c.Pending <= c.Appended-earlier.Appended }

// A Spool is safe for concurrent use, but has a single consumer: each [Spool.Read] is
// followed by a [Spool.Commit].
type Spool struct {
	Setup
	prefix      string // of the names of this receiver's queues
	label       string // the receiver, as a cursor names it
	segmentSize int64

	// disk guards the fields up to the next blank line. It is held during I/O.
	disk     sync.Mutex
	queues   []*diskQueue // in the order of sending; the writer's is the last
	writer   *queueWriter // nil while no queue can be created
	memory   memoryQueue
	batch    batch
	scratch  []frame // for Write
	counts   Counts
	oldest   int64           // Counts.Oldest in Unix milliseconds
	told     map[string]bool // the names in Dir that there has been a message about
	problems []error         // for OnError
	drops    int             // for OnDrop
	timer    *time.Timer     // for maintain
	closed   bool

	mu        sync.Mutex
	published Counts
}

// Check returns the reason why dir cannot hold a spool, if there is one. It leaves nothing
// on the disk. A full disk is no such reason, since it may have room later.
func Check(dir string) error {
	if info, err := os.Stat(dir); err == nil && !info.IsDir() {
		return fmt.Errorf("%s is not a folder", dir)
	}
	if _, err := os.Stat(dir); err != nil && strings.ContainsAny(dir, "{}") {
		return fmt.Errorf("%s holds a brace, but a spool has no placeholders; if the name is meant so, create the folder", dir)
	}
	err := rolling.Check(rolling.Literal(dir+string(filepath.Separator)+segmentName+segmentExt), segmentOptions())
	if errors.Is(err, syscall.ENOSPC) || errors.Is(err, syscall.EDQUOT) || errors.Is(err, syscall.EFBIG) {
		return nil
	}
	return err
}

// New returns a Spool, which is of use after [Spool.Open].
func New(c Setup) *Spool {
	identity, settings := sha256.Sum256([]byte(c.Identity)), sha256.Sum256([]byte(c.Settings))
	s := &Spool{Setup: c, prefix: fmt.Sprintf("%s-%x-", version, identity[:6]), told: map[string]bool{}}
	quoted := strconv.QuoteToASCII(s.Receiver)
	s.label = fmt.Sprintf("%.100s (%x)", quoted[1:len(quoted)-1], settings[:2]) // it has to fit in a cursor
	// Records are dropped a segment at a time, and each roll lists all segments.
	s.segmentSize = min(c.Limit/32, max(4<<20, c.Limit/256))
	if wd, err := os.Getwd(); err == nil && !filepath.IsAbs(c.Dir) { // the program may change its folder
		s.Dir = filepath.Join(wd, c.Dir)
	}
	return s
}

// Open takes over what earlier processes have left in the folder. It does not fail: while
// the folder cannot be used, records wait in memory.
func (s *Spool) Open() {
	s.lock()
	defer s.unlock()
	s.adopt()
	err := s.openWriter()
	if err == nil {
		err = s.makeRoom(0) // the limit may be lower than before
	}
	s.setTrouble(err)
	s.tidy()
	s.timer = time.AfterFunc(maintainEvery, s.maintain)
}

// maintainEvery is how long it may take to notice that a process has died, or that a disk
// has room again.
const maintainEvery = time.Second

func (s *Spool) maintain() {
	s.lock()
	if !s.closed {
		s.checkLock()
		s.adopt()
		s.leaveMemory()
		s.tidy()
	}
	s.unlock()

	s.disk.Lock() // only now, so that a callback that is stuck is not called again and again
	defer s.disk.Unlock()
	if !s.closed {
		s.timer.Reset(maintainEvery)
	}
}

// Counts never waits for the disk.
func (s *Spool) Counts() Counts {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.published
}

// publish brings the result of Counts up to date.
func (s *Spool) publish() {
	c := &s.counts
	c.InMemory, c.Bytes = uint64(s.inMemory()), int64(s.memory.size)
	c.Pending, c.Oldest = c.Appended+c.Adopted-c.Delivered-c.Dropped-c.Failed, time.Time{}
	for _, q := range s.queues {
		if q.pending() > 0 || q == s.batch.queue {
			c.Bytes += max(q.size-q.sent, 0)
		}
	}
	if c.Pending > 0 {
		c.Oldest = time.UnixMilli(s.oldest)
	}
	s.mu.Lock()
	before := s.published.Pending
	s.published = *c
	s.mu.Unlock()
	if before < c.Pending && (before == 0 || before < s.WakeAt && s.WakeAt <= c.Pending) {
		s.Wake()
	}
}

// lock takes s.disk for work that may wait for the disk.
func (s *Spool) lock() {
	s.disk.Lock()
	s.writer.cutTornFrame()
}

// unlock releases s.disk, and then makes the calls that are due.
func (s *Spool) unlock() {
	s.publish()
	problems, drops := s.problems, s.drops
	s.problems, s.drops = nil, 0
	s.disk.Unlock()
	for _, err := range problems {
		s.OnError(err)
	}
	if drops > 0 {
		s.OnDrop(drops)
	}
}

func (s *Spool) wrap(err error) error { return fmt.Errorf("spool %s: %w", s.Dir, err) }

func (s *Spool) report(err error) {
	if err != nil {
		s.problems = append(s.problems, s.wrap(err))
	}
}

// fail counts and reports n records that are lost to err.
func (s *Spool) fail(n uint64, err error) {
	s.counts.Failed += n
	s.problems = append(s.problems, node.Losing(int(n), s.wrap(err)))
}

// reportOnce reports a problem with a name in Dir, which would be found each second.
func (s *Spool) reportOnce(name string, err error) {
	if err != nil && !s.told[name] {
		s.told[name] = true
		s.report(err)
	}
}

// drop counts records for which there was no room.
func (s *Spool) drop(n uint64) {
	s.counts.Dropped += n
	s.counts.Unannounced += n
	s.drops += int(n)
}

// Announced says that the receiver has been told of n drops.
func (s *Spool) Announced(n uint64) {
	s.lock()
	defer s.unlock()
	s.counts.Unannounced -= n
	s.tidy()
}

// Close releases the queues, and removes those that are empty. Records that are still in
// memory are lost.
func (s *Spool) Close() {
	s.lock()
	defer s.unlock()
	s.timer.Stop()
	s.leaveMemory()
	if n := len(s.memory.take(len(s.memory.frames))); n > 0 {
		s.fail(uint64(n), fmt.Errorf("closed while the folder could not be written: %w", s.counts.Trouble))
	}
	s.tidy()
	if s.closed = true; s.writer != nil {
		s.report(s.writer.file.Close())
	}
	for _, q := range s.queues {
		if q.pending() == 0 && q.unannounced == 0 {
			s.report(q.destroy())
		} else {
			q.release()
		}
	}
}
