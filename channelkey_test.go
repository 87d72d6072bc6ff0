package slogway_test

import (
	"context"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/slogway/slogway"
	"github.com/slogway/slogway/channels"
	"github.com/slogway/slogway/handler"
	"github.com/slogway/slogway/handler/httplog"
	"github.com/slogway/slogway/internal/dev/logtest"
)

// keyed returns what log writes, as lines of text without the time and the level.
func keyed(t *testing.T, opts slogway.Options, log func(*slog.Logger)) string {
	t.Helper()
	var w logtest.Writer
	if opts.Writer = &w; opts.Format == "" {
		opts.Format = handler.Text
	}
	opts.ReplaceAttr = func(groups []string, a slog.Attr) slog.Attr {
		if groups == nil && (a.Key == slog.TimeKey || a.Key == slog.LevelKey) {
			return slog.Attr{}
		}
		return a
	}
	use(t, &opts, func(_ *slogway.Handler, l *slog.Logger) { log(l) })
	return strings.ReplaceAll(strings.TrimSpace(w.String()), "\n", "; ")
}

func TestChannelKeyIsReadAndWritten(t *testing.T) {
	chat := handler.WithContextAttrs(context.Background(), slog.String("channel", "general"))
	log := func(l *slog.Logger) {
		db := l.With("component", "db")
		db.Debug("a", "channel", "general")
		l.With("channel", "db").Debug("off")
		l.With("channel", "x").With("channel", "y").Info("b")
		channels.Child(db.WithGroup("g"), "pool").DebugContext(chat, "c", "n", 1)
		db.With("component", "http").Debug("off")
		db.With("component", "http").Info("d", "component", 1)
	}
	const want = "msg=a component=db channel=general; msg=b channel=x channel=y; " +
		"msg=c component=db:pool channel=general g.n=1; msg=d component=http attr.component=1"
	for name, middleware := range layersWithoutRules() {
		opts := slogway.Options{ChannelKey: "component", Spec: "db:debug", Middleware: []func(slog.Handler) slog.Handler{middleware}}
		got := keyed(t, opts, log)
		logtest.Equal(t, name+": lines", strings.Count(got, "msg="), 4)
		logtest.Contains(t, got, "component=db:pool", "channel=x", "channel=y", "attr.component=1")
		logtest.Equal(t, name+": renames the chat", strings.Contains(got, "attr.channel"), false)
	}
	logtest.Equal(t, "lines", keyed(t, slogway.Options{ChannelKey: "component", Spec: "db:debug"}, log), want)
	logtest.Equal(t, "with recall", keyed(t, slogway.Options{ChannelKey: "component", Spec: "db:debug", Recall: "trace"}, log), want)
}

func TestFormatsFollowTheChannelKey(t *testing.T) {
	log := func(l *slog.Logger) { l.With("logger", "db", "channel", "sales").Info("m") }
	for format, want := range map[handler.Format][2]string{
		handler.Pretty:                    {"[db] m channel=sales", "m logger=db channel=sales"},
		"{channel}/{logger}/{.channel}/.": {"db/db/sales/.", "/db/sales/."},
		handler.Datadog:                   {`{"message":"m","logger.name":"db","channel":"sales"}`, `{"message":"m","logger":"db","channel":"sales"}`},
	} {
		logtest.Equal(t, "with a key", keyed(t, slogway.Options{ChannelKey: "logger", Format: format}, log), want[0])
		logtest.Equal(t, "with none", keyed(t, slogway.Options{ChannelKey: "-", Format: format}, log), want[1])
	}
}

func TestMiddlewareFollowsTheChannelKeyOnEitherSideOfTheRouter(t *testing.T) {
	middleware := func(h slog.Handler) slog.Handler {
		return handler.FilterKeys("channel", "tag")(handler.Redact("channel")(handler.OnChannels("db", handler.Attrs(slog.Int("tag", 1)))(h)))
	}
	route := func(h slog.Handler) slog.Handler { return channels.New(h, &channels.Options{ChannelKey: "component"}) }
	for name, build := range map[string]func(slog.Handler) slog.Handler{
		"above":                     func(h slog.Handler) slog.Handler { return middleware(route(h)) },
		"beneath":                   func(h slog.Handler) slog.Handler { return route(middleware(h)) },
		"beneath somebody's":        func(h slog.Handler) slog.Handler { return route(logtest.Opaque{Handler: middleware(h)}) },
		"above somebody's, and far": func(h slog.Handler) slog.Handler { return middleware(logtest.Opaque{Handler: route(h)}) },
	} {
		var w logtest.Writer
		l := slog.New(build(handler.New(&w, &handler.Options{Format: "{channel}: {attrs}"})))
		l.With("component", "db", "channel", "secret", "other", 1).Info("m")
		logtest.Equal(t, name, w.String(), "db: tag=1 channel=[REDACTED]\n")
	}
}

