package handler_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"regexp"
	"runtime"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/slogway/slogway/handler"
	"github.com/slogway/slogway/internal/dev/logtest"
)

var teatime = time.Date(2025, 8, 19, 16, 30, 5, 120_456_000, time.FixedZone("CEST", 2*3600))

// atTeatime gives each record the same time.
type atTeatime struct{ slog.Handler }

// rendered returns what log writes, with the same time on every record.
func rendered(t *testing.T, opts handler.Options, log func(*slog.Logger)) string {
	t.Helper()
	var out bytes.Buffer
	opts.Level, opts.OnError = slog.Level(-100), func(err error) { t.Error(err) }
	log(slog.New(atTeatime{handler.New(&out, &opts)}))
	return out.String()
}

func (h atTeatime) Handle(ctx context.Context, r slog.Record) error {
	r.Time = teatime
	return h.Handler.Handle(ctx, r)
}
func (h atTeatime) WithAttrs(a []slog.Attr) slog.Handler { return atTeatime{h.Handler.WithAttrs(a)} }
func (h atTeatime) WithGroup(name string) slog.Handler   { return atTeatime{h.Handler.WithGroup(name)} }

func slowQuery(l *slog.Logger) {
	l.With("channel", "db", "user", "ann").WithGroup("req").With("id", 7).Warn("slow query", "took", time.Second)
}

func TestFormatsAsPeopleTypeThem(t *testing.T) {
	for text, want := range map[string]handler.Format{
		"auto": handler.Auto, "": handler.Auto, " JSON\r": handler.JSON, "'csv'": handler.CSV, "\ufeffRaw": handler.Raw, "GCP": handler.GCP,
		"'{Level} {msg}'\r\n": "{Level} {msg}", `"{msg}" "{user}"`: `"{msg}" "{user}"`,
	} {
		var f, again handler.Format = "unset", "unset"
		logtest.OK(t, f.UnmarshalText([]byte(text)))
		marshaled, err := f.MarshalText()
		logtest.OK(t, errors.Join(err, again.UnmarshalText(marshaled)))
		logtest.Equal(t, text, [2]handler.Format{f, again}, [2]handler.Format{want, want})
	}
}

func TestBadFormatsSayWhatIsWrong(t *testing.T) {
	for text, want := range map[string]string{
		"jsno":                "neither the name of a format (auto, json, text, pretty, raw, csv, gcp, ecs, datadog) nor a template",
		"%(message)s":         "neither",
		"{{.Msg}}":            "neither",
		"{time} {msg":         "unclosed { at column 8",
		"é {time {msg}":       "unclosed { at column 3",
		"time} {msg}":         "the } at column 5 closes nothing",
		"{msg} { }":           "name is missing",
		"{msg}\n{attrs}":      "one line",
		"{msg:10}":            "msg takes no option",
		"{level:short}":       "want lower or upper",
		"{time:HH:mm:ss}":     "want one of Go's",
		"{time:%Y-%m-%d}":     "want one of Go's",
		"{time:yyyy-MM-dd}":   "want one of Go's",
		"{time:rfc339}":       "want one of Go's",
		"{time:15:04:05 UTC}": "put utc: before it",
		"{time:15:04:utc}":    "put utc: before it",
	} {
		f := handler.Text
		err := f.UnmarshalText([]byte(text))
		if err == nil || f != handler.Text {
			t.Fatalf("%q became %q, with error %v", text, f, err)
		}
		logtest.Contains(t, err.Error(), "handler: format ", want)
	}
}

func TestBadOptionsAreAllReportedAndCostNoRecord(t *testing.T) {
	var errs logtest.Errors
	var out bytes.Buffer
	opts := &handler.Options{
		Format: "{msg", Style: handler.Style{Time: "HH:mm"}, OnError: errs.Add,
		Columns: []string{"time,msg", "=level", "a", "a=b"}, Shape: handler.Shape{Fields: []string{"ts=time:soon"}},
	}
	slog.New(handler.New(&out, opts)).Info("kept")
	logtest.Equal(t, "written", logtest.Messages(t, out.String()), "kept")
	logtest.Equal(t, "reported", errs.String(), opts.Check().Error()+"\n")
	logtest.Contains(t, errs.String(), "unclosed {", `style: time layout "HH:mm"`, `column "time,msg": want one field`,
		`column "=level"`, `column "a=b": the name "a" is taken`, `field "ts=time:soon"`)
	logtest.OK(t, (*handler.Options)(nil).Check())
}

