package rolling_test

import (
	"fmt"
	"io/fs"
	"log/slog"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/slogway/slogway/channels"
	"github.com/slogway/slogway/internal/dev/logtest"
	"github.com/slogway/slogway/rolling"
	"github.com/slogway/slogway/worker"
)

// messages returns the messages in each file under dir, by its relative path.
func messages(t *testing.T, dir string) map[string]string {
	t.Helper()
	files := map[string]string{}
	logtest.OK(t, filepath.WalkDir(dir, func(path string, d fs.DirEntry, err error) error {
		if err == nil && d.Type().IsRegular() {
			files[filepath.ToSlash(path[len(dir)+1:])] = logtest.Messages(t, text(t, path))
		}
		return err
	}))
	return files
}

func TestOneFilePerValue(t *testing.T) {
	for _, async := range []bool{false, true} {
		dir := t.TempDir()
		file, err := rolling.New(dir+"/{tenant}/{channel}.log", &rolling.Options{MaxOpen: 2, NoAppend: true})
		logtest.OK(t, err)
		var h slog.Handler = file
		if async {
			h = worker.New(h, &worker.Options{Interval: time.Hour})
		}
		router := channels.New(h, nil)
		l := slog.New(router)
		db := l.With("channel", "db:pool")
		for _, msg := range []string{"1", "2"} {
			db.Info("a"+msg, "tenant", "acme")
			db.With("tenant", 7).WithGroup("g").Info("b"+msg, "tenant", "in a group")
			l.With("tenant", "old").Info("c"+msg, slog.Group("", "tenant", time.January))
			l.Info("d"+msg, "tenant", nil)
		}
		logtest.OK(t, router.Close())
		logtest.Equal(t, "files", fmt.Sprint(messages(t, dir)),
			"map[%4Aanuary/_default.log:c1 c2 7/db%3Apool.log:b1 b2 _default/_default.log:d1 d2 acme/db%3Apool.log:a1 a2]")
	}
}

func TestEachValueHasItsOwnRollingAndRetention(t *testing.T) {
	dir := t.TempDir()
	h, err := rolling.New(dir+"/{tenant}", &rolling.Options{Size: 1, Keep: 1, Compress: true, MaxOpen: 1})
	logtest.OK(t, err)
	for i := range 7 {
		slog.New(h).Info(fmt.Sprint(i), "tenant", []string{"a", "a", "b"}[i%3])
	}
	logtest.OK(t, h.Close())
	logtest.Equal(t, "files", fmt.Sprint(messages(t, dir)), "map[a.4.log.gz:4 a.5.log:6 b.1.log.gz:2 b.2.log:5]")
}

func TestNoValueLeavesTheFolderOrCollides(t *testing.T) {
	long := strings.Repeat("x", 5000)
	values := []string{
		"", "_default", "..", ".", "../up", "/etc/x", `..\up`, "a", "A", "a.1", "a-", "-a", "-", "a%2E1", "%41", "con", "com1",
		"é", "e\u0301", "a\x00b", "a\nb", " ", "a*", long + "1", long + "2",
	}
	for _, path := range []string{"{x}-{y}.log", "{x}/{y}/app.log"} {
		dir := t.TempDir()
		opts := rolling.Options{Size: 1 << 20}
		opts.Handler.OnError = func(err error) { t.Error(err) }
		h, err := rolling.New(dir+"/a/b/"+path, &opts)
		logtest.OK(t, err)
		for _, v := range values {
			slog.New(h).Info("m", "x", v, "y", "a-b")
			slog.New(h).Info("m", "x", "a-"+v, "y", "b")
		}
		logtest.OK(t, h.Close())
		folded := map[string]bool{}
		for name, msgs := range messages(t, dir) {
			if !strings.HasPrefix(name, "a/b/") || msgs != "m" || strings.Contains(name, "/con/") {
				t.Errorf("%s holds %q", name, msgs)
			}
			folded[strings.ToLower(name)] = true
		}
		logtest.Equal(t, "files", len(folded), 2*len(values))
	}
}
