package slogway_test

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/slogway/slogway"
	"github.com/slogway/slogway/channels"
	"github.com/slogway/slogway/envspec"
	"github.com/slogway/slogway/handler"
	"github.com/slogway/slogway/internal/dev/logtest"
	"github.com/slogway/slogway/rolling"
	"github.com/slogway/slogway/worker"
)

// use makes a Handler, logs through it and closes it.
func use(t *testing.T, opts *slogway.Options, log func(*slogway.Handler, *slog.Logger)) {
	t.Helper()
	h, err := slogway.New(opts)
	logtest.OK(t, err)
	log(h, slog.New(h))
	logtest.OK(t, h.Close())
}

func hello(_ *slogway.Handler, l *slog.Logger) { l.Info("hello") }

func TestEnvironmentOverridesCode(t *testing.T) {
	t.Chdir(t.TempDir())
	opts := slogway.Options{Output: "code.log", Format: handler.Text, Service: "code", ReplaceAttr: logtest.NoTime}
	t.Setenv("LOG_OUTPUT", " , ")
	t.Setenv("LOG_FORMAT", `""`)
	use(t, &opts, hello)

	t.Setenv("LOG_OUTPUT", "env.log,own.log?format=json")
	t.Setenv("LOG_FORMAT", "Pretty\r")
	t.Setenv("SERVICE_NAME", "'env'")
	t.Setenv("FORCE_COLOR", "1")
	use(t, &opts, hello)

	opts.EnvName = func(string) string { return "" }
	use(t, &opts, hello)
	logtest.Equal(t, "code", logtest.Read(t, "code.log"), strings.Repeat("level=INFO msg=hello service=code\n", 2))
	logtest.Equal(t, "env", logtest.Read(t, "env.log"), "INF hello service=env\n")
	logtest.Equal(t, "own", logtest.Read(t, "own.log"), `{"level":"INFO","msg":"hello","service":"env"}`+"\n")
}

func TestOutputsAsPeopleTypeThem(t *testing.T) {
	for text, want := range map[string]string{
		"logs/app.log":                         "logs/app.log",
		"\ufeff \"FILE:logs/\" \r":             "logs/app.log",
		`'a.log', "b.log",`:                    "b.log",
		"a.log\r\nb.log\r\n":                   "a.log",
		"file:app":                             "app.log",
		"file://DIR/my%20logs/a.log":           "my logs/a.log",
		"file://localhostDIR/a.log":            "a.log",
		"file://./a.log":                       "a.log",
		"~/a.log":                              "a.log",
		"file:my logs/100%/journée.log":        "my logs/100%/journée.log",
		"a.log? Size = 10 MB & Keep=ALL &":     "a.1.log",
		"a.log?size=1.5GiB&compress&fsync=on":  "a.1.log",
		"a.log?size=&symlink=no":               "a.log",
		"a.log?every=1d&date=NONE&tz=utc":      "a.1.log",
		"a.log?size=1&ext=txt&symlink=now.txt": "now.txt",
		"a.log?size=1&age=7d&total=1g&own=1&mode=600&mkdir=off&append=false&layout=Fixed&overflow=drop&queue=5&flush=0": "a.log",
	} {
		t.Run(text, func(t *testing.T) {
			dir := t.TempDir()
			t.Chdir(dir)
			t.Setenv("HOME", dir)
			t.Setenv("LOG_OUTPUT", strings.ReplaceAll(text, "DIR", strings.ReplaceAll(dir, "%", "%25")))
			use(t, nil, hello)
			logtest.Equal(t, "messages", logtest.Messages(t, logtest.Read(t, want)), "hello")
		})
	}
}

