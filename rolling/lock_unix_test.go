//go:build unix && !aix

package rolling_test

import (
	"fmt"
	"os"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"golang.org/x/sys/unix"

	"github.com/slogway/slogway/internal/dev/logtest"
	"github.com/slogway/slogway/internal/line"
	"github.com/slogway/slogway/rolling"
)

// hold locks path as another program would, until release is called or the test ends.
func hold(t *testing.T, path string, how int) (release func()) {
	t.Helper()
	f, err := os.Open(path)
	logtest.OK(t, err)
	logtest.OK(t, unix.Flock(int(f.Fd()), how))
	release = sync.OnceFunc(func() { _ = unix.Flock(int(f.Fd()), unix.LOCK_UN); _ = f.Close() })
	t.Cleanup(release)
	return release
}

var firstNames = map[rolling.Layout]string{rolling.Numbered: "/app.1.log", rolling.Fixed: "/app.log"}

// contents is like folder, but leaves out the names, which differ between layouts.
func contents(t *testing.T, dir string) string {
	t.Helper()
	var all []string
	for item := range strings.FieldsSeq(folder(t, dir)) {
		all = append(all, item[strings.Index(item, ".log")+len(".log"):])
	}
	return strings.Join(all, " ")
}

func TestOtherProgramsLocksDoNotStopTheLog(t *testing.T) {
	for how, reports := range map[int]int{unix.LOCK_SH: 0, unix.LOCK_EX: 1} {
		for layout, first := range firstNames {
			t.Run(fmt.Sprint(how, "-", layout), func(t *testing.T) {
				t.Parallel()
				dir := t.TempDir()
				var errs logtest.Errors
				opts := rolling.Options{Size: 6, Layout: layout, Compress: true}
				opts.Handler.OnError = errs.Add
				f := open(t, dir, opts)
				write(t, f, "a")
				release := hold(t, dir+first, how)
				write(t, f, "b c d")
				logtest.OK(t, f.Close())
				logtest.Equal(t, "while locked", contents(t, dir), "=a,b,c =d")
				logtest.Equal(t, "reports: "+errs.String(), len(errs.All()), reports)

				release()
				run(t, dir, opts, "")
				logtest.Equal(t, "afterwards", contents(t, dir), ".gz=a,b,c =d")
			})
		}
	}
}

func TestFileThatAReaderHasLockedIsFinishedAndPruned(t *testing.T) {
	dir, finished := t.TempDir(), 0
	f := open(t, dir, rolling.Options{Size: 2, Keep: rolling.KeepNone, OnFinish: func(string) { finished++ }})
	write(t, f, "a")
	hold(t, dir+"/app.1.log", unix.LOCK_SH)
	write(t, f, "b")
	logtest.OK(t, f.Close())
	expect(t, dir, "app.2.log=b")
	logtest.Equal(t, "finished", finished, 1)
}

func TestLockOnTheFolderDoesNotStopTheFixedLayout(t *testing.T) {
	for _, how := range []int{unix.LOCK_SH, unix.LOCK_EX} {
		t.Run(fmt.Sprint(how), func(t *testing.T) {
			t.Parallel()
			dir := t.TempDir()
			hold(t, dir, how)
			run(t, dir, rolling.Options{Size: 2, Layout: rolling.Fixed}, "a b")
			logtest.Equal(t, "files", contents(t, dir), "=a =b")
		})
	}
}

func TestOnlyOneWriteWaitsForAnotherProgramsLock(t *testing.T) {
	for _, how := range []int{unix.LOCK_SH, unix.LOCK_EX} {
		synctest.Test(t, func(t *testing.T) {
			dir := t.TempDir()
			put(t, dir, "app.log")
			hold(t, dir+"/app.log", how)
			var opts rolling.Options
			opts.Handler.OnError = func(error) {}
			f := open(t, dir, opts)
			write(t, f, "a")
			start := time.Now()
			write(t, f, "b c")
			logtest.Equal(t, "wait, in fake time", time.Since(start), 0)
			expect(t, dir, "app.log=a,b,c")
		})
	}
}

func TestTryLineNeverWaitsForALock(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		dir := t.TempDir()
		h, err := rolling.New(dir+"/app.log", nil)
		logtest.OK(t, err)
		defer h.Close()
		sink := h.Unwrap().(*line.Handler).Sink()
		try := func(word string, want bool) {
			start := time.Now()
			logtest.Equal(t, "TryLine of "+word, sink.TryLine([]byte(word+"\n")), want)
			logtest.Equal(t, "wait, in fake time", time.Since(start), 0)
			if !want {
				_, err := sink.WriteLines([]byte(word+"\n"), []int{2})
				logtest.OK(t, err)
			}
		}
		try("a", false)
		release := hold(t, dir+"/app.log", unix.LOCK_SH)
		try("b", false)
		try("c", true)
		release()
		time.AfterFunc(time.Millisecond, hold(t, dir+"/app.log", unix.LOCK_EX)) // another writer
		try("d", false)
		try("e", true)
		expect(t, dir, "app.log=a,b,c,d,e")
	})
}

func TestWritersBesideAReaderLoseNothing(t *testing.T) {
	for layout, first := range firstNames {
		dir := t.TempDir()
		put(t, dir, first[1:])
		hold(t, dir+first, unix.LOCK_SH)
		var wg sync.WaitGroup
		for w := range 4 {
			f := open(t, dir, rolling.Options{Size: writerSize / 2, Layout: layout, Compress: true})
			wg.Go(func() {
				defer f.Close()
				for i := range 200 {
					write(t, f, fmt.Sprintf(`{"w":"%d","i":%d}`, w, i))
				}
			})
		}
		wg.Wait()
		seen, _ := census(t, dir)
		logtest.Equal(t, "records", len(seen), 800)
	}
}
