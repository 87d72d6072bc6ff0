package ship_test

import (
	"encoding/json"
	"fmt"
	"html"
	"log/slog"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/slogtest"
	"time"

	"github.com/slogway/slogway"
	"github.com/slogway/slogway/handler"
	"github.com/slogway/slogway/handler/ship"
	"github.com/slogway/slogway/internal/dev/logtest"
)

func TestSlogtest(t *testing.T) {
	var rc *receiver
	var r rig
	slogtest.Run(t, func(t *testing.T) slog.Handler {
		rc = new(receiver)
		r = direct(t, rc, "", ship.Options{})
		return r.Handler
	}, func(t *testing.T) (record map[string]any) {
		r.flush(t)
		logtest.OK(t, json.Unmarshal([]byte(rc.accepted.String()), &record))
		return record
	})
}

func TestOutputsFromTheEnvironment(t *testing.T) {
	var all, warnings, text receiver
	t.Setenv("LOG", "debug")
	t.Setenv("LOG_FORMAT", "pretty") // which is not for collectors
	t.Setenv("SERVICE_NAME", "shop")
	t.Setenv("LOG_OUTPUT", "http://"+serve(t, &all)+"/x?async=true&batch=5&flush=1s, \"http://"+serve(t, &warnings)+"?level=warn\"\r\n"+
		"http://"+serve(t, &text)+"?format=text")
	h, err := slogway.New(&slogway.Options{ReplaceAttr: logtest.NoTime})
	logtest.OK(t, err)
	slog.New(h).Debug("a")
	slog.New(h).With("channel", "db").Warn("b")
	logtest.OK(t, h.Close())
	logtest.Equal(t, "all", all.messages(t), "a b")
	logtest.Equal(t, "warnings", warnings.accepted.String(), `{"level":"WARN","msg":"b","service":"shop","channel":"db"}`+"\n")
	logtest.Contains(t, text.accepted.String(), "level=DEBUG msg=a service=shop\n")
}

func TestRootOptionsReachANetworkOutput(t *testing.T) {
	arrived, release := make(chan struct{}, 100), make(chan struct{})
	rc := receiver{answer: func(int, request, http.Header) (int, string) {
		arrived <- struct{}{}
		<-release
		return 200, ""
	}}
	var dropped atomic.Int64
	h, err := slogway.New(&slogway.Options{
		Output: "http://" + serve(t, &rc) + "?queue=2", Service: "shop", OnDrop: func(n int) { dropped.Add(int64(n)) },
	})
	logtest.OK(t, err)
	count(slog.New(h), 0, 2)
	<-arrived
	count(slog.New(h), 2, 10)
	close(release)
	logtest.OK(t, h.Close())
	logtest.Equal(t, "OnDrop", dropped.Load(), 6)
	logtest.Contains(t, rc.accepted.String(), `"msg":"log records were dropped","service":"shop","dropped":6}`)

	var errs logtest.Errors
	h, err = slogway.New(&slogway.Options{Output: "http://" + logtest.Listen(t).Addr().String(), Timeout: 50 * time.Millisecond, OnError: errs.Add})
	logtest.OK(t, err)
	slog.New(h).Info("a")
	logtest.Equal(t, "lost", handler.Lost(h.Close()), 1)
	logtest.Contains(t, errs.String(), "1 record lost", "for 50ms")
}

func TestFatalDeliversBeforeTheExit(t *testing.T) {
	rc := receiver{answer: func(n int, _ request, _ http.Header) (int, string) { return []int{503, 200}[min(n, 1)], "" }}
	_, stderr, status := logtest.Run(t, logtest.Command(t, "fatal", t.TempDir(), "LOG_OUTPUT=http://"+serve(t, &rc)))
	logtest.Equal(t, "status", status, 1)
	logtest.Equal(t, "stderr", stderr, "")
	logtest.Equal(t, "messages", rc.messages(t), "before last")
}