func TestTemplates(t *testing.T) {
	for template, want := range map[handler.Format]string{
		"{time} [{level}] {channel} {msg} {attrs}": "2025-08-19T16:30:05.120+02:00 [WARN] db slow query user=ann req.id=7 req.took=1s",

		handler.Raw:                                    "slow query",
		"{ MESSAGE }|{Level:lower}":                    "slow query|warn",
		"{user}/{req.id}/{user}: {attrs}":              "ann/7/ann: channel=db req.took=1s",
		"{req.took}":                                   "1s",
		`{{{msg}}}\t{{}}\n`:                            "{slow query}\t{}",
		"{none} {level} {none} {none} {msg} {none}":    "WARN slow query",
		"<{none}>  {none}{level} [{none}] {none}{nil}": "<>  WARN []",
		"{time:15:04:05 MST} {time:utc:15:04}":         "16:30:05 CEST 14:30",
		"{time:UTC} {time:utc DateTime}":               "2025-08-19T14:30:05.120Z 2025-08-19 14:30:05",
		"{time:unix} {time:unixfloat} {time:unixnano}": "1755613805 1755613805.120456 1755613805120456000",
	} {
		logtest.Equal(t, string(template), rendered(t, handler.Options{Format: template}, slowQuery), want+"\n")
	}

	logtest.Equal(t, "values", rendered(t, handler.Options{Format: "{.id} {err} {m} <{g}> {f} {twice} {attrs}"}, func(l *slog.Logger) {
		l.With("twice", 1).Info("", "id", "a b\n", "err", io.EOF, "m", map[int]int{1: 2}, slog.Group("g", "a", 1, "b", 2), "f", 0.5, "twice", 2)
	}), `a b\n EOF map[1:2] <g.a=1 g.b=2> 0.5 2`+"\n")
	logtest.Equal(t, "raw", rendered(t, handler.Options{Format: handler.Raw}, func(l *slog.Logger) {
		l.Info("two\nlines", "unread", valuerFunc(func() slog.Value { t.Error("resolved"); return slog.Value{} }))
	}), `two\nlines`+"\n")
}

func TestTemplateInCodeHasALimitOnItsFields(t *testing.T) {
	text := strings.Repeat("x", 1<<20)
	atLimit := handler.Format(text + strings.Repeat("{ab}", 1024))
	got := rendered(t, handler.Options{Format: atLimit}, func(l *slog.Logger) { l.Info("m", "ab", 7) })
	logtest.Equal(t, "the line is whole", got == text+strings.Repeat("7", 1024)+"\n", true)

	var errs logtest.Errors
	var out bytes.Buffer
	slog.New(handler.New(&out, &handler.Options{Format: atLimit + "{c}", OnError: errs.Add})).Info("kept")
	logtest.Equal(t, "written", logtest.Messages(t, out.String()), "kept")
	logtest.Contains(t, errs.String(), "the fields together are longer than 4096 bytes")
	logtest.Equal(t, "the error is short", len(errs.String()) < 400, true)
}

func TestTemplateGivesTheSourceWithoutAddSource(t *testing.T) {
	var want string
	got := rendered(t, handler.Options{Format: "{source} {source.file} {source.line} {source.function}"}, func(l *slog.Logger) {
		pc, file, n, _ := runtime.Caller(0)
		l.Info("m")
		want = fmt.Sprintf("%s:%d %[1]s %d %s\n", file, n+1, runtime.FuncForPC(pc).Name())
	})
	logtest.Equal(t, "line", got, want)
}

func TestEachRecordHasOneUUID(t *testing.T) {
	uuid := regexp.MustCompile(`^[0-9a-f]{8}-[0-9a-f]{4}-4[0-9a-f]{3}-[89ab][0-9a-f]{3}-[0-9a-f]{12}$`)
	seen := map[string]bool{}
	for range 200 {
		ids := strings.Fields(rendered(t, handler.Options{Format: "{id} {id}"}, slowQuery))
		if !uuid.MatchString(ids[0]) || ids[0] != ids[1] || seen[ids[0]] {
			t.Fatalf("ids %q", ids)
		}
		seen[ids[0]] = true
	}
}

