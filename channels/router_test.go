package channels_test

import (
	"context"
	"io"
	"log/slog"
	"strings"
	"sync"
	"testing"

	"github.com/slogway/slogway/channels"
	"github.com/slogway/slogway/envspec"
	"github.com/slogway/slogway/handler"
	"github.com/slogway/slogway/internal/dev/logtest"
	"github.com/slogway/slogway/worker"
)

func TestMain(m *testing.M) { logtest.Main(m, nil) }

func json(w io.Writer) slog.Handler {
	return handler.NewJSON(w, &handler.Options{ReplaceAttr: logtest.NoTime})
}

func passing(l *slog.Logger) string {
	return logtest.Passing(func(level slog.Level) bool { return l.Enabled(context.Background(), level) })
}

func on(h slog.Handler, channel string) *slog.Logger { return slog.New(h).With("channel", channel) }

func spec(t *testing.T, text string) envspec.Spec {
	t.Helper()
	s, err := envspec.Parse(text)
	logtest.OK(t, err)
	return s
}

func TestWorkedCasesThroughTheEnvironment(t *testing.T) {
	for _, row := range logtest.Table(t, "../envspec/testdata/cases.tsv") {
		t.Setenv("LOG", row[1])
		var errs logtest.Errors
		r := channels.New(json(io.Discard), &channels.Options{Spec: row[0], OnError: errs.Add})
		name := strings.Join(row[:3], " | ")
		logtest.Equal(t, name, passing(on(r, strings.TrimPrefix(row[2], "-"))), logtest.Spelled(row[3]))
		logtest.Equal(t, name+" warns", len(errs.All()) == 1, row[4] == "yes")
	}
}

func TestVariables(t *testing.T) {
	for _, c := range []struct{ env, code, want string }{ // want: no channel, db, db:pool
		{"LOGGER=warn", "", "warn+ warn+ warn+"},
		{"LOG=error LOGGER=warn", "", "error+ error+ error+"},
		{`LOG="" LOGGER=warn`, "", "warn+ warn+ warn+"},
		{"LOG_LEVEL='Warning'\r", "debug", "warn+ warn+ warn+"},
		{"LOG_LEVEL=-4", "", "debug+ debug+ debug+"},
		{"LOG_LEVEL=warn LOG=db:pool:trace", "db=error", "warn+ error+ trace+"},
		{"LOG_LEVEL=warn LOG=debug", "", "debug+ debug+ debug+"},
		{"DEBUG=db", "db:pool=error", "info+ debug+ debug+"},
		{"DEBUG=db*,-db:pool", "warn", "warn+ debug+ warn+"},
		{"DEBUG=*,-db:pool", "", "debug+ debug+ info+"},
		{"DEBUG=TRUE", "", "debug+ debug+ debug+"},
		{"DEBUG=1", "warn", "warn+ warn+ warn+"},
		{"DEBUG=1 LOG_LEVEL=error", "", "error+ error+ error+"},
		{"DEBUG=0", "", "info+ info+ info+"},
		{"DEBUG=false", "", "info+ info+ info+"},
		{"DEBUG=db LOG=warn", "", "warn+ warn+ warn+"},
	} {
		t.Run(c.env, func(t *testing.T) {
			for pair := range strings.SplitSeq(c.env, " ") {
				name, value, _ := strings.Cut(pair, "=")
				t.Setenv(name, value)
			}
			r := channels.New(json(io.Discard), &channels.Options{Spec: c.code, OnError: func(err error) { t.Error(err) }})
			logtest.Equal(t, "levels", passing(on(r, ""))+" "+passing(on(r, "db"))+" "+passing(on(r, "db:pool")), c.want)
		})
	}
}

func TestVariablesCanBeRenamedOrIgnored(t *testing.T) {
	t.Setenv("LOG", "error")
	t.Setenv("APP_LOG", "debug")
	for want, rename := range map[string]func(string) string{
		"debug+": func(name string) string { return "APP_" + name },
		"info+":  func(string) string { return "" },
	} {
		logtest.Equal(t, "levels", passing(slog.New(channels.New(json(io.Discard), &channels.Options{EnvName: rename}))), want)
	}
}

