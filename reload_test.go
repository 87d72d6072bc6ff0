package slogway_test

import (
	"bytes"
	"fmt"
	"io"
	"log/slog"
	"maps"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/slogway/slogway"
	"github.com/slogway/slogway/channels"
	"github.com/slogway/slogway/handler"
	"github.com/slogway/slogway/internal/dev/logtest"
	"github.com/slogway/slogway/worker"
)

func layersWithoutRules() map[string]func(slog.Handler) slog.Handler {
	all := layers()
	delete(all, "router")
	return all
}

func TestLoggersDerivedEarlierFollowAReload(t *testing.T) {
	for name, middleware := range layersWithoutRules() {
		t.Run(name, func(t *testing.T) {
			t.Chdir(t.TempDir())
			logtest.KeepDefault(t)
			t.Setenv("LOG_OUTPUT", "env.log")
			opts := slogway.Options{Override: slogway.Settings{Output: "a.log"}, Middleware: []func(slog.Handler) slog.Handler{middleware}}
			use(t, &opts, func(h *slogway.Handler, l *slog.Logger) {
				slog.SetDefault(l)
				db, got := l.With("channel", "db", "a", 1).WithGroup("g").With("b", 2), channels.Get("db")
				step := func(s slogway.Settings, msg string) {
					logtest.OK(t, h.Reload(s))
					db.Debug(msg+"-debug", "c", 3)
					got.Info(msg)
					logtest.OK(t, h.Flush(t.Context()))
				}
				step(opts.Override, "one")
				step(slogway.Settings{Spec: "db:debug", Format: "text", Output: "b.log,c.log?log=info&format=json"}, "two")
				step(slogway.Settings{}, "three")
			})
			logtest.Equal(t, "a.log", logtest.Messages(t, logtest.Read(t, "a.log")), "one")
			logtest.Contains(t, logtest.Read(t, "b.log"), "msg=two-debug", "channel=db", "a=1", "g.b=2 g.c=3", "msg=two ")
			logtest.Equal(t, "c.log", logtest.Messages(t, logtest.Read(t, "c.log")), "two")
			logtest.Equal(t, "env.log", logtest.Messages(t, logtest.Read(t, "env.log")), "three")
		})
	}
}

func TestReloadNeitherLosesNorDoublesARecord(t *testing.T) {
	t.Chdir(t.TempDir())
	var plain bytes.Buffer // not safe for concurrent use
	settings := []slogway.Settings{
		{Output: "a.log?append=false"}, {Output: "a.log?append=false&log=info", Spec: "error"}, {Output: "a.log?append=false", Format: "text"},
		{Output: "b.log?flush=1h"}, {Format: "text"}, {Format: "json"},
	}
	var counts [4]int
	use(t, &slogway.Options{Override: settings[0], Writer: &plain, OnError: func(err error) { t.Error(err) }}, func(h *slogway.Handler, l *slog.Logger) {
		counts = logtest.Flood(l, 5*len(settings), func(i int) {
			if err := h.Reload(settings[i%len(settings)]); err != nil {
				t.Error(err)
			}
		})
	})
	b, _ := os.ReadFile("b.log")
	logtest.EachOnce(t, logtest.Read(t, "a.log")+string(b)+plain.String(), counts, false)
}

func TestReloadKeepsTheOrderInAFileThatItReopens(t *testing.T) {
	t.Chdir(t.TempDir())
	synctest.Test(t, func(t *testing.T) { // whose clock does not pass the limit of the handover
		var counts [4]int
		use(t, &slogway.Options{Output: "a.log?async=true"}, func(h *slogway.Handler, l *slog.Logger) {
			counts = logtest.Flood(l, 40, func(i int) {
				if err := h.Reload(slogway.Settings{Format: []string{"text", "raw"}[i%2]}); err != nil {
					t.Error(err)
				}
			})
		})
		logtest.EachOnce(t, logtest.Read(t, "a.log"), counts, true)
	})
}

func TestUnchangedOutputStaysOpen(t *testing.T) {
	t.Chdir(t.TempDir())
	use(t, &slogway.Options{Output: "a.log?every=daily&tz=UTC&append=false,gone.log"}, func(h *slogway.Handler, l *slog.Logger) {
		l.Info("one")
		logtest.OK(t, h.Reload(slogway.Settings{Spec: "debug", Format: "json", Output: "gone.log?format=json"}))
		logtest.OK(t, h.Reload(slogway.Settings{Output: "b.log,a.log?tz=UTC&every=daily"}))
		l.Info("two")
		logtest.OK(t, h.Reload(slogway.Settings{Output: "a.log?every=daily&tz=UTC&log=debug"}))
		l.Debug("three")
		_, outputs := h.Stats()
		logtest.Equal(t, "outputs", len(outputs), 1)
		logtest.Equal(t, "its counts go on", outputs[0].Written, 2)
		logtest.OK(t, h.Rotate())
	})
}

