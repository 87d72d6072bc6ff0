package handler_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"math"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/slogway/slogway/handler"
	"github.com/slogway/slogway/internal/dev/logtest"
)

var formats = []handler.Format{handler.JSON, handler.Text, handler.Pretty}

// written returns the lines that log writes, without their times.
func written(opts handler.Options, log func(*slog.Logger)) string {
	var out bytes.Buffer
	replace := opts.ReplaceAttr
	opts.ReplaceAttr = func(groups []string, a slog.Attr) slog.Attr {
		if a = logtest.NoTime(groups, a); replace != nil {
			return replace(groups, a)
		}
		return a
	}
	opts.Level = slog.Level(-100)
	log(slog.New(handler.New(&out, &opts)))
	return out.String()
}

// line returns the line of a record with no time, written with no ReplaceAttr.
func line(t *testing.T, f handler.Format, l slog.Level, args ...any) string {
	t.Helper()
	var out bytes.Buffer
	r := slog.NewRecord(time.Time{}, l, "m", 0)
	r.Add(args...)
	logtest.OK(t, handler.New(&out, &handler.Options{Format: f}).Handle(t.Context(), r))
	return strings.TrimSuffix(out.String(), "\n")
}

type valuerFunc func() slog.Value

func (f valuerFunc) LogValue() slog.Value { return f() }

func TestTraceAndFatalHaveNames(t *testing.T) {
	for l, want := range map[slog.Level][3]string{
		-8: {`{"level":"TRACE","msg":"m"}`, "level=TRACE msg=m", "TRC m"},
		12: {`{"level":"FATAL","msg":"m"}`, "level=FATAL msg=m", "FTL m"},
		13: {`{"level":"ERROR+5","msg":"m"}`, "level=ERROR+5 msg=m", "ERR+5 m"},
	} {
		for i, f := range formats {
			logtest.Equal(t, "line", line(t, f, l), want[i])
			replaced := written(handler.Options{Format: f}, func(log *slog.Logger) { log.Log(t.Context(), l, "m") })
			logtest.Equal(t, "with ReplaceAttr", replaced, want[i]+"\n")
		}
	}
}

func TestWhereJSONDiffersFromSlog(t *testing.T) {
	type Inner struct{ Min float32 }
	type stats struct {
		Inner
		Mean   float64 `json:"mean"`
		Unused int     `json:"unused,omitempty"`
		At     time.Time
	}
	nothing := valuerFunc(func() slog.Value { return slog.GroupValue() })
	for want, args := range map[string][]any{
		`"a":"NaN","b":"+Inf","c":"-Inf"`:   {"a", math.NaN(), "b", math.Inf(1), "c", math.Inf(-1)},
		`"v":{"x":[1,"NaN"],"y":null}`:      {"v", map[string]any{"x": []float64{1, math.NaN()}, "y": nil}},
		`"k\u0085":"\u009b","v":["\u0080"]`: {"k\u0085", "\u009b", "v", []string{"\u0080"}},
		`"raw":"\ufffd"`:                    {"raw", json.RawMessage("\"\xff\"")},
		`"a":1,"b":2`:                       {"a", 1, slog.Group("g", slog.Attr{}), "b", 2},
		`"b":2`:                             {slog.Group("g", "h", nothing), "b", 2},
		`"t":"12345-01-02T00:00:00Z"`:       {"t", time.Date(12345, 1, 2, 0, 0, 0, 0, time.UTC)},

		`"v":{"Min":"-Inf","mean":"NaN","At":"0001-01-01T00:00:00Z"}`: {"v", &stats{Inner: Inner{float32(math.Inf(-1))}, Mean: math.NaN()}},
	} {
		logtest.Equal(t, "line", line(t, handler.JSON, 0, args...), `{"level":"INFO","msg":"m",`+want+"}")
	}
	logtest.Equal(t, "text", line(t, handler.Text, 0, slog.Group("g", slog.Attr{}), "t", time.Date(12345, 1, 2, 0, 0, 0, 0, time.UTC)),
		"level=INFO msg=m t=12345-01-02T00:00:00.000Z")
}

func TestEmptyGroupsLeaveNoTrace(t *testing.T) {
	drop := func(_ []string, a slog.Attr) slog.Attr {
		if a.Key == "secret" {
			return slog.Attr{}
		}
		return a
	}
	for i, want := range []string{
		`{"level":"INFO","msg":"a","x":1}` + "\n" + `{"level":"INFO","msg":"b"}` + "\n" + `{"level":"INFO","msg":"c","w":{"y":2}}` + "\n",
		"level=INFO msg=a x=1\nlevel=INFO msg=b\nlevel=INFO msg=c w.y=2\n",
		"INF a x=1\nINF b\nINF c w.y=2\n",
	} {
		logtest.Equal(t, "lines", written(handler.Options{Format: formats[i], ReplaceAttr: drop}, func(l *slog.Logger) {
			l.Info("a", slog.Group("g", "secret", 1), "x", 1)
			l = l.WithGroup("w").With("secret", 1)
			l.Info("b")
			l.Info("c", "y", 2)
		}), want)
	}
}