func TestBadURLsNameEveryProblemAndNoSecret(t *testing.T) {
	dir := t.TempDir()
	wide := filepath.Join(dir, "wide")
	logtest.OK(t, os.WriteFile(wide, []byte("\xff\xfeS\x00E\x00"), 0o600))
	const mail = "smtp://127.0.0.1?from=a@x.test&to=b@x.test"
	for url, want := range map[string][]string{
		"https:SECRET":                                     {"want a URL that starts with"},
		"https://":                                         {"names no host"},
		"https://me:SECRET":                                {"a port from 1 to 65535"},
		"https://127.0.0.1:99999":                          {"a port from 1 to 65535"},
		"tcp://::1:5000":                                   {"[::1]:8080"},
		"https://me:SECRET/SECRET@127.0.0.1":               {"%2F"},
		"smtp://me:SECRET?SECRET@127.0.0.1":                {"%3F"},
		"https://me:12?SECRET@127.0.0.1":                   {"%3F"},
		"https://127.0.0.1/a#SECRET":                       {"%23"},
		"http://127.0.0.1?async=false&queue=0":             {"always asynchronous", "queue=0"},
		"http://127.0.0.1?timeout=10&max_records=0":        {"timeout: want a duration above zero with its unit", "max_records: want at least 1"},
		"http://127.0.0.1?max_bytes=9t&method=GET&body":    {"max_bytes: want a size", "want POST or PUT", "body needs a value"},
		"http://127.0.0.1?body=array&format=text":          {"body=array needs a JSON format"},
		"http://127.0.0.1?body=client&format=text":         {"body=client needs the format json"},
		"http://127.0.0.1?field=a:b&header=SECRET":         {"field needs body=client", "header: want name:value"},
		"http://127.0.0.1?header=X A:SECRET":               {"does not allow"},
		"http://127.0.0.1?bearer=SECRET%0A":                {"line break"},
		"http://127.0.0.1?bearer=SECRET&token_env=HOME":    {"token is given twice"},
		"http://me:SECRET@127.0.0.1?bearer=SECRET":         {"one or the other"},
		"http://127.0.0.1?token_env=SECRET":                {"token_env: no variable"},
		"http://127.0.0.1?token_file=" + dir + "/SECRET":   {"token_file: "},
		"http://127.0.0.1?token_file=" + wide:              {"UTF-8"},
		"http://127.0.0.1?insecure":                        {"does not use TLS"},
		"https://127.0.0.1?ca_file=" + wide:                {"holds no certificate"},
		"https://127.0.0.1?key_file=" + wide:               {"needs its certificate"},
		"https://127.0.0.1?cert_file=-----BEGIN SECRET":    {"not its text"},
		"splunk+https://127.0.0.1:8088":                    {"needs a token"},
		"splunk+https://SECRET@127.0.0.1?sourcetyp=x":      {`unknown parameter "sourcetyp"`, "sourcetype"},
		"tcp://SECRET@127.0.0.1":                           {"needs a port", "takes no user name"},
		"tcp://127.0.0.1:5000/logs":                        {"takes no path"},
		"tcp://127.0.0.1:5000?keys=logstash&format=text":   {"needs a JSON format"},
		"smtp://127.0.0.1":                                 {"needs a recipient", "needs a sender"},
		"smtp://127.0.0.1?to=ops":                          {"to: want an address"},
		mail + "%0D%0ABcc:c@x.test":                        {"to: want an address"},
		mail + "&batch=5":                                  {"batch does not apply"},
		"smtp://me@127.0.0.1?from=a@x.test&to=b@x.test":    {"needs a password"},
		"smtp://a@x.test:SECRET@x.test?starttls=no&to=b@x": {"in the clear"},
	} {
		_, direct := ship.New(url, nil)
		_, listed := slogway.New(&slogway.Options{Output: url})
		for _, err := range []error{direct, listed} {
			if err == nil || strings.Contains(strings.ToUpper(err.Error()), "SECRET") && !strings.Contains(url, wide) {
				t.Fatalf("%s: error is %v", url, err)
			}
			logtest.Contains(t, err.Error(), want...)
		}
	}
}

func TestPasswordCutAtACommaIsNotShown(t *testing.T) {
	_, err := slogway.New(&slogway.Options{Output: "https://me:SECRET,SECRET@127.0.0.1"})
	logtest.Contains(t, err.Error(), "%2C")
	logtest.Equal(t, err.Error(), strings.Contains(err.Error(), "SECRET"), false)
}

