//go:build linux

package slogway_test

import (
	"log/slog"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"syscall"
	"testing"
	"time"

	"github.com/slogway/slogway"
	"github.com/slogway/slogway/internal/dev/logtest"
)

func isOpen(path string) bool {
	links, _ := filepath.Glob("/proc/self/fd/*")
	return slices.ContainsFunc(links, func(link string) bool {
		target, _ := os.Readlink(link)
		return target == path
	})
}

func TestSignalLetsGoOfAMovedFile(t *testing.T) {
	dir, err := filepath.EvalSymlinks(t.TempDir())
	logtest.OK(t, err)
	use(t, &slogway.Options{Output: dir + "/app.log", ReopenOn: []os.Signal{syscall.SIGHUP}}, func(_ *slogway.Handler, l *slog.Logger) {
		l.Error("one")
		logtest.OK(t, os.Rename(dir+"/app.log", dir+"/old.log"))
		logtest.Equal(t, "open before the signal", isOpen(dir+"/old.log"), true)
		logtest.OK(t, syscall.Kill(os.Getpid(), syscall.SIGHUP))
		for deadline := time.Now().Add(time.Minute); isOpen(dir + "/old.log"); runtime.Gosched() {
			if time.Now().After(deadline) {
				t.Fatal("the file is still open")
			}
		}
		l.Error("two")
	})
	logtest.Equal(t, "new file", logtest.Messages(t, logtest.Read(t, dir+"/app.log")), "two")
}
