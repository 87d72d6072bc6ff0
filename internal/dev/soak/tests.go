//go:build linux

package main

import (
	"fmt"
	"os"
	"os/exec"
	"time"
)

const module = "github.com/slogway/slogway"

// tryRandomTrees runs the property test of compositions on new seeds for the given time.
func tryRandomTrees(d time.Duration) error {
	return goTest("-race", "-run=TestNewSeeds", module+"/internal/dev/compose", "-for="+d.String())
}

// tryKills runs the tests that kill child processes, with n kills for each.
func tryKills(n int) error {
	return goTest("-p=1", "-run=TestKills", module, module+"/handler/ship", fmt.Sprint("-kills=", n))
}

func goTest(args ...string) error {
	cmd := exec.Command("go", append([]string{"test", "-v", "-count=1", "-timeout=0"}, args...)...)
	cmd.Stdout, cmd.Stderr = os.Stdout, os.Stderr
	return cmd.Run()
}
