package ship_test

import (
	"context"
	"io/fs"
	"log/slog"
	"net/http"
	"os"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/slogway/slogway/handler"
	"github.com/slogway/slogway/handler/ship"
	"github.com/slogway/slogway/internal/dev/logtest"
)

// answering returns a receiver whose status the test can change.
func answering(first int) (*receiver, *atomic.Int64) {
	status := new(atomic.Int64)
	status.Store(int64(first))
	return &receiver{answer: func(int, request, http.Header) (int, string) { return int(status.Load()), "" }}, status
}

// leave puts the numbers from up to to in the spool in dir, as a process does whose receiver
// is down. It returns their messages.
func leave(t *testing.T, dir, query string, from, to int) string {
	t.Helper()
	down, _ := answering(http.StatusServiceUnavailable)
	r := direct(t, down, query, ship.Options{Spool: dir})
	messages := count(r.log, from, to)
	logtest.OK(t, r.Close())
	return messages
}

// resume starts with the spool in dir and a receiver that is up, logs "new", and closes.
func resume(t *testing.T, dir, query string) (rig, *receiver) {
	t.Helper()
	rc := new(receiver)
	r := direct(t, rc, query, ship.Options{Spool: dir})
	r.log.Info("new")
	_ = r.Close() // the callers look at what OnError was told
	return r, rc
}

// walk calls f for each file and folder beneath dir.
func walk(dir string, f func(path string, info fs.FileInfo)) {
	_ = filepath.Walk(dir, func(path string, info fs.FileInfo, err error) error {
		if err == nil && path != dir { // the sender may be removing files
			f(path, info)
		}
		return nil
	})
}

func bytesIn(dir string) (size int64) {
	walk(dir, func(_ string, info fs.FileInfo) {
		if !info.IsDir() {
			size += info.Size()
		}
	})
	return size
}

// announced returns the sum of the notices of drops in text, and the other messages.
func announced(t *testing.T, text string) (dropped int, messages []string) {
	t.Helper()
	for _, r := range logtest.Records(t, text) {
		if n, ok := r["dropped"].(float64); ok {
			dropped += int(n)
		} else {
			messages = append(messages, r["msg"].(string))
		}
	}
	return dropped, messages
}

func numbers(from, to int) string { return count(slog.New(slog.DiscardHandler), from, to) }

func TestSpoolOutlastsAnHourOfOutage(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		dir := t.TempDir()
		rc, status := answering(http.StatusServiceUnavailable)
		r := direct(t, rc, "queue=100", ship.Options{Spool: dir})
		for minute := range 60 {
			count(r.log, 200*minute, 200*(minute+1))
			time.Sleep(time.Minute)
		}
		s := r.Stats()
		if s.Queued != 12_000 || s.Healthy || s.BacklogAge != time.Hour || int64(s.BacklogBytes) != bytesIn(dir)-256 {
			t.Errorf("in the outage, with %d bytes in the folder: %+v", bytesIn(dir), s)
		}

		status.Store(http.StatusOK)
		r.flush(t)
		logtest.Equal(t, "delivered", rc.messages(t), numbers(0, 12_000))
		s = r.Stats()
		if s.Written != 12_000 || s.Queued+s.Dropped+s.Failed+s.BacklogBytes > 0 || s.BacklogAge > 0 || !s.Healthy {
			t.Errorf("after the outage: %+v", s)
		}
		logtest.OK(t, r.Close())
		logtest.Equal(t, "lost", r.errs.Lost(), 0)
		logtest.Equal(t, "left in the folder", logtest.Names(t, dir), "")
	})
}

func TestSpoolOutlastsRestarts(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		dir := filepath.Join(t.TempDir(), "not", "there")
		for i := range 5 {
			leave(t, dir, "", 700*i, 700*(i+1))
			time.Sleep(time.Second)
		}
		r, rc := resume(t, dir, "")
		logtest.Equal(t, "delivered", rc.messages(t), numbers(0, 3500)+" new")
		logtest.Equal(t, "errors", r.errs.String(), "")

		_, rc = resume(t, dir, "")
		logtest.Equal(t, "delivered by the next", rc.messages(t), "new")
	})
}

