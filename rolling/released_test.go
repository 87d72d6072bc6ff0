package rolling_test

import (
	"encoding/csv"
	"flag"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/slogway/slogway/handler"
	"github.com/slogway/slogway/internal/dev/logtest"
	"github.com/slogway/slogway/rolling"
)

// Each folder in testdata/released holds what one release wrote, and is never
// changed. A release that writes differently adds its own:
//
//	go test ./rolling -run ReleasedFiles -release NAME
var release = flag.String("release", "", "first write testdata/released/`NAME`, which must be new")

// A stored log was written by a run on Monday and a run on Tuesday, each with
// perRun records. These values are as fixed as the files are.
type stored struct {
	name, path string
	opts       rolling.Options
	tenants    []string // of the records, in turn; "" is none
	active     string   // the files that Tuesday's run left unfinished
}

const perRun = 12

var storedLogs = []stored{
	{
		name: "numbered", path: "app.log", tenants: []string{""},
		opts:   rolling.Options{Size: 1100, Every: rolling.Daily, Compress: true},
		active: "app.2025-08-19.2.log",
	},
	{
		name: "placeholder", path: "{tenant}.log", tenants: []string{"acme", "Über/Co.", ""},
		opts:   rolling.Options{Every: rolling.Daily, Compress: true},
		active: "%C3%9Cber%2F%43o%2E.2025-08-19.1.log _default.2025-08-19.1.log acme.2025-08-19.1.log",
	},
	{
		name: "fixed", path: "app.log", tenants: []string{""},
		opts:   rolling.Options{Size: 1200, Layout: rolling.Fixed, Compress: true},
		active: "app.log",
	},
	{
		name: "csv", path: "app.csv", tenants: []string{""},
		opts: rolling.Options{Size: 1100, Handler: handler.Options{
			Format: handler.CSV, Columns: []string{"time", "level", "msg", "note", "attrs"},
		}},
		active: "app.3.csv",
	},
}

// note has what a format must quote or escape.
const note = "a \"quote\", a\nsecond line, é"

// run logs the records with the numbers from first to last.
func (s stored) run(t *testing.T, dir string, now time.Time, first, last int) {
	t.Helper()
	s.opts.Now = func() time.Time { return now }
	s.opts.Handler.OnError = func(err error) { t.Error(err) }
	h, err := rolling.New(filepath.Join(dir, s.path), &s.opts)
	logtest.OK(t, err)
	for n := first; n <= last; n++ {
		r := slog.NewRecord(now, slog.LevelInfo, fmt.Sprintf("record %02d", n), 0)
		r.Add("note", note, slog.Group("req", "id", n))
		if tenant := s.tenants[n%len(s.tenants)]; tenant != "" {
			r.Add("tenant", tenant)
		}
		logtest.OK(t, h.Handle(t.Context(), r))
	}
	logtest.OK(t, h.Close())
}

// holds fails the test unless the files in dir open whole, and have each record
// from 1 to last once.
func holds(t *testing.T, dir string, last int) {
	t.Helper()
	var got, want []string
	for name := range strings.FieldsSeq(logtest.Names(t, dir)) {
		for _, r := range storedRecords(t, filepath.Join(dir, name)) {
			logtest.Equal(t, "note in "+name, r["note"], note)
			got = append(got, fmt.Sprint(r["msg"]))
		}
	}
	for n := range last {
		want = append(want, fmt.Sprintf("record %02d", n+1))
	}
	slices.Sort(got)
	logtest.Equal(t, "records", strings.Join(got, ","), strings.Join(want, ","))
}

func storedRecords(t *testing.T, path string) (records []map[string]any) {
	t.Helper()
	if filepath.Ext(path) != ".csv" {
		return logtest.Records(t, text(t, path))
	}
	if !strings.HasPrefix(text(t, path), "time,level,msg,note,attrs\r\n") {
		t.Fatalf("%s does not start with its header and CRLF", path)
	}
	rows, err := csv.NewReader(strings.NewReader(text(t, path))).ReadAll()
	logtest.OK(t, err)
	for _, row := range rows[1:] {
		records = append(records, map[string]any{"msg": row[2], "note": row[3]})
	}
	return records
}

func TestReleasedFiles(t *testing.T) {
	const top = "testdata/released"
	if *release != "" {
		logtest.OK(t, os.Mkdir(filepath.Join(top, *release), 0o755))
		for _, s := range storedLogs {
			dir := filepath.Join(top, *release, s.name)
			s.run(t, dir, tuesday.Add(-rolling.Daily), 1, perRun)
			s.run(t, dir, tuesday, perRun+1, 2*perRun)
		}
	}
	releases := strings.Fields(logtest.Names(t, top))
	if !slices.Contains(releases, "first") {
		t.Fatal("the files of the first release are gone")
	}
	for _, name := range releases {
		for _, s := range storedLogs {
			original := filepath.Join(top, name, s.name)
			for what, test := range map[string]func(t *testing.T, original, dir string){
				"open whole":        func(t *testing.T, _, dir string) { holds(t, dir, 2*perRun) },
				"are carried on in": s.carriesOn,
				"are pruned":        s.prunes,
			} {
				t.Run(name+"/"+s.name+"/"+what, func(t *testing.T) {
					dir := t.TempDir()
					logtest.OK(t, os.CopyFS(dir, os.DirFS(original)))
					setTime(t, dir, logtest.Names(t, dir), tuesday) // a checkout keeps no times
					test(t, original, dir)
				})
			}
		}
	}
}

func (s stored) carriesOn(t *testing.T, original, dir string) {
	// The next records go at the end of the active files, and nothing else changes.
	next := 2*perRun + len(s.tenants)
	s.run(t, dir, tuesday.Add(time.Hour), 2*perRun+1, next)
	logtest.Equal(t, "names", logtest.Names(t, dir), logtest.Names(t, original))
	var grown []string
	for name := range strings.FieldsSeq(logtest.Names(t, original)) {
		if logtest.Read(t, filepath.Join(dir, name)) != logtest.Read(t, filepath.Join(original, name)) {
			grown = append(grown, name)
		}
	}
	logtest.Equal(t, "files that changed", strings.Join(grown, " "), s.active)
	holds(t, dir, next)

	// Then they roll, and every byte of the release is still there.
	s.run(t, dir, tuesday.Add(rolling.Daily), next+1, next+perRun)
	holds(t, dir, next+perRun)
	var now []string
	for name := range strings.FieldsSeq(logtest.Names(t, dir)) {
		now = append(now, text(t, filepath.Join(dir, name)))
	}
	names := strings.Fields(logtest.Names(t, original))
	if len(now) <= len(names) {
		t.Errorf("nothing rolled: %s", logtest.Names(t, dir))
	}
	for _, name := range names {
		old := text(t, filepath.Join(original, name))
		if !slices.ContainsFunc(now, func(text string) bool { return strings.HasPrefix(text, old) }) {
			t.Errorf("no file starts with what %s held", name)
		}
	}
}

// prunes shows that retention still knows the release's names for its own.
func (s stored) prunes(t *testing.T, original, dir string) {
	if logtest.Names(t, original) == s.active {
		t.Fatal("there is no finished file to prune")
	}
	s.opts.Keep = rolling.KeepNone
	s.run(t, dir, tuesday.Add(time.Hour), 2*perRun+1, 2*perRun+len(s.tenants))
	logtest.Equal(t, "names", logtest.Names(t, dir), s.active)
}
