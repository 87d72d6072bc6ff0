package httplog_test

import (
	"context"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"regexp"
	"strings"
	"testing"

	"github.com/slogway/slogway/handler"
	"github.com/slogway/slogway/handler/httplog"
	"github.com/slogway/slogway/internal/dev/logtest"
)

const (
	traceID     = "7d0a1b2c3d4e5f60718293a4b5c6d7e8"
	traceparent = "00-" + traceID + "-00c41e0b2a3d4f5e-01"
)

var (
	madeID      = regexp.MustCompile(`^[0-9a-f]{16}$`)
	harmlessID  = regexp.MustCompile(`^[0-9A-Za-z][0-9A-Za-z_.:=-]{0,63}$`)
	traceFields = regexp.MustCompile(`(?s)^([0-9a-f]{2})-([0-9a-f]{32})-([0-9a-f]{16})-[0-9a-f]{2}(-.*)?$`)
)

// ids returns what the Middleware makes of the headers.
func ids(t *testing.T, opts httplog.Options, headers ...string) (request, trace string) {
	b := newLogbook(t)
	opts.Logger = b.Logger
	a := call(httplog.Middleware(nothing, &opts), setHeaders(httptest.NewRequest(http.MethodGet, "/", nil), headers))
	logtest.Equal(t, "id in the reply", a.header.Get("X-Request-Id"), b.show("request_id"))
	return b.show("request_id"), b.show("trace_id")
}

func FuzzRequestID(f *testing.F) {
	for _, id := range []string{
		"a", "0b6e1f0c-8a55-4d0e-9d1b-3f1f6f0f7c11", "Root=1-5759e988", strings.Repeat("a", 64), strings.Repeat("a", 65),
		"", "=1+1", "-rf", "a b", "a\nb", "<b>", "../x", `a"`, "é", "a,b",
	} {
		f.Add(id)
	}
	f.Fuzz(func(t *testing.T, id string) {
		got, trace := ids(t, httplog.Options{}, "X-Request-Id", id, "X-Trace-Id", id)
		if harmlessID.MatchString(id) {
			logtest.Equal(t, "ids", got+" "+trace, id+" "+id)
		} else if !madeID.MatchString(got) || trace != "-" {
			t.Errorf("%q gave the ids %q and %q", id, got, trace)
		}
	})
}

func FuzzTraceparent(f *testing.F) {
	for _, s := range []string{
		traceparent, traceparent + "-more", "01" + traceparent[2:] + "-more", "01" + traceparent[2:] + "x", "ff" + traceparent[2:],
		strings.ToUpper(traceparent), traceparent[:54], "", "00-" + traceID + "-0000000000000000-01",
		"00-00000000000000000000000000000000-00c41e0b2a3d4f5e-01",
	} {
		f.Add(s)
	}
	f.Fuzz(func(t *testing.T, s string) {
		want := "fallback"
		if m := traceFields.FindStringSubmatch(s); m != nil && m[1] != "ff" && (m[1] != "00" || m[4] == "") &&
			strings.Trim(m[2], "0") != "" && strings.Trim(m[3], "0") != "" && len(s) <= 512 {
			want = m[2]
		}
		_, got := ids(t, httplog.Options{}, "Traceparent", s, "X-Trace-Id", "fallback")
		logtest.Equal(t, s, got, want)
	})
}

func TestMakerThatFailsIsReplaced(t *testing.T) {
	seen := map[string]bool{}
	for _, maker := range []func() string{nil, func() string { return "" }, func() string { panic("boom") }} {
		id, _ := ids(t, httplog.Options{NewID: maker})
		if !madeID.MatchString(id) || seen[id] {
			t.Errorf("id %q after %v", id, seen)
		}
		seen[id] = true
	}
}

func TestTwoMiddlewaresShareTheID(t *testing.T) {
	inner := newLogbook(t)
	s := newSite(t, protocols[0], httplog.Middleware(nothing, &httplog.Options{Logger: inner.Logger}), httplog.Options{})
	id := s.get("/").header.Get("X-Request-Id")
	logtest.Equal(t, "ids", inner.show("request_id")+" "+s.show("request_id"), id+" "+id)
}

func TestIDsReachTheNextService(t *testing.T) {
	back := newSite(t, protocols[0], http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		_, _ = io.WriteString(w, r.Header.Get("Traceparent")+" "+r.Header.Get("Tracestate"))
	}), httplog.Options{})
	target, err := url.Parse(back.URL)
	logtest.OK(t, err)
	front := newSite(t, protocols[0], &httputil.ReverseProxy{
		Transport: httplog.Transport(back.Client().Transport),
		Rewrite: func(r *httputil.ProxyRequest) {
			r.SetURL(target)
			clear(r.Out.Header) // only the Transport can pass the ids on
		},
	}, httplog.Options{NewID: func() string { return "made" }})

	a := front.get("/", "Traceparent", traceparent, "Tracestate", "a=1", "Tracestate", "b=2")
	logtest.Equal(t, "trace headers", a.body, traceparent+" a=1,b=2")
	logtest.Equal(t, "ids in the reply", strings.Join(a.header.Values("X-Request-Id"), " "), "made")
	front.get("/", "X-Request-Id", "r2", "X-Trace-Id", "t2")
	back.serving.Wait()
	logtest.Equal(t, "lines behind", back.show("request_id trace_id"), "made "+traceID+"; r2 t2")
}

func TestTransportLeavesTheRequestAndItsHeadersAlone(t *testing.T) {
	back := newSite(t, protocols[0], nothing, httplog.Options{NewID: func() string { return "none" }})
	client := &http.Client{Transport: httplog.Transport(nil)}
	defer client.CloseIdleConnections()
	job := httplog.WithNewID(t.Context())
	for _, c := range []struct {
		ctx       context.Context
		own, want string
	}{{job, "", httplog.RequestID(job)}, {job, "own", "own"}, {t.Context(), "", "none"}} {
		r, err := http.NewRequestWithContext(c.ctx, http.MethodGet, back.URL, nil)
		logtest.OK(t, err)
		r.Header.Set("X-Request-Id", c.own)
		resp, err := client.Do(r)
		logtest.OK(t, err)
		logtest.OK(t, resp.Body.Close())
		logtest.Equal(t, "id", resp.Header.Get("X-Request-Id"), c.want)
		logtest.Equal(t, "the caller's header", r.Header.Get("X-Request-Id"), c.own)
	}
}

func TestJobHasAFrameAndAnIDOfItsOwn(t *testing.T) {
	var s *site
	s = newSite(t, protocols[0], http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		handler.AddContextAttrs(r.Context(), slog.Int("user_id", 7))
		job := httplog.WithNewID(context.WithoutCancel(r.Context()))
		handler.AddContextAttrs(job, slog.String("step", "mail"))
		s.InfoContext(job, httplog.RequestID(job))
	}), httplog.Options{NewID: func() string { return "job" }})
	s.get("/", "X-Request-Id", "r1", "X-Trace-Id", "t1")
	logtest.Equal(t, "lines", s.show("msg request_id parent_id trace_id user_id step"), "job job r1 t1 7 mail; request r1 - t1 7 -")
	logtest.Equal(t, "no id", httplog.RequestID(t.Context()), "")
}
