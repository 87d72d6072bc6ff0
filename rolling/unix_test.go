//go:build unix && !aix

package rolling_test

import (
	"bufio"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"io/fs"
	"log/slog"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"github.com/slogway/slogway/handler"
	"github.com/slogway/slogway/internal/dev/logtest"
	"github.com/slogway/slogway/rolling"
	"github.com/slogway/slogway/worker"
)

func TestOutsideChangesAreNoticedWithoutASignal(t *testing.T) {
	for name, c := range map[string]struct {
		change func(dir string) error
		want   string
	}{
		"removed":        {func(dir string) error { return os.Remove(dir + "/app.2.log") }, "app.1.log=a,b app.2.log=d,e"},
		"folder removed": {os.RemoveAll, "app.2.log=d,e"},
		"moved":          {func(dir string) error { return os.Rename(dir+"/app.2.log", dir+"/old") }, "app.1.log=a,b app.2.log=d,e old=c"},
		"truncated":      {func(dir string) error { return os.Truncate(dir+"/app.2.log", 0) }, "app.1.log=a,b app.2.log=d,e"},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				dir := t.TempDir() + "/logs"
				f := open(t, dir, rolling.Options{Size: 4})
				write(t, f, "a b c")
				logtest.OK(t, c.change(dir))
				time.Sleep(10 * time.Millisecond)
				write(t, f, "d e")
				expect(t, dir, c.want)
			})
		})
	}
}

func TestLogrotate(t *testing.T) {
	logrotate, err := exec.LookPath("logrotate")
	if err != nil {
		t.Skip("logrotate is not installed")
	}
	for _, mode := range []string{"create", "copytruncate"} {
		synctest.Test(t, func(t *testing.T) {
			dir, conf := t.TempDir(), t.TempDir()
			logtest.OK(t, os.WriteFile(conf+"/conf", fmt.Appendf(nil, "%q {\nrotate 5\n%s\n}\n", dir+"/app.log", mode), 0o600))
			f := open(t, dir, rolling.Options{})
			for _, words := range []string{"a b", "c"} {
				write(t, f, words)
				if out, err := exec.CommandContext(context.Background(), logrotate, "-f", "-s", conf+"/state", conf+"/conf").CombinedOutput(); err != nil {
					t.Fatalf("%v: %s", err, out)
				}
				time.Sleep(10 * time.Millisecond)
			}
			write(t, f, "d")
			expect(t, dir, "app.log=d app.log.1=c app.log.2=a,b")
		})
	}
}

func TestSymlinkIsRelativeAndFollowsTheActiveFile(t *testing.T) {
	dir := t.TempDir()
	run(t, dir+"/logs", rolling.Options{Size: 2, Symlink: "current.log"}, "a b")
	logtest.OK(t, os.Rename(dir+"/logs", dir+"/moved"))
	expect(t, dir+"/moved", "app.1.log=a app.2.log=b current.log")
	logtest.Equal(t, "through the link", logtest.Read(t, dir+"/moved/current.log"), "b\n")
}

func TestFileAtTheNameOfTheLinkIsLeftAlone(t *testing.T) {
	dir := t.TempDir()
	put(t, dir, "current.log=precious")
	var errs logtest.Errors
	opts := rolling.Options{Size: 2, Symlink: "current.log"}
	opts.Handler.OnError = errs.Add
	run(t, dir, opts, "a b")
	expect(t, dir, "app.1.log=a app.2.log=b current.log=precious")
	logtest.Contains(t, errs.String(), "left alone")
	logtest.Equal(t, "lost", errs.Lost(), 0)
}

func TestEveryFileHasTheMode(t *testing.T) {
	defer syscall.Umask(syscall.Umask(0o022))
	for mode, want := range map[fs.FileMode]fs.FileMode{0: 0o640, 0o666: 0o666, 0o600: 0o600} {
		for _, layout := range []rolling.Layout{rolling.Numbered, rolling.Fixed} {
			dir := t.TempDir()
			run(t, dir, rolling.Options{Size: 2, Mode: mode, Compress: true, Layout: layout}, "a b c")
			for name := range strings.FieldsSeq(logtest.Names(t, dir)) {
				info, err := os.Stat(filepath.Join(dir, name))
				logtest.OK(t, err)
				logtest.Equal(t, name, info.Mode(), want)
			}
		}
	}
}

func TestNamedPipeKeepsItsName(t *testing.T) {
	path := t.TempDir() + "/pipe"
	logtest.OK(t, exec.CommandContext(t.Context(), "mkfifo", path).Run())
	f, err := rolling.Open(path, nil)
	logtest.OK(t, err)
	go func() {
		defer f.Close()
		_, _ = io.WriteString(f, "a\n")
	}()
	logtest.Equal(t, "read", logtest.Read(t, path), "a\n")
}