func TestCloseSaysWhatStaysInTheSpool(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		down, _ := answering(http.StatusBadGateway)
		r := direct(t, down, "", ship.Options{Spool: t.TempDir()})
		count(r.log, 0, 7)
		start := time.Now()
		logtest.OK(t, r.Close())
		if took := time.Since(start); took > time.Second {
			t.Errorf("Close took %v, though nothing was at stake", took)
		}
		logtest.Contains(t, r.errs.String(), "7 records stay in the spool", "502")
		logtest.Equal(t, "lost", r.errs.Lost(), 0)
	})
}

func TestSpoolSendsItsBacklogWithoutNewRecords(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		dir, rc := t.TempDir(), new(receiver)
		want := leave(t, dir, "", 0, 3)
		direct(t, rc, "", ship.Options{Spool: dir})
		time.Sleep(time.Second)
		logtest.Equal(t, "delivered", rc.messages(t), want)
	})
}

func TestSpoolSizeIsAHardLimit(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const limit, total = 32 << 10, 6000
		dir, reported := t.TempDir(), 0
		down, _ := answering(http.StatusServiceUnavailable)
		for run := range 3 {
			r := direct(t, down, "spool_size=32k", ship.Options{Spool: dir})
			for i := run * total / 3; i < (run+1)*total/3; i += 20 {
				count(r.log, i, i+20)
				if time.Sleep(20 * time.Millisecond); bytesIn(dir) > limit {
					t.Fatalf("%d bytes after %d records", bytesIn(dir), i)
				}
			}
			err := r.Close()
			logtest.Equal(t, "lost by Close", handler.Lost(err), int(r.Stats().Dropped))
			reported += r.errs.Lost()
		}
		if size := bytesIn(dir); size < limit*3/4 {
			t.Errorf("only %d bytes are kept", size)
		}

		_, rc := resume(t, dir, "spool_size=64k")
		dropped, messages := announced(t, rc.accepted.String())
		logtest.Equal(t, "delivered", strings.Join(messages, " "), numbers(dropped, total)+" new")
		logtest.Equal(t, "reported", reported, dropped)
	})
}

func TestALowerSpoolSizeHoldsFromTheStart(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		dir := t.TempDir()
		leave(t, dir, "spool_size=128k", 0, 1000)
		rc, status := answering(http.StatusServiceUnavailable)
		r := direct(t, rc, "spool_size=16k", ship.Options{Spool: dir})
		if size := bytesIn(dir); size > 16<<10 {
			t.Errorf("%d bytes at the start", size)
		}
		status.Store(http.StatusOK)
		r.flush(t)
		dropped, messages := announced(t, rc.accepted.String())
		logtest.Equal(t, "delivered", strings.Join(messages, " "), numbers(dropped, 1000))
		logtest.Equal(t, "dropped", int(r.Stats().Dropped), dropped)
	})
}

func TestARecordTooLargeForTheSpool(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		rc := new(receiver)
		r := direct(t, rc, "spool_size=8k", ship.Options{Spool: t.TempDir()})
		r.log.Info("before")
		r.log.Info("large", "text", strings.Repeat("x", 5000))
		r.log.Info("after", "text", strings.Repeat("x", 2000))
		logtest.Equal(t, "lost", handler.Lost(r.Close()), 1)
		logtest.Equal(t, "delivered", rc.messages(t), "before after")
		logtest.Contains(t, r.errs.String(), "too large", "spool_size")
	})
}

func TestSpoolPassesARecordThatIsNeverTaken(t *testing.T) {
	for _, status := range []int{http.StatusBadRequest, http.StatusRequestEntityTooLarge, http.StatusUnprocessableEntity} {
		t.Run(strconv.Itoa(status), func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				dir := t.TempDir()
				leave(t, dir, "", 0, 100)
				rc := &receiver{answer: func(_ int, r request, _ http.Header) (int, string) {
					if strings.Contains(r.body, `"msg":"42"`) {
						return status, ""
					}
					return http.StatusOK, ""
				}}
				r := direct(t, rc, "", ship.Options{Spool: dir})
				logtest.Equal(t, "lost", handler.Lost(r.Close()), 1)
				logtest.Equal(t, "delivered", rc.messages(t), numbers(0, 42)+" "+numbers(43, 100))
				logtest.Equal(t, "failed", r.Stats().Failed, 1)
				logtest.Equal(t, "left in the folder", logtest.Names(t, dir), "")
			})
		})
	}
}

