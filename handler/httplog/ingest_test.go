package httplog_test

import (
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"regexp"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"
	"unicode/utf16"

	"github.com/slogway/slogway/handler"
	"github.com/slogway/slogway/handler/httplog"
	"github.com/slogway/slogway/internal/dev/logtest"
)

// An inbox is an Ingest handler and its records.
type inbox struct {
	*logbook
	h http.Handler
}

func newInbox(t testing.TB, opts httplog.IngestOptions) inbox {
	b := newLogbook(t)
	opts.Logger = b.Logger
	return inbox{b, httplog.Ingest(&opts)}
}

func postOf(body string, headers ...string) *http.Request {
	return setHeaders(httptest.NewRequest(http.MethodPost, "/logs", strings.NewReader(body)), headers)
}

func (in inbox) post(body string, headers ...string) answer {
	return call(in.h, postOf(body, headers...))
}

func zipped(text string) string {
	var b bytes.Buffer
	z := gzip.NewWriter(&b)
	_, _ = io.WriteString(z, text) // a Buffer does not fail
	_ = z.Close()
	return b.String()
}

func inUTF16(order binary.AppendByteOrder, text string) string {
	var b []byte
	for _, unit := range utf16.Encode([]rune("\ufeff" + text)) {
		b = order.AppendUint16(b, unit)
	}
	return string(b)
}

const (
	line1 = `{"logger":"cart","at":"2026-01-02T03:04:05.000Z","level":"warn","event":"é 🛒","context":{"n":1}}`
	line2 = `{"level":"ERROR","msg":"second","n":2.5,"lines":[{"sku":1}]}`
	bare  = `{"msg":""}`
	batch = `{"lines":[` + line1 + `,` + line2 + `]}`
)

func TestIngestReadsEveryFormOfBody(t *testing.T) {
	for name, c := range map[string][]string{
		"batch":          {batch, "Content-Type", "application/json"},
		"beacon":         {batch, "Content-Type", "text/plain;charset=UTF-8"},
		"array":          {"[" + line1 + ",\n" + line2 + "]"},
		"lines":          {line1 + "\r\n\r\n" + line2 + "\r\n", "Content-Type", "application/x-ndjson"},
		"mark":           {"\ufeff" + batch},
		"gzip":           {zipped("\ufeff" + batch), "Content-Encoding", "GZIP"},
		"gzip, unstated": {zipped(line1) + zipped(line2)},
		"UTF-16LE":       {inUTF16(binary.LittleEndian, batch)},
		"UTF-16BE":       {inUTF16(binary.BigEndian, batch)},
	} {
		in := newInbox(t, httplog.IngestOptions{})
		s := newSite(t, protocols[0], in.h, httplog.Options{})
		logtest.Equal(t, name, s.do(http.MethodPost, "/", c[0], append(c[1:], "X-Request-Id", "r1")...).status, 204)
		logtest.Equal(t, name, in.show("level channel msg from_client request_id client"),
			"WARN client:cart é 🛒 true r1 map[at:2026-01-02T03:04:05.000Z n:1]; ERROR client second true r1 map[lines:[map[sku:1]] n:2.5]")
	}
}

func TestIngestKeepsFieldsAndNumbers(t *testing.T) {
	in := newInbox(t, httplog.IngestOptions{})
	in.post(`{"app":"shop","event":"load","v":1,"lines":[{"message":"m","v":2,"context":{"v":3,"big":12345678901234567890123,"far":[1e999]}}]}`)
	logtest.Contains(t, in.w.String(), `"msg":"m"`, `"client":{"app":"shop","big":12345678901234567890123,"event":"load","far":["1e999"],"v":3}`)
	for _, empty := range []string{`[]`, `{"lines":[]}`, `{"lines":null}`} {
		logtest.Equal(t, empty, in.post(empty).status, 204)
	}
	logtest.Equal(t, "records", len(in.records()), 1)
}

