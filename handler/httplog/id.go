package httplog

import (
	"context"
	"encoding/binary"
	"encoding/hex"
	"log/slog"
	"math/rand/v2"
	"net/http"
	"strings"

	"github.com/slogway/slogway/internal/node"
	"github.com/slogway/slogway/internal/value"
)

// Limits on what is taken from the headers of a request.
const (
	maxID          = 64
	maxTraceHeader = 512
)

// A requestScope is the context of a request or a job, and holds its ids.
type requestScope struct {
	value.Frame
	cfg      *serverConfig
	id       string
	trace    traceContext
	exchange *exchange // nil for a job
}

type scopeKey struct{}

func (s *requestScope) Value(key any) any {
	if key == (scopeKey{}) {
		return s
	}
	return s.Frame.Value(key)
}

// scopeOf returns the innermost scope of ctx, or nil.
func scopeOf(ctx context.Context) *requestScope {
	s, _ := ctx.Value(scopeKey{}).(*requestScope)
	return s
}

// open makes s the scope of r. It takes the ids from the headers of r or creates them,
// and adds them to the attrs of the context.
func (s *requestScope) open(cfg *serverConfig, r *http.Request) {
	s.cfg, s.id, s.trace = cfg, first(r.Header[cfg.IDHeader]), readTrace(r.Header, cfg.TraceHeader)
	if outer := scopeOf(r.Context()); outer != nil && outer.exchange != nil {
		s.id = outer.id // one request has one id, however many Middlewares it passes
	} else if !isSafeID(s.id) {
		s.id = cfg.newID()
	}
	attrs := append(make([]slog.Attr, 0, 2), slog.String(cfg.Keys.RequestID, s.id))
	if s.trace.id != "" {
		attrs = append(attrs, slog.String(cfg.Keys.TraceID, s.trace.id))
	}
	s.OfRequest = true
	s.Open(r.Context(), append(attrs, cfg.Attrs...)...)
}

// RequestID returns the id of the request or job that ctx belongs to, or "".
func RequestID(ctx context.Context) string {
	if s := scopeOf(ctx); s != nil {
		return s.id
	}
	return ""
}

// WithNewID returns a context for a background job: a frame of its own, as from
// [handler.WithContextFrame], with a new "request_id". If ctx has an id, that
// becomes "parent_id", so a search for the request also finds its jobs.
//
// A job that is to outlive its request starts from [context.WithoutCancel].
func WithNewID(ctx context.Context) context.Context {
	job := &requestScope{cfg: defaultConfig()}
	var parent []slog.Attr
	if outer := scopeOf(ctx); outer != nil {
		job.cfg, job.trace = outer.cfg, outer.trace
		parent = append(parent, slog.String(job.cfg.Keys.ParentID, outer.id))
	}
	job.id = job.cfg.newID()
	job.Open(ctx, append(parent, slog.String(job.cfg.Keys.RequestID, job.id))...)
	return job
}

func (c *serverConfig) newID() (id string) {
	if c.NewID != nil {
		_ = node.Catch(func() error { id = c.NewID(); return nil })
	}
	if id != "" {
		return id
	}
	var random [8]byte
	var text [2 * len(random)]byte
	binary.LittleEndian.PutUint64(random[:], rand.Uint64())
	hex.Encode(text[:], random[:])
	return string(text[:])
}

// isSafeID reports whether an id from outside is short, and needs no quoting in a log,
// a header, a shell or a spreadsheet.
func isSafeID(id string) bool {
	for i := range min(len(id), maxID) {
		if !isAlnum(id[i]) && (i == 0 || strings.IndexByte("-_.:=", id[i]) < 0) {
			return false
		}
	}
	return id != "" && len(id) <= maxID
}

func isAlnum(c byte) bool {
	return '0' <= c && c <= '9' || 'a' <= c && c <= 'z' || 'A' <= c && c <= 'Z'
}

func first(values []string) string {
	if len(values) == 0 {
		return ""
	}
	return values[0]
}

// A traceContext is what the headers of a request say about its distributed trace.
type traceContext struct {
	id            string
	parent, state string // the headers traceparent and tracestate, if id came from there
}

// readTrace reads the W3C trace headers. If they are missing or invalid, it takes the
// trace id from the header named fallback.
func readTrace(h http.Header, fallback string) traceContext {
	if values := h["Traceparent"]; len(values) == 1 {
		if id, ok := parseTraceparent(values[0]); ok {
			t := traceContext{id: id, parent: values[0]}
			if state := strings.Join(h["Tracestate"], ","); len(state) <= maxTraceHeader {
				t.state = state
			}
			return t
		}
	}
	if id := first(h[fallback]); isSafeID(id) {
		return traceContext{id: id}
	}
	return traceContext{}
}

// parseTraceparent reads version-trace-span-flags, all in lower-case hex. Versions
// after 00 may have more fields.
func parseTraceparent(s string) (traceID string, ok bool) {
	version, rest, _ := strings.Cut(s, "-")
	traceID, rest, _ = strings.Cut(rest, "-")
	spanID, rest, _ := strings.Cut(rest, "-")
	flags, _, more := strings.Cut(rest, "-")

	isHex := func(s string, n int) bool { return len(s) == n && strings.TrimLeft(s, "0123456789abcdef") == "" }
	isID := func(s string, n int) bool { return isHex(s, n) && strings.TrimLeft(s, "0") != "" }
	ok = isHex(version, 2) && isID(traceID, 32) && isID(spanID, 16) && isHex(flags, 2)
	return traceID, ok && version != "ff" && (!more || version != "00") && len(s) <= maxTraceHeader
}
