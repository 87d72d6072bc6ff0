package httplog_test

import (
	"bufio"
	"context"
	"errors"
	"io"
	"log/slog"
	"mime/multipart"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"testing"
	"testing/iotest"
	"testing/synctest"
	"time"

	"github.com/slogway/slogway/handler"
	"github.com/slogway/slogway/handler/httplog"
	"github.com/slogway/slogway/internal/dev/logtest"
)

func statusMux() *http.ServeMux {
	mux := http.NewServeMux()
	mux.HandleFunc("GET /status/{n}", func(w http.ResponseWriter, r *http.Request) {
		n, _ := strconv.Atoi(r.PathValue("n"))
		w.WriteHeader(http.StatusEarlyHints)
		w.WriteHeader(n)
		_, _ = io.WriteString(w, "ab")
		_, _ = w.Write([]byte("c"))
	})
	mux.Handle("/empty", nothing)
	return mux
}

func TestAccessLine(t *testing.T) {
	eachProtocol(t, func(t *testing.T, proto string) {
		s := newSite(t, proto, statusMux(), httplog.Options{})
		for _, path := range []string{"/status/200?token=secret", "/status/404", "/status/503", "/empty", "/nowhere"} {
			s.get(path, "Cookie", "session=secret", "Authorization", "Bearer secret")
		}
		s.do(http.MethodHead, "/status/200", "")
		logtest.Equal(t, "lines", s.show("level channel method path route status bytes"), strings.Join([]string{
			"INFO http GET /status/200 GET /status/{n} 200 3",
			"WARN http GET /status/404 GET /status/{n} 404 3",
			"ERROR http GET /status/503 GET /status/{n} 503 3",
			"INFO http GET /empty /empty 200 0",
			"WARN http GET /nowhere - 404 19",
			"INFO http HEAD /status/200 GET /status/{n} 200 0",
		}, "; "))
		logtest.Equal(t, "a secret is logged", strings.Contains(s.w.String(), "secret"), false)
	})
}

func TestDurationIsThatOfTheHandler(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := newLogbook(t)
		slow := http.HandlerFunc(func(http.ResponseWriter, *http.Request) { time.Sleep(1500) })
		call(httplog.Middleware(slow, &httplog.Options{Logger: b.Logger}), httptest.NewRequest(http.MethodGet, "/", nil))
		logtest.Equal(t, "duration", b.show("duration"), "1500")
	})
}

func TestOptionsShapeTheLines(t *testing.T) {
	s := newSite(t, protocols[0], statusMux(), httplog.Options{
		IDHeader: "x-correlation-id", TraceHeader: "x-b3-traceid", NewID: func() string { return "made" },
		Keys: httplog.Keys{RequestID: "rid", Status: "code"}, Attrs: []slog.Attr{slog.String("zone", "a")},
		LogStart: true, Query: true, RemoteAddr: true, Headers: []string{"user-agent", "x-absent", "host"},
	})
	a := s.get("/empty?q=1", "X-B3-Traceid", "t1", "User-Agent", "test", "X-Request-Id", "ignored")
	logtest.Equal(t, "header", a.header.Get("X-Correlation-Id"), "made")
	rest := " made t1 a q=1 map[host:" + s.Listener.Addr().String() + " user-agent:test]"
	logtest.Equal(t, "lines", s.show("msg code rid trace_id zone query headers"), "request started -"+rest+"; request 200"+rest)
	logtest.Contains(t, s.show("remote_addr"), "127.0.0.1:")
}

func TestSkippedPathsAreLoggedOnlyAtError(t *testing.T) {
	s := newSite(t, protocols[0], statusMux(), httplog.Options{Skip: []string{"/empty", "/status/*"}, LogStart: true})
	for _, path := range []string{"/empty", "/status/404", "/status/500", "/empty2"} {
		logtest.Equal(t, "length of the id", len(s.get(path).header.Get("X-Request-Id")), 16)
	}
	logtest.Equal(t, "lines", s.show("path status"), "/status/500 500; /empty2 -; /empty2 404")
}

func TestLongPathIsClipped(t *testing.T) {
	s := newSite(t, protocols[0], nothing, httplog.Options{})
	s.get("/" + strings.Repeat("é", 5000))
	logtest.Equal(t, "path", s.show("path"), "/"+strings.Repeat("é", 1023)+"…")
}

