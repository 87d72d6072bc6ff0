package main

import (
	"io"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// tempDir is not tb.TempDir, whose removal fails if a peer still touches the folder.
func tempDir(tb testing.TB) string {
	dir := must(os.MkdirTemp("", "bench"))
	tb.Cleanup(func() { _ = os.RemoveAll(dir) })
	return dir
}

// Benchmark has the same works as the command, for use with profiles.
func Benchmark(b *testing.B) {
	for _, w := range works() {
		for _, c := range w.contenders {
			b.Run(w.name+"/"+c.name, func(b *testing.B) {
				w.calls, c.calls = b.N, 0
				b.ReportAllocs()
				w.sample(c, tempDir(b))
			})
		}
	}
}

func TestOurContendersAreRightAndLoseNothing(t *testing.T) {
	for _, w := range works() {
		for _, c := range w.contenders {
			w.calls, c.calls = 1000, 0
			dir := tempDir(t)
			w.sample(c, dir)
			if c.role != ours {
				continue
			}
			if !w.isRight(c) {
				t.Errorf("%s: %s writes something else than slog.JSONHandler", w.name, c.name)
			}
			if n := countRecords(dir, w.calls); w.counted && n != w.calls {
				t.Errorf("%s: %s wrote %d records", w.name, c.name, n)
			}
		}
	}
}

func TestWrongOutputIsNoticed(t *testing.T) {
	without := func(key string) contender {
		return contender{encoder: func(w io.Writer) slog.Handler {
			return slog.NewJSONHandler(w, &slog.HandlerOptions{AddSource: true, ReplaceAttr: func(_ []string, a slog.Attr) slog.Attr {
				if a.Key == key {
					a.Value = slog.StringValue("other")
				}
				return a
			}})
		}}
	}
	w := work{record: fiveAttrs, source: true}
	for key, want := range map[string]bool{"time": true, "msg": false, "seq": false, "source": false} {
		if got := w.isRight(without(key)); got != want {
			t.Errorf("with another %s: right is %v", key, got)
		}
	}
}

func TestDamagedAndRepeatedLinesAreNotCounted(t *testing.T) {
	dir := t.TempDir()
	lines := `{"seq":0,"a":1}` + "\n" + `{"seq":0,"a":1}` + "\n" + `{"seq":1,"a":` + "\n" + `{"seq":2,"a":1}` + "\n"
	must(0, os.WriteFile(filepath.Join(dir, "app.log"), []byte(lines), 0o600))
	must(0, gzipFile(filepath.Join(dir, "app.log")))
	if got := countRecords(dir, 4); got != 2 {
		t.Errorf("counted %d records, want 2", got)
	}
}

func TestPeerThatLosesLinesIsNotTheOneToBeat(t *testing.T) {
	r := result{work{counted: true}, []row{
		{contender{name: "lossy"}, sample{NS: 100, Lost: 0.5}, true},
		{contender{name: "wrong"}, sample{NS: 150}, false},
		{contender{name: "us", role: ours}, sample{NS: 200}, true},
		{contender{name: "sound"}, sample{NS: 400}, true},
	}}
	for _, want := range []string{"| **us** | 200 | 0.50 |", "| 50% |", "wrong (wrong output)"} {
		if !strings.Contains(r.table(), want) {
			t.Errorf("%q is missing from\n%s", want, r.table())
		}
	}
}
