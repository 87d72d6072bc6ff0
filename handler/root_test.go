package handler_test

import (
	"context"
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/slogway/slogway"
	"github.com/slogway/slogway/channels"
	"github.com/slogway/slogway/handler"
	"github.com/slogway/slogway/handler/httplog"
	"github.com/slogway/slogway/internal/dev/logtest"
)

// rootLines returns the text that log writes to a file of the usual tree.
func rootLines(t *testing.T, spec string, log func(*slog.Logger), ms ...mwFunc) string {
	t.Helper()
	t.Chdir(t.TempDir())
	logtest.OK(t, os.WriteFile("a.log", nil, 0o600))
	h, err := slogway.New(&slogway.Options{
		Spec: spec, Output: "a.log", Format: handler.Text, ReplaceAttr: mwBare, Middleware: ms,
		EnvName: func(string) string { return "" },
	})
	logtest.OK(t, err)
	log(slog.New(h))
	logtest.OK(t, h.Close())
	return strings.TrimSuffix(logtest.Read(t, "a.log"), "\n")
}

func mwOpaque(h slog.Handler) slog.Handler { return logtest.Opaque{Handler: h} }

func TestContextAttrsChangeNothingElseUnderAGroup(t *testing.T) {
	ctx := handler.WithContextAttrs(t.Context(), slog.String("id", "r1"))
	for _, c := range []struct {
		name string
		m    mwFunc
		want string
	}{
		{"bound tag", handler.FilterTags("billing"), "msg=m id=r1 g.tag=billing g.text=t g.tags=noisy"},
		{"own tag", handler.FilterTags("-noisy"), ""},
		{"message", handler.OnChannels("-db", handler.MessageFrom("text")), "msg=t id=r1 g.tag=billing g.tags=noisy"},
		{"hook", mwListAttrs, `msg="[text=t tags=noisy]" id=r1 g.tag=billing g.text=t g.tags=noisy`},
		{"stack", mwChain(handler.AddStack(slog.LevelInfo), handler.FilterKeys("id,g"), handler.Redact("stack")),
			"msg=m id=r1 g.tag=billing g.text=t g.tags=noisy g.stack=[REDACTED]"},
	} {
		logtest.Equal(t, c.name, rootLines(t, "", func(l *slog.Logger) {
			l.WithGroup("g").With("tag", "billing").InfoContext(ctx, "m", "text", "t", "tags", "noisy")
		}, c.m), c.want)
	}
}

var mwListAttrs = handler.Hook(func(_ context.Context, r slog.Record, _ []slog.Attr) (slog.Record, bool) {
	r.Message = fmt.Sprint(slices.Collect(r.Attrs))
	return r, true
})

func TestMiddlewareKnowsAChildsChannelPastForeignMiddleware(t *testing.T) {
	got := rootLines(t, "", func(l *slog.Logger) {
		channels.Child(l.With("channel", "db"), "pool").Info("m", "password", "secret")
	}, handler.OnChannels("db", handler.Redact("password")), mwOpaque)
	logtest.Equal(t, "line", got, "msg=m channel=db:pool password=[REDACTED]")
}

func TestSampleAnnouncesWhatARuleForAPackageLetsThrough(t *testing.T) {
	got := rootLines(t, "@slogway/handler_test=debug", func(l *slog.Logger) {
		for range 3 {
			l.Debug("m")
		}
	}, handler.Sample(&handler.SampleOptions{First: 1, Interval: time.Hour}))
	logtest.Equal(t, "lines", got, "msg=m\n"+sampleNotice+"sampled_out=2 sampled_msg=m")
}

func TestRedactReachesTheQueryOfAnAccessLine(t *testing.T) {
	got := rootLines(t, "", func(l *slog.Logger) {
		app := httplog.Middleware(http.NotFoundHandler(), &httplog.Options{Logger: l, Query: true})
		app.ServeHTTP(httptest.NewRecorder(), httptest.NewRequestWithContext(t.Context(), http.MethodGet, "/?a=1&%54oken=secret&b=token", nil))
		l.Info("ran", "query", "SELECT 1 FROM t WHERE t.token=$1")
	}, handler.Redact("token"))
	logtest.Contains(t, got, `query="a=1&%54oken=[REDACTED]&b=token"`, `query="SELECT 1 FROM t WHERE t.token=$1"`)
}

func TestForeignMiddlewareOnSomeChannelsIsNoOutput(t *testing.T) {
	rootLines(t, "", func(l *slog.Logger) {
		l.With("channel", "db").Info("m")
		total, outputs := handler.StatsOf(l.Handler())
		logtest.Equal(t, "records and outputs", fmt.Sprint(total.Accepted, len(outputs)), "1 1")
	}, handler.OnChannels("db", mwOpaque))
}

func TestRedactHidesFromForeignMiddlewareWhatJSONLeavesOut(t *testing.T) {
	var seen string
	printer := func(slog.Handler) slog.Handler {
		return logtest.Func(func(_ context.Context, r slog.Record) error {
			seen = fmt.Sprint(slices.Collect(r.Attrs))
			return nil
		})
	}
	m := mwChain(handler.Redact("password"), handler.OnChannels("-db", printer))
	mwWritten(t, handler.JSON, m, func(l *slog.Logger) { l.Info("m", "user", struct{ password string }{"secret"}) })
	logtest.Equal(t, "seen", seen, "[user={password:[REDACTED]}]")
}

func TestFailuresBeneathAnyMiddlewareGoWhereTheOutputsDo(t *testing.T) {
	all := mwNeutral()
	all["Context"], all["Attrs"] = handler.Context(), handler.Attrs(slog.Int("a", 1))
	for name, m := range all {
		var errs logtest.Errors
		out := channels.New(logtest.Func(func(context.Context, slog.Record) error { panic("boom") }), &channels.Options{OnError: errs.Add})
		h := m(out)
		slog.New(h).Info("m")
		logtest.OK(t, handler.Close(h))
		logtest.Equal(t, name+": lost", errs.Lost(), 1)
	}
}
