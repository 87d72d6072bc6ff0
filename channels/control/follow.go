package control

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"time"
)

// serveFollower sends a follower the changes in force, and then each new one.
func (s *socket) serveFollower(conn net.Conn) {
	changes, updates, err := s.addFollower()
	if err != nil {
		s.send(conn, errorResponse(err))
		return
	}
	defer s.removeFollower(updates)

	gone := make(chan struct{})
	_ = conn.SetReadDeadline(time.Time{})
	s.goroutines.Go(func() {
		defer close(gone)
		_, _ = io.Copy(io.Discard, conn)
	})
	for s.send(conn, response{OK: true, Changes: changes}) {
		select {
		case r, ok := <-updates:
			if !ok {
				return
			}
			changes = []request{r}
		case <-gone:
			return
		}
	}
}

// follow applies the changes in force in the process at the other end of conn. It
// returns a function that applies later changes until the connection ends.
func (s *socket) follow(conn net.Conn) (work func() error) {
	stop := context.AfterFunc(s.ctx, func() { _ = conn.Close() })
	lines := bufio.NewScanner(conn)
	lines.Buffer(nil, 32*s.opts.MaxLine) // room for several changes, even if fully escaped

	_ = conn.SetDeadline(time.Now().Add(time.Second))
	_, _ = io.WriteString(conn, `{"action":"`+actFollow+`"}`+"\n") // a failure shows in the next read
	err := s.applyNextChanges(lines)
	_ = conn.SetDeadline(time.Time{})

	return func() error {
		defer conn.Close()
		defer stop()
		if err != nil {
			return fmt.Errorf("cannot follow the process that listens there: %w", err)
		}
		for s.applyNextChanges(lines) == nil { //nolint:revive // the condition does the work
		}
		return nil
	}
}

// applyNextChanges reads one response from the listener, and applies its changes.
func (s *socket) applyNextChanges(lines *bufio.Scanner) error {
	if !lines.Scan() {
		return errors.Join(errors.New("no answer"), lines.Err())
	}
	var resp response
	if err := json.Unmarshal(lines.Bytes(), &resp); err != nil || !resp.OK {
		return fmt.Errorf("it answers %.200q", lines.Text())
	}
	for _, r := range resp.Changes {
		if err := s.change(r); err != nil { // the listener may know a newer grammar
			_ = s.reporter.Report(s.wrapError(err))
		}
	}
	return nil
}