func TestAWrongTokenKeepsTheBacklog(t *testing.T) {
	for _, status := range []int{http.StatusUnauthorized, http.StatusForbidden, http.StatusNotFound} {
		t.Run(strconv.Itoa(status), func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				dir := t.TempDir()
				rc := &receiver{answer: func(_ int, r request, _ http.Header) (int, string) {
					if r.Header.Get("Authorization") != "Bearer fresh" {
						return status, ""
					}
					return http.StatusOK, ""
				}}
				r := direct(t, rc, "", ship.Options{Spool: dir, Token: "expired"})
				want := count(r.log, 0, 300)
				time.Sleep(10 * time.Minute)
				logtest.OK(t, r.Close())
				logtest.Contains(t, r.errs.String(), strconv.Itoa(status))

				r = direct(t, rc, "", ship.Options{Spool: dir, Token: "fresh"})
				logtest.OK(t, r.Close())
				logtest.Equal(t, "delivered", rc.messages(t), want)
			})
		})
	}
}

func TestSpoolIsNotSentToAnotherReceiverOrFormat(t *testing.T) {
	for _, other := range []string{"http://127.0.0.1:9/", "http://127.0.0.1/other", "http://127.0.0.1/?format=text"} {
		synctest.Test(t, func(t *testing.T) {
			dir, rc := t.TempDir(), new(receiver)
			want := leave(t, dir, "", 0, 5)
			r := open(t, other, ship.Options{Spool: dir, Client: &http.Client{Transport: rc}})
			time.Sleep(time.Minute)
			logtest.OK(t, r.Close())
			logtest.Equal(t, "sent to "+other, rc.accepted.String(), "")
			logtest.Equal(t, "messages", len(r.errs.All()), 1)
			logtest.Contains(t, r.errs.String(), "holds 5 records for http://127.0.0.1", "not sent")

			_, rc = resume(t, dir, "")
			logtest.Equal(t, "delivered", rc.messages(t), want+" new")
		})
	}
}

func TestRenamingASpoolSendsItElsewhere(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		dir, rc := t.TempDir(), new(receiver)
		want := leave(t, dir, "", 0, 5)
		old := logtest.Names(t, dir)
		r := open(t, "http://127.0.0.1/moved", ship.Options{Spool: dir, Client: &http.Client{Transport: rc}})
		_, name, _ := strings.Cut(r.errs.String(), "rename it to ")
		logtest.OK(t, os.Rename(filepath.Join(dir, old), filepath.Join(dir, strings.TrimSpace(name))))
		time.Sleep(2 * time.Second)
		logtest.Equal(t, "delivered", rc.messages(t), want)
	})
}

func TestSpoolIsPrivateAndHoldsNoCredential(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		dir := t.TempDir()
		down, _ := answering(http.StatusServiceUnavailable)
		for _, url := range []string{"https://ann:hunter2@127.0.0.1/hunter2hunter2hunter2hunter2?api_key=hunter2", "splunk+https://hunter2@127.0.0.1"} {
			r := open(t, url, ship.Options{Spool: dir, Client: &http.Client{Transport: down}, Header: http.Header{"X-Key": {"hunter2"}}})
			count(r.log, 0, 5)
			logtest.OK(t, r.Close())
		}
		files := 0
		walk(dir, func(path string, info fs.FileInfo) {
			text, want := "", fs.FileMode(0o700)
			if !info.IsDir() {
				text, want, files = logtest.Read(t, path), 0o600, files+1
			}
			if strings.Contains(path+text, "hunter2") {
				t.Errorf("%s holds the secret: %s", path, text)
			}
			if runtime.GOOS != "windows" {
				logtest.Equal(t, path, info.Mode().Perm(), want)
			}
		})
		logtest.Equal(t, "files", files, 4)
	})
}

func TestTwoHandlersShareASpool(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		dir := t.TempDir()
		rc, status := answering(http.StatusServiceUnavailable)
		old, next := direct(t, rc, "", ship.Options{Spool: dir}), direct(t, rc, "", ship.Options{Spool: dir})
		for i := range 100 {
			count(old.log, i, i+1)
			count(next.log, 100+i, 101+i)
			time.Sleep(100 * time.Millisecond)
		}
		logtest.OK(t, old.Close())
		time.Sleep(2 * time.Second)
		status.Store(http.StatusOK)
		logtest.OK(t, next.Close())
		logtest.Equal(t, "delivered", rc.messages(t), numbers(0, 200))
		logtest.Equal(t, "left in the folder", logtest.Names(t, dir), "")
	})
}

