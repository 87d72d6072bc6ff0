//go:build unix

package console

import (
	"bytes"
	"errors"
	"os"
	"sync"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

const (
	pipeSize = 1 << 20 // asked for, where the system lets us

	// maxLine is how much of a line is looked at as one. It holds the largest record that
	// a line becomes, however that is escaped, so that isOurs sees its channel.
	maxLine = 8 * MaxWhole

	// maxStall is how long a line waits for the logger. That may be waiting in turn
	// for room in this very pipe, if a handler from elsewhere writes to the stream.
	maxStall = time.Second
)

// A pipe stands in for one descriptor.
type pipe struct {
	stream      *Standard
	fd          int
	neverBlocks bool
	before      *os.File // where fd led
	beforeFD    int

	mu      sync.Mutex
	conn    syscall.RawConn // of the reading end; nil before open
	lines   chan<- item     // nil once the capture has stopped
	buf     []byte
	pending []byte // the start of a line
	stalled bool   // the last line found no room in lines
}

func (p *pipe) open(lines chan<- item) error {
	r, w, err := os.Pipe()
	if err != nil {
		return err
	}
	defer w.Close()
	conn, err := r.SyscallConn()
	if err == nil {
		fd := int(w.Fd())
		grow(fd)
		err = errors.Join(unix.SetNonblock(fd, p.neverBlocks), point(p.fd, fd))
	}
	if err != nil {
		return errors.Join(err, r.Close())
	}
	p.conn, p.lines, p.buf = conn, lines, make([]byte, 64<<10)

	go func() {
		defer r.Close()
		_ = conn.Read(func(fd uintptr) (ended bool) {
			for more := true; more; {
				p.mu.Lock()
				more, ended = p.read(int(fd))
				p.mu.Unlock()
			}
			return ended
		})
	}()
	return nil
}

// read handles what one read finds in the pipe, without waiting for any.
func (p *pipe) read(fd int) (more, ended bool) {
	n, err := unix.Read(fd, p.buf)
	switch {
	case err != nil:
		return errors.Is(err, unix.EINTR), !errors.Is(err, unix.EINTR) && !errors.Is(err, unix.EAGAIN)
	case n == 0:
		return false, true
	case p.lines == nil:
		p.pass(p.buf[:n])
		return true, false
	}
	for part := range bytes.Lines(p.buf[:n]) {
		if p.pending = append(p.pending, part...); part[len(part)-1] == '\n' {
			p.emit(len(p.pending))
		} else if len(p.pending) > maxLine {
			p.emit(runeStart(p.pending, len(p.pending)-1))
		}
	}
	return true, false
}

// drain queues all that is in the pipe, and if last is set, nothing after that.
func (p *pipe) drain(last bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.conn == nil {
		return
	}
	_ = p.conn.Control(func(fd uintptr) { // an error means that the reader has seen the end
		for range pipeSize/len(p.buf) + 1 { // a busy writer must not keep us here
			if more, _ := p.read(int(fd)); !more {
				break
			}
		}
	})
	if p.emit(len(p.pending)); last {
		p.lines = nil
	}
}

// emit queues the first n bytes of the pending line, or passes them on.
func (p *pipe) emit(n int) {
	line := p.pending[:n]
	if text := bytes.TrimRight(line, "\r\n"); len(text) > 0 && (isOurs(text) || !p.queueLine(text)) {
		p.pass(line)
	}
	p.pending = append(p.pending[:0], p.pending[n:]...)
}

// queueLine reports whether the queue has taken text. A long line first takes a place for
// each maxMessage of its bytes, so the number of places bounds the memory.
func (p *pipe) queueLine(text []byte) bool {
	for range len(text) / maxMessage {
		if !p.queue(item{}) {
			return false
		}
	}
	return p.queue(item{stream: p.stream, text: bytes.Clone(text)})
}

// isOurs reports whether a line is the record of an earlier stray one. Logging it
// again would never end.
func isOurs(line []byte) bool {
	return bytes.Contains(line, []byte(Stdout.Channel)) || bytes.Contains(line, []byte(Stderr.Channel))
}

func (p *pipe) queue(it item) bool {
	select {
	case p.lines <- it:
		p.stalled = false
		return true
	default:
	}
	if !p.stalled {
		select {
		case p.lines <- it:
		case <-time.After(maxStall):
			p.stalled = true
		}
	}
	return !p.stalled
}

// pass writes text to where it would have gone without the capture.
func (p *pipe) pass(text []byte) {
	_, _ = Writer(p.before).Write(text) // its writer has long been told that all went well
}
