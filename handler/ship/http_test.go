package ship_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/slogway/slogway/handler"
	"github.com/slogway/slogway/handler/ship"
	"github.com/slogway/slogway/internal/dev/logtest"
)

// sendTwo ships two fixed records, and returns the request that they made.
func sendTwo(t *testing.T, url string, opts ship.Options) request {
	t.Helper()
	var rc receiver
	opts.Worker.Interval = time.Hour
	r := open(t, strings.Replace(url, "HOST", serve(t, &rc), 1), opts)
	at := time.Date(2025, 8, 19, 12, 0, 0, 5_000_000, time.UTC)
	h := r.WithAttrs([]slog.Attr{slog.String("channel", "db"), slog.String("message", `"},`)}).WithGroup("g")
	first := slog.NewRecord(at, slog.LevelWarn, "slow", 0)
	first.Add("msg", []int{1, 2})
	logtest.OK(t, h.Handle(t.Context(), first))
	logtest.OK(t, r.Handle(t.Context(), slog.NewRecord(time.Time{}, slog.LevelInfo, "ok", 0)))
	logtest.OK(t, r.Close())
	logtest.Equal(t, "requests", len(rc.all()), 1)
	return rc.all()[0]
}

func TestBodies(t *testing.T) {
	const (
		first  = `{"time":"2025-08-19T12:00:00.005Z","level":"WARN","msg":"slow","channel":"db","message":"\"},","g":{"msg":[1,2]}}`
		second = `{"level":"INFO","msg":"ok"}`
	)
	for _, c := range []struct{ url, contentType, want string }{
		{"http://HOST", "application/x-ndjson", first + "\n" + second + "\n"},
		{"http://HOST?gzip", "application/x-ndjson", first + "\n" + second + "\n"},
		{"http://HOST?body=array", "application/json", "[" + first + "," + second + "]"},
		{"http://HOST?body=Array&keys=Logstash", "application/json",
			`[{"@timestamp":"2025-08-19T12:00:00.005Z","level":"WARN","message":"slow","channel":"db","attr.message":"\"},","g":{"msg":[1,2]}},{"level":"INFO","message":"ok"}]`},
		{`http://HOST?body=client&field=app:a"b&field=v=2`, "application/json", `{"app":"a\"b","v":"2","lines":[` +
			`{"context":{"message":"\"},","g":{"msg":[1,2]}},"logger":"db","at":"2025-08-19T12:00:00.005Z","level":"warn","event":"slow"},` +
			`{"context":{},"level":"info","event":"ok"}]}`},
		{"http://HOST?format=text", "text/plain; charset=utf-8",
			`time=2025-08-19T12:00:00.005Z level=WARN msg=slow channel=db message="\"}," g.msg="[1 2]"` + "\nlevel=INFO msg=ok\n"},
		{"splunk+http://T@HOST?host=h&source=s&sourcetype=_json&index=i", "application/json",
			`{"host":"h","source":"s","sourcetype":"_json","index":"i","time":1755604800.005000,"event":` + first + "}\n" +
				`{"host":"h","source":"s","sourcetype":"_json","index":"i","event":` + second + "}\n"},
		{"splunk+http://T@HOST?format=text", "application/json",
			`{"event":"time=2025-08-19T12:00:00.005Z level=WARN msg=slow channel=db message=\"\\\"},\" g.msg=\"[1 2]\""}` + "\n" + `{"event":"level=INFO msg=ok"}` + "\n"},
	} {
		req := sendTwo(t, c.url, ship.Options{})
		logtest.Equal(t, c.url, req.body, c.want)
		logtest.Equal(t, c.url, req.Header.Get("Content-Type"), c.contentType)
		logtest.Equal(t, c.url, req.Header.Get("Content-Encoding") == "gzip", strings.Contains(c.url, "gzip"))
	}
}

func TestOwnBodyBuilder(t *testing.T) {
	var rc receiver
	r := direct(t, &rc, "flush=1h", ship.Options{
		Header: http.Header{"content-type": {"text/csv"}},
		Body: func(lines [][]byte) ([]byte, error) {
			if bytes.Contains(bytes.Join(lines, nil), []byte("bad")) {
				return nil, errors.New("no form for it")
			}
			return fmt.Append(nil, len(lines)), nil
		},
	})
	count(r.log, 0, 2)
	r.log.Info("bad")
	r.log.Info("good")
	logtest.Equal(t, "error", r.Close().Error(), "1 record lost: ship: http://127.0.0.1: Options.Body: no form for it")
	logtest.Equal(t, "bodies", rc.accepted.String(), "21")
	logtest.Equal(t, "type", rc.all()[0].Header.Get("Content-Type"), "text/csv")
}

