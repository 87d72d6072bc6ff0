//go:build unix

package console

import (
	"bytes"
	"errors"
	"os"
	"sync"
	"syscall"
	"time"
	"unicode/utf8"

	"golang.org/x/sys/unix"
)

const (
	maxMessage = 64 << 10 // a longer line becomes several records
	pipeSize   = 1 << 20  // asked for, where the system lets us

	// maxLine is how much of a line is looked at as one. It holds a whole record with
	// the longest message, however that is escaped, so that isOurs sees its channel.
	maxLine = 1 << 20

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
		if p.pending = append(p.pending, part...); part[len(part)-1] == '\n' || len(p.pending) >= maxLine {
			p.emit()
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
	if p.emit(); last {
		p.lines = nil
	}
}

// emit queues the pending line, or passes it on.
func (p *pipe) emit() {
	rest := p.pending
	if p.pending = p.pending[:0]; isOurs(rest) {
		p.pass(rest)
		return
	}
	for text := bytes.TrimRight(rest, "\r\n"); len(text) > 0; {
		n := min(len(text), maxMessage)
		for back := 1; back < utf8.UTFMax && n < len(text) && !utf8.RuneStart(text[n]); back++ {
			n--
		}
		if !p.queue(item{stream: p.stream, text: string(text[:n])}) {
			p.pass(rest)
			return
		}
		text, rest = text[n:], rest[n:]
	}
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
