package slogway_test

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"strings"
	"testing"
	"time"

	"github.com/lmittmann/tint"

	"github.com/slogway/slogway"
	"github.com/slogway/slogway/channels"
	"github.com/slogway/slogway/handler"
	"github.com/slogway/slogway/internal/dev/logtest"
	"github.com/slogway/slogway/worker"
)

// colored are the outputs that show the colour of an attr.
var colored = map[string]func(io.Writer) slog.Handler{
	"tint": func(w io.Writer) slog.Handler {
		return tint.NewTextHandler(w, &tint.Options{ReplaceAttr: logtest.NoTime})
	},
	"pretty": func(w io.Writer) slog.Handler {
		return handler.New(w, &handler.Options{Format: handler.Pretty, Color: handler.ColorAlways, ReplaceAttr: logtest.NoTime})
	},
	"pretty with a formatter": func(w io.Writer) slog.Handler {
		style := handler.Style{Time: "none", Channels: map[string]handler.Formatter{"other": nil}}
		return handler.New(w, &handler.Options{Format: handler.Pretty, Color: handler.ColorAlways, Style: style})
	},
}

var keepAll = handler.Hook(func(_ context.Context, r slog.Record, _ []slog.Attr) (slog.Record, bool) { return r, true })

// inColor returns what log writes through wrap, with "<" for the start of an escape sequence.
func inColor(t *testing.T, output func(io.Writer) slog.Handler, wrap func(slog.Handler) slog.Handler, log func(*slog.Logger)) string {
	t.Helper()
	var w logtest.Writer
	h := wrap(output(&w))
	log(slog.New(h))
	logtest.OK(t, handler.Close(h))
	return strings.NewReplacer("\x1b[", "<", "38;5;", "#").Replace(w.String())
}

func TestTintedAttrsKeepTheirColour(t *testing.T) {
	log := func(l *slog.Logger) {
		l.With(tint.Attr(101, slog.Int("bound", 1))).WithGroup("g").With(tint.Attr(102, slog.Int("inner", 2))).Error("m",
			tint.Err(errors.New("gone")),
			tint.Attr(103, slog.Group("all", "a", 3, tint.Attr(104, slog.Int("b", 4)))),
			tint.Attr(105, slog.Any("lazy", handler.Lazy(func() int { return 5 }))),
			slog.Any("in", handler.Lazy(func() slog.Value { return slog.GroupValue(tint.Attr(106, slog.Int("c", 6))) })),
			slog.Int("plain", 7))
	}
	const want = "m <2;#101mbound=<22m1<0m <2;#102mg.inner=<22m2<0m <2;91mg.err=<22mgone<0m <2;#103mg.all.a=<22m3<0m " +
		"<2;#104mg.all.b=<22m4<0m <2;#105mg.lazy=<22m5<0m <2;#106mg.in.c=<22m6<0m <2mg.plain=<0m7\n"
	for name, wrap := range map[string]func(slog.Handler) slog.Handler{
		"alone": wrappers["alone"], "fanout": wrappers["fanout"], "router": wrappers["channels"],
		"Redact": handler.Redact("password"), "FilterKeys": handler.FilterKeys("-none"), "FilterTags": handler.FilterTags("-none"),
		"Hook": keepAll, "Sample": handler.Sample(nil), "Context": handler.Context(), "Failover": handler.Failover(slog.DiscardHandler),
		"Tail": func(h slog.Handler) slog.Handler {
			var tail handler.Tail
			tail.Records(t.Context(), 1)
			return tail.Wrap(h)
		},
		"root": func(h slog.Handler) slog.Handler {
			root, err := slogway.New(&slogway.Options{Output: "none", Handlers: []slog.Handler{h}})
			logtest.OK(t, err)
			return root
		},
	} {
		for outputName, output := range colored {
			for place, tree := range map[string]func(slog.Handler) slog.Handler{
				"no worker":    wrap,
				"worker above": func(h slog.Handler) slog.Handler { return worker.New(wrap(h), nil) },
				"worker below": func(h slog.Handler) slog.Handler { return wrap(worker.New(h, nil)) },
			} {
				if got := inColor(t, output, tree, log); !strings.HasSuffix(got, want) {
					t.Errorf("%s, %s, %s:\n got %s\nwant %s", name, place, outputName, got, want)
				}
			}
		}
	}
}