func TestMethodHeadersAndTheReceiversParameters(t *testing.T) {
	t.Setenv("API_KEY", "k1")
	req := sendTwo(t, " 'HTTP://HOST/In%2Fgest?token=a%2Bb+c&method=put&Empty&header=X-A: 1&header_env=X-Key=API_KEY&header=Host:logs.test&url.format=csv&queue=5&q=a b' \r\n",
		ship.Options{Header: http.Header{"X-B": {"2"}}})
	logtest.Equal(t, "request", req.Method+" "+req.Host+req.RequestURI, "PUT logs.test/In%2Fgest?token=a%2Bb+c&Empty&format=csv&q=a%20b")
	logtest.Equal(t, "headers", req.Header.Get("X-A")+req.Header.Get("X-B")+req.Header.Get("X-Key"), "12k1")
}

func TestCredentials(t *testing.T) {
	file := filepath.Join(t.TempDir(), "secret")
	logtest.OK(t, os.WriteFile(file, []byte("\ufefffiled\r\n"), 0o600))
	t.Setenv("SECRET", "variable")
	for url, want := range map[string]string{
		"http://HOST":                                "",
		"http://HOST?bearer=a+b":                     "Bearer a+b",
		"http://HOST?token_env=SECRET":               "Bearer variable",
		"http://HOST?token_file=" + file:             "Bearer filed",
		"http://me:p%2Fw@HOST":                       "me p/w",
		"http://me@x:100%^ #@!:@HOST":                "me@x 100%^ #@!:",
		"http://me@HOST?password_env=$SECRET":        "me variable",
		"http://me@HOST?password_file=" + file:       "me filed",
		"splunk+http://abc@HOST":                     "Splunk abc",
		"splunk+http://x:abc@HOST/":                  "Splunk abc",
		"splunk+http://HOST?token=Splunk abc":        "Splunk abc",
		"splunk+http://HOST?token_file=" + file:      "Splunk filed",
		"http://HOST?header=Authorization:ApiKey k=": "ApiKey k=",
	} {
		req := sendTwo(t, url, ship.Options{})
		got := req.Header.Get("Authorization")
		if user, password, ok := req.BasicAuth(); ok {
			got = user + " " + password
		}
		logtest.Equal(t, url, got, want)
		logtest.Equal(t, url, req.RequestURI == "/services/collector/event", strings.HasPrefix(url, "splunk"))
	}
	logtest.Equal(t, "option", sendTwo(t, "http://HOST", ship.Options{Token: "t"}).Header.Get("Authorization"), "Bearer t")
}

func TestSecretsAppearInNoError(t *testing.T) {
	parrot := receiver{answer: func(_ int, r request, _ http.Header) (int, string) {
		user, password, _ := r.BasicAuth()
		return 403, fmt.Sprint(user, " ", password, " ", r.RequestURI, r.Header["Authorization"], r.Header["X-Key"], r.URL.Query())
	}}
	hangUp := http.HandlerFunc(func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) })
	for _, host := range []string{serve(t, &parrot), serve(t, hangUp)} {
		for _, url := range []string{
			"http://me:SECRET@HOST", "http://SECRET@HOST", "http://HOST?bearer=SECRET", "splunk+http://SECRET@HOST",
			"http://HOST/hooks/longSECRET?key=long%2BSECRET", "http://HOST?header=X-Key:longSECRET",
		} {
			var opts ship.Options
			opts.Worker.Timeout = 40 * time.Millisecond
			r := open(t, strings.Replace(url, "HOST", host, 1), opts)
			r.log.Info("a")
			text := fmt.Sprint(r.Close(), r.errs)
			logtest.Contains(t, text, "1 record lost", host)
			if strings.Contains(text, "SECRET") || strings.Contains(text, "U0VDUkVU") || strings.Contains(text, "bWU6") {
				t.Errorf("%s: %s", url, text)
			}
		}
	}
}

