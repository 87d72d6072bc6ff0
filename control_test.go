//go:build unix

package slogway_test

import (
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/slogway/slogway"
	"github.com/slogway/slogway/internal/dev/logtest"
)

func init() {
	programs["follower"] = func() {
		defer start(nil).Close()
		awaitParent()
	}
}

func TestOneCommandSteersAParentAndItsChild(t *testing.T) {
	dir, path := t.TempDir(), logtest.SocketPath(t)
	t.Setenv("LOG_CONTROL", path+" # for operators")
	t.Setenv("LOG_OUTPUT", dir+"/app.log?flush=0")
	use(t, nil, func(_ *slogway.Handler, l *slog.Logger) {
		child := logtest.Command(t, "follower", "", "SERVICE_NAME=child")
		startReady(t, child)
		logtest.Ask(t, path, `{"action":"FILTER","value":"db=debug"}`)
		logtest.Await(t, "the child's notice", func() bool {
			text, _ := os.ReadFile(dir + "/app.log")
			return strings.Contains(string(text), `"service":"child","channel":"slogway","spec":"db=debug"`)
		})
		logtest.OK(t, child.Process.Kill())
		_ = child.Wait()

		l.With("channel", "db").Debug("query")
		logtest.Contains(t, logtest.Ask(t, path, "channels\nstats\n"), `"db":"debug"`, `"name":"file `+dir+`/app.log","accepted":2`)
	})
	logtest.Equal(t, "messages", logtest.Messages(t, logtest.Read(t, dir+"/app.log")), "log rules changed log rules changed query")
	logtest.Equal(t, "left after Close", logtest.Names(t, filepath.Dir(path)), "")
}

func TestSocketOfAKilledProcessIsTakenOver(t *testing.T) {
	path := logtest.SocketPath(t)
	first := logtest.Command(t, "follower", "", "LOG_CONTROL="+path)
	startReady(t, first)
	logtest.OK(t, first.Process.Kill())
	_ = first.Wait()
	use(t, &slogway.Options{Control: path, Output: "none"}, func(h *slogway.Handler, _ *slog.Logger) {
		logtest.Ask(t, path, "warn")
		logtest.Equal(t, "spec", h.Router().Spec().String(), "warn")
	})
}

func TestFileAtTheControlPathFailsNew(t *testing.T) {
	t.Setenv("LOG_CONTROL", t.TempDir())
	_, err := slogway.New(nil)
	logtest.Contains(t, fmt.Sprint(err), "LOG_CONTROL", "other than a socket")
}