func TestTwoHandlersShareTheLimit(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		dir := t.TempDir()
		rc, status := answering(http.StatusServiceUnavailable)
		a, b := direct(t, rc, "spool_size=32k", ship.Options{Spool: dir}), direct(t, rc, "spool_size=32k", ship.Options{Spool: dir})
		for i := range 100 {
			count(a.log, 10*i, 10*i+10)
			count(b.log, 10*i, 10*i+10)
			if time.Sleep(100 * time.Millisecond); bytesIn(dir) > 32<<10 {
				t.Fatalf("%d bytes", bytesIn(dir))
			}
		}
		status.Store(http.StatusOK)
		_, _ = a.Close(), b.Close()
		_, messages := announced(t, rc.accepted.String())
		logtest.Equal(t, "delivered or reported", len(messages)+a.errs.Lost()+b.errs.Lost(), 2000)
	})
}

func TestSpoolKeepsAnyLine(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		dir := t.TempDir()
		rc, status := answering(http.StatusServiceUnavailable)
		opts := ship.Options{Spool: dir, Handler: handler.Options{Format: handler.CSV}}
		plain, start := new(receiver), time.Now()
		for _, r := range []rig{direct(t, rc, "", opts), direct(t, plain, "", ship.Options{Handler: opts.Handler})} {
			for _, msg := range []string{"two\nlines", "nul\x00", "\xff", `"quoted"`, "", strings.Repeat("long", 100_000)} {
				logtest.OK(t, r.Handle(t.Context(), slog.NewRecord(start, slog.LevelInfo, msg, 0)))
			}
			logtest.OK(t, r.Close())
		}
		status.Store(http.StatusOK)
		logtest.OK(t, direct(t, rc, "", opts).Close())
		if got, want := rc.accepted.String(), plain.accepted.String(); got != want || want == "" {
			t.Errorf("through the spool: %.500q\nwithout: %.500q", got, want)
		}
	})
}

func TestAPausedSpoolTakesRecords(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		rc := new(receiver)
		r := direct(t, rc, "queue=10", ship.Options{Spool: t.TempDir()})
		r.SetPaused(true)
		want := count(r.log, 0, 500)
		time.Sleep(time.Minute)
		logtest.Equal(t, "requests while paused", len(rc.all()), 0)
		r.SetPaused(false)
		r.flush(t)
		logtest.Equal(t, "delivered", rc.messages(t), want)
	})
}

func TestAnErrorDoesNotWaitForTheReceiverOfASpool(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		silent := transportFunc(func(r *http.Request) (*http.Response, error) {
			<-r.Context().Done()
			return nil, r.Context().Err()
		})
		dir, start := t.TempDir(), time.Now()
		r := direct(t, silent, "", ship.Options{Spool: dir})
		count(r.log, 0, 3000)
		r.log.Error("failed")
		logtest.Equal(t, "waited", time.Since(start).Round(100*time.Millisecond), 0)

		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		logtest.Equal(t, "lost", handler.Lost(r.Shutdown(ctx)), 0)
		_, rc := resume(t, dir, "")
		logtest.Equal(t, "delivered", rc.messages(t), numbers(0, 3000)+" failed new")
	})
}

func TestSpoolOptionsThatAreWrong(t *testing.T) {
	dir := t.TempDir()
	file := filepath.Join(dir, "file")
	logtest.OK(t, os.WriteFile(file, nil, 0o600))
	for url, want := range map[string]string{
		"http://127.0.0.1/?spool_size=1m":                     "needs spool=DIR",
		"http://127.0.0.1/?spool=true":                        "path of a folder",
		"http://127.0.0.1/?spool_size=1k&spool=" + dir:        "4k or more",
		"http://127.0.0.1/?spool_size=lots&spool=" + dir:      "such as",
		"http://127.0.0.1/?spool=" + file:                     "not a folder",
		"http://127.0.0.1/?spool=" + filepath.Join(file, "x"): "spool",
		"tcp://127.0.0.1:9?spool=" + dir:                      "no acknowledgements",
	} {
		if h, err := ship.New(url, nil); err == nil {
			t.Errorf("%s was accepted", url)
			_ = h.Close()
		} else {
			logtest.Contains(t, err.Error(), want)
		}
	}
	logtest.Equal(t, "the folder", logtest.Names(t, dir), "file")
}