func TestReplaceAttrMayRemoveEverything(t *testing.T) {
	none := func([]string, slog.Attr) slog.Attr { return slog.Attr{} }
	for i, want := range []string{"{}\n", "\n", "\n"} {
		logtest.Equal(t, "line", written(handler.Options{Format: formats[i], ReplaceAttr: none}, func(l *slog.Logger) { l.Info("m", "a", 1) }), want)
	}
}

func TestSiblingsPrintOnlyTheirOwn(t *testing.T) {
	for _, f := range formats {
		for size := range 40 {
			out := written(handler.Options{Format: f}, func(l *slog.Logger) {
				for i := range size {
					if l = l.With("p", i); i%3 == 0 {
						l = l.WithGroup("g")
					}
				}
				left, right := l.WithGroup("left").With("left", 1), l.WithGroup("right").With("right", 2)
				left.Info("m", "k", 1)
				right.Info("m", "k", 1)
			})
			first, second, _ := strings.Cut(out, "\n")
			if strings.Contains(first, "right") || strings.Contains(second, "left") || !strings.Contains(first, "left") {
				t.Fatalf("%v, parent of %d:\n%s", f, size, out)
			}
		}
	}
}

func TestAttrsNamedLikeBuiltinsAreOrdinary(t *testing.T) {
	for _, f := range formats {
		for _, key := range []string{"level", "msg", "time", "source"} {
			for _, v := range []any{1, "s", nil, slog.LevelWarn, (*slog.Source)(nil), &slog.Source{Line: 1}, []int{1}, slog.GroupValue(slog.Int("a", 1))} {
				out := written(handler.Options{Format: f, AddSource: true}, func(l *slog.Logger) { l.With(key, v).Info("hello", key, v, "end", 1) })
				logtest.Contains(t, out, "INF", "hello", "end", "records_test.go")
			}
		}
	}
	logtest.Equal(t, "pretty", line(t, handler.Pretty, 0, "level", slog.LevelWarn, "msg", "x"), "INF m level=WARN msg=x")
}

type (
	badError     struct{ text *string }
	badStringer  struct{ text *string }
	badMarshaler struct{ text *string }
	selfPanic    struct{}
	node         struct{ Next *node }
)

func (e *badError) Error() string                   { return *e.text }
func (s badStringer) String() string                { return *s.text }
func (s badStringer) MarshalText() ([]byte, error)  { return []byte(s.String()), nil }
func (m badMarshaler) MarshalJSON() ([]byte, error) { return []byte(*m.text), nil }
func (m badMarshaler) String() string               { return *m.text }
func (s selfPanic) Error() string                   { panic(s) }

func TestValueThatPanicsBecomesAMarker(t *testing.T) {
	for name, c := range map[string]struct {
		v      any
		marker string
	}{
		"LogValue":     {valuerFunc(func() slog.Value { panic("boom") }), "LogValue panicked"},
		"nil valuer":   {valuerFunc(nil), "LogValue panicked"},
		"Error":        {&badError{}, "PANIC"},
		"String":       {badStringer{}, "PANIC"},
		"MarshalJSON":  {badMarshaler{}, "PANIC"},
		"panic panics": {selfPanic{}, "PANIC"},
		"nil error":    {(*badError)(nil), "<nil>"},
	} {
		for _, f := range formats {
			t.Run(name+"/"+f.String(), func(t *testing.T) {
				out := line(t, f, 0, "before", 1, "v", c.v, "after", 2)
				logtest.Contains(t, out, "before", c.marker, "after")
				if strings.Contains(strings.ReplaceAll(out, "\n    ", ""), "\n") || f == handler.JSON && !json.Valid([]byte(out)) {
					t.Errorf("broken line: %s", out)
				}
			})
		}
	}
}

func TestReplaceAttrThatPanicsCostsOneValue(t *testing.T) {
	replace := func(_ []string, a slog.Attr) slog.Attr {
		if a.Key == "v" {
			panic("boom")
		}
		return a
	}
	logtest.Equal(t, "line", written(handler.Options{ReplaceAttr: replace}, func(l *slog.Logger) { l.Info("m", "v", "secret", "w", 2) }),
		`{"level":"INFO","msg":"m","v":"!PANIC: boom","w":2}`+"\n")
}

