package slogway

import (
	"context"
	"errors"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/slogway/slogway/channels"
	"github.com/slogway/slogway/channels/control"
	"github.com/slogway/slogway/handler"
	"github.com/slogway/slogway/internal/console"
	"github.com/slogway/slogway/internal/node"
	"github.com/slogway/slogway/internal/stack"
	"github.com/slogway/slogway/rolling"
)

type link = node.Link

// A Handler is the tree of handlers that code and environment describe.
type Handler struct {
	link
	*core
	next slog.Handler // the top of the tree, with what With has added

	// relay is set if nothing but the context's attrs lies between next and it. Calls that
	// have no need of those skip a layer, and go straight to a lone router.
	relay *relay
}

// A core is what a Handler shares with those derived from it.
type core struct {
	top      slog.Handler
	tree     atomic.Pointer[tree]
	control  *control.Controller
	stdout   stdoutDecision
	strays   *console.Capture // nil if nothing is captured
	crashes  atomic.Bool      // the runtime writes crashes to the real stderr, for the capture's sake
	covered  atomic.Bool      // a Failover stands above the tree
	queued   atomic.Bool      // some tree has had a queue
	reporter *node.Reporter
	timeout  time.Duration
	stops    []func() // each ends a watch for signals, and is safe twice

	reloading stack.Gate // guards assembler
	assembler *assembler

	mu      sync.Mutex     // held while tree is replaced
	leaving []slog.Handler // the outputs that a reload is closing
	closed  bool
}

// New builds a Handler from opts and the environment.
//
// A bad item in a spec is skipped and reported once. An output that cannot be
// understood or written makes New fail, with every problem and its source named
// and nothing left behind.
func New(opts *Options) (*Handler, error) {
	var o Options
	if opts != nil {
		o = *opts
	}
	c, err := assemble(o)
	if err == nil {
		err = c.attach(&c.assembler.Options)
	}
	if err != nil {
		replayEarly() // the program is probably about to exit
		return nil, err
	}
	return c.over(c.top), nil
}

func (c *core) over(next slog.Handler) *Handler {
	h := &Handler{core: c, next: next}
	h.link = node.LinkTo(rootNode{h})
	h.relay, _ = next.(interface{ Unwrap() slog.Handler }).Unwrap().(*relay)
	return h
}

type rootNode struct{ *Handler }

func (n rootNode) Self() slog.Handler { return n.Handler }

func (n rootNode) Info() node.Info {
	info := node.Info{Reporter: n.reporter}
	if n.relay != nil {
		info.Decider, info.Channel = n.relay, node.RulesOf(n.relay).Bound().Channel
	}
	return info
}

// Enabled implements [slog.Handler].
func (h *Handler) Enabled(ctx context.Context, l slog.Level) bool {
	if node.Probed(ctx, l, h) {
		return false
	}
	if h.relay == nil {
		return h.next.Enabled(ctx, l)
	}
	if t := h.relay.target.Load(); t.router != nil && !t.replaced.Load() {
		return t.router.Enabled(ctx, l)
	}
	return h.relay.Enabled(ctx, l)
}

// Handle implements [slog.Handler]. A record from log.Fatal or log.Panic is raised
// to FATAL, and written with all before it before Handle returns.
func (h *Handler) Handle(ctx context.Context, r slog.Record) error {
	if process.notFromLog.Get(r.PC) == nil && endsThroughLog(ctx, &r) {
		if h.Enabled(ctx, LevelFatal) {
			r.Level = LevelFatal
		}
		lastWords(h.next, r, node.Flush)
		return nil
	}
	if h.relay == nil || ctx != context.Background() {
		return h.next.Handle(ctx, r)
	}
	if t := h.relay.target.Load(); t.router != nil && t.calls == nil && !t.replaced.Load() {
		return t.router.Handle(ctx, r)
	}
	return h.relay.Handle(ctx, r)
}

// WithAttrs implements [slog.Handler].
func (h *Handler) WithAttrs(attrs []slog.Attr) slog.Handler {
	if node.ProbedBy(attrs, h) {
		return h
	}
	return h.over(h.next.WithAttrs(attrs))
}

// WithGroup implements [slog.Handler].
func (h *Handler) WithGroup(name string) slog.Handler { return h.over(h.next.WithGroup(name)) }

// Unwrap returns the top of the tree.
func (h *Handler) Unwrap() slog.Handler { return h.next }

// Router returns the router, whose rules can be changed while the program runs.
// They apply to all outputs that have no spec of their own. A Router from before a
// [Handler.Reload] still steers the rules, but writes to the old outputs.
func (h *Handler) Router() *channels.Router { return h.tree.Load().main }

// Control returns the controller behind LOG_CONTROL. It is also an http.Handler,
// which slogway never mounts itself.
func (h *Handler) Control() *control.Controller { return h.control }

// Stats returns the stats of each output, and their total. See [handler.StatsOf].
func (h *Handler) Stats() (total handler.Stats, outputs []handler.Stats) {
	return handler.StatsOf(h.top)
}

// Reopen has each file in Output opened again by its name. A file that was moved
// is noticed without that, but Reopen lets go of it at once.
func (h *Handler) Reopen() error {
	var errs []error
	for f := range h.files {
		errs = append(errs, f.Reopen(""))
	}
	return errors.Join(errs...)
}

// Rotate writes what is waiting and starts the next file of each file in Output.
// It is an error for one that does not roll.
func (h *Handler) Rotate() error {
	ctx, cancel := context.WithTimeout(context.Background(), h.timeout)
	defer cancel()
	errs := []error{h.Flush(ctx)}
	for f := range h.files {
		errs = append(errs, node.Await(ctx, f, f.Rotate))
	}
	return errors.Join(errs...)
}

// files yields the outputs that are files.
func (c *core) files(yield func(*rolling.Handler) bool) {
	for _, b := range c.tree.Load().branches {
		if b.file != nil && !yield(b.file) {
			return
		}
	}
}