func TestSpoolPassesARecordOnWhichTheReceiverFails(t *testing.T) {
	for _, status := range []int{http.StatusInternalServerError, http.StatusForbidden} {
		t.Run(strconv.Itoa(status), func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				rc := &receiver{answer: func(_ int, r request, _ http.Header) (int, string) {
					if strings.Contains(r.body, `"msg":"42"`) || strings.Contains(r.body, `"msg":"43"`) {
						return status, ""
					}
					return http.StatusOK, ""
				}}
				r := direct(t, rc, "", ship.Options{Spool: t.TempDir()})
				count(r.log, 0, 100)
				time.Sleep(4 * time.Minute)
				logtest.Equal(t, "lost", handler.Lost(r.Close()), 2)
				probes := strings.Repeat(" a log record keeps failing, and may be dropped", 6)
				logtest.Equal(t, "delivered", rc.messages(t), numbers(0, 42)+probes+" "+numbers(44, 100))
			})
		})
	}
}

func TestSpoolBlamesNoRecordForAnOutage(t *testing.T) {
	for name, fails := range map[string]func(n int) bool{
		"for long":       func(n int) bool { return n < 200 },
		"until a probe":  func(n int) bool { return n < 201 },
		"nearly always":  func(n int) bool { return n%14 != 0 },
		"two times in 3": func(n int) bool { return n%3 != 0 },
		"even requests":  func(n int) bool { return n < 30 || n%2 == 0 },
		"odd requests":   func(n int) bool { return n < 30 || n%2 == 1 },
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				rc := &receiver{answer: func(n int, _ request, _ http.Header) (int, string) {
					if fails(n) {
						return http.StatusInternalServerError, ""
					}
					return http.StatusOK, ""
				}}
				r := direct(t, rc, "", ship.Options{Spool: t.TempDir()})
				want := count(r.log, 0, 20)
				r.flush(t)
				got := strings.ReplaceAll(rc.messages(t), "a log record keeps failing, and may be dropped ", "")
				logtest.Equal(t, "delivered", got, want)
			})
		})
	}
}

// slowReceiver takes 50 ms for each request.
func slowReceiver() *receiver {
	return &receiver{answer: func(int, request, http.Header) (int, string) {
		time.Sleep(50 * time.Millisecond)
		return http.StatusOK, ""
	}}
}

func TestNoticesOfDropsDoNotCrowdOutRecords(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		rc := slowReceiver()
		r := direct(t, rc, "spool_size=16k", ship.Options{Spool: t.TempDir(), MaxRecords: 10})
		for i := range 200 {
			count(r.log, 10*i, 10*i+10)
			time.Sleep(10 * time.Millisecond)
		}
		if dropped, messages := announced(t, rc.accepted.String()); dropped == 0 || len(messages) < 80 {
			t.Errorf("%d records arrived in 2 s, with notices of %d drops", len(messages), dropped)
		}
	})
}

func TestCloseOfASpoolReturnsWhileOthersLog(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		dir, rc := t.TempDir(), slowReceiver()
		r := direct(t, rc, "", ship.Options{Spool: dir})
		count(r.log, 0, 1)
		var logging sync.WaitGroup
		logging.Go(func() {
			for i := 1; i < 500; i++ {
				time.Sleep(7 * time.Millisecond)
				count(r.log, i, i+1)
			}
		})
		start := time.Now()
		logtest.OK(t, r.Close())
		if took := time.Since(start); took > time.Second {
			t.Errorf("Close took %v", took)
		}
		logging.Wait()
		logtest.Contains(t, r.errs.String(), "stay in the spool")

		_, next := resume(t, dir, "")
		logtest.Equal(t, "delivered", rc.messages(t)+" "+next.messages(t), numbers(0, 500-int(r.Stats().Failed))+" new")
	})
}

func TestANoticeOfDropsIsRepeatedUnchanged(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		rc, status := answering(http.StatusGatewayTimeout) // the request may have arrived
		r := direct(t, rc, "spool_size=16k", ship.Options{Spool: t.TempDir()})
		for i := range 100 {
			count(r.log, 10*i, 10*i+10)
			time.Sleep(time.Second)
		}
		status.Store(http.StatusOK)
		r.flush(t)
		seen, text := map[string]bool{}, ""
		for _, req := range rc.all() {
			if !seen[req.body] {
				seen[req.body], text = true, text+req.body
			}
		}
		if dropped, _ := announced(t, text); dropped == 0 || dropped != int(r.Stats().Dropped) {
			t.Errorf("the distinct notices tell of %d drops, and the stats of %d", dropped, r.Stats().Dropped)
		}
	})
}
