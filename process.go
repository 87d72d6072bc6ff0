package slogway

import (
	"cmp"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/slogway/slogway/channels"
	"github.com/slogway/slogway/internal/node"
	"github.com/slogway/slogway/internal/stack"
)

// process is all the state of this package that outlives a Handler. Each part stands for
// something of which a process has only one.
var process processState

type processState struct {
	// open lists the Handlers that are yet to be closed. The default logger may hide one
	// behind a wrapper, or not use it at all, and Fatal has to drain it even so.
	mu   sync.Mutex
	open []*core

	// setup is what Setup last made the default logger.
	setup struct {
		sync.Mutex
		handler *Handler
		opts    Options
	}

	hasCrashFile atomic.Bool // the runtime's one crash output is a CrashFile
	brokenPipes  sync.Once   // SIGPIPE is caught

	// These are caches of facts about the program's code.
	functions  stack.SiteCache[string]   // the name of the function at a pc
	notFromLog stack.SiteCache[struct{}] // the call sites that do not go through package log
}

func (p *processState) add(c *core) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.open = append(p.open, c)
}

func (p *processState) remove(c *core) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.open = slices.DeleteFunc(p.open, func(other *core) bool { return other == c })
}

func (p *processState) cores() []*core {
	p.mu.Lock()
	defer p.mu.Unlock()
	return slices.Clone(p.open)
}

// timeout returns the longest time limit among the open Handlers.
func (p *processState) timeout() (limit time.Duration) {
	for _, c := range p.cores() {
		limit = max(limit, c.timeout)
	}
	return cmp.Or(limit, defaultTimeout)
}

// replayEarly hands the default logger what [channels.Hold] has kept back, if anything.
func replayEarly() {
	info, _ := node.Of(channels.Get("").Handler())
	info.Replay()
}
