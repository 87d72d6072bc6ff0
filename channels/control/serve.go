package control

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"regexp"
	"sync"
	"time"

	"github.com/slogway/slogway/internal/input"
)

// serve answers connections until Close.
func (s *socket) serve(l net.Listener) error {
	defer context.AfterFunc(s.ctx, func() { _ = l.Close() })()
	slots := make(chan struct{}, s.opts.MaxConns)
	for {
		conn, err := l.Accept()
		if s.ctx.Err() != nil && err != nil {
			return nil
		}
		if err != nil {
			return err
		}
		select {
		case slots <- struct{}{}:
			s.goroutines.Go(func() { s.serveConn(conn, sync.OnceFunc(func() { <-slots })) })
		default:
			s.send(conn, errorResponse(fmt.Errorf("there are %d connections already", s.opts.MaxConns)))
			_ = conn.Close()
		}
	}
}

// requestLine matches the first line of an HTTP request, whose headers would otherwise
// be read as specs.
var requestLine = regexp.MustCompile(` HTTP/\d(\.\d)?$`)

func (s *socket) serveConn(conn net.Conn, freeSlot func()) {
	defer conn.Close()
	defer freeSlot()
	defer context.AfterFunc(s.ctx, func() { _ = conn.Close() })()

	lines := bufio.NewReaderSize(conn, s.opts.MaxLine+len("\r\n"))
	for {
		_ = conn.SetReadDeadline(time.Now().Add(s.opts.IdleTimeout))
		line, err := lines.ReadSlice('\n')
		text := input.Clean(string(line))
		switch r, _ := parse(text); {
		case errors.Is(err, bufio.ErrBufferFull):
			s.send(conn, errorResponse(s.tooLong()))
			return
		case err != nil && !errors.Is(err, io.EOF):
			return // half a line is not a request
		case text == "":
		case requestLine.MatchString(text):
			s.send(conn, errorResponse(errors.New("this socket takes one request on each line, not HTTP")))
			return
		case r.Action == actFollow:
			freeSlot()
			s.serveFollower(conn)
			return
		case !s.send(conn, s.respond(text)):
			return
		}
		if err != nil {
			return
		}
	}
}

func (s *socket) send(conn net.Conn, resp response) (sent bool) {
	_ = conn.SetWriteDeadline(time.Now().Add(s.opts.IdleTimeout))
	_, err := conn.Write(resp.line())
	return err == nil
}