func TestOptionsThatWouldHaveNoEffectAreRefused(t *testing.T) {
	_, err := ship.New("tcp://127.0.0.1:5000?log=warn", &ship.Options{Token: "t", Client: new(http.Client)})
	logtest.Contains(t, err.Error(), "Options.Token", "Options.Client", "Options.Handler.Level")
	_, err = ship.New("https://127.0.0.1?insecure", &ship.Options{Client: new(http.Client)})
	logtest.Contains(t, err.Error(), "do not reach Options.Client")
}

func TestCloseFromManyGoroutinesWhileOthersLog(t *testing.T) {
	var rc receiver
	r := open(t, "http://"+serve(t, &rc)+"?overflow=block&queue=50", ship.Options{})
	var wg sync.WaitGroup
	for range 4 {
		wg.Go(func() { count(r.log, 0, 500) })
		wg.Go(func() { count(r.log, 0, 500); _ = r.Close() })
	}
	wg.Wait()
	// A request that Close cuts off may arrive although it counts as lost.
	if received := len(logtest.Records(t, rc.accepted.String())); received > 4000 || received+r.errs.Lost() < 4000 {
		t.Errorf("of 4000 records, %d were received and %d lost", received, r.errs.Lost())
	}
}

// FuzzNew opens no connection, since nothing is logged.
func FuzzNew(f *testing.F) {
	f.Add("https://me:pw@127.0.0.1:1/a?x=1&gzip&header=A:b&body=client&field=a=b")
	f.Add("splunk+http://t@[::1]?index=%zz&max_bytes=1k")
	f.Add("smtp://a@b:c@127.0.0.1?to=x@y;Z <z@y>&every=1h")
	f.Add("tls://127.0.0.1:1?keys=logstash&insecure")
	f.Fuzz(func(t *testing.T, url string) {
		if lower := strings.ToLower(url); strings.Contains(lower, "_file") || strings.Contains(lower, "_env") {
			t.Skip("it would read what is not the test's")
		}
		h, err := ship.New(url, nil)
		logtest.Equal(t, "a Handler or an error", h == nil, err != nil)
		if h != nil {
			logtest.OK(t, h.Close())
		}
	})
}

func TestOptionsForLocalLinesSpoilNoBody(t *testing.T) {
	formatter := slogway.Options{Formatter: func(b []byte, _ string, r slog.Record) []byte { return append(b, r.Message...) }}
	shape := slogway.Options{Shape: handler.Shape{Fields: []string{"time:unixmilli", "severity=level", "message=msg"}}}
	for _, c := range []struct {
		url  string
		opts slogway.Options
		want string
	}{
		{"http://HOST", formatter, `"msg":"a"}`},
		{"http://HOST?body=array&format=auto", formatter, `"msg":"a"}]`},
		{"splunk+http://token@HOST", formatter, `"msg":"a"}}`},
		{"http://HOST?body=client", shape, `"level":"warn","event":"a"}]}`},
		{"http://HOST?keys=logstash", shape, `{"time":1`}, // Logstash takes no number as @timestamp
	} {
		var rc receiver
		c.opts.Output = strings.Replace(c.url, "HOST", serve(t, &rc), 1)
		h, err := slogway.New(&c.opts)
		logtest.OK(t, err)
		slog.New(h).Warn("a")
		logtest.OK(t, h.Close())
		logtest.Contains(t, rc.accepted.String(), c.want)
	}
}

func TestSecretsAreStruckAsAReceiverEscapesThem(t *testing.T) {
	const token = "SECRET/SECRET+SECRET<=="
	quoted, _ := json.Marshal(token)
	for _, echo := range []string{string(quoted), strings.ReplaceAll(token, "/", `\/`), url.QueryEscape(token), html.EscapeString(token)} {
		rc := receiver{answer: func(int, request, http.Header) (int, string) { return 401, "bad token " + echo }}
		r := direct(t, &rc, "", ship.Options{Token: token})
		r.log.Info("a")
		text := fmt.Sprint(r.Close(), r.errs, r.Stats().LastError)
		logtest.Contains(t, text, "bad token")
		logtest.Equal(t, text, strings.Contains(text, "SECRET"), false)
	}
}