func TestRedirectsStayOnTheHostAndKeepTheBody(t *testing.T) {
	var home, elsewhere receiver
	mux := http.NewServeMux()
	mux.Handle("/new", &home)
	mux.Handle("/moved", http.RedirectHandler("/new", http.StatusPermanentRedirect))
	mux.Handle("/login", http.RedirectHandler("/new", http.StatusFound))
	mux.Handle("/circle", http.RedirectHandler("/circle", http.StatusTemporaryRedirect))
	mux.Handle("/away", http.RedirectHandler("http://"+serve(t, &elsewhere)+"/SECRET", http.StatusTemporaryRedirect))
	host := serve(t, mux)
	for _, client := range []*http.Client{nil, {}} {
		for path, lost := range map[string]int{"/moved": 0, "/login": 1, "/circle": 1, "/away": 1} {
			r := open(t, "http://"+host+path, ship.Options{Token: "t0ken", Client: client})
			r.log.Info(path)
			logtest.Equal(t, path, handler.Lost(r.Close()), lost)
			logtest.Equal(t, path, strings.Contains(r.errs.String(), "is not followed"), lost == 1)
			logtest.Equal(t, path, strings.Contains(r.errs.String(), "SECRET"), false)
		}
	}
	logtest.Equal(t, "at home", home.messages(t), "/moved /moved")
	logtest.Equal(t, "token", home.all()[0].Header.Get("Authorization"), "Bearer t0ken")
	logtest.Equal(t, "requests elsewhere", len(elsewhere.all()), 0)
}

func TestCertificatesAreVerified(t *testing.T) {
	t.Parallel()
	cert := logtest.NewCertificate(t)
	var rc receiver
	s := httptest.NewUnstartedServer(&rc)
	s.TLS, s.EnableHTTP2, s.Config.ErrorLog = cert.Server(), true, log.New(io.Discard, "", 0)
	s.StartTLS()
	defer s.Close()

	for _, query := range []string{"", "server_name=other.test&ca_file=" + cert.CertFile} {
		r := open(t, s.URL+"?"+query, ship.Options{})
		r.log.Info("untrusted")
		logtest.Await(t, "the report", func() bool { return strings.Contains(r.errs.String(), "x509") })
		abandon(r)
	}
	for _, query := range []string{"ca_file=" + cert.CertFile, "server_name=collector.test&ca_file=" + cert.CertFile, "insecure"} {
		r := open(t, s.URL+"?"+query, ship.Options{})
		r.log.Info("trusted")
		logtest.OK(t, r.Close())
	}
	logtest.Equal(t, "messages", rc.messages(t), "trusted trusted trusted")
}

func TestSplunkEventsBeforeABadOneAreNotSentAgain(t *testing.T) {
	var stored []string
	rc := receiver{answer: func(_ int, r request, _ http.Header) (int, string) {
		for i, line := range strings.Split(strings.TrimSpace(r.body), "\n") {
			var e struct {
				Index string
				Event struct{ Msg string }
			}
			switch err := json.Unmarshal([]byte(line), &e); {
			case e.Index != "":
				return 400, `{"text":"Incorrect index","code":7,"invalid-event-number":1}`
			case err != nil || e.Event.Msg == "bad":
				return 400, fmt.Sprintf(`{"text":"Invalid data format","code":6,"invalid-event-number":%d}`, i)
			}
			stored = append(stored, e.Event.Msg)
		}
		return 200, ""
	}}
	for query, lost := range map[string]int{"": 2, "index=nowhere": 6} {
		r := open(t, "splunk+http://T0KEN@127.0.0.1?flush=1h&"+query, ship.Options{Client: &http.Client{Transport: &rc}})
		for _, msg := range strings.Fields("bad a b bad c d") {
			r.log.Info(msg)
		}
		logtest.Equal(t, "lost", handler.Lost(r.Close()), lost)
	}
	logtest.Equal(t, "stored", strings.Join(stored, " "), "a b c d")
	logtest.Equal(t, "requests", len(rc.all()), 4)
}

// FuzzShapes takes any text through the shapes that read lines apart.
func FuzzShapes(f *testing.F) {
	f.Add("msg", `"},{`)
	f.Add(`a\`, "\\\"\n\xff")
	f.Add("@timestamp", "")
	f.Fuzz(func(t *testing.T, key, text string) {
		want := string([]rune(text))
		for _, query := range []string{"body=client", "keys=logstash"} {
			var rc receiver
			r := direct(t, &rc, query, ship.Options{})
			r.log.Info(text, key, text, slog.Group(key, "list", []any{text, map[string]string{key: text}}), "end", 1)
			logtest.OK(t, r.Close())

			var body map[string]any
			logtest.OK(t, json.Unmarshal([]byte(rc.accepted.String()), &body))
			message, end := body["message"], body["end"]
			if query == "body=client" {
				line := body["lines"].([]any)[0].(map[string]any)
				message, end = line["event"], line["context"].(map[string]any)["end"]
			}
			logtest.Equal[any](t, "message", message, want)
			logtest.Equal[any](t, "last attr", end, 1.0)
		}
	})
}