func TestIngestReadsTheSpellingsOfOtherLoggers(t *testing.T) {
	for body, want := range map[string]string{
		`{"Level":"Warning","Message":"m"}`:                           "WARN m -",
		`{"MSG":"m","lvl":"debug"}`:                                   "DEBUG m map[lvl:debug]",
		`{"message":"m","levelname":"ERROR"}`:                         "ERROR m map[levelname:ERROR]",
		`{"text":"m","severity":"CRITICAL"}`:                          "ERROR m map[severity:CRITICAL]",
		`{"@mt":"t {N}","@m":"m","@l":"Warning"}`:                     "WARN m map[@l:Warning @mt:t {N}]",
		`{"text":"t","Message":"m","severity":"high","Level":"8"}`:    "INFO m map[Level:8 severity:high text:t]",
		`{"app":"a","logs":[{"msg":"m"},{"Text":"n"}]}`:               "INFO m map[app:a]; INFO n map[app:a]",
		`{"Level":"warn","Entries":[{"Message":"m"}]}`:                "WARN m -",
		`{"level":"info","logs":[{"Level":"Error","Message":"m"}]}`:   "ERROR m map[level:info]",
		`{"logs":[],"events":[{"event":"m"}]}`:                        "INFO m map[logs:[]]",
		`{"records":[]} {"Logs":null} {"Lines":[{"msg":"m"}]}`:        "INFO m -",
		`{"Message":"m","lines":3}`:                                   "INFO m map[lines:3]",
		`{"msg":"m","events":[{"msg":"e"}],"lines":[{"text":"t"}]}`:   "INFO m map[events:[map[msg:e]] lines:[map[text:t]]]",
		`{"event":"m","msg":"n","MSG":"o"}`:                           "INFO m map[MSG:o msg:n]",
		`{"msg":"m","level":50,"severity":"error"}`:                   "INFO m map[level:50 severity:error]",
		`{"msg":"m","status":"error","":"error","time":"2020-01-02"}`: "INFO m map[:error status:error time:2020-01-02]",
	} {
		in := newInbox(t, httplog.IngestOptions{})
		logtest.Equal(t, body, in.post(body).status, 204)
		logtest.Equal(t, body, in.show("level msg client"), want)
	}
}

func TestClientCannotPoseAsTheServer(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		in := newInbox(t, httplog.IngestOptions{Authorize: func(r *http.Request) error {
			handler.AddContextAttrs(r.Context(), slog.Int("user_id", 7))
			return nil
		}})
		const forged = `"time":"x","channel":"audit","from_client":false,"request_id":"x","user_id":1,"":{"channel":"audit"}`
		in.post(`{`+forged+`,"lines":[{`+forged+`,"level":"fatal","event":"a\nb","context":{`+forged+`,"msg":"x"}}]}`, "X-Request-Id", "r1")
		logtest.Equal(t, "record", in.show("level channel msg from_client request_id user_id"), "ERROR client a\nb true r1 7")
		logtest.Equal(t, "time", in.show("time"), time.Now().Format(time.RFC3339))
	})
}

func TestClientLevels(t *testing.T) {
	for level, want := range map[string]string{
		`"trace"`: "TRACE -", `"Debug"`: "DEBUG -", `" warning "`: "WARN -", `"INFO+2"`: "INFO+2 -",
		`"critical"`: "ERROR map[level:critical]", `"error+1"`: "ERROR map[level:error+1]", `"trace-9"`: "TRACE map[level:trace-9]",
		`"off"`: "INFO map[level:off]", `"loud"`: "INFO map[level:loud]", `50`: "INFO map[level:50]",
	} {
		in := newInbox(t, httplog.IngestOptions{})
		in.post(`{"msg":"m","level":` + level + `}`)
		logtest.Equal(t, level, in.show("level client"), want)
	}
}

func TestClientsCannotMakeChannelsWithoutEnd(t *testing.T) {
	in := newInbox(t, httplog.IngestOptions{MaxChannels: 2})
	in.post(`{"msg":"m","logger":"refused"} 1`)
	for _, name := range []string{"../x", "a*", "a:", strings.Repeat("a", 65), "ui.cart", "net", "third", "net"} {
		in.post(fmt.Sprintf(`{"msg":"m","logger":%q}`, name))
	}
	logtest.Equal(t, "channels", in.show("channel"), "client; client; client; client; client:ui.cart; client:net; client; client:net")
	logtest.Contains(t, in.show("client"), "map[logger:../x]", "map[logger:third]")
}

