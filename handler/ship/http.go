package ship

import (
	"bytes"
	"cmp"
	"compress/gzip"
	"context"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/slogway/slogway/handler"
	"github.com/slogway/slogway/internal/output"
	"github.com/slogway/slogway/internal/value"
)

// An httpSender sends each batch as one HTTP request.
type httpSender struct {
	method, url string
	header      http.Header
	client      *http.Client
	transport   *http.Transport // nil if the client is the program's
	secrets     *secrets
	zip         *gzip.Writer // nil to send bodies as they are

	// build returns a new slice each time, since a transport may still be reading
	// a body after the request has ended.
	build func(lines [][]byte) ([]byte, error)

	// badRequest, if set, interprets the body of a response with the status 400.
	badRequest func(lines [][]byte, answer []byte, err error) outcome
}

// setUpHTTP creates the sender for http:// and https://.
func (t *targetURL) setUpHTTP() {
	build, contentType := joinLines, "application/json"
	switch {
	case t.Body != nil && t.body != "":
		t.fail("body and Options.Body exclude each other")
	case t.Body != nil:
		build = func(lines [][]byte) ([]byte, error) {
			body, err := t.Body(withoutLineEnds(lines))
			return bytes.Clone(body), err
		}
	case t.body == "array":
		t.needJSON("body=array")
		build = t.jsonList("[", "]")
	case t.body == "client":
		if f := t.Handler.Format; !t.isJSON || f != handler.Auto && f != handler.JSON {
			t.fail("body=client needs the format json")
		}
		build, t.convert, t.slogKeys = t.jsonList("{"+string(t.fields)+`"lines":[`, "]}"), t.toClientLine, true
	case t.isJSON:
		contentType = "application/x-ndjson"
	default:
		contentType = "text/plain; charset=utf-8"
	}
	if t.body != "client" && len(t.fields) > 0 {
		t.fail("field needs body=client")
	}
	if t.body == "client" && t.keys {
		t.fail("keys and body=client exclude each other")
	}
	t.setKeys()

	authorization := ""
	switch basic := t.userinfo || t.Password != ""; {
	case basic && t.Token != "":
		t.fail("there is a token as well as a user name or password; give one or the other")
	case basic && !t.userinfo:
		t.fail("a password needs a user name, as in https://user@host")
	case basic:
		credentials := base64.StdEncoding.EncodeToString([]byte(t.user + ":" + t.Password))
		if t.secrets.add(credentials); t.Password == "" {
			t.secrets.add(t.user) // a user name alone is an API key
		}
		authorization = "Basic " + credentials
	case t.Token != "":
		authorization = "Bearer " + t.Token
	}
	t.sender = t.newHTTPSender(build, contentType, authorization)
}

func (t *targetURL) setKeys() {
	if t.keys {
		t.needJSON("keys=logstash")
		t.convert = toLogstash
	}
}

func joinLines(lines [][]byte) ([]byte, error) { return bytes.Join(lines, nil), nil }

// jsonList returns a builder that puts commas between the lines, and head and tail
// around them.
func (t *targetURL) jsonList(head, tail string) func([][]byte) ([]byte, error) {
	t.overhead = len(head) + len(tail)
	return func(lines [][]byte) ([]byte, error) {
		body := append(make([]byte, 0, t.overhead+sizeOf(lines)), head...)
		for _, line := range lines {
			body = append(append(body, chomp(line)...), ',')
		}
		return append(body[:len(body)-1], tail...), nil
	}
}

func sizeOf(lines [][]byte) (n int) {
	for _, line := range lines {
		n += len(line)
	}
	return n
}

var headerName = regexp.MustCompile("^[A-Za-z0-9!#$%&'*+.^_`|~-]+$")

