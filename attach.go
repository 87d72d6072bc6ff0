package slogway

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime/debug"

	"github.com/slogway/slogway/channels/control"
	"github.com/slogway/slogway/internal/input"
)

// attach joins the tree to the process: its socket, its streams and its signals.
// If that fails, it closes the tree.
func (c *core) attach(o *Options) (err error) {
	c.control = control.New(c.tree.Load().main, &control.Options{Tree: c.top, OnError: func(err error) { _ = c.reporter.Report(err) }})
	source, path := input.Setting(o.EnvName, "LOG_CONTROL")
	if path == "" {
		source, path = "Options.Control", o.Control
	}
	if path != "" {
		if err = c.control.Listen(path); err != nil {
			err = fmt.Errorf("%s: %w", source, err)
		}
	}
	if err == nil {
		err = c.capture(o)
	}
	if err == nil && o.CrashFile != "" { // last, as it cannot be taken back
		if err = setCrashFile(o.CrashFile); err != nil {
			err = fmt.Errorf("Options.CrashFile: %w", err)
		}
	}
	if err != nil {
		_ = c.over(c.top).Close()
		return fmt.Errorf("slogway: %w", err)
	}
	c.watchSignals(o)
	process.add(c)
	return nil
}

// detach undoes attach, but for the signals, which are needed to the end.
func (c *core) detach() error {
	err := c.control.Close()
	if c.strays != nil {
		c.strays.Stop()
	}
	if c.crashes.Swap(false) && !process.hasCrashFile.Load() {
		_ = debug.SetCrashOutput(nil, debug.CrashOptions{}) // or a crash would be shown twice
	}
	return err
}

func setCrashFile(path string) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o750); err != nil {
		return err
	}
	f, err := os.OpenFile(path, os.O_WRONLY|os.O_APPEND|os.O_CREATE, 0o640)
	if err != nil {
		return err
	}
	if err = debug.SetCrashOutput(f, debug.CrashOptions{}); err == nil {
		process.hasCrashFile.Store(true)
	}
	return errors.Join(err, f.Close())
}
