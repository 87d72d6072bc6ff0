package handler_test

import (
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"slices"
	"strings"
	"testing"

	"github.com/slogway/slogway/handler"
	"github.com/slogway/slogway/internal/dev/logtest"
	"github.com/slogway/slogway/worker"
)

func styled(t *testing.T, s handler.Style, log func(*slog.Logger)) string {
	t.Helper()
	return rendered(t, handler.Options{Format: handler.Pretty, Style: s}, log)
}

func TestPrettyTimes(t *testing.T) {
	for spec, want := range map[string]string{"": "16:30:05.120 ", "none": "", "utc": "14:30:05.120 ", "Jan 2 15:04": "Aug 19 16:30 ", "kitchen": "4:30PM "} {
		logtest.Equal(t, spec, styled(t, handler.Style{Time: spec}, slowQuery), want+"WRN [db] slow query user=ann req.id=7 req.took=1s\n")
	}
}

func TestPrettyShowsOnlyATopLevelStringAsTheChannel(t *testing.T) {
	logtest.Equal(t, "lines", styled(t, handler.Style{Time: "none"}, func(l *slog.Logger) {
		l.Info("m", "channel", "db")
		l.Info("m", "channel", 5)
		l.WithGroup("g").Info("m", "channel", "db")
		l.Info("", "channel", "")
	}), "INF [db] m\nINF m channel=5\nINF m g.channel=db\nINF\n")
}

func TestPrettyIndentsWhatTakesSeveralLines(t *testing.T) {
	logtest.Equal(t, "lines", styled(t, handler.Style{Time: "none"}, func(l *slog.Logger) {
		l = l.With("sql", "SELECT 1\r\n\r\nINF forged \x1b[2J\n")
		l.Error("failed\nbadly", slog.Group("err", "message", "boom", "stack", []byte("main.run\n\tapp/main.go:12\n")), "n", 1)
		l.Info("again", "binary", []byte("\xff\n\xfe"))
	}), `ERR failed err.message=boom n=1
    │ badly
    sql:
    │ SELECT 1
    │
    │ INF forged \x1b[2J
    err.stack:
    │ main.run
    │     app/main.go:12
INF again binary="\xff\n\xfe"
    sql:
    │ SELECT 1
    │
    │ INF forged \x1b[2J
`)
}

func TestPrettyColours(t *testing.T) {
	style := handler.Style{Time: "none", Colors: map[slog.Level]uint8{slog.LevelInfo: 4, 2: 200}}
	got := rendered(t, handler.Options{Format: handler.Pretty, Color: handler.ColorAlways, Style: style}, func(l *slog.Logger) {
		for _, n := range []slog.Level{-9, 1, 3, 4, 12} {
			l.Log(t.Context(), n, "m")
		}
		l.Info("m", "cause", errors.New("a"), slog.Group("err", "message", "b"), "error", nil)
	})
	logtest.Equal(t, "lines", strings.NewReplacer("\x1b[", "<", "38;5;", "#").Replace(got), `<#244mDBG-5<0m m
<34mINF+1<0m m
<#200mINF+3<0m m
<#172mWRN<0m m
<#201mFTL<0m m
<34mINF<0m m <2;#167mcause=<22ma<0m <2;#167merr.message=<22mb<0m <2merror=<0m<nil>
`)
}

func listing(b []byte, channel string, r slog.Record) []byte {
	return fmt.Appendf(b, "%s %s %s %s %v\n", r.Time.Format("2006"), r.Level, channel, r.Message, slices.Collect(r.Attrs))
}

func TestPrettyFormatterPerChannel(t *testing.T) {
	shout := func(b []byte, _ string, r slog.Record) []byte { return append(b, strings.ToUpper(r.Message)...) }
	style := handler.Style{Time: "none", Channels: map[string]handler.Formatter{"DB": shout, "db.raw": nil}}
	logtest.Equal(t, "lines", styled(t, style, func(l *slog.Logger) {
		for _, channel := range []string{"db", "db/pool", "db:raw:x", "dbx"} {
			l.With("a", 1).Info("m", "channel", channel, slog.Group("g", "b", "x\ny"))
		}
	}), "INF [db] M\nINF [db/pool] M\nINF [db:raw:x] m a=1\n    g.b:\n    │ x\n    │ y\nINF [dbx] m a=1\n    g.b:\n    │ x\n    │ y\n")

	for seed := range uint64(300) {
		random := logtest.NewRandom(seed)
		chain, r := random.Chain(), random.Record(0)
		log := func(l *slog.Logger) { logtest.OK(t, chain(l.Handler()).Handle(t.Context(), r)) }
		logtest.Equal(t, "on other channels", styled(t, style, log), styled(t, handler.Style{Time: "none"}, log))
	}
}

func TestFormatterGetsTheWholeRecord(t *testing.T) {
	opts := handler.Options{Formatter: listing}
	logtest.Equal(t, "line", rendered(t, opts, slowQuery), "2025 WARN db slow query [user=ann req=[id=7 took=1s]]\n")

	cycle := map[string]any{}
	cycle["self"] = cycle
	logtest.Equal(t, "values", rendered(t, opts, func(l *slog.Logger) {
		bound := []int{1}
		l = l.With("bound", bound)
		bound[0] = 2
		l.Info("a\tb\n\x1b", "v", valuerFunc(func() slog.Value { return slog.IntValue(1) }), "cycle", cycle, slog.Group("empty"))
	}), "2025 INFO  a\tb\\n\\u001b [bound=[1] v=1 cycle=!ERROR:value is cyclic, too deep or too large]\n")

	opts.Format = handler.Raw
	logtest.Equal(t, "under another format", rendered(t, opts, slowQuery), "slow query\n")

	opts = handler.Options{Formatter: func(b []byte, _ string, r slog.Record) []byte {
		return fmt.Appendf(b, "%T", slices.Collect(r.Attrs)[0].Value.Any())
	}}
	logtest.Equal(t, "type", rendered(t, opts, func(l *slog.Logger) { l.Info("m", "err", &fs.PathError{Err: fs.ErrExist}) }), "*fs.PathError\n")
}

func TestFormatterThatPanicsCostsNoRecord(t *testing.T) {
	opts := handler.Options{Formatter: func([]byte, string, slog.Record) []byte { panic("boom") }}
	logtest.Equal(t, "line", rendered(t, opts, slowQuery),
		`time=2025-08-19T16:30:05.120+02:00 level=WARN msg="slow query" channel=db user=ann req.id=7 req.took=1s formatter="!PANIC: boom"`+"\n")
}

func TestFormatterThatLogsEnds(t *testing.T) {
	var out logtest.Writer
	var l *slog.Logger
	opts := handler.Options{Formatter: func(b []byte, _ string, r slog.Record) []byte {
		l.Info("echo")
		return append(b, r.Message...)
	}}
	h := worker.New(handler.New(&out, &opts), &worker.Options{Queue: 1, Block: true})
	l = slog.New(h)
	l.Info("first")
	l.Info("second")
	logtest.OK(t, h.Close())
	logtest.Contains(t, out.String(), "echo\n", "first\n", "second\n")

	var direct logtest.Writer
	l = slog.New(handler.New(&direct, &opts))
	l.Info("first")
	logtest.Contains(t, direct.String(), "value logs itself", "echo\nfirst\n")
}
