package httplog

import (
	"cmp"
	"encoding/json"
	"errors"
	"log/slog"
	"net/http"
	"strings"

	"github.com/slogway/slogway/internal/node"
)

// An Error is an error that says what the client is told.
type Error struct {
	// Status is the status of the reply. One outside 400 to 599 means 500.
	Status int
	// Code is for programs, as in "USER_NOT_FOUND". The default is made from the
	// status, as in "NOT_FOUND".
	Code string
	// Message is for people, and public. The default is the text of the status.
	Message string
	// Err is the cause, if there is one. It is logged, and never sent.
	Err error
}

// Error returns the code, the message and the cause.
func (e *Error) Error() string {
	full := e.withDefaults()
	if e.Err == nil {
		return full.Code + ": " + full.Message
	}
	return full.Code + ": " + full.Message + ": " + e.Err.Error()
}

// Unwrap returns the cause.
func (e *Error) Unwrap() error { return e.Err }

// withDefaults returns a copy of e with the defaults filled in.
func (e *Error) withDefaults() Error {
	full := *e
	if full.Status < 400 || full.Status > 599 {
		full.Status = http.StatusInternalServerError
	}
	text := cmp.Or(http.StatusText(full.Status), "Error")
	full.Code = cmp.Or(full.Code, strings.ToUpper(codeSpelling.Replace(text)))
	full.Message = cmp.Or(full.Message, text)
	return full
}

var (
	codeSpelling  = strings.NewReplacer(" ", "_", "'", "")
	internalError = new(Error).withDefaults()
)

// A HandlerFunc is an [http.Handler] that may return an error, which is then logged and
// answered as by [WriteError]. If a reply with a status below 400 has already begun, it
// is aborted, so that the client does not take it for complete.
type HandlerFunc func(http.ResponseWriter, *http.Request) error

// ServeHTTP calls f.
func (f HandlerFunc) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	outer := r
	s, r := ensureScope(outer)
	defer copyBack(r, outer)
	s.exchange.noteRoute(r)
	t := track(w, s)
	if err := f(t, r); err != nil {
		WriteError(t, r, err)
		if reply := t.tracker(); reply.status < http.StatusBadRequest && !reply.hijacked {
			reply.abort(r)
		}
	}
}

// ensureScope returns the scope of r, and r. If no Middleware has given r a scope, it
// returns a new scope and a copy of r that has it.
func ensureScope(r *http.Request) (*requestScope, *http.Request) {
	if s := scopeOf(r.Context()); s != nil {
		return s, r
	}
	s := new(requestScope)
	s.open(defaultConfig(), r)
	return s, r.WithContext(s)
}

// WriteError logs err on the channel "http" and answers r with
//
//	{"error":{"code":"…","message":"…","ref":"<the request id>"}}
//
// The status, code and message come from the first of these that gives any: an
// [*Error] in the chain of err, [Options.MapError], and the SQLState method of an
// error in the chain. For all else they are those of a plain 500. The text of err
// itself is never sent.
//
// If the reply has already begun, WriteError only logs. If err is nil, it does
// nothing.
func WriteError(w http.ResponseWriter, r *http.Request, err error) {
	if err == nil {
		return
	}
	s, r := ensureScope(r)
	e := s.cfg.replyFor(err)
	status, l := e.Status, levelOf(e.Status)
	if t, ok := findWriter[trackedWriter](w); ok && t.tracker().begun() {
		status = t.tracker().status
	} else {
		defer sendError(w, s, e) // last, so that the id is in the log before the client has it
	}
	s.cfg.log(r.Context(), r, r.URL.Path, l, "request failed",
		[]slog.Attr{slog.Int(s.cfg.Keys.Status, status), slog.String("code", e.Code), slog.Any("err", err)})
}

// replyFor returns the reply that the client gets for err.
func (c *serverConfig) replyFor(err error) Error {
	reply := internalError
	_ = node.Catch(func() error { // the methods of an error may panic, as on a nil pointer
		var e *Error
		if !errors.As(err, &e) && c.MapError != nil {
			e = c.MapError(err)
		}
		if e == nil {
			e = c.sqlReply(err)
		}
		if e != nil {
			reply = e.withDefaults()
		}
		return nil
	})
	return reply
}

// sendError writes e as the reply to the request of s.
func sendError(w http.ResponseWriter, s *requestScope, e Error) { track(w, s).tracker().reply(e) }

// reply writes e, whose defaults must be filled in, as the whole reply.
func (w *replyWriter) reply(e Error) {
	// These headers describe the reply that the error replaces.
	h := w.Header()
	for _, name := range []string{"Content-Length", "Content-Disposition", "Etag", "Last-Modified", "Expires"} {
		delete(h, name)
	}
	if !w.encoded {
		delete(h, "Content-Encoding")
	}
	h.Set("Content-Type", "application/json")
	h.Set("X-Content-Type-Options", "nosniff")
	h.Set("Cache-Control", "no-store")
	w.WriteHeader(e.Status)

	type errorBody struct {
		Code    string `json:"code"`
		Message string `json:"message"`
		Ref     string `json:"ref"`
	}
	_ = json.NewEncoder(w).Encode(map[string]errorBody{"error": {e.Code, e.Message, w.id}}) // fails only if the client has left
}
