package channels_test

import (
	"log"
	"log/slog"
	"testing"

	"github.com/slogway/slogway/channels"
	"github.com/slogway/slogway/handler"
	"github.com/slogway/slogway/internal/dev/logtest"
)

var early = channels.Get("db").With("a", 1).WithGroup("g")

func TestPackageLevelLoggerFollowsSetUpAndRules(t *testing.T) {
	logtest.KeepDefault(t)
	var before, first, second logtest.Writer
	log.SetOutput(&before)
	early.Info("before", "b", 2)
	logtest.Contains(t, before.String(), "INFO before channel=db a=1 g.b=2")

	r := channels.New(json(&first), &channels.Options{Spec: "db:debug"})
	slog.SetDefault(slog.New(r).With("app", "x"))
	early.Debug("shown", "b", 2)
	logtest.Equal(t, "first", first.String(), `{"level":"DEBUG","msg":"shown","app":"x","channel":"db","a":1,"g":{"b":2}}`+"\n")
	r.SetSpec(spec(t, "-db"))
	early.Error("hidden")
	logtest.Equal(t, "after the change", logtest.Messages(t, first.String()), "shown log rules changed")

	slog.SetDefault(slog.New(slog.NewJSONHandler(&second, nil)))
	early.Info("moved")
	logtest.Equal(t, "second", logtest.Messages(t, second.String()), "moved")
}

func TestChannelLoggerCanBeTheDefault(t *testing.T) {
	for name, wrap := range map[string]func(slog.Handler) slog.Handler{
		"itself":  func(h slog.Handler) slog.Handler { return h },
		"fanout":  func(h slog.Handler) slog.Handler { return handler.Fanout(h, slog.DiscardHandler) },
		"wrapped": func(h slog.Handler) slog.Handler { return logtest.Opaque{Handler: h} },
	} {
		t.Run(name, func(t *testing.T) {
			logtest.KeepDefault(t)
			var w logtest.Writer
			slog.SetDefault(slog.New(channels.New(json(&w), nil)))
			slog.SetDefault(slog.New(wrap(channels.Get("app").Handler())))
			slog.Info("one")
			early.Info("two")
			log.Print("three")
			logtest.Equal(t, "messages", logtest.Messages(t, w.String()), "one two three")
			logtest.Contains(t, w.String(), `"one","channel":"app"`, `"two","channel":"db"`)
		})
	}
}
