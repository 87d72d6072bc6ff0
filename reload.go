package slogway

import (
	"context"
	"errors"
	"log/slog"
	"slices"
	"sync"
	"time"

	"github.com/slogway/slogway/internal/input"
	"github.com/slogway/slogway/internal/node"
)

// maxHandover is how long log calls wait at a reload for the old outputs to write what they
// have queued. That keeps the order in a file that the old and the new outputs share.
const maxHandover = 250 * time.Millisecond

// Reload replaces [Options.Override] while the program runs, for all loggers that were derived
// from the Handler. An empty field gives the say back to the environment and the options. If
// there is an error, even in one item of a spec, nothing has changed.
//
// Each record goes to the old outputs or to the new ones. An output that has not changed
// stays open. The others are closed before Reload returns, as by [Handler.Close], and tell
// [Options.OnError] of what they could not write.
//
// Changes that were made through the Router or the control socket end if s has a Spec, or if
// the settings before it had one.
func (h *Handler) Reload(s Settings) error {
	err := errors.New("slogway: Reload was called from within Reload")
	h.reloading.Do(func() { err = node.Catch(func() error { return h.reload(s) }) }, nil)
	return err
}

func (c *core) reload(s Settings) error {
	old := c.tree.Load()
	cfg, err := readConfig(&c.assembler.Options, s, old.branches)
	if err = errors.Join(err, cfg.badItems); err != nil {
		return err
	}
	next, err := c.assembler.build(cfg, old.branches)
	if err != nil {
		return err
	}
	leaving := without(old.branches, next.branches)

	c.mu.Lock()
	closed := c.closed
	if !closed {
		node.RulesOf(next.main).Succeed(node.RulesOf(old.main), input.Word(s.Spec+old.override.Spec) == "")
		c.leaving = handlersOf(leaving)
		c.tree.Store(next)
		old.replaced.Store(true)
	}
	c.mu.Unlock()

	if closed {
		c.closeOutputs(without(next.branches, old.branches))
		return errors.New("slogway: Reload: the Handler is closed")
	}
	c.retire(old, leaving, next.ready)
	_ = c.reporter.Report(cfg.warnings)
	return nil
}

// retire closes the outputs that only the old tree has, and closes ready on the way.
func (c *core) retire(old *tree, leaving []*branch, ready chan struct{}) {
	local := slices.DeleteFunc(slices.Clone(leaving), (*branch).isNetwork)
	proceed := sync.OnceFunc(func() { close(ready) })
	timer := time.AfterFunc(maxHandover, proceed)
	c.closeOutputs(local)
	timer.Stop()
	proceed()

	if old.calls != nil { // a record that comes later than this is counted as lost
		_ = node.Await(node.WithStallTimeout(context.Background(), c.timeout), old.top, func() error { old.calls.Lock(); return nil })
	}
	c.closeOutputs(without(leaving, local))
	c.mu.Lock()
	defer c.mu.Unlock()
	c.leaving = nil
}

func (c *core) closeOutputs(branches []*branch) {
	err := node.Shutdown(node.WithStallTimeout(context.Background(), c.timeout), handlersOf(branches)...)
	c.reportAbandoned(err)
}

// outputs returns all that Flush and Close have to reach: the present tree, and the outputs
// that a reload is still closing. If closing is set, there will be no further tree.
func (c *core) outputs(closing bool) []slog.Handler {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.closed = c.closed || closing
	return append([]slog.Handler{c.tree.Load().top}, c.leaving...)
}