func TestBadSettingChangesNothing(t *testing.T) {
	t.Chdir(t.TempDir())
	logtest.OK(t, os.WriteFile("plain", nil, 0o600))
	use(t, &slogway.Options{Output: "a.log", Format: handler.Raw}, func(h *slogway.Handler, l *slog.Logger) {
		for s, cause := range map[slogway.Settings]string{
			{"degub", "json", "b.log"}:             `did you mean "debug"`,
			{"debug,db=loud", "json", "b.log"}:     "loud",
			{"debug", "jsno", "b.log"}:             "the log format",
			{"debug", "json", "b.log,plain/c.log"}: "plain/c.log",
			{"debug", "json", "b.log?log=db=loud"}: "loud",
		} {
			logtest.Contains(t, fmt.Sprint(h.Reload(s)), cause)
			l.Debug("off")
		}
		l.Info("hello")
		logtest.OK(t, h.Close())
		logtest.Contains(t, fmt.Sprint(h.Reload(slogway.Settings{Output: "b.log"})), "closed")
		l.Info("late")
	})
	logtest.Equal(t, "a.log", logtest.Read(t, "a.log"), "hello\nlate\n")
	logtest.Equal(t, "files", logtest.Names(t, "."), "a.log plain")
}

func TestSteeringGoesOnAfterAReload(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		use(t, &slogway.Options{Writer: io.Discard}, func(h *slogway.Handler, _ *slog.Logger) {
			router := h.Router()
			post := func(text string) {
				h.Control().ServeHTTP(httptest.NewRecorder(), httptest.NewRequest(http.MethodPost, "/", strings.NewReader(text)))
			}
			post("debug for 1m")
			logtest.OK(t, h.Reload(slogway.Settings{Format: "text"}))
			logtest.Equal(t, "after a reload that is not about levels", levelsOn(t, h), "debug+ debug+ debug+")
			time.Sleep(2 * time.Minute)
			logtest.Equal(t, "after its time", levelsOn(t, h), "info+ info+ info+")

			post("warn for 1m")
			logtest.OK(t, h.Reload(slogway.Settings{Spec: "warn"}))
			time.Sleep(2 * time.Minute)
			logtest.Equal(t, "a change that a reload has overtaken", levelsOn(t, h), "warn+ warn+ warn+")

			post("add db=debug for 1h")
			logtest.OK(t, h.Reload(slogway.Settings{Spec: "warn"}))
			post("add trace for 1m")
			time.Sleep(2 * time.Minute)
			logtest.Equal(t, "a change for a while after a reload", levelsOn(t, h), "warn+ warn+ warn+")

			router.SetLevel(slog.LevelError)
			post("add db=debug")
			logtest.Equal(t, "through the first router", levelsOn(t, h), "error+ debug+ error+")
			post("reset")
			logtest.Equal(t, "after a reset", levelsOn(t, h), "warn+ warn+ warn+")
		})
	})
}

// An account shows its password only as text.
type account struct {
	Name     string
	Password string `json:"-"`
}

// A ledger has private state, and no method that writes it.
type ledger struct {
	Name string
	sums map[string]int
}

func TestValuesStaySafeWhenAReloadChangesTheFormat(t *testing.T) {
	var w logtest.Writer
	h, err := slogway.New(&slogway.Options{Writer: &w, Format: handler.JSON, Middleware: []func(slog.Handler) slog.Handler{handler.Redact("password")}})
	logtest.OK(t, err)
	queue := worker.New(h, nil)
	book, link := &ledger{"a", map[string]int{}}, &url.URL{Scheme: "https", Host: "localhost", User: url.User("ann")}
	bound := slog.New(h).With("bound", account{"ann", "hunter2"}, "book", book, "link", link)
	book.Name, book.sums["later"] = "later", 1

	logtest.OK(t, h.Reload(slogway.Settings{Format: "text"}))
	bound.Info("m", "given", account{"ann", "hunter2"})
	slog.New(queue).Info("queued", "link", link)
	logtest.OK(t, queue.Close())
	logtest.Contains(t, w.String(), "ann", "msg=m", "link=https://ann@localhost\n")
	logtest.Equal(t, "shows a password", strings.Contains(w.String(), "hunter2"), false)
	logtest.Equal(t, "reads a bound value again", strings.Contains(w.String(), "later"), false)
}