func TestElapsedCountsFromTheHandlersStart(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var out bytes.Buffer
		l := slog.New(handler.Fanout(
			handler.New(&out, &handler.Options{Format: "{elapsed} {msg}"}),
			handler.New(&out, &handler.Options{Format: handler.Pretty, Style: handler.Style{Time: "Elapsed"}}),
		))
		time.Sleep(62*time.Second + 5*time.Millisecond)
		l.Info("m")
		logtest.Equal(t, "lines", out.String(), "62.005 m\n0062.005s INF m\n")
	})
}

func TestReplaceAttrReachesEveryFormat(t *testing.T) {
	replace := func(groups []string, a slog.Attr) slog.Attr {
		switch strings.Join(append(groups, a.Key), ".") {
		case "time", "req.took":
			return slog.Attr{}
		case "level":
			return slog.Int(a.Key, 40)
		case "msg", "user":
			a.Value = slog.StringValue(strings.ToUpper(a.Value.String()))
		case "source":
			a.Value = slog.AnyValue(&slog.Source{File: "a/b.go", Line: 1})
		}
		return a
	}
	for f, want := range map[handler.Format]string{
		"{time} {level} {source} {msg} {user} {attrs}": "40 a/b.go:1 SLOW QUERY ANN channel=db req.id=7",

		handler.Pretty: "40 [db] SLOW QUERY user=ANN req.id=7 a/b.go:1",
		handler.CSV:    "time,level,channel,msg,attrs\r\n" + `,40,db,SLOW QUERY,"{""user"":""ANN"",""req"":{""id"":7}}"` + "\r",
		handler.GCP: `{"severity":40,"message":"SLOW QUERY","logging.googleapis.com/sourceLocation":{"file":"a/b.go","line":1},` +
			`"channel":"db","user":"ANN","req":{"id":7}}`,
		handler.Auto: "0001 WARN db SLOW QUERY [user=ANN req=[id=7]]",
	} {
		opts := handler.Options{Format: f, AddSource: true, ReplaceAttr: replace, Formatter: listing}
		logtest.Equal(t, f.String(), rendered(t, opts, slowQuery), want+"\n")
	}
}

func TestLaidOutFormatsDoNotAllocate(t *testing.T) {
	group, err := slog.Group("g", "a", 1, "a", 2.5), errors.New("boom")
	shape := handler.Shape{
		Fields: []string{"ts=time:unixfloat", "day=time:utc:dateonly", "level:lower", "source", "func=source.function", "id", "g.a", "data=attrs"},
		Levels: map[slog.Level]string{slog.LevelWarn: "WARNING"}, Unique: true,
	}
	for _, f := range []handler.Format{handler.JSON, handler.GCP, handler.ECS, handler.Datadog, handler.CSV, handler.Raw, "{time} {level} {id} {source} {path} {msg} {attrs}"} {
		l := slog.New(handler.New(io.Discard, &handler.Options{Format: f, Shape: shape, AddSource: true})).With("channel", "db", "status", 1)
		logtest.NoAllocs(t, f.String(), func() {
			logtest.FiveAttrs(l)
			l.LogAttrs(t.Context(), slog.LevelWarn+1, "needs \"escapes\"", group, slog.Any("error", err))
		})
	}
}

func BenchmarkFormats(b *testing.B) {
	for _, f := range []handler.Format{handler.JSON, handler.Text, handler.Pretty, handler.Raw, handler.CSV, handler.ECS, "{time} {level} {msg} {attrs}"} {
		b.Run(f.String(), func(b *testing.B) {
			l := slog.New(handler.New(io.Discard, &handler.Options{Format: f}))
			for b.Loop() {
				logtest.FiveAttrs(l)
			}
		})
	}
}

func FuzzTemplate(f *testing.F) {
	for _, seed := range []string{"{time:utc:15:04} [{level:lower}] {msg} {attrs}", "{{{.id}}} {req.id} ", "{", "}{", `{a} {b}\t\n`} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		var format handler.Format
		if format.UnmarshalText([]byte(text)) != nil || format == handler.CSV {
			return
		}
		if out := rendered(t, handler.Options{Format: format}, slowQuery); strings.Index(out, "\n") != len(out)-1 {
			t.Errorf("%q wrote %q", text, out)
		}
	})
}