func TestTintedAttrsKeepTheirColourOnAContextAndInRecall(t *testing.T) {
	got := inColor(t, colored["tint"], func(h slog.Handler) slog.Handler {
		root, err := slogway.New(&slogway.Options{Output: "none", Recall: "debug", Handlers: []slog.Handler{h}})
		logtest.OK(t, err)
		return root
	}, func(l *slog.Logger) {
		l.With(tint.Attr(101, slog.Int("bound", 1))).Debug("m", tint.Attr(102, slog.Int("own", 2)))
		l.ErrorContext(handler.WithContextAttrs(t.Context(), tint.Attr(103, slog.Int("id", 3))), "failed")
	})
	logtest.Contains(t, got, "#101mbound=", "#102mown=", "#103mid=")
}

type chalkboard struct{ marks []byte }

func (c *chalkboard) String() string { return string(c.marks) }

func TestTintedValuesAreSnapshotsAndRedacted(t *testing.T) {
	redact, late := handler.Redact("password"), &worker.Options{Interval: time.Hour}
	for name, output := range colored {
		for _, tree := range []func(slog.Handler) slog.Handler{
			func(h slog.Handler) slog.Handler { return worker.New(redact(keepAll(h)), late) },
			func(h slog.Handler) slog.Handler { return redact(worker.New(keepAll(h), late)) },
		} {
			got := inColor(t, output, tree, func(l *slog.Logger) {
				count, login := &chalkboard{[]byte("a")}, map[string]string{"user": "ann", "password": "secret"}
				l.With(tint.Attr(101, slog.Any("bound", login))).Info("m",
					tint.Attr(102, slog.Any("count", count)), tint.Attr(103, slog.Any("login", login)),
					tint.Attr(104, slog.String("password", "secret")), tint.Attr(105, slog.Group("", "password", "secret")))
				count.marks[0], login["user"] = 'b', "changed"
			})
			logtest.Contains(t, got, "#101mbound=", "#102mcount=<22ma<", "#103mlogin=", "#104mpassword=<22m[REDACTED]", "#105mpassword=<22m[REDACTED]")
			if strings.Contains(got, "secret") || strings.Contains(got, "changed") {
				t.Errorf("%s: %s", name, got)
			}
		}
	}
}

func TestTintHidesNoValueFromThoseWhoReadIt(t *testing.T) {
	var tail handler.Tail
	records := tail.Records(t.Context(), 1)
	var kinds []string
	note := func(_ context.Context, r slog.Record) bool {
		for a := range r.Attrs {
			kinds = append(kinds, a.Key+":"+a.Value.Kind().String())
		}
		return true
	}
	var w logtest.Writer
	out := handler.NewJSON(&w, &handler.Options{ReplaceAttr: logtest.NoTime})
	h := channels.New(worker.New(handler.Filter(note)(tail.Wrap(out)), nil), &channels.Options{Spec: "db=debug"})
	slog.New(h).With(tint.Attr(1, slog.String("channel", "db")), tint.Attr(2, slog.Int("a", 1))).Debug("m", tint.Attr(3, slog.Bool("b", true)))
	logtest.OK(t, h.Close())
	note(t.Context(), <-records)
	logtest.Equal(t, "kinds", strings.Join(kinds, " "), "channel:String a:Int64 b:Bool channel:String a:Int64 b:Bool")
	logtest.Equal(t, "line", w.String(), `{"level":"DEBUG","msg":"m","channel":"db","a":1,"b":true}`+"\n")
}

func TestReplaceAttrCanTintAnAttrInPretty(t *testing.T) {
	got := inColor(t, func(w io.Writer) slog.Handler {
		return handler.New(w, &handler.Options{
			Format: handler.Pretty, Color: handler.ColorAlways,
			ReplaceAttr: func(_ []string, a slog.Attr) slog.Attr { return tint.Attr(101, a) },
		})
	}, wrappers["alone"], func(l *slog.Logger) { l.Info("m", "a", "\x1b[2J", "b", "x\ny") })
	logtest.Contains(t, got, ` m <2;#101ma=<22m"\x1b[2J"<0m`, "<#101m    b:")
}
