//go:build unix

package control_test

import (
	"fmt"
	"io"
	"net"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/slogway/slogway/channels/control"
	"github.com/slogway/slogway/internal/dev/logtest"
)

func listening(t *testing.T, path string, opts control.Options) *process {
	t.Helper()
	p := newProcess(t, opts)
	logtest.OK(t, p.Listen(path))
	return p
}

func dial(t *testing.T, path string) *net.UnixConn {
	t.Helper()
	conn, err := net.DialUnix("unix", nil, &net.UnixAddr{Name: path})
	logtest.OK(t, err)
	t.Cleanup(func() { _ = conn.Close() })
	return conn
}

func TestSocketAnswersEachLine(t *testing.T) {
	defer syscall.Umask(syscall.Umask(0))
	path := logtest.SocketPath(t)
	p := listening(t, path, control.Options{})
	info, err := os.Lstat(path)
	logtest.OK(t, err)
	logtest.Equal(t, "mode", info.Mode(), os.ModeSocket|0o600)

	got := logtest.Ask(t, path, `{"action":"FILTER","value":"db=debug"}`+"\r\n\n"+"db=loud\n"+`{"action":"FILTER_LEVEL","value":"WARN"}`)
	answers := logtest.Records(t, got)
	logtest.Equal(t, "answers", fmt.Sprint(len(answers), answers[0], answers[1]["ok"], answers[2]), "3 map[ok:true spec:db=debug] false map[ok:true spec:warn,db=debug]")
	logtest.Equal(t, "in the folder", logtest.Names(t, filepath.Dir(path)), "log.sock")

	idle := dial(t, path)
	logtest.OK(t, p.Close())
	_, _ = io.ReadAll(idle)
	logtest.Equal(t, "left after Close", logtest.Names(t, filepath.Dir(path))+p.errs.String(), "")
}

func TestSocketLimits(t *testing.T) {
	path := logtest.SocketPath(t)
	p := listening(t, path, control.Options{MaxLine: 40, MaxConns: 2})
	logtest.Contains(t, logtest.Ask(t, path, "debug"+strings.Repeat(",", 40)+"\n"), "longer than 40 bytes")
	logtest.Contains(t, logtest.Ask(t, path, "GET / HTTP/1.1\r\nHost: debug\r\n\r\n"), "not HTTP")
	logtest.Equal(t, "spec", p.spec(), "")

	for range 3 {
		listening(t, path, control.Options{}) // followers do not count
	}
	dial(t, path)
	dial(t, path)
	refused, _ := io.ReadAll(dial(t, path))
	logtest.Contains(t, string(refused), "2 connections already")
}

func TestIdleConnectionIsClosedAndItsHalfLineIgnored(t *testing.T) {
	path := logtest.SocketPath(t)
	p := listening(t, path, control.Options{IdleTimeout: 10 * time.Millisecond})
	conn := dial(t, path)
	_, _ = io.WriteString(conn, "off")
	answer, _ := io.ReadAll(conn)
	logtest.Equal(t, "answer and spec", string(answer)+p.spec(), "")
}

func TestOnlyAStaleSocketIsReplaced(t *testing.T) {
	path := logtest.SocketPath(t)
	logtest.OK(t, os.WriteFile(path, []byte("data"), 0o600))
	logtest.Contains(t, fmt.Sprint(newProcess(t, control.Options{}).Listen(path)), path, "other than a socket")
	logtest.Equal(t, "file", logtest.Read(t, path), "data")
	logtest.OK(t, os.Remove(path))

	stranger, err := net.ListenUnix("unix", &net.UnixAddr{Name: path})
	logtest.OK(t, err)
	stranger.SetUnlinkOnClose(false)
	var wg sync.WaitGroup
	wg.Go(func() {
		for conn, err := stranger.Accept(); err == nil; conn, err = stranger.Accept() {
			_, _ = io.WriteString(conn, "220 hello\n")
			_ = conn.Close()
		}
	})
	p := listening(t, path, control.Options{})
	logtest.Await(t, "a report", func() bool { return strings.Contains(p.errs.String(), "220 hello") })
	logtest.OK(t, p.Close())
	logtest.Equal(t, "the live socket", logtest.Ask(t, path, ""), "220 hello\n")

	logtest.OK(t, stranger.Close())
	wg.Wait()
	listening(t, path, control.Options{})
	logtest.Contains(t, logtest.Ask(t, path, "spec"), `"ok":true`)
}

func TestTooLongAPathIsNamed(t *testing.T) {
	err := newProcess(t, control.Options{}).Listen(logtest.SocketPath(t) + strings.Repeat("x", 100))
	logtest.Contains(t, fmt.Sprint(err), "longer than 103 bytes")
}

func TestFollowersGetEachChangeAndOneTakesOver(t *testing.T) {
	path := logtest.SocketPath(t)
	parent := listening(t, path, control.Options{})
	logtest.Ask(t, path, "filter_level error\ndb=debug\nfilter_level warn\n")
	var children []*process
	for range 4 {
		child := listening(t, path, control.Options{})
		logtest.Equal(t, "at the start", child.spec(), "warn,db=debug")
		children = append(children, child)
	}
	allHave := func(want string) {
		t.Helper()
		for _, child := range children {
			logtest.Await(t, want, func() bool { return child.spec() == want })
		}
	}

	parent.post(`{"action":"FILTER","value":"trace","for":"1h"}`)
	children = append(children, listening(t, path, control.Options{}))
	allHave("trace")
	logtest.Contains(t, children[4].post("spec"), `"until"`)
	logtest.Ask(t, path, `{"action":"FILTER","value":"debug","for":"1ms"}`)
	for _, child := range children {
		logtest.Await(t, "the way back", func() bool { return strings.Contains(child.out.String(), `"spec":"warn,db=debug","was":"debug"`) })
	}

	logtest.OK(t, parent.Close())
	logtest.Await(t, "a new listener", func() bool { _, err := os.Lstat(path); return err == nil })
	logtest.Ask(t, path, "http=debug")
	allHave("http=debug")
}

func TestLateFollowerGetsWhatWasAdded(t *testing.T) {
	path := logtest.SocketPath(t)
	parent := listening(t, path, control.Options{})
	for _, c := range [][2]string{
		{"warn,a=off\nadd debug,b=debug\nfilter_level error\nadd c=trace\nadd b=warn\n", "error,a=off,c=trace,b=warn"},
		{"reset\nadd d=debug\n", "d=debug"},
	} {
		logtest.Ask(t, path, c[0])
		logtest.Equal(t, "the listener", parent.spec(), c[1])
		logtest.Equal(t, "the follower", listening(t, path, control.Options{}).spec(), c[1])
	}
}