func TestOpenFilesAreCappedAndIdleOnesClosed(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		descriptors := func() int { return len(strings.Fields(logtest.Names(t, "/dev/fd"))) }
		h, err := rolling.New(t.TempDir()+"/{i}", &rolling.Options{MaxOpen: 5, Symlink: "{i}.current.log"})
		logtest.OK(t, err)
		defer h.Close()
		before := descriptors()
		logN(h, 50)
		logtest.Equal(t, "open", descriptors()-before, 5)
		for range 3 {
			time.Sleep(50 * time.Second)
			logN(h, 1)
		}
		logtest.Equal(t, "open after a while", descriptors()-before, 1)
	})
}

func TestFolderThatCannotBeWrittenCostsCountedRecords(t *testing.T) {
	dir := t.TempDir() + "/logs"
	var errs logtest.Errors
	opts := rolling.Options{Size: 1000}
	opts.Handler.OnError = errs.Add
	h, err := rolling.New(dir+"/app.log", &opts)
	logtest.OK(t, err)
	logN(h, 1)
	logtest.OK(t, os.RemoveAll(dir))
	logtest.OK(t, os.WriteFile(dir, nil, 0o600)) // this stops root too, which no permission does
	logN(h, 3)
	logtest.OK(t, os.Remove(dir))
	logN(h, 2)
	logtest.OK(t, h.Close())
	logtest.Equal(t, "lost", errs.Lost(), 3)
	logtest.Equal(t, "written", logtest.Messages(t, logtest.Read(t, dir+"/app.1.log")), "m m")
}

func init() { programs["full"], programs["writer"] = fullDisk, writer }

func check(err error) {
	if err != nil {
		panic(err)
	}
}

// fullDisk logs while a limit on file sizes stands in for a disk with no room.
func fullDisk() {
	var errs logtest.Errors
	opts := rolling.Options{Size: 1 << 20, Keep: 1}
	opts.Handler.OnError, opts.Handler.ReplaceAttr = errs.Add, logtest.NoTime
	file, err := rolling.New("app.log", &opts)
	check(err)
	h := worker.New(file, nil)
	var limit syscall.Rlimit
	check(syscall.Getrlimit(syscall.RLIMIT_FSIZE, &limit))
	check(syscall.Setrlimit(syscall.RLIMIT_FSIZE, &syscall.Rlimit{Cur: 70, Max: limit.Max}))
	for range 2 {
		logN(h, 5)
		fmt.Print(h.Flush(context.Background()) != nil, " ")
	}
	check(syscall.Setrlimit(syscall.RLIMIT_FSIZE, &limit))
	logN(h, 1)
	check(h.Close())
	fmt.Print(errs.Lost())
}

func TestLoggingResumesOnAFreshLineAfterAFullDisk(t *testing.T) {
	dir := t.TempDir()
	put(t, dir, "app.1.log=old app.2.log")
	stdout, stderr, _ := logtest.Run(t, logtest.Command(t, "full", dir))
	logtest.Equal(t, "failed flushes, and lost", stdout+stderr, "true true 8")
	const zero, one = `{"level":"INFO","msg":"m","i":0}`, `{"level":"INFO","msg":"m","i":1}`
	expect(t, dir, "app.1.log=old app.2.log="+zero+","+one+`,{"le,`+zero)
}

const writerSize = 3000

func writerOptions(layout string) *rolling.Options {
	opts := &rolling.Options{Size: writerSize, Compress: true, Symlink: "current.log"}
	if layout == "fixed" {
		opts.Layout = rolling.Fixed
	}
	return opts
}

// writer logs numbered records, and prints the count after each Flush.
func writer() {
	file, err := rolling.New("app.log", writerOptions(os.Getenv("LAYOUT")))
	check(err)
	h := worker.New(file, &worker.Options{Block: true, Batch: 7})
	l := slog.New(h).With("w", os.Getenv("WRITER"))
	total, _ := strconv.Atoi(os.Getenv("RECORDS"))
	for i := range total {
		if l.Info("m", "i", i); i%20 == 19 {
			check(h.Flush(context.Background()))
			fmt.Println(i + 1)
		}
	}
	check(h.Close())
}

type entry struct {
	W string
	I int
}

// census counts each record in the files of dir, and the lines that are not one.
func census(t *testing.T, dir string) (seen map[entry]int, torn int) {
	t.Helper()
	seen = map[entry]int{}
	for name := range strings.FieldsSeq(logtest.Names(t, dir)) {
		if strings.HasPrefix(name, "current.log") {
			continue
		}
		text := text(t, filepath.Join(dir, name))
		if len(text) > writerSize || strings.HasSuffix(name, ".tmp") {
			t.Errorf("%s has %d bytes", name, len(text))
		}
		for line := range strings.Lines(text) {
			var e entry
			if json.Unmarshal([]byte(line), &e) != nil {
				torn++
			} else if seen[e]++; seen[e] > 1 {
				t.Errorf("%+v is there twice", e)
			}
		}
	}
	return seen, torn
}