func TestBadItemsAreReportedOnceWithTheirSource(t *testing.T) {
	stderr := logtest.Stderr(t)
	t.Setenv("LOGGER", "db=loud,warn,degub")
	t.Setenv("LOG_LEVEL", "chatty")
	r := channels.New(json(io.Discard), &channels.Options{Spec: "x=y", Routes: map[string]slog.Handler{"a,b": slog.DiscardHandler}})
	on(r, "db").Warn("m")
	logtest.Equal(t, "levels", passing(on(r, "db")), "warn+")
	logtest.Equal(t, "lines", strings.Count(stderr(), "\n"), 1)
	logtest.Contains(t, stderr(), `LOGGER: envspec: item "db=loud"`, "did you mean", `LOG_LEVEL: unknown level "chatty"`, "Options.Spec", `route "a,b"`)
}

func TestOptInSilencesChannelsWithoutARule(t *testing.T) {
	t.Setenv("LOG", "debug,auth")
	r := channels.New(json(io.Discard), &channels.Options{Spec: "db:warn", OptIn: true})
	for channel, want := range map[string]string{"": "debug+", "auth": "info+", "db:pool": "warn+", "http": "none"} {
		logtest.Equal(t, channel, passing(on(r, channel)), want)
	}
}

func TestSetSpecReachesExistingLoggers(t *testing.T) {
	t.Setenv("DEBUG", "http")
	r := channels.New(json(io.Discard), &channels.Options{Spec: "warn,auth"})
	db, http, auth := on(r, "db").With("a", 1).WithGroup("g"), on(r, "http"), on(r, "auth")
	var wg sync.WaitGroup
	for range 4 {
		wg.Go(func() {
			for range 200 {
				db.Debug("m")
				r.SetSpec(spec(t, "db=error"))
			}
		})
	}
	wg.Wait()
	r.SetSpec(spec(t, "db=-30"))
	logtest.Equal(t, "levels", passing(db)+" "+passing(http)+" "+passing(auth), "trace+ warn+ info+")
	logtest.Equal(t, "far levels", [2]bool{db.Enabled(t.Context(), -30), db.Enabled(t.Context(), -31)}, [2]bool{true, false})
	logtest.Equal(t, "Spec", r.Spec().String(), "db=-30")
}

type name string

// naming lists ways to name a channel, by the attrs that they must give.
var naming = map[string]func(*slog.Logger){
	`"channel":"DB.Pool","a":1`: func(l *slog.Logger) { l.With("channel", "DB.Pool", "a", 1).Info("m") },
	`"a":1,"channel":"db"`:      func(l *slog.Logger) { l.With("a", 1).With("channel", name("db")).Info("m") },
	`"channel":"b","x":1,"y":2`: func(l *slog.Logger) { l.With("channel", "a", "x", 1).With("channel", "b").Info("m", "y", 2) },
	`"channel":"c"`: func(l *slog.Logger) {
		l.With("channel", "a", slog.Group("", "channel", "c")).With("channel", "c").Info("m")
	},
	`"x":1`:                           func(l *slog.Logger) { l.With("channel", "a", "x", 1).With("channel", "").Info("m") },
	`"g":{"channel":"tv"}`:            func(l *slog.Logger) { l.WithGroup("g").With("channel", "tv").Info("m") },
	`"channel":"a","g":{"channel":2}`: func(l *slog.Logger) { l.With("channel", "a").WithGroup("g").Info("m", "channel", 2) },
	`"channel":"#general"`:            func(l *slog.Logger) { l.Info("m", "channel", "#general") },
	`"channel":"a","attr.channel":2`:  func(l *slog.Logger) { l.With("channel", "a").Info("m", "channel", 2) },
	`"channel":"a","attr.channel":3`:  func(l *slog.Logger) { l.With("channel", 3).With("channel", "a").Info("m") },
	`"channel":"a","attr.channel":4`:  func(l *slog.Logger) { l.With("channel", "a").With("channel", 4).Info("m") },
	`"channel":"pool"`:                func(l *slog.Logger) { channels.Child(l, "pool").Info("m") },
	`"channel":"db:pool:1","g":{"x":1}`: func(l *slog.Logger) {
		channels.Child(channels.Child(l.With("channel", "db").WithGroup("g").With("x", 1), "pool"), "1").Info("m")
	},
	`"channel":"b","m":{"k":1}`: func(l *slog.Logger) {
		m := map[string]int{"k": 1}
		l = l.With("channel", "a", "m", m)
		m["k"] = 2
		l.With("channel", "b").Info("m")
	},
}

