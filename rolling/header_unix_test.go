//go:build unix && !aix

package rolling_test

import (
	"log/slog"
	"os"
	"os/exec"
	"strings"
	"sync"
	"testing"

	"github.com/slogway/slogway/internal/dev/logtest"
	"github.com/slogway/slogway/rolling"
)

func init() {
	programs["rows"] = func() {
		opts := rolling.Options{Size: 60, Handler: oneColumn}
		if os.Getenv("LAYOUT") == "fixed" {
			opts.Layout = rolling.Fixed
		}
		h, err := rolling.New("app.csv", &opts)
		check(err)
		for range 500 {
			slog.New(h).Info("m")
		}
		check(h.Close())
	}
}

func TestProcessesWriteOneHeaderInEachFile(t *testing.T) {
	for _, layout := range []string{"numbered", "fixed"} {
		dir := t.TempDir()
		var wg sync.WaitGroup
		for range 4 {
			cmd := logtest.Command(t, "rows", dir, "LAYOUT="+layout)
			wg.Go(func() {
				if _, stderr, status := logtest.Run(t, cmd); status != 0 || stderr != "" {
					t.Errorf("%s: status %d: %s", layout, status, stderr)
				}
			})
		}
		wg.Wait()
		total := 0
		for name := range strings.FieldsSeq(logtest.Names(t, dir)) {
			text := logtest.Read(t, dir+"/"+name)
			n := strings.Count(text, "m")
			if total += n; text != "H\r\n"+strings.Repeat("m\r\n", n) || len(text) > 60 {
				t.Errorf("%s: %s holds %q", layout, name, text)
			}
		}
		logtest.Equal(t, "rows", total, 2000)
	}
}

func TestNamedPipeGetsOneHeader(t *testing.T) {
	path := t.TempDir() + "/pipe"
	logtest.OK(t, exec.CommandContext(t.Context(), "mkfifo", path).Run())
	h := newCSV(t, path, rolling.Options{})
	go func() {
		defer h.Close()
		logRows(h, "a b")
	}()
	logtest.Equal(t, "read", logtest.Read(t, path), "H\r\na\r\nb\r\n")
}
