package main

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"sync/atomic"

	sloghttp "github.com/samber/slog-http"

	"github.com/slogway/slogway/handler"
	"github.com/slogway/slogway/handler/httplog"
	_ "github.com/slogway/slogway/handler/ship"
)

// A lineCounter counts the lines that are written or posted to it.
type lineCounter struct{ lines atomic.Uint64 }

func (c *lineCounter) Write(p []byte) (int, error) {
	c.lines.Add(uint64(bytes.Count(p, []byte{'\n'})))
	return len(p), nil
}

func (c *lineCounter) ServeHTTP(_ http.ResponseWriter, r *http.Request) { _, _ = io.Copy(c, r.Body) }

func (c *lineCounter) expect(n uint64) error {
	if got := c.lines.Load(); got != n {
		return fmt.Errorf("%d of %d lines arrived", got, n)
	}
	return nil
}

var toRollingFile = through("A rolling file", ours, func(dir string) (slog.Handler, func() error) {
	h := newTree("", "file:"+dir+"/app.log?size=10m")
	return h, h.Close
})

// shipping returns the file path, and HTTP to a receiver in the same process.
func shipping() []contender {
	return []contender{
		toRollingFile,
		through("HTTP", ours, func(string) (slog.Handler, func() error) {
			receiver := new(lineCounter)
			server := httptest.NewServer(receiver)
			h := newTree("", server.URL+"?overflow=block")
			return h, func() error {
				defer server.Close()
				err := h.Close()
				total, _ := h.Stats()
				return errors.Join(err, receiver.expect(total.Accepted))
			}
		}),
	}
}

// A discardedReply is a ResponseWriter that costs next to nothing.
type discardedReply http.Header

func (w discardedReply) Header() http.Header       { return http.Header(w) }
func (discardedReply) WriteHeader(int)             {}
func (discardedReply) Write(p []byte) (int, error) { return len(p), nil }

// middlewares serve requests with no network. Each has its default options, makes an
// id, and logs one line through handler.NewJSON.
func middlewares() []contender {
	serving := func(name string, role role, wrap func(http.Handler, *slog.Logger) http.Handler) contender {
		return contender{name: name, role: role, open: func(string, record) (func(int, int), func() error) {
			body, mux, log := []byte(`{"name":"guest"}`), http.NewServeMux(), new(lineCounter)
			mux.HandleFunc("GET /users/{id}", func(w http.ResponseWriter, _ *http.Request) { _, _ = w.Write(body) })
			h := wrap(mux, slog.New(handler.NewJSON(log, nil)))
			w, r := discardedReply{}, httptest.NewRequest(http.MethodGet, "/users/42", nil)
			var lines uint64
			return func(first, end int) {
				for range end - first {
					clear(w)
					clear(r.Header) // slog-http leaves its id there, and would not make another
					h.ServeHTTP(w, r)
				}
				if role != floor {
					lines += uint64(end - first)
				}
			}, func() error { return log.expect(lines) }
		}}
	}
	return []contender{
		serving("The mux alone", floor, func(h http.Handler, _ *slog.Logger) http.Handler { return h }),
		serving("httplog.Middleware", ours, func(h http.Handler, l *slog.Logger) http.Handler {
			return httplog.Middleware(h, &httplog.Options{Logger: l})
		}),
		serving("samber/slog-http, whose line has more fields", peer, func(h http.Handler, l *slog.Logger) http.Handler {
			return sloghttp.New(l)(h)
		}),
	}
}
