//go:build unix

package console

import (
	"errors"
	"os"
	"sync"
	"sync/atomic"
	"syscall"

	"golang.org/x/sys/unix"

	"github.com/slogway/slogway/internal/stack"
)

var (
	active atomic.Bool

	// standIn is os.Stderr from the first capture on. Putting the old one back would
	// race with every goroutine that prints, so it is pointed elsewhere instead.
	standIn   *os.File
	standInFD int
)

// A Capture leads standard streams into pipes, and logs their lines.
type Capture struct {
	pipes []*pipe
	lines chan item
	done  chan struct{} // closed when the last line is logged
	scope stack.Scope   // of the goroutine that logs

	mu      sync.Mutex
	stopped bool
}

// An item is a line, or a request to tell when those before it are logged. The zero item
// only takes up a place.
type item struct {
	stream *Standard
	text   []byte
	logged chan struct{}
}

// StartCapture captures the streams. It calls log for each line, on one goroutine.
func StartCapture(streams []*Standard, log func(s *Standard, line []byte)) (*Capture, error) {
	if active.Swap(true) {
		return nil, errors.New("another Handler is capturing already")
	}
	c := &Capture{lines: make(chan item, 256), done: make(chan struct{})}
	go c.scope.Run(func() {
		defer close(c.done)
		for it := range c.lines {
			if it.logged != nil {
				close(it.logged)
			} else if it.stream != nil {
				log(it.stream, it.text)
			}
		}
	})
	if err := c.redirect(streams); err != nil {
		c.Stop()
		return nil, err
	}
	return c, nil
}

func (c *Capture) redirect(streams []*Standard) error {
	ledTo := map[*os.File]*os.File{}
	for _, s := range streams {
		// The garbage collector closes before, since a late record may be using it at Stop.
		before, fd, err := s.dup()
		if err != nil {
			return err
		}
		ledTo[s.file] = before
		if s == Stdout {
			c.pipes = append(c.pipes, &pipe{stream: s, fd: 1, before: before, beforeFD: fd})
			continue
		}
		// A crashing runtime writes to descriptor 2 with the reader stopped, and must
		// not hang there, so that pipe does not block. Child processes cannot cope with
		// such a pipe, so os.Stderr gets another.
		if err := makeStandIn(); err != nil {
			return err
		}
		ledTo[standIn] = before
		c.pipes = append(c.pipes,
			&pipe{stream: s, fd: 2, before: before, beforeFD: fd, neverBlocks: true},
			&pipe{stream: s, fd: standInFD, before: before, beforeFD: fd})
	}
	detours.Store(&ledTo)
	for _, p := range c.pipes {
		if err := p.open(c.lines); err != nil {
			return err
		}
	}
	return nil
}

func makeStandIn() (err error) {
	if standIn != nil {
		return nil
	}
	if standIn, standInFD, err = Stderr.dup(); err == nil && os.Stderr == Stderr.file {
		os.Stderr = standIn
	}
	return err
}

// Open returns a new file with the given name that leads to s, past any capture.
func (s *Standard) Open(name string) (f *os.File, err error) {
	conn, err := s.real().SyscallConn()
	if err != nil {
		return nil, err
	}
	closedErr := conn.Control(func(fd uintptr) { f, _, err = dup(fd, name) })
	return f, errors.Join(closedErr, err)
}

// dup returns a new file that leads where s does now, and its descriptor.
func (s *Standard) dup() (*os.File, int, error) { return dup(uintptr(s.fd), s.file.Name()) }

func dup(old uintptr, name string) (*os.File, int, error) {
	fd, err := unix.FcntlInt(old, unix.F_DUPFD_CLOEXEC, 3)
	if err != nil {
		return nil, 0, os.NewSyscallError("dup", err)
	}
	return os.NewFile(uintptr(fd), name), fd, nil
}

// point makes descriptor fd lead where target does.
func point(fd, target int) error {
	syscall.ForkLock.RLock()
	defer syscall.ForkLock.RUnlock()
	if err := unix.Dup2(target, fd); err != nil {
		return os.NewSyscallError("dup2", err)
	}
	if fd > 2 {
		unix.CloseOnExec(fd)
	}
	return nil
}

// Sync returns once all that was written before the call is logged, also the start
// of an unfinished line. It does nothing for a caller that the logging is waiting for.
func (c *Capture) Sync() { stack.Current().Wait(&c.scope, c.sync) }

func (c *Capture) sync() {
	logged := c.done
	c.mu.Lock()
	if !c.stopped {
		for _, p := range c.pipes {
			p.drain(false)
		}
		logged = make(chan struct{})
		c.lines <- item{logged: logged}
	}
	c.mu.Unlock()
	<-logged
}

// Stop gives the streams back, and logs what was written before. The output of child
// processes that still have a pipe is passed on unchanged until they end.
func (c *Capture) Stop() {
	if !stack.Current().Wait(&c.scope, c.stop) {
		go c.stop() // the logging is waiting for the caller
	}
}

func (c *Capture) stop() {
	c.mu.Lock()
	if !c.stopped {
		c.stopped = true
		for _, p := range c.pipes {
			_ = point(p.fd, p.beforeFD) // both are open, so this does not fail
		}
		detours.Store(nil)
		active.Store(false)
		for _, p := range c.pipes {
			p.drain(true)
		}
		close(c.lines)
	}
	c.mu.Unlock()
	<-c.done
}
