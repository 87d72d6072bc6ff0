package rolling_test

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/slogway/slogway/internal/dev/logtest"
	"github.com/slogway/slogway/rolling"
)

func TestKeepHoldsAcrossShortRuns(t *testing.T) {
	dir := t.TempDir()
	opts := rolling.Options{Size: 4, Keep: 2}
	for i := range 23 {
		run(t, dir, opts, fmt.Sprint(i%10))
		run(t, dir, opts, "")
	}
	expect(t, dir, "app.10.log=8,9 app.11.log=0,1 app.12.log=2")

	opts.Keep = rolling.KeepNone
	run(t, dir, opts, "")
	expect(t, dir, "app.12.log=2")
}

func TestRunThatLogsNothingPushesOutNoFile(t *testing.T) {
	dir := t.TempDir()
	const before = "app.2025-08-16.1.log=a app.2025-08-17.1.log.gz=b app.2025-08-18.1.log=c"
	put(t, dir, before)
	opts := rolling.Options{Every: rolling.Daily, Keep: 2, Now: clockAt(tuesday).now}
	run(t, dir, opts, "")
	expect(t, dir, before)
	run(t, dir, opts, "d")
	expect(t, dir, "app.2025-08-17.1.log.gz=b app.2025-08-18.1.log=c app.2025-08-19.1.log=d")
}

func TestOnlyOurExactPatternIsRemoved(t *testing.T) {
	for _, c := range []struct {
		opts         rolling.Options
		ours, others string
	}{
		{
			rolling.Options{Size: 2}, "app.1.log app.2.log.gz app.3.log.gz.tmp",
			"app.log app.0.log app.01.log app.+1.log app..1.log app.1.log.bak app.1.txt app.1.logs app.x.1.log app2.1.log " +
				"myapp.1.log app-1.log app.2025-01-01.1.log app.1.log.gz.gz app.1.log.tmp app-2020-01-01T00-00-00.000.log",
		},
		{
			rolling.Options{Size: 2, Every: rolling.Weekly}, "app.2025-08-11.1.log",
			"app.1.log app.2025-08-12.1.log app.2025-8-11.1.log app.2025-08-11.log app.2025-08-11-00.1.log app.2025-02-30.1.log app.2099-01-05.1.log",
		},
		{
			rolling.Options{Size: 2, Layout: rolling.Fixed}, "app-2020-01-01T00-00-00.000.log.gz",
			"app.1.log app-2020-01-01.log app-x-2020-01-01T00-00-00.000.log app-2020-01-01T00-00-00,000.log app-2020-01-01T0-00-00.000.log",
		},
	} {
		dir := t.TempDir()
		put(t, dir, c.ours+" "+c.others)
		c.opts.Keep, c.opts.Compress, c.opts.Now = rolling.KeepNone, true, clockAt(tuesday).now
		run(t, dir, c.opts, "a b c")
		left := strings.Fields(logtest.Names(t, dir))
		logtest.Contains(t, " "+strings.Join(left, "  ")+" ", strings.Split(" "+strings.ReplaceAll(c.others, " ", " | ")+" ", "|")...)
		logtest.Equal(t, "files besides the others: "+strings.Join(left, " "), len(left)-len(strings.Fields(c.others)), 1)
	}
}

func TestFolderWithOurNameIsSteppedOver(t *testing.T) {
	dir := t.TempDir()
	logtest.OK(t, os.Mkdir(dir+"/app.2.log", 0o750))
	run(t, dir, rolling.Options{Size: 2, Keep: 1}, "a b c")
	expect(t, dir, "app.2.log app.4.log=b app.5.log=c")
}

func TestAgeRemovesOldFilesEvenWhileIdle(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		dir := t.TempDir()
		put(t, dir, "app.1.log.gz=a app.2.log=b app.3.log=c")
		setTime(t, dir, "app.1.log.gz app.3.log", time.Now().Add(-8*rolling.Daily))
		setTime(t, dir, "app.2.log", time.Now().Add(-6*rolling.Daily))
		open(t, dir, rolling.Options{Size: 100, Age: 7 * rolling.Daily, Compress: true})
		time.Sleep(23 * time.Hour)
		expect(t, dir, "app.2.log.gz=b app.3.log=c")
		time.Sleep(2 * time.Hour)
		expect(t, dir, "app.3.log=c")
	})
}