func TestProcessesShareOnePath(t *testing.T) {
	for _, layout := range []string{"numbered", "fixed"} {
		dir := t.TempDir()
		var wg sync.WaitGroup
		for w := range 4 {
			cmd := logtest.Command(t, "writer", dir, "LAYOUT="+layout, fmt.Sprint("WRITER=", w), "RECORDS=1000")
			wg.Go(func() {
				if _, stderr, status := logtest.Run(t, cmd); status != 0 || stderr != "" {
					t.Errorf("%s: status %d: %s", layout, status, stderr)
				}
			})
		}
		wg.Wait()
		seen, torn := census(t, dir)
		logtest.Equal(t, layout+": records and torn lines", [2]int{len(seen), torn}, [2]int{4000, 0})
		logtest.Equal(t, "uncompressed files", strings.Count(logtest.Names(t, dir)+" ", ".log "), 2) // with the link
	}
}

func TestHandlersShareOnePathAndOnFinishSeesWholeFiles(t *testing.T) {
	for _, layout := range []rolling.Layout{rolling.Numbered, rolling.Fixed} {
		dir := t.TempDir()
		var uploaded sync.Map
		var wg sync.WaitGroup
		for w := range 3 {
			h, err := rolling.New(dir+"/app.log", &rolling.Options{Size: writerSize, Layout: layout, OnFinish: func(path string) {
				if _, twice := uploaded.Swap(path, text(t, path)); twice {
					t.Errorf("%s was finished twice", path)
				}
			}})
			logtest.OK(t, err)
			wg.Go(func() {
				defer h.Close()
				logN(h.WithAttrs([]slog.Attr{slog.String("w", strings.Repeat("w", 1+100*w))}), 300)
			})
		}
		wg.Wait()
		seen, torn := census(t, dir)
		logtest.Equal(t, "records and torn lines", [2]int{len(seen), torn}, [2]int{900, 0})
		unfinished := len(strings.Fields(logtest.Names(t, dir)))
		for path, then := range uploaded.Range {
			unfinished--
			logtest.Equal[any](t, "text", text(t, path.(string)), then)
		}
		logtest.Equal(t, "unfinished files", unfinished, 1)
	}
}

func TestKilledWritersLoseNoFlushedRecord(t *testing.T) {
	const slots, lives = 3, 10
	for _, layout := range []string{"numbered", "fixed"} {
		dir := t.TempDir()
		var flushed sync.Map
		var wg sync.WaitGroup
		for slot := range uint64(slots) {
			wg.Go(func() {
				random := logtest.NewRandom(slot)
				for life := range lives {
					name := fmt.Sprint(slot, "-", life)
					cmd := logtest.Command(t, "writer", dir, "LAYOUT="+layout, "WRITER="+name, "RECORDS=1000000")
					flushed.Store(name, killAfter(t, cmd, 1+random.IntN(15)))
				}
			})
		}
		wg.Wait()
		run(t, dir, *writerOptions(layout), "") // a restart finishes what was left

		seen, torn := census(t, dir)
		for name, count := range flushed.Range {
			for i := range count.(int) {
				if seen[entry{name.(string), i}] != 1 {
					t.Fatalf("%s: record %d of %d from writer %s is missing", layout, i, count, name)
				}
			}
		}
		if torn > slots*lives || len(seen) < 20*slots*lives {
			t.Errorf("%s: %d records, %d torn lines", layout, len(seen), torn)
		}
	}
}

// killAfter kills a writer once it has reported some flushes, wherever it is by
// then, and returns the last count that it reported.
func killAfter(t *testing.T, cmd *exec.Cmd, flushes int) (count int) {
	var stderr strings.Builder
	cmd.Stderr = &stderr
	stdout, err := cmd.StdoutPipe()
	if err != nil || cmd.Start() != nil {
		t.Error("cannot start the writer")
		return 0
	}
	for lines := bufio.NewScanner(stdout); lines.Scan(); {
		count, _ = strconv.Atoi(lines.Text())
		if flushes--; flushes == 0 {
			_ = cmd.Process.Kill()
		}
	}
	if _ = cmd.Wait(); stderr.Len() > 0 {
		t.Error(&stderr)
	}
	return count
}

func TestManyWritersPointOneLink(t *testing.T) {
	path := t.TempDir() + "/app.log"
	var errs logtest.Errors
	var wg sync.WaitGroup
	for range 8 {
		wg.Go(func() {
			f, err := rolling.Open(path, &rolling.Options{Size: 2, Symlink: "current.log", Handler: handler.Options{OnError: errs.Add}})
			if err != nil {
				errs.Add(err)
				return
			}
			defer f.Close()
			for range 60 {
				if _, err := f.Write([]byte("a\n")); err != nil {
					errs.Add(err)
				}
			}
		})
	}
	wg.Wait()
	logtest.Equal(t, "errors", errs.String(), "")
}