func TestRecordCarriesItsChannelOnce(t *testing.T) {
	logtest.KeepDefault(t)
	for setup, logger := range map[string]func(slog.Handler) *slog.Logger{
		"router":  func(h slog.Handler) *slog.Logger { return slog.New(channels.New(h, nil)) },
		"wrapped": func(h slog.Handler) *slog.Logger { return slog.New(logtest.Opaque{Handler: channels.New(h, nil)}) },
		"fanout": func(h slog.Handler) *slog.Logger {
			return slog.New(handler.Fanout(channels.New(h, nil), slog.DiscardHandler))
		},
		"Get": func(h slog.Handler) *slog.Logger {
			slog.SetDefault(slog.New(channels.New(h, nil)))
			return channels.Get("")
		},
		"Get with no router": func(h slog.Handler) *slog.Logger {
			slog.SetDefault(slog.New(logtest.Opaque{Handler: h}))
			return channels.Get("")
		},
	} {
		for want, log := range naming {
			var w logtest.Writer
			log(logger(json(&w)))
			logtest.Equal(t, setup, w.String(), `{"level":"INFO","msg":"m",`+want+"}\n")
		}
	}
}

func TestChildThroughAWorker(t *testing.T) {
	var w logtest.Writer
	h := worker.New(channels.New(json(&w), nil), nil)
	channels.Child(on(h, "db"), "pool").Info("m")
	logtest.OK(t, h.Close())
	logtest.Contains(t, w.String(), `"channel":"db:pool"`)
}

func TestRoutes(t *testing.T) {
	var rest, audit, logins logtest.Writer
	r := channels.New(json(&rest), &channels.Options{Spec: "warn,audit", Routes: map[string]slog.Handler{
		"audit":       worker.New(json(&audit), nil),
		"audit:login": json(&logins),
	}})
	l := slog.New(r).With("user", 7)
	l.With("channel", "Audit.pay").Info("paid")
	l.With("channel", "audit").Debug("hidden")
	l.With("channel", "audit:login").Info("in")
	l.With("channel", "audit").With("channel", "auditor").Warn("other")
	logtest.OK(t, r.Close())
	logtest.Equal(t, "audit", audit.String(), `{"level":"INFO","msg":"paid","channel":"Audit.pay","user":7}`+"\n")
	logtest.Equal(t, "logins", logtest.Messages(t, logins.String()), "in")
	logtest.Equal(t, "rest", logtest.Messages(t, rest.String()), "other")
}

func TestHandlersBeneathFollowTheRulesUnlessTheyHaveALevel(t *testing.T) {
	at := func(w io.Writer, l slog.Level) slog.Handler { return handler.NewJSON(w, &handler.Options{Level: l}) }
	for name, c := range map[string]struct {
		next func(io.Writer) slog.Handler
		want string
	}{
		"ours":         {json, "debug info"},
		"ours at INFO": {func(w io.Writer) slog.Handler { return at(w, slog.LevelInfo) }, "info"},
		"slog's":       {func(w io.Writer) slog.Handler { return worker.New(slog.NewJSONHandler(w, nil), nil) }, "debug info"},
		"slog's higher": {func(w io.Writer) slog.Handler {
			return slog.NewJSONHandler(w, &slog.HandlerOptions{Level: slog.LevelWarn})
		}, ""},
		"fanout": {func(w io.Writer) slog.Handler {
			return worker.New(handler.Fanout(json(w), at(w, slog.LevelInfo)), nil)
		}, "debug info info"},
	} {
		var w logtest.Writer
		r := channels.New(c.next(&w), &channels.Options{Spec: "db:debug"})
		on(r, "db").DebugContext(t.Context(), "debug")
		on(r, "db").Info("info")
		on(r, "http").Debug("hidden")
		logtest.OK(t, r.Close())
		logtest.Equal(t, name, logtest.Messages(t, w.String()), c.want)
	}
}

func TestEnabledDoesNotAllocate(t *testing.T) {
	logtest.KeepDefault(t)
	r := channels.New(json(io.Discard), &channels.Options{Spec: "http:debug"})
	slog.SetDefault(slog.New(r))
	ctx := t.Context()
	for _, l := range []*slog.Logger{on(r, "db"), on(r, "http"), channels.Get("db")} {
		logtest.NoAllocs(t, "Enabled", func() { l.Enabled(ctx, slog.LevelDebug); l.Enabled(ctx, -100) })
		logtest.NoAllocs(t, "a record", func() { logtest.FiveAttrs(l) })
	}
	s, l := spec(t, "d*:x=trace"), on(r, "DB")
	swap := testing.AllocsPerRun(100, func() { r.SetSpec(s) })
	logtest.Equal(t, "after a swap", testing.AllocsPerRun(100, func() { r.SetSpec(s); l.Debug("m") }), swap)
}
