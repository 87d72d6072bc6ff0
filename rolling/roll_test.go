package rolling_test

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/slogway/slogway/handler"
	"github.com/slogway/slogway/internal/dev/logtest"
	"github.com/slogway/slogway/rolling"
	"github.com/slogway/slogway/worker"
)

func TestRollComesBeforeTheRecordThatWouldPassTheSize(t *testing.T) {
	dir := t.TempDir()
	run(t, dir, rolling.Options{Size: 6}, "aa bb c dd oversized e")
	expect(t, dir, "app.1.log=aa,bb app.2.log=c,dd app.3.log=oversized app.4.log=e")
}

func TestRestartGoesOnInThePartFilledFile(t *testing.T) {
	dir := t.TempDir()
	opts := rolling.Options{Size: 6, Every: rolling.Daily, Now: clockAt(tuesday).now}
	for _, word := range []string{"aa", "", "bb", "cc"} {
		run(t, dir, opts, word)
	}
	expect(t, dir, "app.2025-08-19.1.log=aa,bb app.2025-08-19.2.log=cc")
}

func TestBurstIsSplitBetweenRecords(t *testing.T) {
	opts := rolling.Options{Size: 1000}
	for name, output := range map[string]func(dir string) slog.Handler{
		"Handler": func(dir string) slog.Handler {
			h, err := rolling.New(dir+"/app.log", &opts)
			logtest.OK(t, err)
			return h
		},
		"File": func(dir string) slog.Handler { return handler.NewJSON(open(t, dir, opts), nil) },
		"buffered File": func(dir string) slog.Handler {
			return handler.NewJSON(bufio.NewWriterSize(open(t, dir, opts), 3333), nil)
		},
	} {
		dir := t.TempDir()
		h := worker.New(output(dir), &worker.Options{Batch: 1000, Interval: time.Hour})
		for i := range 300 {
			slog.New(h).Info("m", "i", i)
		}
		logtest.OK(t, h.Close())
		next := 0.0
		for n := 1; n <= len(strings.Fields(logtest.Names(t, dir))); n++ {
			text := logtest.Read(t, fmt.Sprintf("%s/app.%d.log", dir, n))
			for _, r := range logtest.Records(t, text) {
				logtest.Equal[any](t, name, r["i"], next)
				next++
			}
			if len(text) > 1000 {
				t.Errorf("%s: file %d has %d bytes", name, n, len(text))
			}
		}
		logtest.Equal(t, name, next, 300)
	}
}

func TestFileKeepsARecordOfSeveralLinesTogether(t *testing.T) {
	dir := t.TempDir()
	f := open(t, dir, rolling.Options{Size: 6})
	for _, p := range []string{"aa\n", "b\nc\n", "d", "ddd\n", "e\n"} {
		n, err := io.WriteString(f, p)
		logtest.OK(t, err)
		logtest.Equal(t, "written", n, len(p))
	}
	expect(t, dir, "app.1.log=aa app.2.log=b,c,dddd app.3.log=e")
}

func TestSizeAndEveryTogether(t *testing.T) {
	dir, c := t.TempDir(), clockAt(tuesday)
	f := open(t, dir, rolling.Options{Size: 4, Every: rolling.Hourly, Now: c.now})
	write(t, f, "a b c")
	c.add(29*time.Minute + 59*time.Second)
	write(t, f, "d")
	c.add(time.Second)
	write(t, f, "e")
	c.add(5 * time.Hour) // idle hours leave no files
	write(t, f, "f")
	expect(t, dir, "app.2025-08-19-14.1.log=a,b app.2025-08-19-14.2.log=c,d app.2025-08-19-15.1.log=e app.2025-08-19-20.1.log=f")
}

