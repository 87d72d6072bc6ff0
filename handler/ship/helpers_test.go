package ship_test

import (
	"compress/gzip"
	"context"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/slogway/slogway"
	"github.com/slogway/slogway/handler/ship"
	"github.com/slogway/slogway/internal/dev/logtest"
)

// programs are run as child processes. Other files add theirs.
var programs = map[string]func(){"fatal": func() {
	setUp()
	slog.Info("before")
	slogway.Fatal("last")
}}

func TestMain(m *testing.M) { logtest.Main(m, programs) }

// setUp is for child processes.
func setUp() *slogway.Handler {
	h, err := slogway.Setup(nil)
	if err != nil {
		panic(err)
	}
	return h
}

// A request is what a receiver has been sent.
type request struct {
	*http.Request
	body string
	at   time.Time
}

// A receiver takes HTTP requests, from a socket or as a client's transport.
type receiver struct {
	// answer, if set, returns the status for the nth request, and may add to the reply.
	answer func(n int, r request, h http.Header) (status int, reply string)

	mu       sync.Mutex
	requests []request
	accepted logtest.Writer
}

func (rc *receiver) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	body, err := io.Reader(r.Body), error(nil)
	if r.Header.Get("Content-Encoding") == "gzip" {
		body, err = gzip.NewReader(body)
	}
	var text []byte
	if err == nil {
		text, err = io.ReadAll(body)
	}
	if err != nil {
		http.Error(w, err.Error(), http.StatusTeapot)
		return
	}
	req := request{r, string(text), time.Now()}
	rc.mu.Lock()
	n := len(rc.requests)
	rc.requests = append(rc.requests, req)
	rc.mu.Unlock()

	status, reply := http.StatusOK, ""
	if rc.answer != nil {
		status, reply = rc.answer(n, req, w.Header())
	}
	if status == http.StatusOK {
		_, _ = rc.accepted.Write(text)
	}
	w.WriteHeader(status)
	_, _ = io.WriteString(w, reply)
}

func (rc *receiver) RoundTrip(r *http.Request) (*http.Response, error) {
	w := httptest.NewRecorder()
	rc.ServeHTTP(w, r)
	return w.Result(), nil
}

func (rc *receiver) all() []request {
	rc.mu.Lock()
	defer rc.mu.Unlock()
	return slices.Clone(rc.requests)
}

func (rc *receiver) messages(t *testing.T) string { return logtest.Messages(t, rc.accepted.String()) }

// serve puts h on loopback, and returns its host and port.
func serve(t *testing.T, h http.Handler) string {
	s := httptest.NewServer(h)
	t.Cleanup(s.Close)
	return s.Listener.Addr().String()
}

// A rig is a Handler under test.
type rig struct {
	*ship.Handler
	log  *slog.Logger
	errs *logtest.Errors
}

func open(t *testing.T, url string, opts ship.Options) rig {
	t.Helper()
	errs := new(logtest.Errors)
	opts.Handler.OnError = errs.Add
	h, err := ship.New(url, &opts)
	logtest.OK(t, err)
	t.Cleanup(func() { _ = h.Close() })
	return rig{h, slog.New(h), errs}
}

// direct opens a Handler whose requests go to transport with no socket between, so
// that it works under synctest.
func direct(t *testing.T, transport http.RoundTripper, query string, opts ship.Options) rig {
	t.Helper()
	opts.Client = &http.Client{Transport: transport}
	return open(t, "http://127.0.0.1/?"+query, opts)
}

func (r rig) flush(t *testing.T) {
	t.Helper()
	logtest.OK(t, r.Flush(t.Context()))
}

// count logs the numbers from up to to, and returns their messages.
func count(log *slog.Logger, from, to int) string {
	var messages []string
	for i := from; i < to; i++ {
		messages = append(messages, strconv.Itoa(i))
		log.Info(strconv.Itoa(i))
	}
	return strings.Join(messages, " ")
}

func fatal(log *slog.Logger, msg string) { log.Log(context.Background(), slogway.LevelFatal, msg) }

type transportFunc func(*http.Request) (*http.Response, error)

func (f transportFunc) RoundTrip(r *http.Request) (*http.Response, error) { return f(r) }

// abandon closes r without waiting for its receiver.
func abandon(r rig) {
	ctx, cancel := context.WithCancel(context.Background())
	cancel()
	_ = r.Shutdown(ctx)
}
