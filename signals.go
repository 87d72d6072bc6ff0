package slogway

import (
	"context"
	"os"
	"os/signal"
	"slices"
	"sync"
	"syscall"
	"time"

	"github.com/slogway/slogway/internal/node"
)

func (c *core) watchSignals(o *Options) {
	if o.SurviveBrokenPipe {
		// Catching the signal makes a write to a broken stdout fail like any other.
		process.brokenPipes.Do(func() { signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE) })
	}
	h := c.over(c.top)
	c.watch(o.ReopenOn, func(os.Signal) {
		if err := h.Reopen(); err != nil {
			_ = c.reporter.Report(err)
		}
	})
	endings := slices.DeleteFunc([]os.Signal{os.Interrupt, syscall.SIGTERM}, signal.Ignored)
	switch o.Signals {
	case ExitOnSignal:
		c.watch(endings, func(sig os.Signal) {
			signal.Reset(endings...)
			drainAll(h, time.Now(), node.Shutdown)
			dieOf(sig)
		})
	case FlushOnSignal:
		c.watch(endings, func(os.Signal) {
			ctx, cancel := context.WithTimeout(context.Background(), c.timeout)
			defer cancel()
			_ = h.Flush(ctx) // the outputs report for themselves
		})
	}
}

// watch calls f for each of the signals that arrives before the Handler is closed.
func (c *core) watch(signals []os.Signal, f func(os.Signal)) {
	if len(signals) == 0 {
		return
	}
	arrived := make(chan os.Signal, 1)
	signal.Notify(arrived, signals...)
	c.stops = append(c.stops, sync.OnceFunc(func() {
		signal.Stop(arrived)
		close(arrived)
	}))
	go func() {
		for sig := range arrived {
			f(sig)
		}
	}()
}

// dieOf ends the process by a signal that nothing catches. Where a process cannot
// signal itself, it exits with the status that a shell shows for that signal.
func dieOf(sig os.Signal) {
	if self, err := os.FindProcess(os.Getpid()); err == nil && self.Signal(sig) == nil {
		time.Sleep(time.Second) // the signal may be on its way to another thread
	}
	os.Exit(128 + int(sig.(syscall.Signal)))
}