func TestAttrsAddedDeepInsideReachTheAccessLine(t *testing.T) {
	var s *site
	mux := http.NewServeMux()
	mux.Handle("/users/{id}", httplog.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) error {
		s.InfoContext(r.Context(), "before")
		handler.AddContextAttrs(r.Context(), slog.Int("user_id", 7))
		s.WithGroup("g").InfoContext(r.Context(), "after")
		return nil
	}))
	// TimeoutHandler runs the mux on another goroutine, with a copy of the request.
	s = newSite(t, protocols[0], http.TimeoutHandler(mux, time.Minute, ""), httplog.Options{})
	s.get("/users/7", "X-Request-Id", "r1")
	logtest.Equal(t, "lines", s.show("msg request_id user_id route"), "before r1 - -; after r1 7 -; request r1 7 /users/{id}")
}

func TestAnyDefaultLoggerGetsTheIDOnce(t *testing.T) {
	logtest.KeepDefault(t)
	h := httplog.Middleware(nothing, nil) // before logging is set up
	var w logtest.Writer
	plain := slog.NewJSONHandler(&w, nil)
	for _, next := range []slog.Handler{plain, handler.Context()(plain)} {
		slog.SetDefault(slog.New(next))
		call(h, httptest.NewRequest(http.MethodGet, "/", nil))
	}
	for _, key := range []string{`"request_id"`, `"channel":"http"`} {
		logtest.Equal(t, key, strings.Count(w.String(), key), 2)
	}
}

func TestPanicGivesARecordAndA500(t *testing.T) {
	eachProtocol(t, func(t *testing.T, proto string) {
		s := newSite(t, proto, http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Content-Length", "5")
			w.Header().Set("Content-Encoding", "gzip")
			w.Header().Set("Cache-Control", "max-age=3600")
			panic("secret")
		}), httplog.Options{})
		a := s.get("/", "X-Request-Id", "r1")
		logtest.Equal(t, "body", a.body, `{"error":{"code":"INTERNAL_SERVER_ERROR","message":"Internal Server Error","ref":"r1"}}`+"\n")
		logtest.Equal(t, "caching", a.header.Get("Cache-Control"), "no-store")
		logtest.Equal(t, "status", a.status, 500)
		logtest.Equal(t, "lines", s.show("level msg panic status request_id"), "ERROR panic secret - r1; ERROR request - 500 r1")
		logtest.Contains(t, s.show("stack"), "middleware_test.go")
	})
}

func TestReplyUnderWayIsCutShortAndNotAddedTo(t *testing.T) {
	for name, c := range map[string]struct {
		end   func() error
		lines string
	}{
		"panic":  {func() error { panic("boom") }, "ERROR panic - -; ERROR request 200 true"},
		"error":  {func() error { return errors.New("boom") }, "ERROR request failed 200 -; WARN request 200 true"},
		"abort":  {func() error { panic(http.ErrAbortHandler) }, "WARN request 200 true"},
		"goexit": {func() error { runtime.Goexit(); return nil }, "WARN request 200 true"},
	} {
		for _, proto := range protocols {
			t.Run(name+"/"+proto, func(t *testing.T) {
				s := newSite(t, proto, httplog.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) error {
					_, _ = io.WriteString(w, "part")
					w.(http.Flusher).Flush()
					return c.end()
				}), httplog.Options{})
				a := s.get("/")
				if a.status != 200 || a.body != "part" || a.err == nil {
					t.Errorf("got %+v, want a 200 with the part and then an error", a)
				}
				logtest.Equal(t, "lines", s.show("level msg status aborted"), c.lines)
			})
		}
	}
}

func TestStreamingAndTheResponseController(t *testing.T) {
	eachProtocol(t, func(t *testing.T, proto string) {
		s := newSite(t, proto, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			rc, later := http.NewResponseController(w), time.Now().Add(time.Minute)
			if err := errors.Join(rc.EnableFullDuplex(), rc.SetReadDeadline(later), rc.SetWriteDeadline(later), rc.Flush()); err != nil {
				t.Error(err)
			}
			_, canHijack := w.(http.Hijacker)
			logtest.Equal(t, "is a Hijacker", canHijack, proto == "HTTP/1.1")
			logtest.Equal(t, "notifies", w.(interface{ CloseNotify() <-chan bool }).CloseNotify() != nil, true)
			for lines := bufio.NewScanner(r.Body); lines.Scan(); w.(http.Flusher).Flush() {
				_, _ = io.WriteString(w, lines.Text())
			}
		}), httplog.Options{})

		body, send := io.Pipe()
		resp, err := s.Client().Post(s.URL, "text/plain", body)
		logtest.OK(t, err)
		defer resp.Body.Close()
		for _, word := range []string{"one", "two"} { // each echo comes while the handler runs
			_, _ = io.WriteString(send, word+"\n")
			echo, err := io.ReadAll(io.LimitReader(resp.Body, 3))
			logtest.OK(t, err)
			logtest.Equal(t, "echo", string(echo), word)
		}
		logtest.OK(t, send.Close())
		s.serving.Wait()
		logtest.Equal(t, "line", s.show("status bytes"), "200 6")
	})
}

