package main

import (
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
)

// dependencies are the modules that slogway may import.
var dependencies = []string{
	"github.com/lmittmann/tint",
	"github.com/samber/slog-multi",
	"golang.org/x/sys",
	"golang.org/x/term",
	"gopkg.in/natefinch/lumberjack.v2",
}

// A source is a way to get the module.
type source struct {
	name string
	env  []string
}

// sources offers the files in root as a git repository and as a module zip.
//
// Both fill a module cache of their own, so the caller's never sees their versions.
// The caller's cache serves the dependencies, so that nothing needs the network.
func sources(root, temp string) (fromGit, fromZip source, err error) {
	checkout := &shell{dir: root}
	checkout.run("go", "mod", "tidy", "-diff") // downloads all that a user's tidy will look at
	cached := fileURL(filepath.Join(checkout.run("go", "env", "GOMODCACHE"), "cache", "download"))
	if checkout.err != nil {
		return fromGit, fromZip, checkout.err
	}
	repo, err := snapshot(root, temp)
	if err != nil {
		return fromGit, fromZip, err
	}
	proxy := filepath.Join(temp, "proxy")
	env := append([]string{
		"GOMODCACHE=" + filepath.Join(temp, "modules"), "GOFLAGS=-modcacherw -buildvcs=false", "GOSUMDB=off",
	}, plainGit...)

	fromGit = source{"git", slices.Concat(env, []string{
		"GOPROXY=" + cached, "GONOPROXY=" + modulePath, "GOVCS=*:git", "GIT_CONFIG_COUNT=1",
		"GIT_CONFIG_KEY_0=url." + fileURL(repo) + ".insteadOf", "GIT_CONFIG_VALUE_0=https://" + modulePath,
	})}
	fromZip = source{"zip", slices.Concat(env, []string{
		"GOPROXY=" + fileURL(proxy) + "," + cached, "GONOPROXY=none",
	})}
	return fromGit, fromZip, publish(repo, proxy)
}

// install makes an empty module in temp, and gets slogway into it.
func (s source) install(temp string) (app *shell) {
	app = &shell{dir: filepath.Join(temp, "app-"+s.name), env: s.env}
	app.write("go.mod", "module app\n")
	app.run("go", "get", modulePath+"@latest")
	return app
}

// checkInstall does what the README tells a newcomer to, from each source.
func checkInstall(root, temp string) error {
	readme, err := readPage(root, "README.md")
	if err != nil {
		return err
	}
	if len(readme.snippets) == 0 {
		return errors.New("README.md has no snippet")
	}
	checkout := &shell{dir: root}
	public := publicPackages(checkout)
	fromGit, fromZip, err := sources(root, temp)
	if err := errors.Join(checkout.err, err); err != nil {
		return err
	}
	for _, s := range []source{fromGit, fromZip} {
		app := s.install(temp)
		err := runSnippet(app, readme.snippets[0].text)
		if err == nil {
			err = checkRequirements(app, public)
		}
		if err != nil {
			return fmt.Errorf("from %s: %w", s.name, err)
		}
	}
	return nil
}

// program returns a main package that runs the statements.
func program(statements string) string {
	return "package main\n" + importsFor(statements, "") + "func main() {\n" + statements + "\n}\n"
}

// runSnippet builds the statements that set up logging, and sees that the
// environment then steers records to stdout and to a file.
func runSnippet(app *shell, setUp string) error {
	app.write("main.go", program(setUp+`slog.Info("hidden"); slog.With("channel", "db").Debug("installed")`))
	app.run("go", "build", "-o", "app")
	run := &shell{dir: app.dir, err: app.err, env: []string{"LOG=warn,db:debug", "LOG_OUTPUT=split,file:logs/app.log?size=10m"}}
	stdout, file := run.run("./app"), run.read("logs/app.1.log")
	if run.err != nil {
		return run.err
	}
	if !strings.Contains(stdout, `"msg":"installed"`) || strings.Contains(stdout, "hidden") || file != stdout+"\n" {
		return fmt.Errorf("want the one record that LOG lets through, but stdout has %q and the file %q", stdout, file)
	}
	return nil
}

// checkRequirements imports all the public packages, and sees that go.mod then
// requires nothing but slogway, its dependencies and theirs.
func checkRequirements(app *shell, public []string) error {
	app.write("all.go", "package main\nimport _ \""+strings.Join(public, "\"\nimport _ \"")+"\"\n")
	app.run("go", "mod", "tidy")
	app.run("go", "build", "-o", "app")
	graph := app.run("go", "mod", "graph")
	if app.err != nil {
		return app.err
	}
	if extra := strangers(graph); len(extra) > 0 {
		return fmt.Errorf("a user's go.mod gains %s", strings.Join(extra, ", "))
	}
	return nil
}

// strangers returns the modules that app requires in the output of "go mod graph",
// and that none of the dependencies leads to.
func strangers(graph string) []string {
	requires := map[string][]string{}
	for line := range strings.Lines(graph) {
		from, to, _ := strings.Cut(strings.TrimSpace(line), " ")
		from, _, _ = strings.Cut(from, "@")
		to, _, _ = strings.Cut(to, "@")
		requires[from] = append(requires[from], to)
	}
	allowed := map[string]bool{modulePath: true, "go": true, "toolchain": true}
	var allow func(modules []string)
	allow = func(modules []string) {
		for _, m := range modules {
			if !allowed[m] {
				allowed[m] = true
				allow(requires[m])
			}
		}
	}
	allow(dependencies)
	return slices.DeleteFunc(requires["app"], func(m string) bool { return allowed[m] })
}