func TestReloadNeverReadsABoundValueAgain(t *testing.T) {
	hideLedgers := func(_ []string, a slog.Attr) slog.Attr {
		if _, ok := a.Value.Any().(*ledger); ok {
			return slog.String(a.Key, "hidden")
		}
		return a
	}
	for _, first := range []string{"a.log", "own.log?log=debug&format=text,a.log"} {
		for _, recall := range []string{"", "debug"} {
			t.Chdir(t.TempDir())
			var theirs, leveled logtest.Writer
			options := &slog.HandlerOptions{ReplaceAttr: hideLedgers}
			use(t, &slogway.Options{
				Output: first, Recall: recall, ChannelKey: "component",
				Handlers: []slog.Handler{slog.NewJSONHandler(&theirs, options)}, LeveledHandlers: []slog.Handler{slog.NewJSONHandler(&leveled, options)},
			}, func(h *slogway.Handler, l *slog.Logger) {
				book := &ledger{"then", map[string]int{"private": 1}}
				bound := l.With("component", "db").WithGroup("g").With("book", book)
				done := make(chan struct{})
				go func() { book.Name, book.sums["later"] = "later", 1; close(done) }() // the race detector sees any read
				for _, s := range []slogway.Settings{{Spec: "info"}, {Output: "a.log,b.log,c.log?log=info"}, {Output: "b.log"}} {
					logtest.OK(t, h.Reload(s))
					bound.Debug("kept")
					bound.Error("m")
				}
				<-done
			})
			for _, name := range []string{"a.log", "b.log", "c.log"} {
				text := logtest.Read(t, name)
				logtest.Equal(t, name, strings.Count(text, `"component":"db","g":{"book":{"Name":"then"}}}`), strings.Count(text, "\n"))
			}
			logtest.Equal(t, "hidden by type", strings.Count(linesWith(theirs.String()+leveled.String(), `"msg":"m"`), `"book":"hidden"`), 6)
		}
	}
}

func TestNewFormatShowsNothingThatItWouldHide(t *testing.T) {
	var w logtest.Writer
	use(t, &slogway.Options{Writer: &w, Format: handler.Text}, func(h *slogway.Handler, l *slog.Logger) {
		bound := l.With("book", &ledger{"a", map[string]int{"private": 1}}, "note", bytes.NewBufferString("its text"))
		logtest.OK(t, h.Reload(slogway.Settings{Format: "json"}))
		bound.Info("m")
	})
	logtest.Contains(t, w.String(), `"book":"(*slogway_test.ledger)","note":"its text"}`)
}

func TestReloadEmptiesAFileOnlyOnce(t *testing.T) {
	dir := t.TempDir()
	t.Chdir(dir)
	use(t, &slogway.Options{Output: "a.log?append=false"}, func(h *slogway.Handler, l *slog.Logger) {
		for _, output := range []string{"./a.log?append=false", "none", slogway.FileOutput(dir+"/a.log") + "?append=false"} {
			l.Info("m")
			logtest.OK(t, h.Reload(slogway.Settings{Output: output}))
		}
		l.Info("m")
	})
	logtest.Equal(t, "a.log", logtest.Messages(t, logtest.Read(t, "a.log")), "m m m")
}

func TestReloadKeepsWhatIsKeptForRecall(t *testing.T) {
	t.Chdir(t.TempDir())
	use(t, &slogway.Options{Output: "a.log", Recall: "debug?frame=2"}, func(h *slogway.Handler, l *slog.Logger) {
		l.Debug("before")
		logtest.OK(t, h.Reload(slogway.Settings{Output: "b.log,a.log"}))
		l.Debug("after")
		l.Error("error")
	})
	logtest.Equal(t, "a.log", logtest.Messages(t, logtest.Read(t, "a.log")), "before after error")
	logtest.Equal(t, "b.log", logtest.Messages(t, logtest.Read(t, "b.log")), "after error")
}

func TestReloadFromACallbackDoesNotDeadlock(t *testing.T) {
	var h *slogway.Handler
	var inner logtest.Errors
	h, err := slogway.New(&slogway.Options{Writer: io.Discard, OnError: func(error) { inner.Add(h.Reload(slogway.Settings{})) }})
	logtest.OK(t, err)
	logtest.OK(t, h.Reload(slogway.Settings{Spec: "json"})) // which warns
	logtest.Contains(t, inner.String(), "within Reload")
	logtest.OK(t, h.Close())
}

