package rolling_test

import (
	"compress/gzip"
	"io"
	"log/slog"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"sync/atomic"
	"testing"
	"time"
	_ "time/tzdata"

	"github.com/slogway/slogway/internal/dev/logtest"
	"github.com/slogway/slogway/rolling"
)

func TestMain(m *testing.M) {
	time.Local = time.UTC
	logtest.Main(m, programs)
}

// programs are what the tests run as child processes.
var programs = map[string]func(){}

// tuesday is the time at which the worked cases stand.
var tuesday = time.Date(2025, 8, 19, 14, 30, 0, 0, time.UTC)

type clock struct{ t atomic.Pointer[time.Time] }

func clockAt(t time.Time) *clock {
	c := new(clock)
	c.t.Store(&t)
	return c
}

func (c *clock) now() time.Time { return *c.t.Load() }

func (c *clock) add(d time.Duration) {
	t := c.now().Add(d)
	c.t.Store(&t)
}

// open returns a File on dir/app.log. Any error in the background fails the
// test, unless opts has an OnError.
func open(t *testing.T, dir string, opts rolling.Options) *rolling.File {
	t.Helper()
	if opts.Handler.OnError == nil {
		opts.Handler.OnError = func(err error) { t.Error(err) }
	}
	f, err := rolling.Open(filepath.Join(dir, "app.log"), &opts)
	logtest.OK(t, err)
	t.Cleanup(func() { logtest.OK(t, f.Close()) })
	return f
}

// write writes each word as a line.
func write(t *testing.T, w io.Writer, words string) {
	t.Helper()
	for word := range strings.FieldsSeq(words) {
		_, err := io.WriteString(w, word+"\n")
		logtest.OK(t, err)
	}
}

// run opens, writes and closes, as one run of a program does.
func run(t *testing.T, dir string, opts rolling.Options, words string) {
	t.Helper()
	f := open(t, dir, opts)
	write(t, f, words)
	logtest.OK(t, f.Close())
}

// put creates files from items such as "app.1.log=a,b". A name that ends in .gz
// gets its lines compressed.
func put(t *testing.T, dir, items string) {
	t.Helper()
	for item := range strings.FieldsSeq(items) {
		name, lines, _ := strings.Cut(item, "=")
		f, err := os.Create(filepath.Join(dir, name))
		logtest.OK(t, err)
		var w io.WriteCloser = f
		if strings.HasSuffix(name, ".gz") {
			w = gzip.NewWriter(f)
		}
		write(t, w, strings.ReplaceAll(lines, ",", " "))
		logtest.OK(t, w.Close())
		_ = f.Close()
	}
}

func setTime(t *testing.T, dir, names string, when time.Time) {
	t.Helper()
	for name := range strings.FieldsSeq(names) {
		logtest.OK(t, os.Chtimes(filepath.Join(dir, name), when, when))
	}
}

// text returns what a file holds, uncompressed.
func text(t *testing.T, path string) string {
	t.Helper()
	raw := logtest.Read(t, path)
	if !strings.HasSuffix(path, ".gz") {
		return raw
	}
	zr, err := gzip.NewReader(strings.NewReader(raw))
	logtest.OK(t, err)
	b, err := io.ReadAll(zr)
	logtest.OK(t, err)
	return string(b)
}

// folder describes dir the way put takes it.
func folder(t *testing.T, dir string) string {
	t.Helper()
	var items []string
	for name := range strings.FieldsSeq(logtest.Names(t, dir)) {
		if runtime.GOOS != "linux" && strings.HasSuffix(name, ".pin") {
			continue // only Linux pins a file for OnFinish without a marker
		}
		path := filepath.Join(dir, name)
		if info, err := os.Lstat(path); err == nil && info.Mode().IsRegular() {
			name += "=" + strings.ReplaceAll(strings.TrimSuffix(text(t, path), "\n"), "\n", ",")
		}
		items = append(items, name)
	}
	return strings.Join(items, " ")
}

func expect(t *testing.T, dir, want string) {
	t.Helper()
	logtest.Equal(t, "folder", folder(t, dir), want)
}

func logN(h slog.Handler, n int) {
	for i := range n {
		slog.New(h).Info("m", "i", i)
	}
}
