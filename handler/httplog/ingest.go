package httplog

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"net/http"
	"strconv"
	"time"

	"github.com/slogway/slogway/handler"
	"github.com/slogway/slogway/internal/node"
)

// IngestOptions are options for [Ingest]. A number that is zero or negative gets
// its default.
type IngestOptions struct {
	// Logger gets the records, on the channel "client" and those beneath it. It
	// must not be in a group. The default follows [slog.Default].
	Logger *slog.Logger

	// MaxBytes limits a batch after decompression. It also limits the size of the
	// request fields times the number of lines, since each record repeats them.
	// The limit is hard. The default is 1 MiB.
	MaxBytes int

	// MaxLines is a hard limit on the lines of a batch. The default is 1,000.
	MaxLines int

	// MaxDepth is a hard limit on the nesting of arrays and objects, counted from
	// the outside of the body. The default is 16.
	MaxDepth int

	// MaxChannels is how many names of loggers get a channel of their own. Lines
	// of later ones go to the channel "client". The default is 100.
	MaxChannels int

	// Rate is the lines a second that one client may send, and Burst the lines by which
	// it may get ahead of that rate. A batch counts as one line for each KiB, if that
	// is more than its lines. The limit is soft: the last batch may exceed it. The
	// defaults are 100 and 2,000.
	Rate, Burst int

	// ClientKey tells clients apart for the rate. The default is the remote IP
	// address, or its /64 for IPv6, which behind a proxy is the same for all.
	ClientKey func(*http.Request) string

	// Origins lists the origins, such as "https://app.example.com", whose pages may
	// send logs besides the server's own. They may send cookies too. "*" allows all
	// other origins, without cookies.
	Origins []string

	// Authorize is asked before a body is read. An error refuses the batch, with
	// the reply of the [*Error] in its chain, or else a 403. What Authorize adds by
	// [handler.AddContextAttrs] is on each record.
	Authorize func(*http.Request) error

	// OnError is told of bad items in Origins, which are skipped. If it is nil,
	// they go to stderr.
	OnError func(error)
}

// Ingest returns a handler to which browsers and other programs post their logs.
// A body is JSON, plain or in gzip, under any content type. It holds lines, arrays
// of lines, or batches:
//
//	{"app":"shop","lines":[{"logger":"cart","level":"warn","event":"empty","context":{"n":0}}]}
//
// The keys of other loggers are read too, such as "Message", "severity" and "logs". A
// line must have a message.
//
// Each line becomes a record on the channel "client", or "client:cart" for that
// logger. It has the server's time, a level of at most ERROR, "from_client":true,
// and all other fields of the batch, the line and its context in a group "client".
//
// The reply is a 204. A batch is taken whole or not at all: a refusal is answered
// as by [WriteError] and logs nothing, but the access line of a [Middleware] gets
// its cause as "refused".
//
// Mount the handler for all methods, so that it can answer preflight requests.
func Ingest(opts *IngestOptions) http.Handler {
	in := new(ingestHandler)
	if opts != nil {
		in.IngestOptions = *opts
	}
	for limit, fallback := range map[*int]int{
		&in.MaxBytes: 1 << 20, &in.MaxLines: 1000, &in.MaxDepth: 16, &in.MaxChannels: 100, &in.Rate: 100, &in.Burst: 2000,
	} {
		*limit = cmp.Or(max(*limit, 0), fallback)
	}
	if in.ClientKey == nil {
		in.ClientKey = clientAddress
	}
	in.limiter = newLimiter(in.Rate, in.Burst)
	in.channels = newClientChannels(in.Logger, in.MaxChannels)

	var err error
	if in.origins, err = parseOrigins(in.Origins); err != nil {
		_ = node.NewReporter(in.OnError).Report(err)
	}
	return in
}

type ingestHandler struct {
	IngestOptions
	origins  origins
	limiter  *rateLimiter
	channels *clientChannels
}

func (in *ingestHandler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	s, r := ensureScope(r)
	s.exchange.noteRoute(r)
	lines, err := in.receive(w.Header(), r)
	if err != nil {
		handler.AddContextAttrs(r.Context(), slog.Any("refused", err))
		sendError(w, s, s.cfg.replyFor(err))
		return
	}
	now := time.Now()
	for _, l := range lines {
		l.log(r.Context(), now, in.channels)
	}
	w.WriteHeader(http.StatusNoContent)
}

// receive returns the lines that r brings, and sets the headers of its reply.
func (in *ingestHandler) receive(reply http.Header, r *http.Request) ([]clientLine, error) {
	if err := in.origins.admit(reply, r); err != nil {
		return nil, err
	}
	if r.Method != http.MethodPost {
		reply.Set("Allow", "POST, OPTIONS")
		if r.Method == http.MethodOptions {
			return nil, nil
		}
		return nil, &Error{Status: http.StatusMethodNotAllowed, Message: "Send logs with POST."}
	}
	if err := in.authorize(r); err != nil {
		return nil, err
	}

	// The rate is checked before the body is read, and again afterwards, since many
	// requests may pass the first check at once. Bad batches count too.
	client := in.ClientKey(r)
	if wait := in.limiter.take(client, 0); wait > 0 {
		return nil, in.rateError(reply, wait)
	}
	var lines []clientLine
	body, err := readBody(r, in.MaxBytes)
	size := len(body)
	if err == nil {
		var repeated int
		lines, repeated, err = in.parse(body)
		size += repeated
	}
	if wait := in.limiter.take(client, max(1, len(lines), size>>10)); wait > 0 && err == nil {
		return nil, in.rateError(reply, wait)
	}
	return lines, err
}

func (in *ingestHandler) authorize(r *http.Request) error {
	if in.Authorize == nil {
		return nil
	}
	err := in.Authorize(r)
	if err == nil || errors.As(err, new(*Error)) {
		return err
	}
	return &Error{Status: http.StatusForbidden, Err: err}
}

func (in *ingestHandler) rateError(reply http.Header, wait time.Duration) error {
	reply.Set("Retry-After", strconv.Itoa(int(math.Ceil(wait.Seconds()))))
	return refusal(http.StatusTooManyRequests, "RATE_LIMITED", "The limit is %d lines a second.", in.Rate)
}

func refusal(status int, code, format string, args ...any) error {
	return &Error{Status: status, Code: code, Message: fmt.Sprintf(format, args...)}
}
