package channels_test

import (
	"context"
	"fmt"
	"io"
	"log"
	"log/slog"
	"runtime"
	"strings"
	"testing"

	"github.com/slogway/slogway/channels"
	"github.com/slogway/slogway/internal/dev/logtest"
)

func TestChangesAreLoggedWhateverTheRulesAndCanBeUndone(t *testing.T) {
	t.Setenv("DEBUG", "http")
	var w logtest.Writer
	r := channels.New(json(&w), nil)
	state := func() string { return passing(slog.New(r)) + " " + passing(on(r, "http")) }

	undoLevel := r.SetLevel(slog.LevelError)
	logtest.Equal(t, "after SetLevel", state(), "error+ debug+")
	undoSpec := r.SetSpec(spec(t, "-all"))
	logtest.Equal(t, "after SetSpec", state(), "none none")
	undoSpec()
	logtest.Equal(t, "after one undo", state(), "error+ debug+")
	undoLevel()
	logtest.Equal(t, "after both", state(), "info+ debug+")

	logtest.Equal(t, "notices", strings.Count(w.String(), `"WARN","msg":"log rules changed","channel":"slogway"`), 4)
	logtest.Contains(t, w.String(), `"spec":"off","was":"error"`)
}

func TestPackageRulesGoByTheCaller(t *testing.T) {
	for text, want := range map[string]string{
		"@channels_test=debug":                        "here-debug here-info there-info db-info",
		"warn,@slogway/internal=debug":                "there-debug there-info",
		"@internal/dev/logtest=off":                   "here-info db-info",
		"off,@slogway=debug,@slogway/internal":        "here-debug here-info there-info",
		"off,@github.com/*/internal/dev/logtest:info": "there-info",
		"@logtes=debug,@com=debug,@ogtest=debug":      "here-info there-info db-info",
	} {
		var w logtest.Writer
		r := channels.New(json(&w), &channels.Options{Spec: text})
		there := func(l slog.Level, msg string) {
			logtest.Func(func(ctx context.Context, rec slog.Record) error {
				var pc [1]uintptr
				runtime.Callers(2, pc[:]) // in logtest.Func.Handle
				if rec.PC = pc[0]; r.Enabled(ctx, l) {
					return r.Handle(ctx, rec)
				}
				return nil
			}).Handle(t.Context(), slog.Record{Level: l, Message: msg}) //nolint:errcheck // the writer does not fail
		}
		for range 2 {
			slog.New(r).Debug("here-debug")
			slog.New(r).Info("here-info")
			there(slog.LevelDebug, "there-debug")
			there(slog.LevelInfo, "there-info")
			on(r, "db").Debug("db-debug")
			on(r, "db").Info("db-info")
		}
		logtest.Equal(t, text, logtest.Messages(t, w.String()), want+" "+want)
	}
}

func TestPackageRulesFollowChangesAndDoNotAllocate(t *testing.T) {
	var w logtest.Writer
	r := channels.New(json(&w), nil)
	l := slog.New(r)
	for _, text := range []string{"@channels_test=debug", "@other=debug", "@channels_test=debug"} {
		r.SetSpec(spec(t, text))
		l.Debug("debug")
	}
	logtest.Equal(t, "messages", logtest.Messages(t, w.String()), "log rules changed debug log rules changed log rules changed debug")
	r.SetSpec(spec(t, "@other=debug"))
	logtest.NoAllocs(t, "a record that its package's rule turns away", func() { l.Debug("m") })
}

func TestChannelsAreListedWithTheirLevels(t *testing.T) {
	r := channels.New(json(io.Discard), &channels.Options{Spec: "-all,+warn,db=debug,conn:2=trace"})
	next := channels.Numbered(on(r, "conn"))
	logtest.Equal(t, "numbered", passing(next())+" "+passing(next()), "warn trace+")
	channels.Child(on(r, "DB"), "pool")
	logtest.Equal(t, "channels", fmt.Sprint(r.Channels()), "map[:off,+warn DB:debug DB:pool:debug conn:off,+warn conn:1:off,+warn conn:2:trace]")
}

func TestChannelsWithoutEndAreNotRemembered(t *testing.T) {
	r := channels.New(json(io.Discard), &channels.Options{Spec: "conn:5000=trace"})
	next, last := channels.Numbered(on(r, "conn")), slog.Default()
	for range 5000 {
		last = next()
	}
	on(r, "late")
	on(r, strings.Repeat("x", 257))
	_, listed := r.Channels()["late"]
	logtest.Equal(t, "numbered", fmt.Sprint(len(r.Channels()), listed, " ", passing(last)), "503 true trace+")
	for i := range 5000 {
		on(r, fmt.Sprint(i, ":job"))
	}
	logtest.Equal(t, "any names", len(r.Channels()), 1001)
}

func TestSilencedChannelIsNotedOnce(t *testing.T) {
	for note, want := range map[bool]string{false: "", true: `{"level":"INFO","msg":"channel is silenced","channel":"slogway","name":"db"}` + "\n"} {
		var w logtest.Writer
		r := channels.New(json(&w), &channels.Options{Spec: "off,http:error", NoteSilenced: note})
		on(r, "unused")
		for range 3 {
			on(r, "db").Error("m")
			on(r, "http").Info("m")
			slog.New(r).Info("m")
		}
		logtest.Equal(t, "output", w.String(), want)
	}
}

func TestHoldIsBoundedAndAccountsForAll(t *testing.T) {
	logtest.KeepDefault(t)
	var before, after logtest.Writer
	log.SetOutput(&before)
	defer channels.Hold()()
	l := channels.Get("db")
	for range 9002 {
		l.Debug("m")
	}
	l.Warn("overflow")
	l.Error("error")

	slog.SetDefault(slog.New(channels.New(json(&after), &channels.Options{Spec: "debug"})))
	l.Info("late")
	logtest.Equal(t, "lines before", strings.Count(before.String(), "\n"), 1)
	logtest.Contains(t, before.String(), "WARN overflow")
	logtest.Equal(t, "after", logtest.Messages(t, after.String()), strings.Repeat("m ", 9000)+"error log records were dropped late")
	logtest.Contains(t, after.String(), `"dropped":2`)
}
