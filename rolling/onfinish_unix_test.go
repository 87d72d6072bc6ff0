//go:build unix && !aix

package rolling_test

import (
	"bufio"
	"fmt"
	"io"
	"os"
	"runtime"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/slogway/slogway/internal/dev/logtest"
	"github.com/slogway/slogway/rolling"
)

var layouts = map[string]rolling.Layout{"numbered": rolling.Numbered, "fixed": rolling.Fixed}

// cleanups are options under which a handler removes or replaces finished files.
var cleanups = map[string]rolling.Options{
	"keep":     {Keep: rolling.KeepNone},
	"age":      {Age: time.Nanosecond},
	"total":    {Total: 1},
	"compress": {Compress: true},
}

func init() { programs["uploader"] = uploader }

// uploader finishes one file, prints its path from OnFinish, and stays in that
// call until its input ends.
func uploader() {
	f, err := rolling.Open("app.log", &rolling.Options{Size: 2, Layout: layouts[os.Getenv("LAYOUT")], OnFinish: func(path string) {
		fmt.Println(path)
		_, _ = io.Copy(io.Discard, os.Stdin)
	}})
	check(err)
	_, err = io.WriteString(f, "a\nb\n")
	check(err)
	check(f.Close())
}

// blockOnFinish opens a File whose OnFinish calls do not return before resume is
// called. first waits for the first call, and returns its path.
func blockOnFinish(t *testing.T, dir string, opts rolling.Options) (f *rolling.File, first func() string, resume func()) {
	t.Helper()
	paths, resumed := make(chan string, 1000), make(chan struct{})
	opts.OnFinish = func(path string) {
		paths <- path
		<-resumed
		if _, err := os.Stat(path); err != nil {
			t.Errorf("in OnFinish: %v", err)
		}
	}
	f, resume = open(t, dir, opts), sync.OnceFunc(func() { close(resumed) })
	t.Cleanup(resume)
	return f, func() string {
		logtest.Await(t, "OnFinish", func() bool { return len(paths) > 0 })
		return <-paths
	}, resume
}

// expectCleanup runs a handler with opts. It must remove or replace the file at
// path, and leave no hidden file.
func expectCleanup(t *testing.T, dir string, opts rolling.Options, path string) {
	t.Helper()
	run(t, dir, opts, "")
	if _, err := os.Stat(path); err == nil {
		t.Errorf("%s is still there", path)
	}
	if names := logtest.Names(t, dir); strings.HasPrefix(names, ".") {
		t.Errorf("a hidden file is left: %s", names)
	}
}

func TestOtherHandlersLeaveAFileUntilOnFinishReturns(t *testing.T) {
	for layoutName, layout := range layouts {
		for name, other := range cleanups {
			for _, compress := range []bool{false, true} {
				if compress && other.Compress {
					continue // an archive is not compressed again
				}
				t.Run(fmt.Sprint(layoutName, "/", name, "/archive=", compress), func(t *testing.T) {
					dir := t.TempDir()
					other.Size, other.Layout = 2, layout
					f, first, resume := blockOnFinish(t, dir, rolling.Options{Size: 2, Layout: layout, Compress: compress})
					write(t, f, "a b")
					path := first()
					run(t, dir, other, "c d e")
					logtest.Equal(t, "during OnFinish", text(t, path), "a\n")
					logtest.Equal(t, "is an archive", strings.HasSuffix(path, ".gz"), compress)
					resume()
					logtest.OK(t, f.Close())
					expectCleanup(t, dir, other, path)
				})
			}
		}
	}
}

func TestOtherProcessesLeaveAFileUntilOnFinishReturnsOrIsKilled(t *testing.T) {
	for layoutName, layout := range layouts {
		for name, other := range cleanups {
			for _, kill := range []bool{false, true} {
				t.Run(fmt.Sprint(layoutName, "/", name, "/kill=", kill), func(t *testing.T) {
					dir := t.TempDir()
					other.Size, other.Layout = 2, layout
					cmd := logtest.Command(t, "uploader", dir, "LAYOUT="+layoutName)
					stdin, err := cmd.StdinPipe()
					logtest.OK(t, err)
					defer stdin.Close()
					stdout, err := cmd.StdoutPipe()
					logtest.OK(t, err)
					logtest.OK(t, cmd.Start())
					path, err := bufio.NewReader(stdout).ReadString('\n')
					logtest.OK(t, err)
					path = strings.TrimSpace(path)

					run(t, dir, other, "c d e")
					logtest.Equal(t, "during OnFinish", text(t, path), "a\n")
					if kill {
						logtest.OK(t, cmd.Process.Kill())
					} else {
						logtest.OK(t, stdin.Close())
					}
					logtest.Equal(t, "was killed", cmd.Wait() != nil, kill)
					expectCleanup(t, dir, other, path)
				})
			}
		}
	}
}

func TestFileFinishedByANewDateOrNameStaysForOnFinish(t *testing.T) {
	t.Run("date", func(t *testing.T) {
		dir := t.TempDir()
		put(t, dir, "app.2025-08-18.1.log=a")
		opts := rolling.Options{Every: rolling.Daily, Now: clockAt(tuesday).now}
		f, first, _ := blockOnFinish(t, dir, opts)
		write(t, f, "b")
		path := first()
		opts.Keep = rolling.KeepNone
		run(t, dir, opts, "c")
		logtest.Equal(t, "during OnFinish", text(t, path), "a\n")
	})
	t.Run("name", func(t *testing.T) {
		dir, name := t.TempDir(), ""
		f, first, _ := blockOnFinish(t, dir, rolling.Options{Size: 2, Name: func() string { return name }})
		write(t, f, "a")
		name = "next.log"
		write(t, f, "b")
		path := first()
		run(t, dir, rolling.Options{Size: 2, Keep: rolling.KeepNone}, "c d")
		logtest.Equal(t, "during OnFinish", text(t, path), "a\n")
	})
}

func TestFilesThatWaitForOnFinishStayToo(t *testing.T) {
	dir := t.TempDir()
	descriptors := func() int { return len(strings.Fields(logtest.Names(t, "/dev/fd"))) }
	f, first, resume := blockOnFinish(t, dir, rolling.Options{Size: 2})
	before := descriptors()
	write(t, f, strings.Repeat("a ", 101))
	first()
	run(t, dir, rolling.Options{Size: 2, Keep: rolling.KeepNone}, "b")
	logtest.Equal(t, "files that wait", strings.Count(folder(t, dir), "=a"), 100)
	if n := descriptors() - before; n > 5 && runtime.GOOS == "linux" {
		t.Errorf("they take %d descriptors", n)
	}
	resume()
	logtest.OK(t, f.Close())
	if n := descriptors() - before; n > 0 {
		t.Errorf("%d descriptors are left", n)
	}
}

func TestOnFinishSeesEveryFileWhileAllHandlersPrune(t *testing.T) {
	for name, layout := range layouts {
		dir := t.TempDir()
		var uploaded sync.Map
		var wg sync.WaitGroup
		for w := range 3 {
			f := open(t, dir, rolling.Options{Size: 1, Layout: layout, Keep: rolling.KeepNone, Compress: true, OnFinish: func(path string) {
				uploaded.Store(text(t, path), true)
			}})
			wg.Go(func() {
				defer f.Close()
				for i := range 40 {
					write(t, f, fmt.Sprint(w, "-", i))
					time.Sleep(time.Millisecond) // so that pruning overlaps the rolls
				}
			})
		}
		wg.Wait()
		count := 0
		for range uploaded.Range {
			count++
		}
		logtest.Equal(t, name+": files, besides the active one", count, 3*40-1)
	}
}
