package ship_test

import (
	"bytes"
	"math/rand/v2"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/slogway/slogway/handler/ship"
	"github.com/slogway/slogway/internal/dev/logtest"
)

// A backlog is a spool that holds the numbers below backlogSize, in several segments.
type backlog struct {
	*testing.T
	dir, cursor string
	segments    []string
}

const backlogSize, backlogQuery = 300, "spool_size=128k"

func newBacklog(t *testing.T) backlog {
	b := backlog{T: t, dir: t.TempDir()}
	leave(t, b.dir, backlogQuery, 0, backlogSize)
	queue := filepath.Join(b.dir, logtest.Names(t, b.dir))
	b.cursor = filepath.Join(queue, "cursor")
	b.segments, _ = filepath.Glob(filepath.Join(queue, "*.spool"))
	if n := len(b.segments); n < 4 || n > 9 { // with more, they would not sort as text
		t.Fatalf("%d segments", n)
	}
	return b
}

func (b backlog) edit(path string, f func([]byte) []byte) {
	logtest.OK(b, os.WriteFile(path, f([]byte(logtest.Read(b, path))), 0o600))
}

// whole returns the messages of the records that are still as they were written.
func (b backlog) whole(written []string) (messages []string) {
	var now string
	for _, path := range b.segments {
		text, _ := os.ReadFile(path)
		now += "\n" + strings.ReplaceAll(string(text), "\x00", "\x00\n") + "\x00"
	}
	for i, line := range written {
		if strings.Contains(now, "\n"+line) {
			messages = append(messages, strconv.Itoa(i))
		}
	}
	return messages
}

// check applies damage, and then expects each whole record to arrive and all others to be
// counted. It returns what was reported.
func (b backlog) check(damage func(backlog)) string {
	var written []string
	for _, path := range b.segments {
		written = slices.AppendSeq(written, strings.Lines(logtest.Read(b, path)))
	}
	damage(b)
	want := b.whole(written)
	r, rc := resume(b.T, b.dir, backlogQuery)
	logtest.Equal(b, "delivered", rc.messages(b.T), strings.Join(append(want, "new"), " "))
	logtest.Equal(b, "reported as lost", r.errs.Lost(), backlogSize-len(want))
	logtest.Equal(b, "failed", int(r.Stats().Failed), backlogSize-len(want))
	return r.errs.String()
}

func TestDamageToASpoolCostsOnlyWhatIsDamaged(t *testing.T) {
	last := func(b backlog) string { return b.segments[len(b.segments)-1] }
	for name, damage := range map[string]func(backlog){
		"a torn last line":   func(b backlog) { b.edit(last(b), func(p []byte) []byte { return p[:len(p)-9] }) },
		"a torn line before": func(b backlog) { b.edit(b.segments[1], func(p []byte) []byte { return p[:len(p)-9] }) },
		"a changed letter":   func(b backlog) { b.edit(b.segments[1], func(p []byte) []byte { p[50] ^= 1; return p }) },
		"NULs in the middle": func(b backlog) { b.edit(b.segments[1], func(p []byte) []byte { clear(p[200:900]); return p }) },
		"NULs at the end":    func(b backlog) { b.edit(last(b), func(p []byte) []byte { clear(p[len(p)/2:]); return p }) },
		"an empty segment":   func(b backlog) { b.edit(b.segments[2], func([]byte) []byte { return nil }) },
		"a segment of nonsense": func(b backlog) {
			b.edit(b.segments[0], func([]byte) []byte { return bytes.Repeat([]byte("x\n"), 999) })
		},
		"no first segment":  func(b backlog) { logtest.OK(b, os.Remove(b.segments[0])) },
		"no middle segment": func(b backlog) { logtest.OK(b, os.Remove(b.segments[2])) },
		"no last segment":   func(b backlog) { logtest.OK(b, os.Remove(last(b))) },
		"a folder for a segment": func(b backlog) {
			logtest.OK(b, os.Remove(b.segments[1]))
			logtest.OK(b, os.Mkdir(b.segments[1], 0o700))
		},
		"no segment": func(b backlog) {
			for _, path := range b.segments {
				logtest.OK(b, os.Remove(path))
			}
		},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) { logtest.Contains(t, newBacklog(t).check(damage), "damaged") })
		})
	}
}

