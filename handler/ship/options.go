package ship

import (
	"cmp"
	"crypto/tls"
	"net/http"
	"sync/atomic"
	"time"

	"github.com/slogway/slogway/handler"
	"github.com/slogway/slogway/internal/level"
	"github.com/slogway/slogway/worker"
)

// Options are options for a [Handler]. The zero value gives the defaults. What is
// particular to a scheme and can be written as text is a parameter of the URL.
type Options struct {
	// Handler says how records are written. The default format is JSON. For mail it
	// is text, and the default level is ERROR.
	Handler handler.Options

	// Worker says how records are queued. Here the default Batch is 500, and the
	// default WaitLevel is FATAL. For mail, Interval is the time between two
	// digests, by default 5 minutes, and Batch cannot be set.
	//
	// Failures go to Worker.OnError, or else to Handler.OnError.
	Worker worker.Options

	// Timeout is the limit of one attempt to deliver a batch. The default is 10 s.
	Timeout time.Duration

	// MaxRecords is the most records in one batch. The default is 1,000.
	MaxRecords int

	// MaxBytes is the largest size of a batch, before compression. A larger record
	// travels alone. The default is 1,000,000.
	MaxBytes int

	// Spool is a folder in which records wait until the receiver has acknowledged them,
	// so that they outlast an outage and the process. Records reach it as they reach a
	// file: callers wait for the disk, whatever Worker.Block says, and Worker.WaitLevel
	// is by default ERROR. It does not apply to tcp:// and tls://. The default is none.
	//
	// Handlers from NewFunc cannot be told apart, so each function needs its own folder.
	Spool string

	// SpoolSize is a hard limit on the bytes in Spool, at which the oldest records are
	// dropped. The default is 256 MiB, and the least is 4 KiB.
	SpoolSize int64

	// Token is the bearer token for HTTP, or the token for Splunk.
	Token string

	// Password goes with the user name in the URL, for HTTP and mail.
	Password string

	// TLS configures the connections that use it. The default verifies the receiver
	// by the system's roots.
	TLS *tls.Config

	// Header is added to each HTTP request. Its values are treated as secrets.
	Header http.Header

	// Client sends the HTTP requests. It brings its own TLS settings, and follows
	// redirects only within the host. The default is a client of the Handler's own.
	Client *http.Client

	// Body builds the body of an HTTP request from the lines of a batch, which have
	// no line ends. It must not keep or change them. The body is sent as
	// application/json unless Header says otherwise. An error has the effect of
	// [ErrRejected].
	Body func(lines [][]byte) ([]byte, error)
}

// A receiverConfig is the checked combination of Options and a URL.
type receiverConfig struct {
	Options
	name         string // names the receiver in errors, and holds no secret
	secrets      secrets
	sender       sender
	convert      convertFunc // nil if lines are sent as they are
	overhead     int         // bytes that a batch takes besides its lines
	digest       bool        // all waiting lines form one batch, at most once in each Interval
	callsProgram bool        // the sender runs the program's code, which may log

	identity, settings string // tell a spool for this receiver from one for another
	dropsInFlood       bool   // with a spool, overflow=drop was asked for

	channelKey atomic.Value // a string in its quotes, if it is not the usual key

	slogKeys bool // convert needs slog's own keys and level names to read a line
}

func newConfig(opts *Options) *receiverConfig {
	c := new(receiverConfig)
	if opts != nil {
		c.Options = *opts
	}
	c.Header, c.TLS = c.Header.Clone(), c.TLS.Clone()
	orDefault(&c.Timeout, 10*time.Second)
	orDefault(&c.MaxRecords, 1000)
	orDefault(&c.MaxBytes, 1_000_000)
	return c
}

// setDefaults fills in the options for the worker and the line handler.
func (c *receiverConfig) setDefaults() {
	orDefault(&c.Worker.Batch, 500)
	orDefault(&c.Worker.Queue, 10_000)
	orDefault(&c.Worker.Timeout, 5*time.Second)
	if c.Worker.WaitLevel == nil {
		c.Worker.WaitLevel = level.Fatal
	}
	if c.Worker.OnError == nil {
		c.Worker.OnError = c.Handler.OnError
	}
	c.Handler.Color = handler.ColorNever
}

func orDefault[T int | time.Duration](field *T, def T) { *field = cmp.Or(max(*field, 0), def) }