func TestRefusedBatchNamesTheCauseAndLogsNothing(t *testing.T) {
	const mib = 1 << 20
	sized := func(n int) string { return `{"msg":"` + strings.Repeat("x", n-10) + `"}` }
	nested := func(n int) string {
		return `{"msg":"\"[[[","a":` + strings.Repeat("[", n-1) + strings.Repeat("]", n-1) + "}"
	}
	for name, body := range map[string]string{"bytes": sized(mib), "lines": strings.Repeat(bare, 1000), "depth": nested(16)} {
		logtest.Equal(t, "at the limit of "+name, newInbox(t, httplog.IngestOptions{}).post(body).status, 204)
	}

	for name, c := range map[string]struct {
		opts       httplog.IngestOptions
		body, want string
		headers    []string
	}{
		"bytes":                   {body: sized(mib + 1), want: "413 BODY_TOO_LARGE The limit is 1048576 bytes"},
		"an empty list in a line": {body: `{"level":"error","error":"boom","items":[]}`, want: "400 INVALID_LINE Line 1 of the batch has no message"},
		"far more bytes":          {body: sized(2 * mib), want: "413 BODY_TOO_LARGE The limit is 1048576 bytes"},
		"gzip that grows":         {body: zipped(sized(2 * mib)), want: "413 BODY_TOO_LARGE The limit is 1048576 bytes"},
		"empty gzip":              {opts: httplog.IngestOptions{MaxBytes: 10}, body: strings.Repeat(zipped(""), 99), want: "413 BODY_TOO_LARGE The limit is 10 bytes"},
		"request fields":          {body: `{"big":` + sized(mib/2) + `,"lines":[{},{},{}]}`, want: "413 BODY_TOO_LARGE The limit is 1048576 bytes for the request fields"},
		"lines":                   {body: strings.Repeat(bare+"\n", 1001), want: "413 TOO_MANY_LINES The limit is 1000 lines"},
		"fewer lines":             {opts: httplog.IngestOptions{MaxLines: 1}, body: batch, want: "413 TOO_MANY_LINES The limit is 1 lines"},
		"depth":                   {body: nested(17), want: "400 TOO_DEEP The limit is 16 levels"},
		"less depth":              {opts: httplog.IngestOptions{MaxDepth: 3}, body: batch, want: "400 TOO_DEEP The limit is 3 levels"},
		"empty":                   {body: " \n", want: "400 INVALID_JSON The body is empty"},
		"syntax":                  {body: line1 + "\n" + line2 + "\n{\n'a':1}\n" + line1, want: "400 INVALID_JSON Line 4 of the body is not JSON"},
		"unfinished":              {body: line1 + `{"a":`, want: "400 INVALID_JSON The JSON ends too soon"},
		"not an object":           {body: `[` + bare + `,"text"]`, want: "400 INVALID_LINE Line 2 "},
		"not an array":            {body: `{"lines":"text"}`, want: "400 INVALID_LINE Line 1 "},
		"no message":              {body: line1 + `{"level":"warn","note":"x"}`, want: "400 INVALID_LINE Line 2 of the batch has no message. Send it as"},
		"unknown batch":           {body: `{"stuff":[` + line1 + `]}`, want: "400 INVALID_LINE Line 1 of the batch has no message"},
		"not a string":            {body: `{"logs":[{"Message":{"a":1}}]}`, want: `400 INVALID_LINE Line 1 of the batch has no message: its "Message" is not a string`},
		"Latin-1":                 {body: "{\"msg\":\"\xe9\"}", want: "400 INVALID_BODY The body is not UTF-8"},
		"damaged gzip":            {body: zipped(batch)[:40], want: "400 INVALID_BODY The body is cut short"},
		"brotli":                  {body: batch, headers: []string{"Content-Encoding", "br"}, want: `415 UNSUPPORTED_ENCODING The encoding "br"`},
	} {
		for _, knownLength := range []bool{true, false} {
			in, r := newInbox(t, c.opts), postOf(c.body, c.headers...)
			if !knownLength {
				r.ContentLength = -1
			}
			access := newLogbook(t)
			a := call(httplog.Middleware(in.h, &httplog.Options{Logger: access.Logger}), r)
			if got := fmt.Sprint(a.status, " ", a.failure().Code, " ", a.failure().Message); !strings.HasPrefix(got, c.want) {
				t.Errorf("%s: got %q, want %q…", name, got, c.want)
			}
			logtest.Equal(t, name+": records", in.w.String(), "")
			logtest.Contains(t, access.show("request_id refused"), a.failure().Ref+" "+a.failure().Code)
		}
	}
}

func TestRateIsPerClientAndRecovers(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		in := newInbox(t, httplog.IngestOptions{Rate: 2, Burst: 10})
		from := func(addr, body string) answer {
			r := postOf(body)
			r.RemoteAddr = addr
			return call(in.h, r)
		}
		logtest.Equal(t, "past the burst", from("[2001:db8::1]:1", strings.Repeat(bare, 15)).status, 204)
		a := from("[2001:db8::2]:2", bare)
		logtest.Equal(t, "same subscriber", fmt.Sprint(a.status, " ", a.header.Get("Retry-After"), " ", a.failure().Message),
			"429 3 The limit is 2 lines a second.")
		logtest.Equal(t, "records", len(in.records()), 15)

		// One other client may share the bucket by chance, but not three.
		others := []string{"192.0.2.1:1", "192.0.2.2:1", "[2001:db8:1::1]:1"}
		logtest.Equal(t, "others get through", slices.ContainsFunc(others, func(addr string) bool { return from(addr, bare).status == 204 }), true)
		time.Sleep(3 * time.Second)
		logtest.Equal(t, "after the wait", from("[2001:db8::1]:1", bare).status, 204)
	})
}

func TestLargeAndBadBatchesCountTowardsTheRate(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		for _, body := range []string{`{"msg":"` + strings.Repeat("x", 20<<10) + `"}`, strings.Repeat("x", 20<<10)} {
			in := newInbox(t, httplog.IngestOptions{Burst: 10, ClientKey: func(*http.Request) string { return "all" }})
			in.post(body)
			r := postOf(bare)
			r.RemoteAddr = "192.0.2.9:1"
			logtest.Equal(t, "status", call(in.h, r).status, 429)
		}
	})
}

