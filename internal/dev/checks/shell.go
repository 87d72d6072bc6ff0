package main

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

// A shell runs commands and writes files in one folder. After its first failure,
// which it keeps in err, it does nothing more.
type shell struct {
	dir string
	env []string
	err error
}

// steering matches the variables that would steer logging, or aim git at the
// caller's repository, as they do in a hook.
var steering = regexp.MustCompile(`^(LOG|LOGGER|LOG_\w+|DEBUG|SERVICE_NAME|GIT_\w+)=`)

// environ returns the environment of a child process.
func environ(extra ...string) []string {
	env := slices.DeleteFunc(os.Environ(), steering.MatchString)
	return slices.Concat(env, []string{"GOWORK=off"}, extra)
}

// run runs a command and returns its stdout, trimmed.
func (s *shell) run(name string, args ...string) string {
	if s.err != nil {
		return ""
	}
	var stderr bytes.Buffer
	cmd := exec.Command(name, args...)
	cmd.Dir, cmd.Stderr = s.dir, &stderr
	cmd.Env = environ(append([]string{"PWD=" + s.dir}, s.env...)...)
	out, err := cmd.Output()
	if err != nil {
		s.err = fmt.Errorf("%s: %w\n%s%s", strings.Join(cmd.Args, " "), err, out, &stderr)
	}
	return strings.TrimSpace(string(out))
}

// write writes a file, and makes the folders that lead to it.
func (s *shell) write(name, text string) {
	path := filepath.Join(s.dir, name)
	if s.err == nil {
		s.err = os.MkdirAll(filepath.Dir(path), 0o755)
	}
	if s.err == nil {
		s.err = os.WriteFile(path, []byte(text), 0o644)
	}
}

// read returns the text of a file, with line feeds for line ends and no byte-order mark.
func (s *shell) read(name string) string {
	if s.err != nil {
		return ""
	}
	var text []byte
	text, s.err = os.ReadFile(filepath.Join(s.dir, name))
	return strings.ReplaceAll(strings.TrimPrefix(string(text), "\ufeff"), "\r\n", "\n")
}

// publicPackages lists the packages that users of the module in s.dir can import.
func publicPackages(s *shell) []string {
	paths := strings.Fields(s.run("go", "list", "-f", `{{if ne .Name "main"}}{{.ImportPath}}{{end}}`, "./..."))
	return slices.DeleteFunc(paths, isInternal)
}

func isInternal(importPath string) bool { return strings.Contains(importPath+"/", "/internal/") }
