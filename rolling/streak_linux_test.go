package rolling_test

import (
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"github.com/slogway/slogway/handler"
	"github.com/slogway/slogway/internal/dev/logtest"
	"github.com/slogway/slogway/rolling"
)

// isLocked reports whether somebody holds a lock on the file at path.
func isLocked(t *testing.T, path string) bool {
	f, err := os.Open(path)
	logtest.OK(t, err)
	defer f.Close()
	return syscall.Flock(int(f.Fd()), syscall.LOCK_EX|syscall.LOCK_NB) != nil
}

// inStreak runs f in a bubble, whose clock stands still, with a handler that has just written
// the lines 0 to 99 without a pause. log writes the next n.
func inStreak(t *testing.T, opts rolling.Options, active string, f func(t *testing.T, h *rolling.Handler, log func(n int))) {
	t.Chdir(t.TempDir())
	synctest.Test(t, func(t *testing.T) {
		opts.Handler.Format = handler.Raw
		h, err := rolling.New("app.log", &opts)
		logtest.OK(t, err)
		defer h.Close()
		next := 0
		log := func(n int) {
			for ; n > 0; n, next = n-1, next+1 {
				slog.New(h).Info(fmt.Sprint(next))
			}
		}
		if log(100); !isLocked(t, active) {
			t.Fatal("there is no streak")
		}
		f(t, h, log)
	})
}

func TestStreakEndsByItself(t *testing.T) {
	inStreak(t, rolling.Options{}, "app.log", func(t *testing.T, _ *rolling.Handler, log func(int)) {
		time.Sleep(3 * time.Millisecond)
		logtest.Equal(t, "locked when idle", isLocked(t, "app.log"), false)
		log(1)
		logtest.Equal(t, "locked after a lone write", isLocked(t, "app.log"), false)
	})
}

func TestFileRemovedDuringAStreakIsNoticedAtTheNextWrite(t *testing.T) {
	inStreak(t, rolling.Options{}, "app.log", func(t *testing.T, _ *rolling.Handler, log func(int)) {
		logtest.OK(t, os.Remove("app.log"))
		log(1)
		logtest.Equal(t, "the new file", logtest.Read(t, "app.log"), "100\n")
	})
}

func TestFileRemovedAfterAStreakStaysRemoved(t *testing.T) {
	inStreak(t, rolling.Options{}, "app.log", func(t *testing.T, h *rolling.Handler, _ func(int)) {
		logtest.OK(t, os.Remove("app.log"))
		time.Sleep(time.Second)
		logtest.OK(t, h.Close())
		expect(t, ".", "")
	})
}

func TestAWriterThatWaitsIsLetInAtTheEndOfTheStreak(t *testing.T) {
	inStreak(t, rolling.Options{}, "app.log", func(t *testing.T, _ *rolling.Handler, log func(int)) {
		other, err := rolling.New("app.log", nil)
		logtest.OK(t, err)
		defer other.Close()
		began, waited := time.Now(), make(chan time.Duration, 1)
		go func() {
			slog.New(other).Info("other")
			waited <- time.Since(began)
		}()
		for len(waited) == 0 { // streak would follow streak at once, on this clock
			log(20)
			time.Sleep(7 * time.Microsecond)
		}
		if d := <-waited; d > 5*time.Millisecond {
			t.Errorf("the other writer waited %v", d)
		}
	})
}

func TestStreakKeepsTheSizeAndSurvivesTruncation(t *testing.T) {
	inStreak(t, rolling.Options{Size: 1000}, "app.1.log", func(t *testing.T, h *rolling.Handler, log func(int)) {
		logtest.OK(t, os.Truncate("app.1.log", 0))
		log(900)
		logtest.OK(t, h.Close())
		names, _ := filepath.Glob("*")
		var all string
		for _, name := range names {
			text := logtest.Read(t, name)
			if all += text; len(text) > 1000 || len(text) < 990 && name != names[len(names)-1] {
				t.Errorf("%s has %d bytes", name, len(text))
			}
		}
		logtest.Equal(t, "lines", strings.Count(all, "\n"), 900)
	})
}

func TestAnotherWriterGetsInAndEndsTheStreaks(t *testing.T) {
	inStreak(t, rolling.Options{}, "app.log", func(t *testing.T, _ *rolling.Handler, log func(int)) {
		other, err := rolling.New("app.log", &rolling.Options{Handler: handler.Options{OnError: func(err error) { t.Error(err) }}})
		logtest.OK(t, err)
		defer other.Close()
		slog.New(other).Info("other")
		log(100)
		logtest.Equal(t, "locked", isLocked(t, "app.log"), false)
		logtest.Contains(t, logtest.Read(t, "app.log"), "\n99\n{", "}\n100\n")
	})
}

func TestAWriterThatWaitsLongDoesNotBlockLockf(t *testing.T) {
	t.Chdir(t.TempDir())
	synctest.Test(t, func(t *testing.T) {
		other, err := os.Create("app.log")
		logtest.OK(t, err)
		logtest.OK(t, syscall.Flock(int(other.Fd()), syscall.LOCK_EX))
		f, written := open(t, ".", rolling.Options{}), make(chan struct{})
		go func() { write(t, f, "a"); close(written) }()
		time.Sleep(100 * time.Millisecond)
		err = syscall.FcntlFlock(other.Fd(), syscall.F_SETLK, &syscall.Flock_t{Type: syscall.F_WRLCK})
		logtest.OK(t, errors.Join(err, other.Close()))
		<-written
		logtest.OK(t, f.Close())
	})
}