func TestTotalAndKeepTogether(t *testing.T) {
	dir := t.TempDir()
	run(t, dir, rolling.Options{Size: 4, Total: 11, Keep: 5}, "a b c d e f g h i")
	expect(t, dir, "app.3.log=e,f app.4.log=g,h app.5.log=i")
	run(t, dir, rolling.Options{Size: 4, Total: 11}, "j")
	expect(t, dir, "app.4.log=g,h app.5.log=i,j")
	run(t, dir, rolling.Options{Size: 4, Total: 1}, "")
	expect(t, dir, "app.5.log=i,j")
}

func TestOwnPrunesOnlyWhatThisRunWrote(t *testing.T) {
	dir := t.TempDir()
	put(t, dir, "app.1.log=x app.2.log=y")
	run(t, dir, rolling.Options{Size: 2, Keep: 1, Own: true}, "a b c d")
	expect(t, dir, "app.1.log=x app.2.log=y app.5.log=c app.6.log=d")
}

func TestRestartMendsWhatAKillLeftOfCompression(t *testing.T) {
	dir := t.TempDir()
	put(t, dir, "app.1.log=a app.1.log.gz.tmp=half app.2.log=b app.2.log.gz=b app.3.log.gz=c app.3.log.gz.tmp "+
		"app.4.log app.4.log.gz=d app.5.log=e,f app.5.log.gz=e,f app.6.log=g app.6.log.gz=other app.7.log=h")
	logtest.OK(t, os.Truncate(dir+"/app.5.log.gz", 14)) // as lumberjack leaves it
	var errs logtest.Errors
	opts := rolling.Options{Size: 100, Compress: true}
	opts.Handler.OnError = errs.Add
	run(t, dir, opts, "i")
	expect(t, dir, "app.1.log.gz=a app.2.log.gz=b app.3.log.gz=c app.4.log.gz=d app.5.log.gz=e,f app.6.log=g app.6.log.gz=other app.7.log=h,i")
	logtest.Contains(t, errs.String(), "app.6.log.gz is not an archive of")
}

func TestOnFinishSeesEachFileAndCannotBlockLogging(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		dir, release := t.TempDir(), make(chan struct{})
		var seen []string
		f := open(t, dir, rolling.Options{Size: 2, Keep: 1, Compress: true, OnFinish: func(path string) {
			<-release
			seen = append(seen, filepath.Base(path)+"="+strings.TrimSpace(text(t, path)))
		}})
		write(t, f, "a b c d")
		time.Sleep(time.Minute)
		expect(t, dir, "app.1.log.gz=a app.2.log.gz=b app.3.log.gz=c app.4.log=d")
		close(release)
		logtest.OK(t, f.Close())
		logtest.Equal(t, "seen", strings.Join(seen, " "), "app.1.log.gz=a app.2.log.gz=b app.3.log.gz=c")
		expect(t, dir, "app.3.log.gz=c app.4.log=d")
	})
}

func TestOnFinishHearsOfTheLastFileOfAnEarlierRun(t *testing.T) {
	dir := t.TempDir()
	put(t, dir, "app.2025-08-18.1.log=a app.2025-08-18.2.log=b")
	var seen []string
	var errs logtest.Errors
	opts := rolling.Options{Every: rolling.Daily, Now: clockAt(tuesday).now, OnFinish: func(path string) {
		seen = append(seen, filepath.Base(path))
		panic("boom")
	}}
	opts.Handler.OnError = errs.Add
	run(t, dir, opts, "c")
	run(t, dir, opts, "d")
	logtest.Equal(t, "seen", strings.Join(seen, " "), "app.2025-08-18.2.log")
	logtest.Contains(t, errs.String(), "boom")
}

