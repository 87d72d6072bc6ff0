package control_test

import (
	"encoding/json"
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/slogway/slogway/channels"
	"github.com/slogway/slogway/channels/control"
	"github.com/slogway/slogway/envspec"
	"github.com/slogway/slogway/handler"
	"github.com/slogway/slogway/internal/dev/logtest"
)

// A process is a router with its output and its Controller.
type process struct {
	*control.Controller
	router *channels.Router
	out    logtest.Writer
	errs   logtest.Errors
}

func newProcess(t testing.TB, opts control.Options) *process {
	p := new(process)
	p.router = channels.New(handler.NewJSON(&p.out, nil), &channels.Options{EnvName: func(string) string { return "" }})
	opts.OnError = p.errs.Add
	p.Controller = control.New(p.router, &opts)
	t.Cleanup(func() { logtest.OK(t, p.Close()) })
	return p
}

func (p *process) spec() string { return p.router.Spec().String() }

func (p *process) call(r *http.Request) string {
	w := httptest.NewRecorder()
	p.ServeHTTP(w, r)
	return fmt.Sprint(w.Code, " ", strings.TrimSuffix(w.Body.String(), "\n"))
}

func (p *process) post(body string) string {
	return p.call(httptest.NewRequest(http.MethodPost, "/", strings.NewReader(body)))
}

func TestRequestsAsPeopleTypeThem(t *testing.T) {
	for text, want := range map[string]string{
		`{"action":"FILTER","value":"db=debug"}`:           "db=debug",
		"\ufeff{\"Action\": \"filter\", \"value\":\"\"}\r": "",
		`'{"action":"FILTER_LEVEL","value":"WARN"}'`:       "warn,http=error",
		`{"action":"filter-level","value":" off "}`:        "off,http=error",
		`"Warn, DB:debug,"`:                                "warn,db=debug",
		"filter  warn db":                                  "warn,db=info",
		"filter_level\tinfo+2":                             "*=2,http=error",
		"stats = debug":                                    "stats=debug",
		"spec":                                             "off,+info,http=error",
	} {
		p := newProcess(t, control.Options{})
		p.post("-all,+info,http=error")
		logtest.Equal(t, text, p.post(text), `200 {"ok":true,"spec":"`+want+`"}`)
		logtest.Equal(t, text, p.spec(), want)
	}
}

func TestBadRequestIsRefusedWholeWithItsReason(t *testing.T) {
	for text, want := range map[string]string{
		"warn,db=loud":                           `unknown level \"loud\"`,
		"warn,degub":                             "did you mean",
		"  ":                                     "empty",
		"hlep":                                   "want one of FILTER,",
		"stats debug":                            "takes no value",
		"db=trace for 5":                         "with its unit",
		"pause for 5m":                           `takes no \"for\"`,
		"pause nowhere":                          "not among",
		`{"action":"FILTER"}`:                    "needs a value",
		`{"action":"FILTER","vaule":"debug"}`:    "vaule",
		`{"action":"FILTER","value":"debug"} {}`: "more follows",
		`{"action":"FILTER","value":"debug"`:     "want one object",
		`["debug"]`:                              "want one object",
		`{"action":"FILTER_LEVEL","value":"db=off"}`: "unknown level",
		`{"action":"FOLLOW"}`:                        "want one of",
		`{"action":"PAUSE","for":"5m"}`:              `takes no \"for\"`,
		`{"action":"FILTER","value":"x","for":"5"}`:  "with its unit",
		`{"action":"FILTER","value":"x","for":"0s"}`: "above zero",
		`{"action":"FILTER","value":"x","for":"y"}`:  "want a duration",
	} {
		p := newProcess(t, control.Options{})
		logtest.Contains(t, p.post(text), `400 {"ok":false,"error":`, want)
		logtest.Equal(t, text, p.spec()+p.out.String(), "")
	}
}