func TestLoggersFromBeforeSetUpTakeTheChannelKey(t *testing.T) {
	logtest.KeepDefault(t)
	db, chat, named := channels.Get("db"), channels.Get("chat").With("channel", "general"), channels.Get("").With("component", "db")
	log := func(l *slog.Logger) {
		slog.SetDefault(l)
		channels.Child(db, "pool").Debug("a")
		chat.Info("b")
		named.With("n", 1).Debug("c")
	}
	logtest.Equal(t, "with a key", keyed(t, slogway.Options{ChannelKey: "component", Spec: "db:debug"}, log),
		"msg=a component=db:pool; msg=b component=chat channel=general; msg=c component=db n=1")
	logtest.Equal(t, "with none", keyed(t, slogway.Options{ChannelKey: "-", Spec: "db:debug,-general"}, log), "msg=a; msg=b channel=general")
}

func TestOwnRecordsUseTheChannelKey(t *testing.T) {
	got := keyed(t, slogway.Options{ChannelKey: "component"}, func(l *slog.Logger) {
		l.Handler().(*slogway.Handler).Router().SetLevel(slog.LevelDebug)
		httplog.Middleware(http.NotFoundHandler(), &httplog.Options{Logger: l}).ServeHTTP(httptest.NewRecorder(), httptest.NewRequest(http.MethodGet, "/", nil))
	})
	logtest.Contains(t, got, "component=slogway", "component=http")
	logtest.Equal(t, "the usual key is written", strings.Contains(got, "channel="), false)
}

// A strictHandler fails the test if an attr without a key is bound to it.
type strictHandler struct {
	logtest.Func
	t *testing.T
}

func (h strictHandler) WithAttrs(attrs []slog.Attr) slog.Handler {
	for _, a := range attrs {
		if a.Key == "" {
			h.t.Errorf("got the attr %v", a)
		}
	}
	return h
}

func TestSomebodysOutputIsNotToldTheChannelKey(t *testing.T) {
	records := 0
	count := strictHandler{func(context.Context, slog.Record) error { records++; return nil }, t}
	use(t, &slogway.Options{ChannelKey: "-", Output: "none", Handlers: []slog.Handler{count}}, func(_ *slogway.Handler, l *slog.Logger) {
		channels.Child(l, "db").Info("m")
	})
	logtest.Equal(t, "records", records, 1)
}

func TestChannelInTheCallIsRoutedWhereEnabledAllows(t *testing.T) {
	for _, recall := range []string{"", "trace"} {
		t.Chdir(t.TempDir())
		var routed logtest.Writer
		use(t, &slogway.Options{
			Override: slogway.Settings{Spec: "db:warn,http:debug"}, Output: "all.log,pay.log?log=off;pay", Recall: recall,
			Routes: map[string]slog.Handler{"audit": slog.NewJSONHandler(&routed, nil)},
		}, func(_ *slogway.Handler, l *slog.Logger) {
			l.Info("quiet", "channel", "db")
			l.Warn("db", "channel", "db")
			if recall == "" { // which enables every level
				l.Debug("unseen", "channel", "http")
			}
			l.With("n", 1).Info("audit", "channel", "audit")
			l.Info("pay", "channel", "pay")
			l.With("channel", "web").Info("bound", "channel", "db")
			l.WithGroup("g").Info("grouped", "channel", "db")
			logtest.Equal(t, "all.log", logtest.Messages(t, logtest.Read(t, "all.log")), "db pay bound grouped")
			l.Error("error", "channel", "pay")
		})
		logtest.Equal(t, "pay.log has another channel", strings.Contains(logtest.Read(t, "pay.log"), `"db"`), false)
		logtest.Contains(t, logtest.Read(t, "pay.log"), `"msg":"pay"`, `"msg":"error"`)
		logtest.Contains(t, routed.String(), `"msg":"audit","n":1,"channel":"audit"}`)
		logtest.Equal(t, "recalled", strings.Contains(logtest.Read(t, "all.log"), "quiet"), recall != "")
	}
}

func TestChannelInTheCallThatNoRuleNamesIsNone(t *testing.T) {
	got := keyed(t, slogway.Options{OptIn: true, Spec: "db:debug"}, func(l *slog.Logger) { l.Error("m", "channel", "general") })
	logtest.Equal(t, "under OptIn", got, "msg=m channel=general")
}
