package main

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/tools/txtar"
)

// These tests show that each check can fail, on small modules made for the purpose.

// checkout returns a folder with a go.mod and the files of a txtar archive, in
// which ´ stands for a backquote.
func checkout(t *testing.T, files string) string {
	t.Helper()
	s := &shell{dir: t.TempDir()}
	s.write("go.mod", "module "+modulePath+"\n\ngo 1.25.0\n")
	for _, f := range txtar.Parse([]byte(strings.ReplaceAll(files, "´", "`"))).Files {
		s.write(f.Name, string(f.Data))
	}
	expect(t, s.err)
	return s.dir
}

// expect fails the test unless err holds each of the parts, or is nil if there are none.
func expect(t *testing.T, err error, parts ...string) {
	t.Helper()
	if len(parts) == 0 && err != nil {
		t.Fatal(err)
	}
	for _, part := range parts {
		if !strings.Contains(fmt.Sprint(err), part) {
			t.Errorf("want an error with %q, got: %v", part, err)
		}
	}
}

const smallAPI = `package slogway

import "io"

const Limit, Half, Name = 10, 0.5, "app"

var Default io.Writer

type Options struct{ Size int }

type Handler struct{ closer }

type closer struct{}

func (*closer) Close() error { return nil }

func New(*Options) *Handler { return nil }

func Lazy[T any](func() T) {}
`

func TestChangesToTheAPIAreNoticed(t *testing.T) {
	root := checkout(t, "-- api.go --\n"+smallAPI+"-- sub/sub.go --\npackage sub\n-- examples/a/main.go --\npackage main\nfunc main() {}\n")
	files := &shell{dir: root}
	expect(t, recordAPI(root, t.TempDir(), false))
	record := files.read(recordFile)

	for _, c := range []struct {
		old, new string
		want     []string
	}{
		{"func New(", "func unexported() {}\nfunc New(", nil},
		{"func New(", "func Added() {}\nfunc New(", []string{"lacks these additions", "Added: added"}},
		{"func New(", "func Make(", []string{"would break", "New: removed"}},
		{"= 10", "= 11", []string{"would break", "Limit: value changed"}},
		{"Close()", "Stop()", []string{"would break", "Close: removed"}},
		{"Size int", "Size int64", []string{"would break", "Options.Size: changed"}},
		{"Size int", "Size int; f func()", []string{"would break", "comparable"}},
	} {
		files.write("api.go", strings.Replace(smallAPI, c.old, c.new, 1))
		expect(t, checkAPI(root, t.TempDir()), c.want...)
	}

	expect(t, recordAPI(root, t.TempDir(), false), "stays as it is")
	if files.read(recordFile) != record {
		t.Error("the record has changed")
	}
	expect(t, recordAPI(root, t.TempDir(), true))

	expect(t, os.RemoveAll(filepath.Join(root, "sub")))
	expect(t, checkAPI(root, t.TempDir()), "would break", "sub: removed")
}

func TestInternalTypesAreKeptOutOfTheAPI(t *testing.T) {
	root := checkout(t, `
-- internal/a/a.go --
package a
type Style struct{ Wide bool }
-- api.go --
package slogway
import "`+modulePath+`/internal/a"
type Style = a.Style
`)
	expect(t, recordAPI(root, t.TempDir(), false), "shows a type of")
}

func TestSoundPagesPass(t *testing.T) {
	root := checkout(t, `
-- README.md --
[a](docs/a.md#the-go-command) [again](docs/a.md#the-go-command-1) [away](https://example.com/x) ´[no](link)´
´´´go
unused := slog.New(h) // [no](link)
´´´
´´´go
import "sort"
sort.Strings(nil)
´´´
´´´go
func f() error { return ctx.Err() }
´´´
-- docs/a.md --
# The ´go´ command!
## The go command
[up](../README.md) [here](#the-go-command)
´´´go
package main
func main() {}
´´´
`)
	expect(t, checkDocs(root, root))
}