func TestShutdownGivesUpOnAStuckOnFinish(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		release := make(chan struct{})
		opts := rolling.Options{Size: 1, OnFinish: func(string) { <-release }}
		opts.Handler.OnError = func(error) {}
		h, err := rolling.New(t.TempDir()+"/app.log", &opts)
		logtest.OK(t, err)
		logN(h, 2)
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		if err := h.Shutdown(ctx); !errors.Is(err, context.DeadlineExceeded) || !strings.Contains(err.Error(), "app.log") {
			t.Errorf("got %v", err)
		}
		close(release)
		logtest.OK(t, h.Close())
	})
}

var backupName = regexp.MustCompile(`app-20\d\d-\d\d-\d\dT\d\d-\d\d-\d\d\.\d{3}\.log`)

func TestFixedLayoutCarriesOnInLumberjacksFolder(t *testing.T) {
	dir := t.TempDir()
	put(t, dir, "app-2019-01-01T00-00-00.000.log.gz=x app-2019-01-02T00-00-00.000.log=y app.log=a")
	var mu sync.Mutex
	finished := 0
	// Many rolls fall in one millisecond, and one record is over the size.
	run(t, dir, rolling.Options{Layout: rolling.Fixed, Size: 4, Keep: 6, Compress: true, OnFinish: func(string) {
		mu.Lock()
		defer mu.Unlock()
		finished++
	}}, "b c d oversized e f g h i")
	logtest.Equal(t, "folder", backupName.ReplaceAllString(folder(t, dir), "backup"),
		"backup.gz=y backup.gz=a,b backup.gz=c,d backup.gz=oversized backup.gz=e,f backup.gz=g,h app.log=i")
	logtest.Equal(t, "finished", finished, 5)
}

func TestFixedLayoutRollsByTime(t *testing.T) {
	dir, c := t.TempDir(), clockAt(tuesday)
	put(t, dir, "app.log=a")
	setTime(t, dir, "app.log", tuesday.Add(-rolling.Daily))
	f := open(t, dir, rolling.Options{Layout: rolling.Fixed, Every: rolling.Daily, Now: c.now})
	write(t, f, "b c")
	c.add(rolling.Daily)
	write(t, f, "d")
	logtest.Equal(t, "folder", backupName.ReplaceAllString(folder(t, dir), "backup"), "backup=a backup=b,c app.log=d")
}

func TestOldestBackupGoesWhateverZoneNamedIt(t *testing.T) {
	for name, c := range map[string]struct {
		zone   time.Duration
		copied bool
	}{"east": {zone: 9 * time.Hour}, "west": {zone: -7 * time.Hour}, "copied, newest first": {copied: true}} {
		for _, opts := range []rolling.Options{{Keep: 2}, {Total: 7}} {
			dir, now := t.TempDir(), time.Now().UTC()
			for i, word := range []string{"b", "a"} {
				written := now.Add(-time.Duration(i+1) * time.Hour)
				backup := written.Add(c.zone).Format("app-2006-01-02T15-04-05.000.log")
				put(t, dir, backup+"="+word)
				if c.copied {
					written = now.Add(time.Duration(i-2) * time.Second)
				}
				setTime(t, dir, backup, written)
			}
			opts.Layout, opts.Size = rolling.Fixed, 2
			run(t, dir, opts, "c d")
			left := folder(t, dir)
			logtest.Contains(t, left, "=b", "=c", "app.log=d")
			logtest.Equal(t, name+": the oldest is left", strings.Contains(left, "=a"), false)
		}
	}
}

func TestOldFileThatHasShrunkCostsNoOther(t *testing.T) {
	dir := t.TempDir()
	path := func(n int) string { return filepath.Join(dir, fmt.Sprintf("app.%d.log", n)) }
	for n := range 300 {
		logtest.OK(t, os.WriteFile(path(n+1), []byte("a\n"), 0o600))
	}
	logtest.OK(t, os.Truncate(path(50), 90_000))
	synctest.Test(t, func(t *testing.T) {
		f := open(t, dir, rolling.Options{Size: 50_000, Total: 100_000})
		write(t, f, "a")
		time.Sleep(time.Second) // for the first cleanup
		logtest.OK(t, os.Truncate(path(50), 0))
		write(t, f, strings.Repeat("b", 15_000))
		logtest.OK(t, f.Rotate())
		logtest.OK(t, f.Close())
	})
	logtest.Equal(t, "the oldest file", text(t, path(1)), "a\n")
}
