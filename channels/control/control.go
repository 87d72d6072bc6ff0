// Package control reads and changes the rules of a running process.
//
// A [Controller] answers on a Unix socket, which the root package opens at the path
// in LOG_CONTROL, and as an [http.Handler]:
//
//	echo 'warn,db:debug' | nc -NU /run/app/log.sock
//	echo '{"action":"FILTER","value":"db=trace","for":"5m"}' | socat - UNIX:/run/app/log.sock
//
// # Requests
//
// A request is one line: a JSON object with "action", "value" and "for", or an action
// and its value in plain words, or a bare spec, which stands for FILTER. The last two
// may end in a time, as in "add db=trace for 5m". In a bare spec, a lone word that is
// neither a level nor a known channel is refused.
//
//	FILTER spec         replaces LOG; a spec with a bad item is refused whole
//	FILTER_LEVEL level  replaces only the default level
//	ADD spec            lays its rules over the present ones
//	RESET               brings back the rules of the start
//	SPEC                returns the current spec
//	CHANNELS            lists the channels seen, with the levels that pass
//	STATS               returns the stats of each output, and their total
//	PAUSE name          pauses the outputs with that name, or all
//	RESUME name         resumes them
//	HELP                lists the actions
//
// With "for", a duration, the change is temporary: the rules then return to what they
// were before the first temporary change. A change without "for" cancels the return.
//
// Each request gets one JSON object for an answer, with "ok" and then "spec",
// "channels", "total" and "outputs", "help", or "error". It may also have a "warning".
//
// # Several processes
//
// A process that finds another listening at its path follows that one, so a command
// to a parent also changes the rules of the children that inherit LOG_CONTROL. When
// the listener ends, one of its followers takes over.
package control

import (
	"cmp"
	"log/slog"
	"sync"
	"time"

	"github.com/slogway/slogway/channels"
	"github.com/slogway/slogway/internal/level"
	"github.com/slogway/slogway/internal/node"
)

// Options are options for a [Controller]. The zero value gives the defaults.
type Options struct {
	// Tree is the handler whose outputs STATS, PAUSE and RESUME are about. The
	// default is the router.
	Tree slog.Handler

	// MaxLine is the most bytes in a request, a hard limit. The default is 64 KiB.
	MaxLine int

	// MaxConns is the most connections to the socket at once, a hard limit. Up to 1,000
	// followers are allowed in addition. The default is 16.
	MaxConns int

	// IdleTimeout is how long a connection may take to send a request or to read an
	// answer. The default is one minute.
	IdleTimeout time.Duration

	// OnError is told of failures of the socket in the background. If it is nil,
	// they are written to stderr.
	OnError func(error)
}

// A Controller carries out requests on a router.
type Controller struct {
	opts     Options
	router   *channels.Router
	levels   level.Names
	reporter *node.Reporter

	changeMu sync.Mutex // held during a change of the rules, which logs and so may block

	mu        sync.Mutex
	epoch     uint64    // of the rules that the changes below were made to
	permanent []request // the changes in force, kept for new followers
	temporary []request // the changes that pending will undo
	pending   *rollback // nil if there are no temporary changes
	followers map[chan request]bool
	socket    *socket // nil before Listen
	closed    bool
}

// New returns a Controller for router. It starts nothing.
func New(router *channels.Router, opts *Options) *Controller {
	var o Options
	if opts != nil {
		o = *opts
	}
	if o.Tree == nil {
		o.Tree = router
	}
	o.MaxLine = cmp.Or(max(o.MaxLine, 0), 64<<10)
	o.MaxConns = cmp.Or(max(o.MaxConns, 0), 16)
	o.IdleTimeout = cmp.Or(max(o.IdleTimeout, 0), time.Minute)
	var levels level.Names
	if router != nil {
		levels = node.RulesOf(router).Levels()
	}
	return &Controller{opts: o, router: router, levels: levels, reporter: node.NewReporter(o.OnError), followers: map[chan request]bool{}}
}

// Close removes the socket and ends its connections. The rules stay as they are.
// It does not close the router.
func (c *Controller) Close() error {
	c.mu.Lock()
	s := c.socket
	if c.closed = true; c.pending != nil {
		c.pending.timer.Stop()
	}
	c.mu.Unlock()
	if s != nil {
		s.stop()
		s.goroutines.Wait()
	}
	return nil
}
