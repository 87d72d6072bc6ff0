package httplog_test

import (
	"encoding/json"
	"fmt"
	"io"
	"log"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"

	"github.com/slogway/slogway/channels"
	"github.com/slogway/slogway/handler"
	"github.com/slogway/slogway/handler/httplog"
	"github.com/slogway/slogway/internal/dev/logtest"
)

func TestMain(m *testing.M) { logtest.Main(m, nil) }

// A logbook is a logger like that of slogway's tree, and what it has written.
type logbook struct {
	*slog.Logger
	t testing.TB
	w logtest.Writer
}

func newLogbook(t testing.TB) *logbook {
	b := &logbook{t: t}
	b.Logger = slog.New(channels.New(handler.Context()(handler.NewJSON(&b.w, nil)), &channels.Options{Spec: "trace"}))
	return b
}

func (b *logbook) records() []map[string]any { return logtest.Records(b.t, b.w.String()) }

// show returns the values of the keys in each record, with "-" for a missing one.
func (b *logbook) show(keys string) string {
	var lines []string
	for _, r := range b.records() {
		var values []string
		for key := range strings.FieldsSeq(keys) {
			if v, ok := r[key]; ok {
				values = append(values, fmt.Sprint(v))
			} else {
				values = append(values, "-")
			}
		}
		lines = append(lines, strings.Join(values, " "))
	}
	return strings.Join(lines, "; ")
}

// A site is a real server with the Middleware.
type site struct {
	*logbook
	*httptest.Server
	serving sync.WaitGroup
}

var protocols = []string{"HTTP/1.1", "HTTP/2.0"}

func newSite(t *testing.T, proto string, h http.Handler, opts httplog.Options) *site {
	s := &site{logbook: newLogbook(t)}
	opts.Logger = s.Logger
	h = httplog.Middleware(h, &opts)
	s.Server = httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		s.serving.Add(1)
		defer s.serving.Done()
		logtest.Equal(t, "protocol", r.Proto, proto)
		h.ServeHTTP(w, r)
	}))
	var complaints logtest.Writer
	s.Config.ErrorLog = log.New(&complaints, "", 0)
	if s.EnableHTTP2 = proto == "HTTP/2.0"; s.EnableHTTP2 {
		s.StartTLS()
	} else {
		s.Start()
	}
	t.Cleanup(func() {
		s.Close()
		logtest.Equal(t, "the server's own log", complaints.String(), "")
	})
	return s
}

func eachProtocol(t *testing.T, f func(t *testing.T, proto string)) {
	for _, proto := range protocols {
		t.Run(proto, func(t *testing.T) { f(t, proto) })
	}
}

// An answer is a reply as far as it came.
type answer struct {
	status int
	header http.Header
	body   string
	err    error
}

// failure returns the fields of an error reply.
func (a answer) failure() (e struct{ Code, Message, Ref string }) {
	_ = json.Unmarshal([]byte(a.body), &struct{ Error any }{&e}) // another body leaves them empty
	return e
}

func setHeaders(r *http.Request, pairs []string) *http.Request {
	for i := 0; i < len(pairs); i += 2 {
		r.Header.Add(pairs[i], pairs[i+1])
	}
	return r
}

// do sends a request, and waits until its handler has ended.
func (s *site) do(method, path, body string, headers ...string) answer {
	r, err := http.NewRequest(method, s.URL+path, strings.NewReader(body))
	logtest.OK(s.t, err)
	defer s.serving.Wait()
	resp, err := s.Client().Do(setHeaders(r, headers))
	if err != nil {
		return answer{err: err}
	}
	defer resp.Body.Close()
	got, err := io.ReadAll(resp.Body)
	return answer{resp.StatusCode, resp.Header, string(got), err}
}

func (s *site) get(path string, headers ...string) answer {
	return s.do(http.MethodGet, path, "", headers...)
}

// call serves r without a server.
func call(h http.Handler, r *http.Request) answer {
	w := httptest.NewRecorder()
	h.ServeHTTP(w, r)
	return answer{status: w.Code, header: w.Header(), body: w.Body.String()}
}

var nothing = http.HandlerFunc(func(http.ResponseWriter, *http.Request) {})
