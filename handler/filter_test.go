package handler_test

import (
	"context"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"testing"

	"github.com/slogway/slogway/channels"
	"github.com/slogway/slogway/handler"
	"github.com/slogway/slogway/internal/dev/logtest"
)

func TestOnChannelsChoosesAsASpecDoes(t *testing.T) {
	for names, want := range map[string]string{
		"db":                  "none dbx http",
		"\ufeff \"DB\" \r\n":  "none dbx http",
		"db, -db.pool":        "none db:pool dbx http",
		"-db":                 "db db:pool",
		"http; *:pool":        "none db dbx",
		"'db' +http":          "none dbx",
		"db* -dbx":            "none dbx http",
		"*":                   "",
		"":                    "",
		"error,degub,db:info": "none db db:pool dbx http",
	} {
		m := handler.OnChannels(names, handler.FilterLevels())
		for _, m := range []mwFunc{m, mwChain(m, mwRouter), mwChain(mwRouter, m)} {
			text := mwWritten(t, handler.JSON, m, func(l *slog.Logger) {
				l.Info("none")
				for _, name := range []string{"db", "db:pool", "dbx", "http"} {
					l.With("channel", name).Info(name)
				}
			})
			if text != "" {
				text += "\n"
			}
			logtest.Equal(t, fmt.Sprintf("untouched by %q", names), logtest.Messages(t, text), want)
		}
	}
}

func TestOnChannelsFollowsTheLogger(t *testing.T) {
	logtest.KeepDefault(t)
	early := channels.Get("db:pool").With("a", 1)
	mwEverywhere(t, handler.OnChannels("db:pool", handler.Redact("a")), func(l *slog.Logger) {
		slog.SetDefault(l)
		early.Info("get")
		db := l.With("a", 1, "channel", "db")
		db.Info("parent")
		channels.Child(db.WithGroup("g"), "pool").Info("child", "a", 2)
		db.WithGroup("g").With("channel", "db:pool").Info("grouped")
		early.With("channel", "http").Info("moved")
	},
		"msg=get channel=db:pool a=[REDACTED]",
		"msg=parent a=1 channel=db",
		"msg=child channel=db:pool a=[REDACTED] g.a=[REDACTED]",
		"msg=grouped a=1 channel=db g.channel=db:pool",
		"msg=moved channel=http a=1")
}

func TestOnChannelsReportsWhatItCannotUse(t *testing.T) {
	for want, m := range map[string]mwFunc{
		`item "db=debug": not the name of a channel`: handler.OnChannels("db=debug", handler.FilterLevels()),
		"OnChannels: callback: panic: boom":          handler.OnChannels("", func(slog.Handler) slog.Handler { panic("boom") }),
	} {
		stderr := logtest.Stderr(t)
		logtest.Equal(t, "line", mwWritten(t, handler.Text, m, func(l *slog.Logger) { l.Info("m") }), "msg=m")
		logtest.Contains(t, stderr(), want)
	}
}

func FuzzOnChannelsNames(f *testing.F) {
	for _, seed := range []string{"db,-db:pool", "-", "a=b", "\xff*", `"`, "+ -x;@y"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, names string) {
		logtest.Stderr(t)
		m := handler.OnChannels(names, mwChain(handler.FilterTags("-none"), handler.Redact(names, "k")))
		got := mwWritten(t, handler.Text, m, func(l *slog.Logger) { l.With("channel", "db").Info("m") })
		logtest.Equal(t, "line", got, "msg=m channel=db")
	})
}

func TestFilterLevelsPassesExactlyThose(t *testing.T) {
	const audit = slog.Level(2)
	m := handler.FilterLevels(slog.LevelDebug, audit)
	mwEverywhere(t, m, func(l *slog.Logger) {
		for level := slog.Level(-8); level <= 12; level++ {
			l.Log(t.Context(), level, level.String())
		}
	}, "msg=DEBUG", "msg=INFO+2")

	var w logtest.Writer
	l := slog.New(mwRouter(handler.FilterLevels(slog.LevelInfo)(slog.NewJSONHandler(&w, nil))))
	l.Debug("debug")
	l.Info("info")
	logtest.Equal(t, "over slog's handler", logtest.Messages(t, w.String()), "info")
}

func TestFilterTags(t *testing.T) {
	type label string
	log := func(l *slog.Logger) {
		l.Info("none")
		l.Info("one", "tag", "Audit")
		l.Info("list", "tags", "x, audit")
		l.Info("slice", "tags", []label{"audit", "noise"})
		l.Info("inline", slog.Group("", "tags", []any{1, nil, "audit"}))
		l.Info("lazy", "tag", handler.Lazy(func() string { return "noise" }))
		l.With("tag", "audit").WithGroup("g").Info("bound")
		l.With("tag", "noise").Info("both", "tag", "audit")
	}
	for tags, want := range map[string]string{
		"audit":         "one list slice inline bound both",
		"-noise":        "none one list inline bound",
		"audit, -NOISE": "one list inline bound",
		"x;noise":       "list slice lazy both",
	} {
		for _, m := range []mwFunc{handler.FilterTags(tags), mwChain(mwRouter, mwWorker, handler.FilterTags(tags))} {
			logtest.Equal(t, tags, logtest.Messages(t, mwWritten(t, handler.JSON, m, log)+"\n"), want)
		}
	}
}

