package rolling_test

import (
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/slogway/slogway/internal/dev/logtest"
	"github.com/slogway/slogway/internal/output"
	"github.com/slogway/slogway/rolling"
)

func TestWorkedNames(t *testing.T) {
	for _, row := range logtest.Table(t, "testdata/names.tsv") {
		path, params, existing, note, want := row[0], row[1], row[2], row[3], row[4]
		t.Run(strings.Join(row[:3], " "), func(t *testing.T) {
			t.Chdir(t.TempDir())
			outputs, err := output.Parse("case", "file:"+path+"?"+params)
			if cause, bad := strings.CutPrefix(want, "error: "); bad {
				if err == nil || !strings.Contains(err.Error(), cause) {
					t.Errorf("got %v, want %s", err, want)
				}
				return
			}
			logtest.OK(t, err)

			logtest.OK(t, os.Mkdir("logs", 0o750))
			for name := range strings.FieldsSeq(existing) {
				put(t, "logs", name+"=old")
			}
			switch note {
			case "app.2.log is full":
				put(t, "logs", "app.2.log="+strings.Repeat("x", 1<<20-1))
			case "both last written the day before":
				setTime(t, "logs", existing, tuesday.AddDate(0, 0, -1))
			case "":
			default:
				t.Fatalf("unknown note %q", note)
			}

			opts := outputs[0].File
			opts.Now = clockAt(tuesday).now
			h, err := rolling.New(path, &opts)
			logtest.OK(t, err)
			slog.New(h).Info("the next record")
			logtest.OK(t, h.Close())
			logtest.Contains(t, logtest.Read(t, want), "the next record")
		})
	}
}

func TestDates(t *testing.T) {
	for _, c := range []struct {
		every      time.Duration
		date, want string
	}{
		{15 * time.Minute, "", "2025-08-19-14-30"},
		{16 * time.Second, "", "2025-08-19-14-29-52"},
		{250 * time.Millisecond, "", "2025-08-19-14-30-00.000"},
		{6 * time.Hour, "", "2025-08-19-12"},
		{rolling.Daily, "02.01.2006", "19.08.2025"},
		{rolling.Daily, "YYYY_MM_DD", "2025_08_19"},
		{rolling.Hourly, "yyyy-MM-dd'T'HH.mm", "2025-08-19T14.00"},
		{rolling.Daily, "d-MMM-yy", "19-Aug-25"},
		{rolling.Daily, "yyyy.M.d", "2025.8.19"},
		{0, "yyyy-MM", "2025-08"},
	} {
		dir := t.TempDir()
		opts := rolling.Options{Every: c.every, Date: c.date, Now: clockAt(tuesday).now}
		run(t, dir, opts, "a")
		run(t, dir, opts, "b")
		expect(t, dir, "app."+c.want+".1.log=a,b")
	}
}

func TestBadOptionsAreAllNamed(t *testing.T) {
	t.Chdir(t.TempDir())
	put(t, ".", "plain=x")
	logtest.OK(t, os.Mkdir("folder.log", 0o750))
	for _, c := range []struct {
		path string
		opts rolling.Options
		want []string
	}{
		{"", rolling.Options{}, []string{"empty"}},
		{"a\x00b", rolling.Options{Size: -1, Keep: -2, Mode: 640}, []string{`file "a\x00b"`, "size is negative", "keep is negative", "mode", "control character"}},
		{"app", rolling.Options{Keep: 3, Compress: true, Location: time.UTC}, []string{"keep needs size or every", "compress needs", "tz needs"}},
		{"app", rolling.Options{Size: 1, Own: true, Ext: "a/b"}, []string{"own needs", "ext holds"}},
		{"app", rolling.Options{Date: "yyyy-mm-dd"}, []string{"does not tell the order"}},
		{"app", rolling.Options{Date: "01-02"}, []string{"does not tell the order"}},
		{"app", rolling.Options{Date: "yyyyMd"}, []string{"cannot be told apart"}},
		{"app", rolling.Options{Date: "yyyyMMdHH"}, []string{"cannot be told apart"}},
		{"app", rolling.Options{Date: "2006/01/02"}, []string{"date", "holds one of"}},
		{"app", rolling.Options{Date: "20060102-0700"}, []string{"time zone"}},
		{"app", rolling.Options{Layout: rolling.Fixed, Date: "yyyy"}, []string{"date cannot be set with layout=fixed"}},
		{"app.log", rolling.Options{Symlink: "app.log"}, []string{"name of a log file"}},
		{"app.gz", rolling.Options{Size: 1}, []string{"kept for archives"}},
		{"plain/app.log", rolling.Options{}, []string{"cannot create files in"}},
		{"folder.log", rolling.Options{}, []string{"is a folder"}},
		{"missing/app.log", rolling.Options{NoMkdir: true}, []string{"mkdir is off"}},
		{"new/" + strings.Repeat("n", 300), rolling.Options{}, []string{"too long"}},
		{"{a", rolling.Options{}, []string{"braces"}},
		{"{a}{b}", rolling.Options{}, []string{"between them"}},
		{"${HOME}/a", rolling.Options{}, []string{"not expanded"}},
		{"{a}", rolling.Options{Layout: rolling.Fixed}, []string{"layout=fixed cannot be used"}},
		{"{a}", rolling.Options{Symlink: "current.log"}, []string{"{a}.current.log"}},
	} {
		_, err := rolling.New(c.path, &c.opts)
		if err == nil {
			t.Fatalf("%q, %+v: no error", c.path, c.opts)
		}
		logtest.Contains(t, err.Error(), c.want...)
	}
	expect(t, ".", "folder.log plain=x")
}

func TestNameFromAFunctionIsAskedAtEachRoll(t *testing.T) {
	dir := t.TempDir()
	names := []string{"red", "", "../out", "blue", "green.txt"}
	var errs logtest.Errors
	var f *rolling.File
	opts := rolling.Options{Size: 2, Keep: 3, Compress: true, Name: func() (name string) {
		name, names = names[0], names[1:]
		return name
	}}
	opts.Handler.OnError = errs.Add
	f = open(t, dir, opts)
	write(t, f, "a b c d e")
	logtest.OK(t, f.Close())
	expect(t, dir, "blue.1.log.gz=d green.1.txt=e red.2.log.gz=b red.3.log.gz=c")
	logtest.Contains(t, errs.String(), `name "../out"`)
}

func TestRelativePathOutlivesAChangeOfFolder(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "{not a placeholder}")
	logtest.OK(t, os.Mkdir(dir, 0o750))
	t.Chdir(dir)
	f := open(t, "logs", rolling.Options{})
	t.Chdir(t.TempDir())
	write(t, f, "a")
	expect(t, filepath.Join(dir, "logs"), "app.log=a")
}

func FuzzDateLayoutsGiveNamesThatAreFoundAgain(f *testing.F) {
	for _, date := range []string{"yyyy-MM-dd", "2006.01.02.15", "EEE d MMMM yyyy hh a", "2006-002", "2006.01102.15", "none", "'"} {
		f.Add(date)
	}
	f.Fuzz(func(t *testing.T, date string) {
		dir := t.TempDir()
		opts := rolling.Options{Every: rolling.Hourly, Date: date, Now: clockAt(tuesday).now}
		if rolling.Check(dir+"/app.log", &opts) != nil {
			return
		}
		run(t, dir, opts, "a")
		run(t, dir, opts, "b")
		if entries, _ := os.ReadDir(dir); len(entries) != 1 {
			t.Errorf("date %q: %v", date, entries)
		}
	})
}