func (t *targetURL) newHTTPSender(build func([][]byte) ([]byte, error), contentType, authorization string) *httpSender {
	h := &httpSender{method: cmp.Or(t.method, http.MethodPost), url: t.requestURL(), build: build, secrets: &t.secrets, header: http.Header{}}
	for name, values := range t.Header {
		for _, v := range values {
			if !headerName.MatchString(name) || strings.ContainsFunc(v, unicode.IsControl) {
				t.fail("a header's name or value holds a character that HTTP does not allow there")
			}
			h.header.Add(name, v)
			t.secrets.addIfLong(append(strings.Fields(v), v)...)
		}
	}
	if authorization != "" && h.header.Get("Authorization") != "" {
		t.fail("there is an Authorization header as well as a token or password; give one or the other")
	}
	for name, v := range map[string]string{"Content-Type": contentType, "Authorization": authorization, "User-Agent": "slogway"} {
		if v != "" && h.header.Get(name) == "" {
			h.header.Set(name, v)
		}
	}
	if t.gzip {
		h.zip, _ = gzip.NewWriterLevel(nil, gzip.BestSpeed) // the level is valid
		h.header.Set("Content-Encoding", "gzip")
	}

	var client http.Client
	if t.Client != nil {
		client = *t.Client
	} else {
		h.transport = &http.Transport{
			Proxy:               http.ProxyFromEnvironment,
			DialContext:         (&net.Dialer{Timeout: t.Timeout}).DialContext,
			TLSClientConfig:     t.TLS,
			TLSHandshakeTimeout: t.Timeout,
			IdleConnTimeout:     time.Minute,
			ForceAttemptHTTP2:   true,
		}
		client.Transport = h.transport
	}
	client.CheckRedirect = sameOrigin(client.CheckRedirect)
	h.client, t.callsProgram = &client, t.Client != nil || t.Body != nil
	return h
}

// requestURL returns the URL with the query parameters that are meant for the receiver.
// It also treats their values and the segments of the path as secrets, since services
// put keys in both.
func (t *targetURL) requestURL() string {
	u := *t.url
	u.Scheme = strings.TrimPrefix(u.Scheme, "splunk+")
	var query strings.Builder
	for _, c := range []byte(strings.Join(t.query, "&")) {
		if c <= ' ' || c > '~' || c == '#' || c == '"' {
			fmt.Fprintf(&query, "%%%02X", c)
		} else {
			query.WriteByte(c)
		}
	}
	u.RawQuery = query.String()
	for pair := range strings.SplitSeq(u.RawQuery, "&") {
		v := pair[strings.IndexByte(pair, '=')+1:]
		t.secrets.addIfLong(v, output.Unescape(v))
	}
	if t.kind == web {
		t.secrets.addIfLong(strings.Split(u.Path+"/"+u.EscapedPath(), "/")...)
	}
	return u.String()
}

// sameOrigin returns a CheckRedirect function that follows a redirect only to the same
// scheme, host and port. It also refuses a redirect that drops the body, since a
// receiver might answer the empty request with a 200.
func sameOrigin(next func(*http.Request, []*http.Request) error) func(*http.Request, []*http.Request) error {
	const maxRedirects = 5
	return func(req *http.Request, via []*http.Request) error {
		first, status := via[0].URL, req.Response.StatusCode
		keepsBody := status == http.StatusTemporaryRedirect || status == http.StatusPermanentRedirect
		if !keepsBody || req.URL.Scheme != first.Scheme || !strings.EqualFold(req.URL.Host, first.Host) ||
			len(via) > maxRedirects || next != nil && next(req, via) != nil {
			return http.ErrUseLastResponse
		}
		return nil
	}
}

