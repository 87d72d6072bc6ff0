package httplog

import (
	"context"
	"log/slog"
	"net/http"
	"runtime/debug"
	"strings"
	"sync/atomic"
	"time"

	"github.com/slogway/slogway/internal/value"
)

// Middleware returns a handler that serves each request by next, with an id on
// its context and in its reply, and then logs an access line on the channel
// "http": at ERROR for a 5xx status, at WARN for a 4xx, and otherwise at INFO.
//
// The id is the request's own if that has at most 64 characters, starts with a
// letter or a digit, and has only those and "-_.:=".
//
// A panic in next is logged at ERROR with its stack, and the reply is a 500 as
// from [WriteError]. A reply that has already begun is cut short instead.
// [http.ErrAbortHandler] passes through.
//
// A nil next means [http.DefaultServeMux].
func Middleware(next http.Handler, opts *Options) http.Handler {
	if next == nil {
		next = http.DefaultServeMux
	}
	return &accessLogger{next, newConfig(opts)}
}

type accessLogger struct {
	next http.Handler
	cfg  *serverConfig
}

// An exchange holds the state of one request and its reply. The scope and the writer
// are part of it, so that all three take one allocation.
type exchange struct {
	scope  requestScope
	writer replyWriter
	start  time.Time
	outer  *http.Request // the request as it arrived
	inner  *http.Request // the copy that the next handler gets
	path   string        // the original path, since handlers may edit the URL
	route  atomic.Pointer[string]
}

func (m *accessLogger) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	x := &exchange{start: time.Now(), outer: r, path: r.URL.Path}
	x.scope.open(m.cfg, r)
	x.scope.exchange, x.inner = x, r.WithContext(&x.scope)
	if m.cfg.LogStart && !m.cfg.skips(x.path) {
		x.log(slog.LevelInfo, "request started")
	}

	defer x.scope.End()
	returned := false
	defer func() { x.finish(returned, recover()) }()
	m.next.ServeHTTP(x.writer.wrap(w, &x.scope), x.inner)
	returned = true
}

// finish ends an exchange whose handler has returned, has panicked with p, or has
// called runtime.Goexit.
func (x *exchange) finish(returned bool, p any) {
	copyBack(x.inner, x.outer)
	w := &x.writer
	switch {
	case returned:
		w.setIDHeader()
		w.noteStatus(http.StatusOK)
		x.logAccess(slog.LevelInfo, false)
	case p == nil:
		x.logAccess(slog.LevelWarn, true)
	case p == http.ErrAbortHandler: //nolint:errorlint // the server does not unwrap it either
		x.logAccess(slog.LevelWarn, true)
		panic(p)
	default:
		x.log(slog.LevelError, "panic", slog.String("panic", value.Describe(p)), slog.String("stack", string(debug.Stack())))
		if w.begun() {
			x.logAccess(slog.LevelError, true)
			w.abort(x.outer)
			return
		}
		w.reply(internalError)
		x.logAccess(slog.LevelError, false)
	}
}

// copyBack copies to the original request the fields that handlers have set in its
// copy. The server needs MultipartForm there to remove uploaded files, and outer
// middleware needs Pattern.
func copyBack(inner, outer *http.Request) {
	if inner.MultipartForm != outer.MultipartForm {
		outer.MultipartForm = inner.MultipartForm
	}
	if inner.Pattern != outer.Pattern {
		outer.Pattern = inner.Pattern
	}
}

// noteRoute saves the pattern of r if r is a copy that other middleware has made, since
// finish sees only the pattern of x.inner.
func (x *exchange) noteRoute(r *http.Request) {
	if x != nil && r != x.inner && r.Pattern != "" {
		pattern := r.Pattern
		x.route.Store(&pattern)
	}
}

// logAccess logs the access line at level l, or at the level of its status if that is
// higher.
func (x *exchange) logAccess(l slog.Level, aborted bool) {
	cfg, w := x.scope.cfg, &x.writer
	if l = max(l, levelOf(w.status)); l < slog.LevelError && cfg.skips(x.path) {
		return
	}
	status, bytes, route := w.status, w.bytes, x.inner.Pattern
	if w.hijacked && status == 0 && x.outer.Header.Get("Upgrade") != "" {
		status = http.StatusSwitchingProtocols
	}
	if x.outer.Method == http.MethodHead {
		bytes = 0 // the server has discarded them
	}
	if noted := x.route.Load(); noted != nil {
		route = *noted
	}

	attrs := make([]slog.Attr, 0, 6)
	if route != "" {
		attrs = append(attrs, slog.String(cfg.Keys.Route, route))
	}
	attrs = append(attrs,
		slog.Int(cfg.Keys.Status, status), slog.Int64(cfg.Keys.Bytes, bytes), slog.Duration(cfg.Keys.Duration, time.Since(x.start)))
	if w.hijacked {
		attrs = append(attrs, slog.Bool("hijacked", true))
	}
	if aborted {
		attrs = append(attrs, slog.Bool("aborted", true))
	}
	x.log(l, "request", attrs...)
}

func levelOf(status int) slog.Level {
	switch {
	case status >= http.StatusInternalServerError:
		return slog.LevelError
	case status >= http.StatusBadRequest:
		return slog.LevelWarn
	}
	return slog.LevelInfo
}

func (x *exchange) log(l slog.Level, msg string, attrs ...slog.Attr) {
	x.scope.cfg.log(&x.scope, x.outer, x.path, l, msg, attrs)
}

// log logs a record about r.
func (c *serverConfig) log(ctx context.Context, r *http.Request, path string, l slog.Level, msg string, attrs []slog.Attr) {
	if !c.out.Enabled(ctx, l) {
		return
	}
	all := append(make([]slog.Attr, 0, 12), slog.String(c.Keys.Method, truncate(r.Method)), slog.String(c.Keys.Path, truncate(path)))
	all = append(all, attrs...)
	if c.Query && r.URL.RawQuery != "" {
		all = append(all, slog.String("query", truncate(r.URL.RawQuery)))
	}
	if c.RemoteAddr {
		all = append(all, slog.String("remote_addr", r.RemoteAddr))
	}
	if len(c.Headers) > 0 {
		all = append(all, headerGroup(r, c.Headers))
	}
	record := slog.NewRecord(time.Now(), l, msg, 0)
	record.AddAttrs(all...)
	_ = c.out.Handle(ctx, record) // a handler reports its own failures
}

func headerGroup(r *http.Request, names []string) slog.Attr {
	var members []slog.Attr
	for _, name := range names {
		text := strings.Join(r.Header[name], ", ")
		if name == "Host" { // the server takes it out of the header
			text = r.Host
		}
		if text != "" {
			members = append(members, slog.String(strings.ToLower(name), truncate(text)))
		}
	}
	return slog.GroupAttrs("headers", members...)
}

// truncate shortens text from a client, which could otherwise be as long as the server
// allows a header to be.
func truncate(s string) string {
	const limit = 2048
	if len(s) <= limit {
		return s
	}
	return strings.ToValidUTF8(s[:limit], "") + "…"
}