func TestFaultsInPagesAreNamedWithTheirLines(t *testing.T) {
	root := checkout(t, `
-- README.md --
[file](docs/b.md) [heading](docs/a.md#comment) ![image](docs/a.png) [outside](../x)
´´´go
slog.Info("fine")
slog.Inform("typo")
´´´
- In a list:
  ´´´go
  slog.SetDefault(h)
  ´´´
´´´go
if stranger {
}
´´´
-- docs/a.md --
´´´go
slog.Info("cut"
´´´
´´´go
package main
func main() { slog.Info("no import") }
´´´
´´´sh
# comment
`)
	expect(t, checkDocs(root, root),
		`README.md:1: link "docs/b.md"`, "docs/a.md has no such heading", `link "docs/a.png"`, `link "../x"`,
		"README.md:4:6: undefined: slog.Inform", "README.md:8:19: cannot use h", "README.md:11:4: undefined: stranger",
		"docs/a.md:2:16: missing ','", "docs/a.md:6:15: undefined: slog", "docs/a.md:8: the block is never closed")
}

func FuzzParsePage(f *testing.F) {
	for _, seed := range []string{"# A\n# A\n[a](#a-1)", "```go\nx\n```", "~~~~go\n~~~", "[a]: b\n<img src=\"c\">"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		lines := strings.Split(text, "\n")
		for _, s := range parsePage(text).snippets {
			if !strings.HasPrefix(strings.Join(lines[s.line-1:], "\n")+"\n", s.text) {
				t.Errorf("%q is not at line %d", s.text, s.line)
			}
		}
	})
}

func TestExamplesThatFailAreNamed(t *testing.T) {
	root := checkout(t, `
-- examples/crash/main.go --
package main
func main() { panic("boom") }
-- examples/mute/main.go --
package main
func main() {}
-- examples/webapp/main.go --
package main
func main() { println("not serving") }
`)
	expect(t, checkExamples(root, t.TempDir()),
		"example crash: exit status 2", "boom", "example mute: it wrote nothing", "example webapp: it logged no address")
}

func TestInstallationThatDoesNotWorkIsNoticed(t *testing.T) {
	const files = `
-- README.md --
´´´go
slogway.New()
´´´
-- new.go --
package slogway
func New() {}
-- doc.go --
package slogway
`
	expect(t, checkInstall(checkout(t, files), t.TempDir()), "from git", "logs/app.1.log")
	expect(t, checkInstall(checkout(t, files+"-- .gitignore --\nnew.go\n"), t.TempDir()), "undefined: slogway.New")
	expect(t, zipCheckout(checkout(t, files+"-- a:b.txt --\n"), t.TempDir(), t.TempDir()), "a:b.txt")
}

func TestSnapshotHoldsTheFilesAsTheyAreAndLeavesTheCheckoutAlone(t *testing.T) {
	origin := &shell{dir: checkout(t, "-- .gitignore --\nlogs/\n"), env: plainGit}
	shallow, worktree := filepath.Join(t.TempDir(), "shallow"), filepath.Join(t.TempDir(), "worktree")
	origin.run("git", "init")
	origin.run("git", "add", ".")
	for range 2 {
		origin.run("git", "-c", "user.name=test", "-c", "user.email=", "commit", "--allow-empty", "--message=m")
	}
	origin.run("git", "clone", "--depth=1", fileURL(origin.dir), shallow)
	origin.run("git", "worktree", "add", worktree)
	expect(t, origin.err)

	for _, root := range []string{origin.dir, shallow, worktree, checkout(t, "-- .gitignore --\nlogs/\n")} {
		dirty := &shell{dir: root}
		dirty.write("new.go", "package slogway\n")
		dirty.write("logs/app.log", "ignored\n")
		repo, err := snapshot(root, t.TempDir())
		expect(t, err)
		if got := dirty.run("git", "-C", repo, "ls-tree", "-r", "--name-only", "HEAD"); got != ".gitignore\ngo.mod\nnew.go" {
			t.Errorf("the snapshot of %s holds %q", root, got)
		}
	}
	if got := origin.run("git", "status", "--short"); got != "?? new.go" {
		t.Errorf("the status of the checkout is %q", got)
	}
}

func TestRequirementThatNoDependencyExplainsIsNoticed(t *testing.T) {
	got := strangers(`app go@1.25.0
app github.com/slogway/slogway@v1.0.0
app github.com/samber/lo@v1.0.0
app example.com/extra@v1.0.0
github.com/slogway/slogway@v1.0.0 example.com/extra@v1.0.0
github.com/samber/slog-multi@v1.9.0 github.com/samber/lo@v1.0.0`)
	if fmt.Sprint(got) != "[example.com/extra]" {
		t.Errorf("strangers = %v", got)
	}
}