func TestRandomDamageToASpool(t *testing.T) {
	for seed := range uint64(30) {
		t.Run(strconv.FormatUint(seed, 10), func(t *testing.T) {
			random := rand.New(rand.NewPCG(seed, 0))
			synctest.Test(t, func(t *testing.T) {
				newBacklog(t).check(func(b backlog) {
					for range 1 + random.IntN(4) {
						b.edit(b.segments[random.IntN(len(b.segments))], func(p []byte) []byte {
							from := random.IntN(len(p) + 1)
							to := from + random.IntN(len(p)-from+1)
							return slices.Concat(p[:from], bytes.Repeat([]byte{"\x00\nx"[random.IntN(3)]}, random.IntN(3)*(to-from)), p[to:])
						})
					}
				})
			})
		})
	}
}

func TestADamagedCursorLosesNothing(t *testing.T) {
	for name, damage := range map[string]func(backlog){
		"missing": func(b backlog) { logtest.OK(b, os.Remove(b.cursor)) },
		"empty":   func(b backlog) { b.edit(b.cursor, func([]byte) []byte { return nil }) },
		"NULs":    func(b backlog) { b.edit(b.cursor, func(p []byte) []byte { clear(p); return p }) },
		"changed": func(b backlog) { b.edit(b.cursor, func(p []byte) []byte { p[9] = '9'; return p }) },
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) { logtest.Contains(t, newBacklog(t).check(damage), "cursor", "twice") })
		})
	}
}

func TestASpoolThatIsRemovedWhileInUse(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		dir := filepath.Join(t.TempDir(), "spool")
		rc, status := answering(http.StatusServiceUnavailable)
		r := direct(t, rc, "", ship.Options{Spool: dir})
		count(r.log, 0, 10)
		if err := os.RemoveAll(dir); err != nil {
			t.Skip("this system removes no file that is open")
		}
		time.Sleep(2 * time.Second)
		want := count(r.log, 10, 20)
		status.Store(http.StatusOK)
		_ = r.Close()
		got := rc.messages(t)
		if !strings.HasSuffix(got, want) || len(strings.Fields(got))+r.errs.Lost() != 20 {
			t.Errorf("delivered %s, and reported:\n%s", got, r.errs)
		}
	})
}

func TestASpoolOfALaterReleaseIsLeftAlone(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		dir := t.TempDir()
		later := filepath.Join(dir, "v2-0123456789ab-1")
		logtest.OK(t, os.Mkdir(later, 0o700))
		r, rc := resume(t, dir, "")
		logtest.Equal(t, "delivered", rc.messages(t), "new")
		logtest.Contains(t, r.errs.String(), "later release")
		logtest.Equal(t, "the folder", logtest.Names(t, dir), filepath.Base(later))
	})
}

// The samples must never be changed. That in JSON holds the numbers below 40, of which 10 have
// been acknowledged.
func TestTheFirstFormatOfTheSpoolIsSent(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		json, csv := t.TempDir(), t.TempDir()
		logtest.OK(t, os.CopyFS(json, os.DirFS("testdata/spool/v1")))
		r, rc := resume(t, json, "")
		logtest.Equal(t, "delivered", rc.messages(t), numbers(10, 40)+" new")
		logtest.Equal(t, "errors", r.errs.String(), "")

		logtest.OK(t, os.CopyFS(csv, os.DirFS("testdata/spool/v1-csv")))
		r, rc = resume(t, csv, "format=csv")
		logtest.Contains(t, rc.accepted.String(), ",INFO,,\"two\nlines\",{}\r\n2026-12-24T12:00:00.247Z,INFO,,one line,{}\r\n")
		logtest.Equal(t, "errors", r.errs.String(), "")
	})
}