func TestFilterKeys(t *testing.T) {
	log := func(l *slog.Logger) {
		user := handler.Lazy(func() slog.Value { return slog.GroupValue(slog.Int("id", 4), slog.Int("age", 5)) })
		l.With("channel", "db", "ID", 1, "b", 2).WithGroup("req").Info("m", "id", 3, "user", user, slog.Group("g", "b", 6))
	}
	for keys, want := range map[string]string{
		"-id":      "b=2 req.user.age=5 req.g.b=6",
		"-req":     "ID=1 b=2",
		"-user,-b": "ID=1 req.id=3",
		"id":       "ID=1 req.id=3 req.user.id=4",
		"user":     "req.user.id=4 req.user.age=5",
		"req,-id":  "req.user.age=5 req.g.b=6",
	} {
		mwEverywhere(t, handler.FilterKeys(keys), log, "msg=m channel=db "+want)
	}
}

func TestFilterSeesTheWholeRecord(t *testing.T) {
	var seen []string
	m := handler.Filter(func(_ context.Context, r slog.Record) bool {
		seen = append(seen, fmt.Sprint(slices.Collect(r.Attrs)))
		return r.Message == "keep"
	})
	mwEverywhere(t, m, func(l *slog.Logger) {
		l = l.With("channel", "db", "a", 1)
		l.WithGroup("g").With("b", 2).WithGroup("h").Info("drop", "c", 3)
		l.WithGroup("empty").Info("keep")
	}, "msg=keep channel=db a=1")
	logtest.Equal(t, "seen", strings.Join(seen, ""), strings.Repeat("[channel=db a=1 g=[b=2 h=[c=3]]][channel=db a=1]", 3))
}

func TestHookSeesEditsAndDrops(t *testing.T) {
	members := []slog.Attr{slog.Int("k", 1)}
	m := handler.Hook(func(_ context.Context, r slog.Record, bound []slog.Attr) (slog.Record, bool) {
		for a := range r.Attrs {
			a.Value.Group()[0].Key = "edited"
		}
		r.Message += "!"
		r.AddAttrs(slog.Int("bound", len(bound)))
		return r, r.Level != slog.LevelWarn
	})
	mwEverywhere(t, m, func(l *slog.Logger) {
		l.With("channel", "db", "a", 1).Info("m", slog.GroupAttrs("g", members...))
		l.Warn("dropped")
	}, "msg=m! channel=db a=1 g.edited=1 bound=2")
	logtest.Equal(t, "the caller's key", members[0].Key, "k")
}

func TestHookThatLowersTheLevelMeetsTheThreshold(t *testing.T) {
	var w logtest.Writer
	slog.New(handler.Hook(func(_ context.Context, r slog.Record, _ []slog.Attr) (slog.Record, bool) {
		r.Level = slog.LevelDebug
		return r, true
	})(handler.NewJSON(&w, nil))).Error("demoted")
	logtest.Equal(t, "output", w.String(), "")
}

func mwCallbacks(f func()) map[string]mwFunc {
	return map[string]mwFunc{
		"Filter": handler.Filter(func(context.Context, slog.Record) bool { f(); return true }),
		"Hook": handler.Hook(func(_ context.Context, r slog.Record, _ []slog.Attr) (slog.Record, bool) {
			f()
			return r, true
		}),
	}
}

func TestCallbackThatPanicsCostsNoRecord(t *testing.T) {
	for name, m := range mwCallbacks(func() { panic("boom") }) {
		stderr := logtest.Stderr(t)
		logtest.Equal(t, name, mwWritten(t, handler.Text, m, func(l *slog.Logger) { l.Info("m", "a", 1) }), "msg=m a=1")
		logtest.Contains(t, stderr(), name+": callback: panic: boom")
	}
}

func TestCallbackThatLogsEnds(t *testing.T) {
	logtest.Stderr(t)
	var logger *slog.Logger
	for name, m := range mwCallbacks(func() { logger.Info("echo"); logger.Info("echo") }) {
		for _, m := range []mwFunc{m, mwChain(mwWorker, m)} {
			text := mwWritten(t, handler.Text, m, func(l *slog.Logger) { logger = l; l.Info("first") })
			logtest.Contains(t, text, "msg=first", "msg=echo")
			if n := strings.Count(text, "\n"); n > 100 {
				t.Errorf("%s: %d lines", name, n)
			}
		}
	}
}
