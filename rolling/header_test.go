package rolling_test

import (
	"log/slog"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/slogway/slogway/handler"
	"github.com/slogway/slogway/internal/dev/logtest"
	"github.com/slogway/slogway/rolling"
	"github.com/slogway/slogway/worker"
)

// The header is 3 bytes, like the row of a message of one letter.
var oneColumn = handler.Options{Format: handler.CSV, Columns: []string{"H=msg"}}

func newCSV(t *testing.T, path string, opts rolling.Options) *rolling.Handler {
	t.Helper()
	opts.Handler = oneColumn
	opts.Handler.OnError = func(err error) { t.Error(err) }
	h, err := rolling.New(path, &opts)
	logtest.OK(t, err)
	t.Cleanup(func() { logtest.OK(t, h.Close()) })
	return h
}

func logRows(h slog.Handler, words string) {
	for word := range strings.FieldsSeq(words) {
		slog.New(h).Info(word, "tenant", strings.ToUpper(word))
	}
}

func expectRows(t *testing.T, dir, want string) {
	t.Helper()
	logtest.Equal(t, "folder", strings.ReplaceAll(folder(t, dir), "\r", ""), want)
}

func TestHeaderStartsEachNewFileAndCountsTowardsItsSize(t *testing.T) {
	dir := t.TempDir()
	for _, words := range []string{"a b c", "", "d e oversized f"} {
		h := worker.New(newCSV(t, dir+"/app.csv", rolling.Options{Size: 11}), nil)
		logRows(h, words)
		logtest.OK(t, h.Close())
	}
	expectRows(t, dir, "app.1.csv=H,a,b app.2.csv=H,c,d app.3.csv=H,e app.4.csv=H,oversized app.5.csv=H,f")
}

func TestHeaderWithPlaceholdersAndInTheFixedLayout(t *testing.T) {
	dir := t.TempDir()
	logRows(newCSV(t, dir+"/{tenant}.csv", rolling.Options{MaxOpen: 1}), "a b a")
	logtest.Equal(t, "rows", rowsIn(t, dir), "H,a,a H,b")

	dir = t.TempDir()
	logRows(newCSV(t, dir+"/app.csv", rolling.Options{Size: 9, Layout: rolling.Fixed}), "a b c")
	logtest.Equal(t, "rows", rowsIn(t, dir), "H,a,b H,c")
}

// rowsIn is like folder, without the names.
func rowsIn(t *testing.T, dir string) string {
	t.Helper()
	items := strings.Fields(strings.ReplaceAll(folder(t, dir), "\r", ""))
	for i, item := range items {
		_, items[i], _ = strings.Cut(item, "=")
	}
	return strings.Join(items, " ")
}

func TestHeaderReturnsAfterTruncationButNotAfterReopen(t *testing.T) {
	dir := t.TempDir()
	h := newCSV(t, dir+"/app.csv", rolling.Options{})
	logRows(h, "a")
	logtest.OK(t, os.Truncate(dir+"/app.csv", 0))
	logRows(h, "b")
	logtest.OK(t, h.Reopen(""))
	logRows(h, "c")
	expectRows(t, dir, "app.csv=H,b,c")
}

func TestFileWithOnlyAHeaderCountsAsEmpty(t *testing.T) {
	for name, layout := range map[string]rolling.Layout{"app.1.csv": rolling.Numbered, "app.csv": rolling.Fixed} {
		for _, start := range []string{"H\r\n", "H"} {
			for _, opts := range []rolling.Options{{}, {NoAppend: true}, {Every: rolling.Daily, Date: rolling.NoDate}} {
				dir := t.TempDir()
				logtest.OK(t, os.WriteFile(dir+"/"+name, []byte(start), 0o600))
				setTime(t, dir, name, time.Now().AddDate(0, 0, -3))
				opts.Size, opts.Layout = 6, layout
				h := newCSV(t, dir+"/app.csv", opts)
				logtest.OK(t, h.Rotate())
				logRows(h, "oversized")
				expectRows(t, dir, name+"=H,oversized")
			}
		}
	}
}

func TestRowLeftOpenByAKillIsEnded(t *testing.T) {
	for left, ending := range map[string]string{"a": "\r\n", "a\r": "\n", `"a`: "\"\r\n", "\"a\n": "\"\r\n", `"a"`: "\r\n", "a\n": ""} {
		path := t.TempDir() + "/app.csv"
		logtest.OK(t, os.WriteFile(path, []byte("H\r\n"+left), 0o600))
		logRows(newCSV(t, path, rolling.Options{}), "b")
		logtest.Equal(t, "file", logtest.Read(t, path), "H\r\n"+left+ending+"b\r\n")
	}
}

func TestFileUnderAHandlerGetsHeadersAndWholeRows(t *testing.T) {
	dir := t.TempDir()
	for _, message := range []string{"a", "b", "long\nrow"} {
		slog.New(handler.New(open(t, dir, rolling.Options{Size: 9}), &oneColumn)).Info(message)
	}
	expectRows(t, dir, `app.1.log=H,a,b app.2.log=H,"long,row"`)
}

func TestBadFormatIsAnError(t *testing.T) {
	_, err := rolling.New(t.TempDir()+"/app.log", &rolling.Options{Handler: handler.Options{Format: "{msg"}})
	if err == nil || !strings.Contains(err.Error(), "unclosed {") {
		t.Errorf("error %v", err)
	}
}
