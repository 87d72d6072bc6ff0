package slogway_test

import (
	"encoding/csv"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/slogway/slogway"
	"github.com/slogway/slogway/channels"
	"github.com/slogway/slogway/handler"
	"github.com/slogway/slogway/internal/dev/logtest"
	"github.com/slogway/slogway/worker"
)

func careless(b []byte, channel string, r slog.Record) []byte {
	return fmt.Append(b, channel, r.Message, slices.Collect(r.Attrs))
}

// everyFormat has, for each format, a function that reads its output as its
// readers would and returns the number of records.
var everyFormat = map[string]struct {
	handler.Options
	count func(*testing.T, string) int
}{
	"json":      {handler.Options{Format: handler.JSON}, countJSON},
	"shape":     {handler.Options{Shape: handler.Shape{Fields: []string{"time:MST", "channel", "msg", "k", "g.k", "data=attrs"}, Unique: true}}, countJSON},
	"gcp":       {handler.Options{Format: handler.GCP}, countJSON},
	"ecs":       {handler.Options{Format: handler.ECS}, countJSON},
	"datadog":   {handler.Options{Format: handler.Datadog}, countJSON},
	"text":      {handler.Options{Format: handler.Text}, countSlogLines},
	"raw":       {handler.Options{Format: handler.Raw}, countLines},
	"template":  {handler.Options{Format: "{time:MST} {channel} {msg} {k} {g} {attrs}"}, countLines},
	"formatter": {handler.Options{Formatter: careless}, countLines},
	"csv":       {handler.Options{Format: handler.CSV}, countRows},
	"columns":   {handler.Options{Format: handler.CSV, Columns: []string{"msg", "time:MST", "k", "g", "g.k", "attrs"}}, countRows},
	"pretty":    {handler.Options{Format: handler.Pretty, Style: handler.Style{Time: "MST"}}, countPretty},
	"coloured":  {handler.Options{Format: handler.Pretty, Color: handler.ColorAlways}, countColoured},
	"per channel": {handler.Options{
		Format: handler.Pretty, Color: handler.ColorAlways, Style: handler.Style{Channels: map[string]handler.Formatter{"db": careless}},
	}, countColoured},
}

// inert fails the test if text has an invalid byte, or a character that a terminal
// or an editor acts on, other than those allowed.
func inert(t *testing.T, text string, allowed func(rune) bool) {
	t.Helper()
	active := func(r rune) bool {
		return r != '\n' && unicode.In(r, unicode.Cc, unicode.Zl, unicode.Zp, unicode.Bidi_Control) && !allowed(r)
	}
	if i := strings.IndexFunc(text, active); i >= 0 || !utf8.ValidString(text) {
		t.Errorf("active or invalid at %d: %q", i, text)
	}
}

func countLines(t *testing.T, text string) int {
	inert(t, text, func(r rune) bool { return r == '\t' })
	return strings.Count(text, "\n")
}

// As slog does, text leaves DEL, and JSON also the marks of writing direction.
func countSlogLines(t *testing.T, text string) int {
	return countLines(t, strings.ReplaceAll(text, "\x7f", ""))
}

func countJSON(t *testing.T, text string) int {
	inert(t, text, func(r rune) bool { return r == 0x7f || unicode.Is(unicode.Bidi_Control, r) })
	return len(logtest.Records(t, text))
}

func countRows(t *testing.T, text string) int {
	rows, err := csv.NewReader(strings.NewReader(text)).ReadAll()
	logtest.OK(t, err)
	logtest.Equal(t, "carriage returns", strings.Count(text, "\r"), len(rows))
	for _, row := range rows[1:] {
		for _, cell := range row {
			countLines(t, cell)
			if strings.IndexAny(strings.TrimSpace(cell), "=+-@") == 0 || strings.HasPrefix(cell, "\t") {
				t.Errorf("formula %q", cell)
			}
		}
		if attrs := row[len(row)-1]; !json.Valid([]byte(attrs)) {
			t.Errorf("attrs %q", attrs)
		}
	}
	return len(rows) - 1
}

// countPretty counts the lines that a reader would take for the start of a record.
func countPretty(t *testing.T, text string) int {
	return countLines(t, text) - strings.Count(text, "\n    ")
}

// ourColours are the only escape sequences that pretty writes. The attacks below
// hold none of them.
var ourColours = regexp.MustCompile("\x1b\\[(0|2|22|(2;)?38;5;[0-9]+)m")

func countColoured(t *testing.T, text string) int {
	return countPretty(t, ourColours.ReplaceAllString(text, ""))
}

