package httplog

import (
	"cmp"
	"log/slog"
	"maps"
	"net/http"
	"slices"
	"strings"
	"sync"

	"github.com/slogway/slogway/channels"
	"github.com/slogway/slogway/handler"
	"github.com/slogway/slogway/internal/input"
	"github.com/slogway/slogway/internal/node"
	"github.com/slogway/slogway/internal/value"
)

// Options are options for [Middleware], and for the error replies beneath it. The
// zero value gives the defaults.
type Options struct {
	// Logger gets the records, on the channel "http". It must not be in a group.
	// The default follows [slog.Default].
	Logger *slog.Logger

	// IDHeader is the header in which the request id comes and goes. The default
	// is "X-Request-Id".
	IDHeader string

	// TraceHeader holds the trace id of a request that has no valid traceparent.
	// The default is "X-Trace-Id".
	TraceHeader string

	// NewID makes the id of a request that brings none. The default, which also
	// stands in if NewID panics or returns "", is 16 random hex digits.
	NewID func() string

	// Keys renames attrs.
	Keys Keys

	// Attrs are put on the context of each request, beside its ids.
	Attrs []slog.Attr

	// Skip lists paths that get no access line unless it is at ERROR. A final "*"
	// matches any suffix, as in "/static/*".
	Skip []string

	// LogStart adds a line at INFO before each request is served.
	LogStart bool

	// Query and RemoteAddr add "query" and "remote_addr" to the lines.
	Query, RemoteAddr bool

	// Headers names request headers to add to the lines, in a group "headers".
	Headers []string

	// MapError gives the reply for an error that holds no [*Error], or nil to
	// leave it to SQLStates.
	MapError func(error) *Error

	// SQLStates adds to the built-in replies for errors with a SQLState method,
	// and overrides them. A key is a state, or a class of two characters.
	SQLStates map[string]Error
}

// Keys are the keys of attrs. The default for each is the name of its field in snake
// case, such as "request_id".
type Keys struct {
	RequestID, TraceID, ParentID                 string
	Method, Path, Route, Status, Bytes, Duration string
}

// A serverConfig is Options with the defaults filled in. It shares no memory with the
// caller's Options.
type serverConfig struct {
	Options
	out slog.Handler
}

// defaultConfig returns the configuration for requests that pass through no Middleware.
var defaultConfig = sync.OnceValue(func() *serverConfig { return newConfig(nil) })

func newConfig(opts *Options) *serverConfig {
	c := new(serverConfig)
	if opts != nil {
		c.Options = *opts
	}
	c.out = onChannel(c.Logger, "http")
	c.IDHeader = headerName(c.IDHeader, "X-Request-Id")
	c.TraceHeader = headerName(c.TraceHeader, "X-Trace-Id")
	c.Attrs, c.Skip, c.Headers = value.Prepare(c.Attrs), slices.Clone(c.Skip), slices.Clone(c.Headers)
	for i, name := range c.Headers {
		c.Headers[i] = headerName(name, "")
	}
	c.SQLStates = maps.Clone(c.SQLStates)

	k := &c.Keys
	for key, name := range map[*string]string{
		&k.RequestID: "request_id", &k.TraceID: "trace_id", &k.ParentID: "parent_id",
		&k.Method: "method", &k.Path: "path", &k.Route: "route",
		&k.Status: "status", &k.Bytes: "bytes", &k.Duration: "duration",
	} {
		*key = cmp.Or(*key, name)
	}
	return c
}

func headerName(name, fallback string) string {
	return http.CanonicalHeaderKey(cmp.Or(input.Clean(name), fallback))
}

// onChannel returns the handler of l, or of the default logger, on a channel. The
// result writes the attrs of a context even if the logger's own handler would not.
func onChannel(l *slog.Logger, name string) slog.Handler {
	if l == nil {
		return handler.Context()(channels.Get(name).Handler())
	}
	h := handler.Context()(l.Handler())
	channel := node.ChannelOf(h)
	return h.WithAttrs([]slog.Attr{channel.Attr(name)})
}

func (c *serverConfig) skips(path string) bool {
	return slices.ContainsFunc(c.Skip, func(skip string) bool {
		prefix, open := strings.CutSuffix(skip, "*")
		return path == skip || open && strings.HasPrefix(path, prefix)
	})
}