func TestCyclesBecomeAMarker(t *testing.T) {
	selfMap := map[string]any{}
	selfMap["a"], selfMap["b"] = selfMap, selfMap
	selfSlice := make([]any, 1)
	selfSlice[0] = selfSlice
	var selfValuer valuerFunc
	selfValuer = func() slog.Value { return slog.GroupValue(slog.Any("a", selfValuer), slog.Any("b", selfValuer)) }
	members := []slog.Attr{slog.Int("a", 1)}
	members[0].Value = slog.GroupValue(members...)
	var deep any
	for range 100_000 {
		deep = []any{deep}
	}
	for name, v := range map[string]any{"map": selfMap, "slice": selfSlice, "valuer": selfValuer, "group": members[0].Value, "deep": deep} {
		for _, f := range formats {
			out := line(t, f, 0, "v", v, "after", 2)
			if !strings.Contains(out, "cyclic, too deep") || !strings.Contains(out, "after") || len(out) > 200 {
				t.Errorf("%s in %v: %.300s", name, f, out)
			}
		}
	}

	ring := &node{}
	ring.Next = ring
	logtest.Contains(t, line(t, handler.JSON, 0, "v", ring), "cyclic")
	var doubling any = 1
	for range 60 {
		doubling = []any{doubling, doubling}
	}
	logtest.Contains(t, line(t, handler.JSON, 0, "v", doubling), "too large")

	endless := func(_ []string, a slog.Attr) slog.Attr {
		if a.Key == "v" {
			return slog.Group("v", a, a)
		}
		return a
	}
	out := written(handler.Options{ReplaceAttr: endless}, func(l *slog.Logger) { l.Info("m", "v", 1, slog.Group("g", "after", 2)) })
	logtest.Records(t, out)
	logtest.Contains(t, out, "too deep", `"g":{"after":2}`)
}

var colours = regexp.MustCompile("\x1b\\[(0|2|22|(2;)?38;5;[0-9]+)m")

func TestPrettyLosesNoText(t *testing.T) {
	for _, text := range []string{"a\x1b[31mred", `C:\x1b y`, "a\xffb", "a\ufffdb", "a\ufffcb", "a\n"} {
		for _, color := range []handler.Color{handler.ColorNever, handler.ColorAlways} {
			out := written(handler.Options{Format: handler.Pretty, Color: color}, func(l *slog.Logger) { l.Info("m", text, text) })
			logtest.Equal(t, "line", colours.ReplaceAllString(out, ""), fmt.Sprintf("INF m %q=%[1]q\n", text))
		}
	}
	out := written(handler.Options{Format: handler.Pretty}, func(l *slog.Logger) { l.Info("two\rlines \x1b[2J") })
	logtest.Equal(t, "message", out, `INF two\rlines \x1b[2J`+"\n")
}

func TestColourWithoutATerminal(t *testing.T) {
	for _, c := range []struct {
		color handler.Color
		env   []string
		want  bool
	}{
		{handler.ColorAuto, nil, false},
		{handler.ColorAlways, []string{"NO_COLOR"}, true},
		{handler.ColorNever, []string{"FORCE_COLOR"}, false},
		{handler.ColorAuto, []string{"NO_COLOR", "FORCE_COLOR"}, false},
		{handler.ColorAuto, []string{"FORCE_COLOR", "TERM=dumb"}, true},
		{handler.ColorAuto, []string{"CLICOLOR_FORCE"}, true},
		{handler.ColorAuto, []string{"FORCE_COLOR=0"}, false},
	} {
		t.Run(fmt.Sprint(c), func(t *testing.T) {
			for _, pair := range c.env {
				name, v, _ := strings.Cut(pair+"=1", "=")
				t.Setenv(name, strings.TrimSuffix(v, "=1"))
			}
			out := written(handler.Options{Format: handler.Pretty, Color: c.color}, func(l *slog.Logger) { l.Info("m") })
			logtest.Equal(t, "coloured", strings.Contains(out, "\x1b["), c.want)
		})
	}
}

func TestNoAllocations(t *testing.T) {
	group := slog.Group("g", "a", 1, slog.Group("h", "b", 2.5, "t", time.Now()))
	err := errors.New("boom")
	for _, f := range formats[:2] {
		for _, w := range []io.Writer{io.Discard, struct{ io.Writer }{io.Discard}} {
			l := slog.New(handler.New(w, &handler.Options{Format: f, AddSource: true})).With("bound", 1).WithGroup("in")
			logtest.NoAllocs(t, f.String(), func() {
				logtest.FiveAttrs(l)
				l.LogAttrs(t.Context(), slog.LevelWarn, "needs \"escapes\"", group, slog.Any("err", err), slog.Uint64("u", 1))
			})
		}
	}
}