func TestHijackedConnection(t *testing.T) {
	s := newSite(t, protocols[0], http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		conn, _, err := http.NewResponseController(w).Hijack()
		if err != nil {
			t.Error(err)
			return
		}
		defer conn.Close()
		_, _ = io.WriteString(conn, "HTTP/1.1 200 OK\r\nContent-Length: 3\r\n\r\nraw")
		panic("after the reply")
	}), httplog.Options{})
	logtest.Equal(t, "body", s.get("/").body, "raw")
	logtest.Equal(t, "lines", s.show("msg status hijacked"), "panic - -; request 0 true")
}

// readerFrom counts the bytes that come through ReadFrom.
type readerFrom struct {
	http.ResponseWriter
	n int64
}

func (w *readerFrom) ReadFrom(src io.Reader) (n int64, err error) {
	w.n, err = io.Copy(w.ResponseWriter, src)
	return w.n, err
}

func TestFilesGoThroughReadFrom(t *testing.T) {
	dir, text := t.TempDir(), strings.Repeat("0123456789", 10_000)
	logtest.OK(t, os.WriteFile(filepath.Join(dir, "file"), []byte(text), 0o600))
	files := http.FileServer(http.Dir(dir))
	eachProtocol(t, func(t *testing.T, proto string) {
		s := newSite(t, proto, files, httplog.Options{})
		logtest.Equal(t, "the file is whole", s.get("/file").body == text, true)
		logtest.Equal(t, "line", s.show("status bytes"), "200 100000")
	})
	w := &readerFrom{ResponseWriter: httptest.NewRecorder()}
	httplog.Middleware(files, &httplog.Options{Logger: newLogbook(t).Logger}).ServeHTTP(w, httptest.NewRequest(http.MethodGet, "/file", nil))
	logtest.Equal(t, "bytes through ReadFrom", w.n, 100_000)
}

func TestCopyThatFailsAtOnceCanStillBeAnswered(t *testing.T) {
	s := newSite(t, protocols[0], httplog.HandlerFunc(func(w http.ResponseWriter, r *http.Request) error {
		src := iotest.ErrReader(errors.New("no disk"))
		if r.URL.Path == "/good" {
			src = io.LimitReader(strings.NewReader(strings.Repeat("x", 2000)), 2000)
		}
		_, err := io.Copy(w, src)
		return err
	}), httplog.Options{})
	logtest.Equal(t, "code", s.get("/bad").failure().Code, "INTERNAL_SERVER_ERROR")
	logtest.Equal(t, "length", len(s.get("/good").body), 2000)
	logtest.Contains(t, s.show("path status bytes"), "/good 200 2000")
}

func TestUploadsAndTheRouteAreHandedBack(t *testing.T) {
	var body strings.Builder
	form := multipart.NewWriter(&body)
	logtest.OK(t, errors.Join(form.WriteField("a", "1"), form.Close()))
	parse := httplog.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) error { return r.ParseMultipartForm(1 << 10) })
	mux := http.NewServeMux()
	mux.Handle("/upload", parse)

	for name, h := range map[string]http.Handler{"with": httplog.Middleware(mux, &httplog.Options{Logger: newLogbook(t).Logger}), "without": mux} {
		r := httptest.NewRequestWithContext(context.Background(), http.MethodPost, "/upload", strings.NewReader(body.String()))
		call(h, setHeaders(r, []string{"Content-Type", form.FormDataContentType()}))
		if r.MultipartForm == nil || r.Pattern != "/upload" {
			t.Errorf("%s the Middleware: form %v, pattern %q", name, r.MultipartForm, r.Pattern)
		}
	}
}