func init() {
	maps.Copy(programs, map[string]func(){
		"reload while undecided": func() {
			h := start(&slogway.Options{Stdout: slogway.StdoutUndecided, Format: handler.Raw})
			slog.Info("held")
			_ = h.Reload(slogway.Settings{Format: "{msg}!"})
			slog.Info("held too")
			h.DecideStdout(slogway.StdoutShared)
			_ = h.Reload(slogway.Settings{Format: "{msg}?"})
			slog.Info("decided")
		},
		"two streams": func() {
			h := start(&slogway.Options{Format: handler.CSV, Columns: []string{"msg"}, Output: "stdout,stderr"})
			slog.Info("a")
			_ = h.Reload(slogway.Settings{Output: "split"})
			slog.Error("b")
		},
	})
}

func TestReloadKeepsTheDecisionOnStdout(t *testing.T) {
	stdout, _, _ := logtest.Run(t, logtest.Command(t, "reload while undecided", t.TempDir()))
	logtest.Equal(t, "stdout", stdout, "held\nheld too!\ndecided?\n")
}

func TestStreamsToOnePipeShareAHeader(t *testing.T) {
	var both bytes.Buffer
	cmd := logtest.Command(t, "two streams", t.TempDir())
	cmd.Stdout, cmd.Stderr = &both, &both
	logtest.Run(t, cmd)
	logtest.Equal(t, "one pipe", both.String(), "msg\r\na\r\na\r\nb\r\n")

	stdout, stderr, _ := logtest.Run(t, logtest.Command(t, "two streams", t.TempDir()))
	logtest.Equal(t, "two pipes", stdout+"|"+stderr, "msg\r\na\r\n|msg\r\na\r\nb\r\n")
}

func TestFailoverCoversTheOutputsOfAReload(t *testing.T) {
	if _, err := os.Stat("/dev/full"); err != nil {
		t.Skip(err)
	}
	var backup logtest.Writer
	h, err := slogway.New(&slogway.Options{
		Writer: io.Discard, OnError: func(error) {}, Middleware: []func(slog.Handler) slog.Handler{handler.Failover(handler.NewJSON(&backup, nil))},
	})
	logtest.OK(t, err)
	logtest.OK(t, h.Reload(slogway.Settings{Output: "/dev/full?async=true"}))
	slog.New(h).Info("saved")
	logtest.Equal(t, "lost by the file", handler.Lost(h.Close()), 1)
	logtest.Equal(t, "the backup", logtest.Messages(t, backup.String()), "saved")
}

func TestLateFollowerGetsNoChangeThatAReloadHasEnded(t *testing.T) {
	opts := slogway.Options{Writer: io.Discard, Control: logtest.SocketPath(t)}
	use(t, &opts, func(h *slogway.Handler, _ *slog.Logger) {
		logtest.Ask(t, opts.Control, "trace")
		logtest.OK(t, h.Reload(slogway.Settings{Spec: "warn"}))
		use(t, &opts, func(follower *slogway.Handler, _ *slog.Logger) {
			logtest.Equal(t, "levels", levelsOn(t, follower), "info+ info+ info+")
		})
	})
}

func TestFailoverCopiesNothingWithoutAQueue(t *testing.T) {
	opts := slogway.Options{Writer: io.Discard, Middleware: []func(slog.Handler) slog.Handler{handler.Failover(handler.NewJSON(io.Discard, nil))}}
	use(t, &opts, func(_ *slogway.Handler, l *slog.Logger) {
		logtest.NoAllocs(t, "a record", func() { logtest.FiveAttrs(l) })
	})
}

type changingError struct{ text *string }

func (e changingError) Error() string { return *e.text }

func TestBoundValuesOutliveAReloadForEveryReader(t *testing.T) {
	t.Chdir(t.TempDir())
	var theirs logtest.Writer
	text := "then"
	use(t, &slogway.Options{
		Output: "a.log", Recall: "debug", Handlers: []slog.Handler{slog.NewJSONHandler(&theirs, nil)},
		Formatter: func(b []byte, _ string, r slog.Record) []byte { return fmt.Append(b, slices.Collect(r.Attrs)) },
	}, func(h *slogway.Handler, l *slog.Logger) {
		bound := l.With("book", &ledger{Name: text})
		logtest.OK(t, h.Reload(slogway.Settings{Output: "b.log"}))
		bound.Debug("kept")
		bound.Error("m")
	})
	logtest.Contains(t, linesWith(theirs.String(), "kept"), `"book":{"Name":"then"}`)
	logtest.Equal(t, "for a Formatter", strings.Count(logtest.Read(t, "b.log"), "then"), 2)

	use(t, &slogway.Options{Output: "c.log"}, func(h *slogway.Handler, l *slog.Logger) {
		bound := l.With("err", changingError{&text})
		text = "later"
		logtest.OK(t, h.Reload(slogway.Settings{Format: "text"}))
		bound.Info("m")
	})
	logtest.Contains(t, logtest.Read(t, "c.log"), "err=then")
}
