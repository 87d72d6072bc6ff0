//go:build linux

package main

import (
	"os"
	"os/exec"
	"time"
)

// tryRandomTrees runs the property test of compositions on new seeds for the given time.
func tryRandomTrees(d time.Duration) error {
	cmd := exec.Command("go", "test", "-race", "-v", "-timeout=0", "-run=TestNewSeeds",
		"github.com/slogway/slogway/internal/dev/compose", "-for="+d.String())
	cmd.Stdout, cmd.Stderr = os.Stdout, os.Stderr
	return cmd.Run()
}