func TestOneRollPerPeriodWhenTheClocksChange(t *testing.T) {
	for _, c := range []struct {
		zone, start string
		every, step time.Duration
		want        string
	}{
		{"Europe/Berlin", "2024-10-26T21:30:00Z", rolling.Daily, 5 * time.Hour,
			"app.2024-10-26.1.log=0 app.2024-10-27.1.log=1,2,3,4,5 app.2024-10-28.1.log=6"},
		{"America/Sao_Paulo", "2018-11-04T01:30:00Z", rolling.Daily, time.Hour,
			"app.2018-11-03.1.log=0,1 app.2018-11-04.1.log=2,3,4,5,6"},
		{"America/New_York", "2025-11-02T04:45:00Z", rolling.Hourly, 30 * time.Minute,
			"app.2025-11-02-00.1.log=0 app.2025-11-02-01.1.log=1,2 app.2025-11-02-01.2.log=3,4 app.2025-11-02-02.1.log=5,6"},
		{"Asia/Kolkata", "2025-08-19T00:00:00Z", rolling.Hourly, 15 * time.Minute,
			"app.2025-08-19-05.1.log=0,1 app.2025-08-19-06.1.log=2,3,4,5 app.2025-08-19-07.1.log=6"},
	} {
		loc, err := time.LoadLocation(c.zone)
		logtest.OK(t, err)
		start, err := time.Parse(time.RFC3339, c.start)
		logtest.OK(t, err)
		dir, clock := t.TempDir(), clockAt(start)
		f := open(t, dir, rolling.Options{Every: c.every, Location: loc, Now: clock.now})
		for i := range 7 {
			write(t, f, fmt.Sprint(i))
			clock.add(c.step)
		}
		expect(t, dir, c.want)
	}
}

func TestClockThatJumps(t *testing.T) {
	dir, c := t.TempDir(), clockAt(time.Date(2025, 8, 19, 23, 59, 58, 0, time.UTC))
	f := open(t, dir, rolling.Options{Every: rolling.Daily, Keep: 2, Now: c.now})
	for i, jump := range []time.Duration{0, 3 * time.Second, -2 * time.Second, 2 * time.Second, 5 * rolling.Daily, -5 * rolling.Daily} {
		c.add(jump)
		write(t, f, fmt.Sprint(i))
	}
	logtest.OK(t, f.Close())
	expect(t, dir, "app.2025-08-19.1.log=0 app.2025-08-20.1.log=1,2,3,5 app.2025-08-25.1.log=4")
}

func TestPeriodsWithoutADateInTheName(t *testing.T) {
	dir, c := t.TempDir(), clockAt(tuesday)
	f := open(t, dir, rolling.Options{Every: rolling.Daily, Date: rolling.NoDate, Now: c.now})
	write(t, f, "a b")
	c.add(rolling.Daily)
	write(t, f, "c")
	expect(t, dir, "app.1.log=a,b app.2.log=c")
}

func TestNoAppend(t *testing.T) {
	for size, want := range map[int64]string{0: "app.log=b,c", 100: "app.1.log=a app.2.log=b,c"} {
		dir, opts := t.TempDir(), rolling.Options{Size: size, NoAppend: true, Sync: true}
		run(t, dir, opts, "a")
		run(t, dir, opts, "") // a run that logs nothing changes nothing
		f := open(t, dir, opts)
		write(t, f, "b")
		logtest.OK(t, f.Reopen(""))
		write(t, f, "c")
		expect(t, dir, want)
	}
}

func TestLineLeftOpenByAKillIsEnded(t *testing.T) {
	dir := t.TempDir()
	logtest.OK(t, os.WriteFile(dir+"/app.1.log", []byte("a\nhal"), 0o600))
	run(t, dir, rolling.Options{Size: 100}, "b")
	expect(t, dir, "app.1.log=a,hal,b")
}