func TestOnlyListedOriginsMaySend(t *testing.T) {
	var errs logtest.Errors
	listed := httplog.IngestOptions{OnError: errs.Add, Origins: []string{
		" HTTPS://App.example:443/ ", "", "app.example", "https://*.example", "https://a.example/logs", "https://a.example,b.example",
	}}
	for _, c := range []struct {
		opts               httplog.IngestOptions
		origin, site, want string
	}{
		{want: "204  "},
		{origin: "http://example.com", want: "204  "},
		{origin: "https://behind.proxy.example", site: "same-origin", want: "204  "},
		{origin: "https://app.example", want: "403  "},
		{origin: "null", want: "403  "},
		{origin: "https://example.com", site: "same-site", want: "403  "},
		{listed, "https://app.example", "cross-site", "204 https://app.example true"},
		{listed, "https://a.example", "cross-site", "403  "},
		{httplog.IngestOptions{Origins: []string{"*"}}, "https://any.example", "cross-site", "204 * "},
	} {
		in := newInbox(t, c.opts)
		for _, method := range []string{http.MethodOptions, http.MethodPost} {
			r := postOf(bare, "Origin", c.origin, "Sec-Fetch-Site", c.site)
			r.Method = method
			a := call(in.h, r)
			logtest.Equal(t, method+" from "+c.origin,
				fmt.Sprint(a.status, " ", a.header.Get("Access-Control-Allow-Origin"), " ", a.header.Get("Access-Control-Allow-Credentials")), c.want)
		}
		logtest.Equal(t, "one record from "+c.origin, len(in.records()) == 1, c.want[0] == '2')
	}
	logtest.Contains(t, errs.String(), `httplog: origin "app.example": want a scheme`, `"https://*.example"`, `/logs"`, `,b.example"`)
}

func TestAuthorizeAndTheMethod(t *testing.T) {
	in := newInbox(t, httplog.IngestOptions{Authorize: func(r *http.Request) error {
		switch r.Header.Get("Authorization") {
		case "good":
			return nil
		case "":
			return &httplog.Error{Status: http.StatusUnauthorized}
		}
		return errors.New("secret")
	}})
	logtest.Equal(t, "no token", in.post(bare).status, 401)
	logtest.Equal(t, "bad token", in.post(bare, "Authorization", "bad").failure().Message, "Forbidden")
	logtest.Equal(t, "good token", in.post(bare, "Authorization", "good").status, 204)
	logtest.Equal(t, "preflight", call(in.h, httptest.NewRequest(http.MethodOptions, "/", nil)).status, 204)
	logtest.Equal(t, "GET", call(in.h, httptest.NewRequest(http.MethodGet, "/", nil)).status, 405)
	logtest.Equal(t, "records", len(in.records()), 1)
}

func FuzzIngest(f *testing.F) {
	for _, body := range []string{batch, line1 + line2, zipped(batch), inUTF16(binary.BigEndian, line1), `[{"":{"level":1e999}}]`, `{}]`, `{"lines":{}}`} {
		f.Add(body)
	}
	record := regexp.MustCompile(`^(TRACE|DEBUG|INFO|WARN)([+-]\d+)? |^ERROR `)
	f.Fuzz(func(t *testing.T, body string) {
		in := newInbox(t, httplog.IngestOptions{})
		a := in.post(body)
		if a.status != 204 && (a.status/100 != 4 || a.failure().Code == "" || in.w.String() != "") {
			t.Fatalf("reply %+v, records %s", a, in.w.String())
		}
		for _, r := range in.records() {
			delete(r, "client")
			channel, _ := r["channel"].(string)
			if len(r) != 6 || r["from_client"] != true || !record.MatchString(fmt.Sprint(r["level"], " ")) || !strings.HasPrefix(channel+":", "client:") {
				t.Errorf("record %v", r)
			}
		}
	})
}

func FuzzOrigins(f *testing.F) {
	for _, item := range []string{"https://app.example", "'http://[::1]:80/'", "capacitor://localhost", "https://u@a.example", "null", "://"} {
		f.Add(item)
	}
	f.Fuzz(func(t *testing.T, item string) {
		in := newInbox(t, httplog.IngestOptions{Origins: []string{item}, OnError: func(error) {}})
		for _, origin := range []string{"null", "https://other.invalid"} {
			named := strings.Contains(item, "*") || strings.Contains(strings.ToLower(item), "other.invalid")
			if !named && in.post(bare, "Origin", origin).status != 403 {
				t.Errorf("%q lets %q in", item, origin)
			}
		}
	})
}