func TestRulesGoBackAfterTheirTime(t *testing.T) {
	timed := func(action, value, d string) string {
		return fmt.Sprintf(`{"action":%q,"value":%q,"for":%q}`, action, value, d)
	}
	synctest.Test(t, func(t *testing.T) {
		p := newProcess(t, control.Options{})
		after := func(d time.Duration) string { time.Sleep(d); synctest.Wait(); return p.spec() }
		p.post("warn")
		logtest.Contains(t, p.post(timed("FILTER", "db=trace", "5m")), `"until":"`)
		logtest.Equal(t, "just before", after(5*time.Minute-1), "db=trace")
		logtest.Equal(t, "on time", after(1), "warn")
		logtest.Equal(t, "changes logged", strings.Count(p.out.String(), "log rules changed"), 3)

		p.post(timed("FILTER", "db=trace", "1m"))
		p.post(timed("FILTER_LEVEL", "debug", "2 m"))
		logtest.Equal(t, "two changes", after(time.Minute)+" "+after(time.Minute), "debug,db=trace warn")

		for text, want := range map[string]string{
			"db=trace for 1m": "db=trace", `filter "db=trace", FOR 1 m`: "db=trace", "filter_level debug\u00a0for\t60s": "debug",
		} {
			p.post(text)
			logtest.Equal(t, text, after(time.Minute-1)+" "+after(1), want+" warn")
		}

		p.post(timed("FILTER", "db=trace", "1m"))
		p.post("error")
		logtest.Equal(t, "a lasting change in between", after(time.Hour), "error")

		p.post(timed("FILTER", "db=trace", "1m"))
		p.router.SetSpec(envspec.Spec{})
		logtest.Equal(t, "the program's change in between", after(time.Hour), "")
	})
}

func TestChannelsStatsAndPauses(t *testing.T) {
	p := newProcess(t, control.Options{})
	p.post("db=debug")
	logtest.Contains(t, p.post("pause"), `"paused":true`)
	slog.New(p.router).With("channel", "db:pool").Debug("held")
	logtest.Equal(t, "channels", p.post("channels"), `200 {"ok":true,"channels":{"":"info","db:pool":"debug"}}`)
	logtest.Contains(t, p.post(`{"action":"STATS"}`), `"total":{"accepted":2,"written":1,`, `"outputs":[{"name":"writer *logtest.Writer"`)
	logtest.Contains(t, p.post("resume logtest"), `"written":2`, `"paused":false`)
	logtest.Contains(t, p.call(httptest.NewRequest(http.MethodGet, "/", nil)), `200 {"ok":true,"spec":"db=debug","channels":{`, `"outputs":[`)
}

func TestHTTPGuards(t *testing.T) {
	p := newProcess(t, control.Options{MaxLine: 10})
	server := httptest.NewServer(p)
	defer server.Close()
	send := func(method, body, origin string) int {
		r, err := http.NewRequestWithContext(t.Context(), method, server.URL, strings.NewReader(body))
		logtest.OK(t, err)
		r.Header.Set("Origin", origin)
		resp, err := server.Client().Do(r)
		logtest.OK(t, err)
		defer resp.Body.Close()
		return resp.StatusCode
	}
	logtest.Equal(t, "another origin", send(http.MethodPost, "debug", "http://other.example"), 403)
	logtest.Equal(t, "too long", send(http.MethodPost, "debug,a,b,c", ""), 413)
	logtest.Equal(t, "DELETE", send(http.MethodDelete, "debug", ""), 405)
	logtest.Equal(t, "spec so far", p.spec(), "")
	logtest.Equal(t, "PUT", send(http.MethodPut, "debug", server.URL), 200)
	logtest.Equal(t, "spec", p.spec(), "debug")
}

func FuzzRequest(f *testing.F) {
	for _, seed := range []string{"warn,db:debug", `{"action":"FILTER","value":"x","for":"1h"}`, "pause x", "{", "\xff"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		p := newProcess(t, control.Options{})
		status, body, _ := strings.Cut(p.post(text), " ")
		var a struct{ OK bool }
		if err := json.Unmarshal([]byte(body), &a); err != nil || strings.Contains(body, "\n") || a.OK != (status == "200") {
			t.Fatalf("answer %s %q: %v", status, body, err)
		}
		if !a.OK && p.spec() != "" {
			t.Errorf("a refused request left the spec %q", p.spec())
		}
	})
}
