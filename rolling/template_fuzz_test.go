package rolling_test

import (
	"io/fs"
	"log/slog"
	"os"
	"strings"
	"testing"

	"github.com/slogway/slogway/internal/dev/logtest"
	"github.com/slogway/slogway/rolling"
)

func FuzzPlaceholdersKeepValuesApartAndInTheFolder(f *testing.F) {
	f.Add("{a}.log", "x", "X")
	f.Add("{a}-{b}/app", "x-", "../x")
	f.Add("{ b }_{a}", "", "_default")
	f.Add("x.{a}", "", "con")
	f.Add("{a}{b}}", "x", "y")
	f.Fuzz(func(t *testing.T, path, x, y string) {
		if x == y || strings.Contains(path, "..") || !strings.Contains(path, "{a}") {
			return
		}
		dir := t.TempDir()
		h, err := rolling.New(dir+"/1/2/logs/"+path, nil)
		if err != nil {
			return
		}
		slog.New(h).Info("m", "a", x, "b", y)
		slog.New(h).Info("m", "a", y, "b", x)
		_ = h.Close()

		files := 0
		logtest.OK(t, fs.WalkDir(os.DirFS(dir), ".", func(name string, e fs.DirEntry, err error) error {
			if err == nil && !e.IsDir() {
				files++
				logtest.Equal(t, name+" is in the folder", strings.HasPrefix(name, "1/2/logs/"), true)
				logtest.Equal(t, name, logtest.Messages(t, logtest.Read(t, dir+"/"+name)), "m")
			}
			return nil
		}))
		if len(path) < 20 && strings.Count(path, "{") <= 2 && strings.ToValidUTF8(path, "") == path { // a longer name may not fit
			logtest.Equal(t, "files", files, 2)
		}
	})
}
