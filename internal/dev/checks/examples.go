package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"time"
)

// servers are the examples that run until they are stopped, with the arguments
// that make each take a free port.
var servers = map[string][]string{"webapp": {"-addr", "127.0.0.1:0"}}

var loopbackURL = regexp.MustCompile(`http://127\.0\.0\.1:\d+`)

// checkExamples builds each program in root/examples and runs it in an empty folder.
func checkExamples(root, temp string) error {
	bin := filepath.Join(temp, "bin") + string(filepath.Separator)
	checkout := &shell{dir: root}
	if checkout.run("go", "build", "-o", bin, "./examples/..."); checkout.err != nil {
		return checkout.err
	}
	programs, err := os.ReadDir(bin)
	errs := []error{err}
	for _, p := range programs {
		if output, err := runExample(bin+p.Name(), filepath.Join(temp, p.Name()+".run")); err != nil {
			errs = append(errs, fmt.Errorf("example %s: %w\n%s", p.Name(), err, output))
		}
	}
	fmt.Println(len(programs), "examples")
	return errors.Join(errs...)
}

// runExample wants a program to write something and end well. A server is asked
// for its first page, at the address that it logs, and is then interrupted.
func runExample(program, dir string) (output string, err error) {
	if err := os.Mkdir(dir, 0o755); err != nil {
		return "", err
	}
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	defer cancel()
	args, unvisited := servers[filepath.Base(program)]
	cmd := exec.CommandContext(ctx, program, args...)
	cmd.Dir, cmd.Env = dir, environ()
	pipe, err := cmd.StdoutPipe()
	if err != nil {
		return "", err
	}
	cmd.Stderr = cmd.Stdout
	if err := cmd.Start(); err != nil {
		return "", err
	}

	var text strings.Builder
	lines := bufio.NewScanner(pipe)
	for lines.Scan() {
		fmt.Fprintln(&text, lines.Text())
		if address := loopbackURL.FindString(lines.Text()); unvisited && address != "" {
			unvisited = false
			err = errors.Join(visit(address), cmd.Process.Signal(os.Interrupt))
		}
	}
	switch {
	case unvisited:
		err = errors.New("it logged no address")
	case text.Len() == 0:
		err = errors.New("it wrote nothing")
	}
	return text.String(), errors.Join(err, lines.Err(), cmd.Wait(), ctx.Err())
}

func visit(address string) error {
	resp, err := http.Get(address)
	if err != nil {
		return err
	}
	defer resp.Body.Close()
	if resp.StatusCode != http.StatusOK {
		return fmt.Errorf("GET %s: %s", address, resp.Status)
	}
	return nil
}
