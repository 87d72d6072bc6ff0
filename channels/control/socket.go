package control

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"path/filepath"
	"sync"
	"time"
)

// A socket connects a Controller to a socket path. It either listens there, or follows
// the process that does.
type socket struct {
	*Controller
	path       string
	ctx        context.Context // ends at Close
	stop       context.CancelFunc
	goroutines sync.WaitGroup
}

// Listen answers requests on a Unix socket at path, until Close. The socket has mode
// 0600 from its first instant.
//
// A socket that nobody listens on is replaced. If another process listens there, the
// Controller follows that one, and has its rules when Listen returns. Anything else
// at path is left alone, and is an error.
func (c *Controller) Listen(path string) error {
	s := &socket{Controller: c, path: path}
	if abs, err := filepath.Abs(path); err == nil && len(abs) <= maxPath {
		s.path = abs // the working directory may change
	}
	s.ctx, s.stop = context.WithCancel(context.Background())
	c.mu.Lock()
	if c.socket != nil || c.closed {
		c.mu.Unlock()
		return s.wrapError(errors.New("the Controller is closed or has a socket already"))
	}
	c.socket = s
	s.goroutines.Add(1)
	c.mu.Unlock()
	defer s.goroutines.Done()

	work, err := s.listenOrFollow()
	if err != nil {
		c.mu.Lock()
		c.socket = nil
		c.mu.Unlock()
		return s.wrapError(err)
	}
	s.goroutines.Go(func() { s.run(work) })
	return nil
}

func (s *socket) wrapError(err error) error { return fmt.Errorf("control: socket %q: %w", s.path, err) }

// run calls work, which serves or follows. Whenever that ends, run waits and then
// listens or follows again, until Close. Of several failures in a row it reports only
// the second, because a single one may just mean that the listener was exiting.
func (s *socket) run(work func() error) {
	const minPause, maxPause = 20 * time.Millisecond, 10 * time.Second
	for pause := minPause; ; {
		if err := work(); err == nil {
			pause = minPause
		} else {
			if pause == 2*minPause && s.ctx.Err() == nil {
				_ = s.reporter.Report(s.wrapError(err))
			}
			pause = min(2*pause, maxPause)
		}
		select {
		case <-s.ctx.Done():
			return
		case <-time.After(pause):
		}
		var err error
		if work, err = s.listenOrFollow(); err != nil {
			work = func() error { return err }
		}
	}
}

// maxPath is the length of the longest socket path that every system accepts.
const maxPath = 103

// listenOrFollow makes s the listener or a follower, and returns the function that
// serves or follows.
func (s *socket) listenOrFollow() (work func() error, err error) {
	conn, l, err := s.dialOrListen()
	switch {
	case err != nil:
		return nil, err
	case l != nil:
		created, err := os.Lstat(s.path)
		return func() error {
			defer s.remove(l, created)
			return errors.Join(err, s.serve(l))
		}, nil
	case conn != nil:
		return s.follow(conn), nil
	}
	return func() error { return errors.New("it is in use, but takes no connection") }, nil
}

// dialOrListen connects to the process that listens at the path, or listens there if
// none does. It returns neither a connection nor a listener if that process is too busy
// to accept.
func (s *socket) dialOrListen() (net.Conn, net.Listener, error) {
	if len(s.path) > maxPath {
		return nil, nil, fmt.Errorf("the path is longer than %d bytes", maxPath)
	}
	if err := os.MkdirAll(filepath.Dir(s.path), 0o700); err != nil {
		return nil, nil, err
	}
	defer lockDir(filepath.Dir(s.path))() // only one process may replace a stale socket

	switch info, err := os.Lstat(s.path); {
	case errors.Is(err, fs.ErrNotExist):
	case err != nil:
		return nil, nil, err
	case info.Mode().Type()&fs.ModeSocket == 0:
		return nil, nil, errors.New("something other than a socket is there")
	case !trusted(info):
		return nil, nil, errors.New("it belongs to another user")
	default:
		conn, err := net.DialTimeout("unix", s.path, time.Second)
		if errors.Is(err, fs.ErrPermission) {
			return nil, nil, err
		}
		if !errors.Is(err, errRefused) && !errors.Is(err, fs.ErrNotExist) {
			return conn, nil, nil
		}
	}
	l, err := listen(s.path)
	return nil, l, err
}

// remove closes l and deletes the socket file, unless another socket has replaced it.
func (s *socket) remove(l net.Listener, created fs.FileInfo) {
	defer lockDir(filepath.Dir(s.path))()
	if info, err := os.Lstat(s.path); err == nil && created != nil && os.SameFile(info, created) && info.ModTime().Equal(created.ModTime()) {
		_ = os.Remove(s.path) // the next listener replaces it anyway
	}
	_ = l.Close()
}