func TestBadOutputsAreAllNamedAndLeaveNothing(t *testing.T) {
	t.Chdir(t.TempDir())
	for _, name := range []string{"plain", "old.1.log", "old.2.log"} {
		logtest.OK(t, os.WriteFile(name, []byte("x\n"), 0o600))
	}
	const good = "new/good.log?symlink,old.log?size=1&keep=none,"
	t.Setenv("LOG_FORMAT", "xml")
	for text, want := range map[string][]string{
		"plain/a.log?size=ten&colour=red,stdout?size=1": {
			`LOG_OUTPUT: output "plain/a.log": size=ten: want a size`, `unknown parameter "colour"`, "cannot create files in",
			`output "stdout": unknown parameter "size"`, `LOG_FORMAT: handler: format "xml"`,
		},
		"a.log?every=often&keep=0&age=7&tz=Mars&mode=999&layout=x&compress=zip": {
			"every=often", "keep=all or keep=none", "age=7: want a unit", "tz=Mars", "mode=999", "layout=x", "compress=zip",
		},
		"a.log?queue=0&overflow=wait&format=yaml&size=1&size=2&keep": {"queue=0", "overflow=wait", "yaml", "size is given twice", "keep needs a value"},
		"a.log?keep=3&date=none&own":                                 {"keep needs size or every"},
		"split?queue=5&at=loud":                                      {"queue needs async=true", "at=loud"},
		"a.log?log=warn,db.pool=debug":                               {`output "db.pool=debug"`, "part of a spec"},
		"a.log?log=warn,db:debug":                                    {"part of a spec"},
		"file:a.log&size=1":                                          {`parameters start with "?"`},
		"printer":                                                    {`output "printer": unknown output`},
		"file://logs/a.log":                                          {"names no host"},
		"https://user:SECRET@127.0.0.1/x?token=SECRET":               {"handler/ship"},
		"kafka://u:x,SECRET:SECRET@127.0.0.1,SECRET":                 {`unknown scheme "kafka"`, "%2C"},
		"SECRET@127.0.0.1:8088,a.log?token=SECRET":                   {"needs its scheme", `"token"`},
	} {
		t.Setenv("LOG_OUTPUT", good+text)
		synctest.Test(t, func(t *testing.T) { // it fails if a goroutine is left
			descriptors, _ := os.ReadDir("/dev/fd")
			h, err := slogway.New(nil)
			if h != nil || err == nil || strings.Contains(err.Error(), "SECRET") {
				t.Fatalf("%s: got %v, %v", text, h, err)
			}
			logtest.Contains(t, err.Error(), want...)
			after, _ := os.ReadDir("/dev/fd")
			logtest.Equal(t, "descriptors", len(after), len(descriptors))
		})
		logtest.Equal(t, "folder", logtest.Names(t, "."), "old.1.log old.2.log plain")
	}

	_, err := slogway.New(&slogway.Options{Output: "a.log?size=ten", EnvName: func(string) string { return "" }})
	logtest.Contains(t, errors.Join(err, errors.New("")).Error(), "Options.Output")
}

func TestOutputsWithASpecOfTheirOwn(t *testing.T) {
	t.Chdir(t.TempDir())
	t.Setenv("LOG", "warn")
	audit, err := rolling.New("audit.log", nil)
	logtest.OK(t, err)
	var extra logtest.Writer
	use(t, &slogway.Options{
		Spec:     "audit:debug",
		Output:   "main.log,db.log?log=-all;db=debug,all.log?log=+debug",
		Service:  "shop",
		Handlers: []slog.Handler{worker.New(slog.NewJSONHandler(&extra, nil), nil)},
		Routes:   map[string]slog.Handler{"audit": audit},
	}, func(h *slogway.Handler, l *slog.Logger) {
		l.With("channel", "db").Debug("query")
		l.With("channel", "audit").Debug("paid")
		l.Info("info")
		l.Warn("warn")
		spec, _ := envspec.Parse("info")
		h.Router().SetSpec(spec)
		l.Info("later")
	})
	for path, want := range map[string]string{"main.log": "warn log rules changed later", "db.log": "query", "all.log": "query info warn later", "audit.log": "paid"} {
		logtest.Equal(t, path, logtest.Messages(t, logtest.Read(t, path)), want)
		logtest.Contains(t, logtest.Read(t, path), `"service":"shop"`)
	}
	logtest.Equal(t, "extra", logtest.Messages(t, extra.String()), "warn log rules changed later")
	logtest.Contains(t, extra.String(), `"service":"shop"`)
}

func TestFailuresGoToOnErrorOnceAndNotToStderr(t *testing.T) {
	stderr := logtest.Stderr(t)
	t.Chdir(t.TempDir())
	var errs logtest.Errors
	h, err := slogway.New(&slogway.Options{
		Output:   "gone/a.log,gone/b.log?async=false",
		Handlers: []slog.Handler{logtest.Func(func(context.Context, slog.Record) error { panic("boom") })},
		OnError:  errs.Add,
	})
	logtest.OK(t, err)
	logtest.OK(t, os.WriteFile("gone", nil, 0o600))
	slog.New(h).Info("m")
	logtest.Equal(t, "lost, by Close", handler.Lost(h.Close()), 1)
	logtest.Equal(t, "lost", errs.Lost(), 3)
	logtest.Contains(t, errs.String(), "a.log", "b.log", "boom")
	logtest.Equal(t, "stderr", stderr(), "")
}

