package main

import (
	"errors"
	"log/slog"
	"net/http/httptest"
	"os"

	"github.com/slogway/slogway/handler"
)

// spooled returns HTTP with a spool. With backlog, nothing is sent before Close.
func spooled(name string, backlog bool) contender {
	return through(name, ours, func(dir string) (slog.Handler, func() error) {
		receiver := new(lineCounter)
		server := httptest.NewServer(receiver)
		h := newTree("", server.URL+"?spool_size=1g&spool="+dir+"/spool")
		if backlog {
			must(0, handler.Pause(h, ""))
		}
		return h, func() error {
			defer server.Close()
			err := h.Close()
			total, _ := h.Stats()
			return errors.Join(err, receiver.expect(total.Accepted))
		}
	})
}

func spools() []contender {
	return []contender{toRollingFile, spooled("A spool, while nothing is sent", true), spooled("A spool, while it is sent", false)}
}

// quietFiles returns the ways to have each record in its file when the call returns. Each has
// logged once, so that its file is open.
func quietFiles() []contender {
	opened := func(h slog.Handler) slog.Handler {
		slog.New(h).Info("started")
		return h
	}
	return []contender{
		through("slog.JSONHandler on an os.File", peer, func(dir string) (slog.Handler, func() error) {
			f := must(os.OpenFile(dir+"/app.log", os.O_WRONLY|os.O_APPEND|os.O_CREATE, 0o600))
			return opened(slog.NewJSONHandler(f, nil)), f.Close
		}),
		through("slogway", ours, func(dir string) (slog.Handler, func() error) {
			h := newTree("", "file:"+dir+"/app.log?size=10m")
			return opened(h), h.Close
		}),
	}
}