func (h *httpSender) send(ctx context.Context, lines [][]byte) outcome {
	body, err := h.build(lines)
	if err != nil {
		return outcome{err: fmt.Errorf("Options.Body: %w", err), next: divide}
	}
	resp, err := h.post(ctx, h.compress(body))
	if err != nil {
		h.close() // otherwise a dead HTTP/2 connection would be reused
		if urlErr := (*url.Error)(nil); errors.As(err, &urlErr) {
			err = urlErr.Err // the URL may hold secrets
		}
		return outcome{err: err, next: retry}
	}
	defer resp.Body.Close()
	answer, _ := io.ReadAll(io.LimitReader(resp.Body, 64<<10)) // the status is enough if this fails

	status := resp.StatusCode
	if status/100 == 2 {
		return delivered(lines)
	}
	switch err := h.statusError(resp, answer); {
	case status == http.StatusRequestTimeout, status == http.StatusTooManyRequests, status/100 == 5:
		after := retryAfter(resp.Header)
		return outcome{err: err, next: retry, after: after, suspect: status == http.StatusInternalServerError && after == 0}
	case status == http.StatusBadRequest && h.badRequest != nil:
		return h.badRequest(lines, answer, err)
	case status == http.StatusBadRequest, status == http.StatusRequestEntityTooLarge, status == http.StatusUnprocessableEntity:
		return outcome{err: err, next: divide}
	case status/100 == 3, slices.Contains(deniedStatuses, status):
		return outcome{err: err, next: denied, suspect: status == http.StatusForbidden} // as from a firewall that reads the body
	default:
		return refused(lines, err)
	}
}

// deniedStatuses blame the credentials, the address or the way there.
var deniedStatuses = []int{
	http.StatusUnauthorized, http.StatusPaymentRequired, http.StatusForbidden, http.StatusNotFound, http.StatusMethodNotAllowed,
	http.StatusProxyAuthRequired, http.StatusMisdirectedRequest, http.StatusTooEarly,
}

func (h *httpSender) compress(body []byte) []byte {
	if h.zip == nil {
		return body
	}
	var zipped bytes.Buffer // writes to it cannot fail
	h.zip.Reset(&zipped)
	_, _ = h.zip.Write(body)
	_ = h.zip.Close()
	return zipped.Bytes()
}

func (h *httpSender) post(ctx context.Context, body []byte) (*http.Response, error) {
	req, err := http.NewRequestWithContext(ctx, h.method, h.url, bytes.NewReader(body))
	if err != nil {
		return nil, err
	}
	req.Header, req.Host = h.header.Clone(), cmp.Or(h.header.Get("Host"), req.Host)
	return h.client.Do(req)
}

// statusError returns the error for a response that is not a success.
func (h *httpSender) statusError(resp *http.Response, answer []byte) error {
	status := strings.TrimSpace(fmt.Sprintf("status %d %s", resp.StatusCode, http.StatusText(resp.StatusCode)))
	if to, err := resp.Location(); err == nil && resp.StatusCode/100 == 3 {
		return fmt.Errorf("%s: the redirect to %s://%s is not followed; give the final URL", status, to.Scheme, to.Host)
	}
	// Secrets are redacted before the text is truncated, because truncation could leave
	// part of a secret that no longer matches.
	text := strings.Join(strings.Fields(h.secrets.redact(string(answer))), " ")
	if text == "" {
		return errors.New(status)
	}
	return fmt.Errorf("%s: %s", status, value.AppendPrintable(nil, fmt.Sprintf("%.200s", text)))
}

// retryAfter returns the delay that a Retry-After header asks for, up to a limit.
func retryAfter(h http.Header) time.Duration {
	const longest = 5 * time.Minute
	text := h.Get("Retry-After")
	if seconds, err := strconv.ParseFloat(text, 64); err == nil && seconds > 0 {
		return time.Duration(min(seconds, longest.Seconds()) * float64(time.Second))
	}
	at, err := http.ParseTime(text)
	if err != nil {
		return 0
	}
	now, err := http.ParseTime(h.Get("Date")) // the receiver's clock may differ from ours
	if err != nil {
		now = time.Now()
	}
	return min(max(at.Sub(now), 0), longest)
}

func (h *httpSender) close() {
	if h.transport != nil {
		h.transport.CloseIdleConnections()
	}
}