func TestRotateFlushAndCloseLeaveNoGoroutine(t *testing.T) {
	dir := t.TempDir()
	synctest.Test(t, func(t *testing.T) {
		use(t, &slogway.Options{Output: dir + "/app.log?size=1m&keep=3"}, func(h *slogway.Handler, l *slog.Logger) {
			l.Info("one")
			logtest.OK(t, h.Rotate())
			l.Info("two")
			logtest.OK(t, h.Flush(t.Context()))
			logtest.Equal(t, "second file", logtest.Messages(t, logtest.Read(t, dir+"/app.2.log")), "two")
			logtest.OK(t, h.Close())
			l.Info("late")
		})
	})
	logtest.Equal(t, "second file", logtest.Messages(t, logtest.Read(t, dir+"/app.2.log")), "two late")
}

func TestSetupAgain(t *testing.T) {
	logtest.KeepDefault(t)
	path := filepath.Join(t.TempDir(), "app.log")
	extra := logtest.Func(func(context.Context, slog.Record) error { return nil })
	options := func() *slogway.Options {
		return &slogway.Options{Output: path, OnDrop: func(int) {}, Handlers: []slog.Handler{extra}, Routes: map[string]slog.Handler{"x": slog.DiscardHandler}}
	}
	first, err := slogway.Setup(options())
	logtest.OK(t, err)
	again, err := slogway.Setup(options())
	logtest.OK(t, err)
	logtest.Equal(t, "handler", again, first)

	other := options()
	other.Spec, other.OnDrop, other.Routes["x"] = "debug", nil, extra
	if _, err := slogway.Setup(other); err == nil || !strings.HasSuffix(err.Error(), "different Options.Spec, Options.Routes, Options.OnDrop") {
		t.Errorf("got %v", err)
	}
	db.Debug("hidden")
	logtest.OK(t, first.Close())

	second, err := slogway.Setup(other)
	logtest.OK(t, err)
	db.Debug("shown")
	logtest.OK(t, second.Close())
	logtest.Equal(t, "messages", logtest.Messages(t, logtest.Read(t, path)), "shown")
}

func TestNoAllocations(t *testing.T) {
	logtest.KeepDefault(t)
	dir := t.TempDir()
	for _, output := range []string{dir + "/a.log?size=10m&every=daily&keep=7", dir + "/b.log," + dir + "/c.log?log=debug&format=text"} {
		use(t, &slogway.Options{Output: output, Service: "shop"}, func(_ *slogway.Handler, l *slog.Logger) {
			slog.SetDefault(l)
			logtest.NoAllocs(t, "a record", func() { logtest.FiveAttrs(l) })
			logtest.NoAllocs(t, "a record on a channel", func() { logtest.FiveAttrs(db) })
			logtest.NoAllocs(t, "a disabled call", func() { db.Log(t.Context(), slogway.LevelTrace, "m") })
		})
	}
}

type closeCounter struct {
	slog.Handler
	closes int
}

func (c *closeCounter) Close() error { c.closes++; return nil }

func TestHandlerThatIsListedTwiceIsClosedOnce(t *testing.T) {
	h := &closeCounter{Handler: slog.DiscardHandler}
	routes := map[string]slog.Handler{"a": h, "b": h}
	use(t, &slogway.Options{Output: "none", Service: "shop", Handlers: []slog.Handler{h}, Routes: routes}, hello)
	logtest.Equal(t, "closes by the root", h.closes, 1)
	logtest.OK(t, channels.New(h, &channels.Options{Routes: routes}).Close())
	logtest.Equal(t, "and by a router", h.closes, 2)
}

func TestQueuesGetARecordBeforeWhatMayBlock(t *testing.T) {
	queue := worker.New(handler.NewJSON(io.Discard, nil), nil)
	var queued uint64
	blocking := logtest.Func(func(context.Context, slog.Record) error { queued = queue.Stats().Accepted; return nil })
	use(t, &slogway.Options{Output: "none", Handlers: []slog.Handler{blocking, queue}}, hello)
	logtest.Equal(t, "queued by then", queued, 1)
}