func TestRotateAndReopen(t *testing.T) {
	dir, c := t.TempDir(), clockAt(tuesday)
	f := open(t, dir, rolling.Options{Every: rolling.Daily, Now: c.now})
	write(t, f, "a")
	logtest.OK(t, f.Rotate())
	logtest.OK(t, f.Rotate())
	expect(t, dir, "app.2025-08-19.1.log=a app.2025-08-19.2.log=")
	c.add(rolling.Daily)
	write(t, f, "b")

	if f.Reopen(dir+"/app.2025-08-19.1.log/x") == nil {
		t.Error("reopened beneath a file")
	}
	write(t, f, "c")
	logtest.OK(t, f.Reopen(dir+"/new"))
	write(t, f, "d")
	expect(t, dir, "app.2025-08-19.1.log=a app.2025-08-20.1.log=b,c new.2025-08-20.1.log=d")

	if err := open(t, dir, rolling.Options{}).Rotate(); err == nil || !strings.Contains(err.Error(), "only one file") {
		t.Errorf("Rotate of a plain file: %v", err)
	}
}

func TestRecordAfterCloseIsWritten(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		dir := t.TempDir()
		f := open(t, dir, rolling.Options{Size: 100, Keep: 1})
		write(t, f, "a")
		logtest.OK(t, f.Close())
		write(t, f, "b")
		expect(t, dir, "app.1.log=a,b")
	})
}

func TestCallbacksMayLog(t *testing.T) {
	dir := t.TempDir()
	var l *slog.Logger
	asked := 0
	h, err := rolling.New(dir+"/app.log", &rolling.Options{Size: 1000, Name: func() string {
		if asked++; l != nil {
			l.Info("asked")
		}
		return ""
	}})
	logtest.OK(t, err)
	l = slog.New(h)
	l.Info("first")
	logtest.OK(t, h.Rotate())
	logtest.OK(t, h.Close())
	all := logtest.Read(t, filepath.Join(dir, "app.1.log")) + logtest.Read(t, filepath.Join(dir, "app.2.log"))
	logtest.Equal(t, "messages", logtest.Messages(t, all), "first asked asked")
}

func TestNoAllocations(t *testing.T) {
	h, err := rolling.New(t.TempDir()+"/app.log", &rolling.Options{Size: 1 << 30, Every: rolling.Weekly})
	logtest.OK(t, err)
	defer h.Close()
	l := slog.New(h)
	logtest.NoAllocs(t, "a record", func() { logtest.FiveAttrs(l) })
}

// BenchmarkFolder shows how start-up, a roll and a write depend on the number of
// files in the folder.
func BenchmarkFolder(b *testing.B) {
	for _, files := range []int{10, 10_000} {
		dir := b.TempDir()
		for i := range files {
			name := fmt.Sprintf("%s/app.%s.1.log.gz", dir, tuesday.AddDate(0, 0, -1-i).Format(time.DateOnly))
			logtest.OK(b, os.WriteFile(name, nil, 0o600))
		}
		c := clockAt(tuesday)
		start := func() *rolling.File {
			f, err := rolling.Open(dir+"/app.log", &rolling.Options{Every: rolling.Daily, Keep: 1e6, Now: c.now})
			logtest.OK(b, err)
			return f
		}
		line := []byte("a line of the log\n")
		measure := func(name string, step func(*rolling.File)) {
			b.Run(fmt.Sprint(name, "/", files), func(b *testing.B) {
				f := start()
				defer f.Close()
				_, err := f.Write(line) // the first opens the file
				logtest.OK(b, err)
				for b.Loop() {
					step(f)
					_, err := f.Write(line)
					logtest.OK(b, err)
				}
			})
		}
		measure("write", func(*rolling.File) {})
		measure("start, write and Close", func(*rolling.File) {
			f := start()
			_, _ = f.Write(line)
			logtest.OK(b, f.Close())
		})
		measure("roll to a new date", func(*rolling.File) { c.add(rolling.Daily) })
	}
}

func TestStartDoesNotFailWhileAnotherProcessRolls(t *testing.T) {
	path := t.TempDir() + "/app.log"
	ctx, stop := context.WithCancel(t.Context())
	var wg sync.WaitGroup
	defer wg.Wait()
	defer stop()
	wg.Go(func() {
		for ctx.Err() == nil {
			_ = os.WriteFile(path, nil, 0o600)
			_ = os.Rename(path, path+".old")
		}
	})
	for range 3000 {
		logtest.OK(t, rolling.Check(path, nil))
	}
}
