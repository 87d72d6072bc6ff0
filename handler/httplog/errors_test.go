package httplog_test

import (
	"compress/gzip"
	"database/sql"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/slogway/slogway/handler/httplog"
	"github.com/slogway/slogway/internal/dev/logtest"
)

type dbError string

func (e dbError) Error() string    { return "secret query" }
func (e dbError) SQLState() string { return string(e) }

func failing(err error) http.Handler {
	return httplog.HandlerFunc(func(http.ResponseWriter, *http.Request) error { return err })
}

func TestErrorReplyAndLogShareTheReference(t *testing.T) {
	eachProtocol(t, func(t *testing.T, proto string) {
		cause := &httplog.Error{Status: 404, Code: "USER_NOT_FOUND", Message: "No <such> user.", Err: errors.New("no row 7")}
		s := newSite(t, proto, failing(fmt.Errorf("get: %w", cause)), httplog.Options{})
		a := s.get("/")
		id := a.header.Get("X-Request-Id")
		logtest.Equal(t, "body", a.body, `{"error":{"code":"USER_NOT_FOUND","message":"No \u003csuch\u003e user.","ref":"`+id+`"}}`+"\n")
		logtest.Equal(t, "type", a.header.Get("Content-Type"), "application/json")
		logtest.Equal(t, "lines", s.show("level request_id status code err"),
			"WARN "+id+" 404 USER_NOT_FOUND get: USER_NOT_FOUND: No <such> user.: no row 7; WARN "+id+" 404 - -")
	})
}

func TestErrorsMapToReplies(t *testing.T) {
	errBreaksMap := errors.New("secret")
	opts := httplog.Options{
		SQLStates: map[string]httplog.Error{"P0001": {Status: 422, Code: "RULE"}, "40": {Status: 409}},
		MapError: func(err error) *httplog.Error {
			if errors.Is(err, errBreaksMap) {
				panic("boom")
			}
			if errors.Is(err, sql.ErrNoRows) {
				return &httplog.Error{Status: 404}
			}
			return nil
		},
	}
	const internal = "500 INTERNAL_SERVER_ERROR"
	for _, c := range []struct {
		err  error
		want string
	}{
		{errors.New("secret"), internal},
		{(*httplog.Error)(nil), internal},
		{errBreaksMap, internal},
		{&httplog.Error{Status: 200}, internal},
		{&httplog.Error{Status: 499}, "499 ERROR"},
		{&httplog.Error{Status: 403, Err: dbError("23505")}, "403 FORBIDDEN"},
		{errors.Join(errors.New("secret"), sql.ErrNoRows), "404 NOT_FOUND"},
		{fmt.Errorf("insert: %w", dbError("23505")), "409 ALREADY_EXISTS"},
		{dbError("23503"), "409 CONFLICT"},
		{dbError("23502"), "400 INVALID_VALUE"},
		{dbError("22P02"), "400 INVALID_VALUE"},
		{dbError("55P03"), "503 TRY_AGAIN"},
		{dbError("08006"), "503 SERVICE_UNAVAILABLE"},
		{dbError("42601"), internal},
		{dbError(""), internal},
		{dbError("P0001"), "422 RULE"},
		{dbError("40001"), "409 CONFLICT"},
	} {
		b := newLogbook(t)
		opts.Logger = b.Logger
		a := call(httplog.Middleware(failing(c.err), &opts), httptest.NewRequest(http.MethodGet, "/", nil))
		logtest.Equal(t, fmt.Sprintf("%#v", c.err), fmt.Sprint(a.status, " ", a.failure().Code), c.want)
		logtest.Equal(t, "the cause is sent", strings.Contains(a.body, "secret"), false)
		logtest.Equal(t, "records", b.show("msg"), "request failed; request")
	}
}

func TestErrorReplyNeedsNoMiddleware(t *testing.T) {
	logtest.KeepDefault(t)
	plain := http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		httplog.WriteError(w, r, nil)
		httplog.WriteError(w, r, errors.New("cause"))
	})
	for _, h := range []http.Handler{failing(errors.New("cause")), plain} {
		b := newLogbook(t)
		slog.SetDefault(b.Logger)
		a := call(h, httptest.NewRequest(http.MethodGet, "/", nil))
		logtest.Equal(t, "line", b.show("level channel err request_id"), "ERROR http cause "+a.failure().Ref)
		logtest.Equal(t, "header", a.header.Get("X-Request-Id"), a.failure().Ref)
	}
}

func TestOwnErrorReplyIsKept(t *testing.T) {
	s := newSite(t, protocols[0], httplog.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) error {
		http.Error(w, "mine", http.StatusBadGateway)
		return errors.New("cause")
	}), httplog.Options{})
	a := s.get("/")
	logtest.OK(t, a.err)
	logtest.Equal(t, "body", a.body, "mine\n")
	logtest.Equal(t, "lines", s.show("status err"), "502 cause; 502 -")
}

type gzipWriter struct {
	http.ResponseWriter
	z *gzip.Writer
}

func (w gzipWriter) Write(p []byte) (int, error) { return w.z.Write(p) }

func TestErrorReplyPassesThroughCompression(t *testing.T) {
	s := newSite(t, protocols[0], http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Encoding", "gzip")
		z := gzip.NewWriter(w)
		defer z.Close()
		failing(&httplog.Error{Status: 410}).ServeHTTP(gzipWriter{w, z}, r)
	}), httplog.Options{})
	logtest.Equal(t, "code", s.get("/").failure().Code, "GONE")
}