var attacks = []string{
	"", "", "\n", "\r", "\r\n", "\n12:00:00.000 ERR forged\n", "\"}\n{\"msg\":\"forged\"}", "\"\r\nnow,ERROR,,forged,{}\r\n", "\u0085", "\u2028",
	"\x1b[2J", `\x1b[2J`, "\x1b]0;title\a", "\u009b2J", "\x9b2J", "\b\b", "\u202e", "{msg}", "%s",
	"=1+1", "+A1", "-A1", "@SUM(A1)", "\t=1", " =1", "\n=1", `",=1`, ",=1",
}

type attacker struct{ logtest.Random }

func (a attacker) text() string {
	return attacks[a.IntN(len(attacks))] + a.Text() + attacks[a.IntN(len(attacks))]
}

type spelled string

func (s spelled) MarshalText() ([]byte, error) { return []byte(s), nil }

type panicking string

func (p panicking) Error() string { panic(string(p)) }

func (a attacker) attrs() (attrs []slog.Attr) {
	for range a.IntN(4) {
		s := a.text()
		values := []any{
			s, s, errors.New(s), []byte(s), []string{s}, map[string]string{s: s}, spelled(s), panicking(s),
			&slog.Source{File: s, Function: s}, slog.GroupValue(slog.String(s, s), slog.String("k", s)),
		}
		keys := []string{a.text(), a.text(), "k", "g", "msg", "message", "error"}
		attrs = append(attrs, slog.Any(keys[a.IntN(len(keys))], values[a.IntN(len(values))]))
	}
	return attrs
}

// No value, key, message, group, channel or zone can add a record, drive a terminal
// or start a formula, and the worker changes nothing about that.
func TestLoggedTextStaysText(t *testing.T) {
	const records = 3
	for name, f := range everyFormat {
		t.Run(name, func(t *testing.T) {
			for seed := uint64(0); seed < 250 && !t.Failed(); seed++ {
				var direct, queued, wrapped logtest.Writer
				h := channels.New(handler.Fanout(
					handler.New(&direct, &f.Options),
					worker.New(handler.New(&queued, &f.Options), nil),
					worker.New(handler.Fanout(handler.New(&wrapped, &f.Options), slog.DiscardHandler), nil),
				), nil)
				a := attacker{logtest.NewRandom(seed)}
				l := slog.Handler(h).WithAttrs(append(a.attrs(), slog.String("channel", []string{"db:", ""}[a.IntN(2)]+a.text())))
				for range records {
					r := slog.NewRecord(a.Time().In(time.FixedZone(a.text(), 0)), slog.LevelWarn, a.text(), 0)
					r.AddAttrs(a.attrs()...)
					logtest.OK(t, l.Handle(t.Context(), r))
					l = l.WithGroup([]string{"g", a.text()}[a.IntN(2)]).WithAttrs(a.attrs())
				}
				logtest.OK(t, h.Close())

				logtest.Equal(t, "records", f.count(t, direct.String()), records)
				logtest.Equal(t, "under the worker", queued.String(), direct.String())
				logtest.Equal(t, "under the worker and a fanout", wrapped.String(), direct.String())
				if t.Failed() {
					t.Logf("seed %d:\n%s", seed, &direct)
				}
			}
		})
	}
}

func TestFormatsComeFromTheEnvironment(t *testing.T) {
	t.Chdir(t.TempDir())
	t.Setenv("LOG_FORMAT", "'[{level}] {channel} {msg} {attrs}'")
	t.Setenv("LOG_OUTPUT", "a.log,b.csv?format=CSV,c.log?format={level:lower}%2C {msg},d.log?format=ecs")
	for range 2 {
		use(t, &slogway.Options{Service: "shop", ReplaceAttr: logtest.NoTime}, func(_ *slogway.Handler, l *slog.Logger) {
			l.With("channel", "db").Info("hello")
		})
	}
	twice := func(line string) string { return line + line }
	logtest.Equal(t, "template", logtest.Read(t, "a.log"), twice("[INFO] db hello service=shop\n"))
	logtest.Equal(t, "csv", logtest.Read(t, "b.csv"), "time,level,channel,msg,attrs\r\n"+twice(`,INFO,db,hello,"{""service"":""shop""}"`+"\r\n"))
	logtest.Equal(t, "own template", logtest.Read(t, "c.log"), twice("info, hello\n"))
	logtest.Equal(t, "ecs", logtest.Read(t, "d.log"),
		twice(`{"log.level":"info","message":"hello","ecs.version":"1.12.0","log.logger":"db","service.name":"shop"}`+"\n"))

	t.Setenv("LOG_FORMAT", "{time {msg}")
	_, err := slogway.New(nil)
	logtest.Contains(t, fmt.Sprint(err), `LOG_FORMAT: handler: format "{time {msg}": unclosed {`)
}
