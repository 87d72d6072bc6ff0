//go:build unix

package slogway_test

import (
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/slogway/slogway"
	"github.com/slogway/slogway/internal/dev/logtest"
)

// filesBelow returns the paths of the files below the working folder, with " | " between them.
func filesBelow(t *testing.T) string {
	t.Helper()
	var paths []string
	logtest.OK(t, filepath.WalkDir(".", func(path string, e fs.DirEntry, err error) error {
		if err == nil && !e.IsDir() {
			paths = append(paths, path)
		}
		return err
	}))
	return strings.Join(paths, " | ")
}

// awkwardNames hold whatever has a meaning somewhere in a list of outputs.
var awkwardNames = []string{
	"a,b", "a%2Fb", "100%", "{x}", "{{x}}", "{", "a}b", "{date}", "a:b", "a?b=1&c", "a # b", " a ", `"a"`, "'a", "“a”", "~", "~ann",
	"$x", "${x}", "%DIR%", "%Y", "[a]", `a\b`, "a\nb", "a\tb\r", "caf\xe9", "\xff\xfe", "\ufeffa", "a@b", "x=1", "*<>|", "stdout", "-",
	"- a", "fd:3", "file:a", "C:", "example.com", ".hidden", "a.", "a;b.log c", "journée",
}

func FuzzFileOutputMeansExactlyThePath(f *testing.F) {
	for _, name := range awkwardNames {
		f.Add(name)
	}
	f.Fuzz(func(t *testing.T, name string) {
		if strings.ContainsAny(name, "/\x00") || strings.Trim(name, ".") == "" || len(name) > 200 || runtime.GOOS != "linux" && !utf8.ValidString(name) {
			return
		}
		for _, c := range []struct{ output, want string }{
			{slogway.FileOutput(name), name},
			{"none, " + slogway.FileOutput(name) + "?format=json # comment", name},
			{slogway.FileOutput(name + "/" + name + ".txt"), name + "/" + name + ".txt"},
			{`["` + slogway.FileOutput(name+"/app") + `?size=10m"]`, name + "/app.1.log"},
			{"file:" + url.PathEscape(name+"/a.log"), name + "/a.log"},
		} {
			t.Chdir(t.TempDir())
			t.Setenv("HOME", t.TempDir())
			t.Setenv("LOG_OUTPUT", c.output)
			logtest.Equal(t, "warnings", warningsOf(t, ""), "")
			logtest.Equal(t, c.output, filesBelow(t), c.want)
			logtest.Equal(t, c.output, logtest.Messages(t, logtest.Read(t, c.want)), "hello")
		}
	})
}

func TestFileOutputOfAbsoluteAndEmptyPaths(t *testing.T) {
	dir := t.TempDir()
	t.Chdir(dir)
	outputs := slogway.FileOutput("/"+dir+"/a.log") + "," + slogway.FileOutput(dir+"/b/") + "," + slogway.FileOutput("c") + "?ext=txt"
	logtest.Equal(t, "warnings", warningsOf(t, outputs), "")
	logtest.Equal(t, "files", filesBelow(t), "a.log | b/app.log | c.txt")
	logtest.Contains(t, refusalOf(t, slogway.FileOutput("")), "empty")
}

func TestTypedPathThroughAFolderThatExists(t *testing.T) {
	for _, folder := range []string{
		"a@b", "x=1", "$x", "${x}", "logs:v1", "a&b=c", "{a", "a}}", "{{x}}", "{}", "{date}", "%Y", `a\b`, "a\tb", "#1", "a.log b", "a?b", "logs,v1,v2",
	} {
		for _, start := range []string{"", "file:", "~/", "ABSOLUTE/"} {
			dir := t.TempDir()
			t.Chdir(dir)
			t.Setenv("HOME", dir)
			logtest.OK(t, os.Mkdir(folder, 0o750))
			output := strings.Replace(start, "ABSOLUTE", dir, 1) + folder + "/new/{k}.log?size=1m,z.txt"
			logtest.Equal(t, output, warningsOf(t, output), "")
			logtest.Equal(t, output, strings.Trim(strings.Replace(filesBelow(t), "z.txt", "", 1), " |"), folder+"/new/_default.1.log")
		}
	}
}

func TestTypedPathsThatAreNoMistake(t *testing.T) {
	for output, want := range map[string]string{
		"logs/12:30.log":      "logs/12:30.log",
		"file:app:v1.log":     "app:v1.log",
		"logs/getty@tty1.log": "logs/getty@tty1.log",
		"logs/day=1/a.log":    "logs/day=1/a.log",
		"file:%7B{k}%7d.log":  "{_default}.log",
		"file:{a}%2F{b}.log":  "_default/_default.log",
		"~/a.log?symlink=~/b": "{home}/a.log | {home}/b",
	} {
		dir := t.TempDir()
		t.Chdir(dir)
		t.Setenv("HOME", dir+"/{home}")
		logtest.Equal(t, output, warningsOf(t, output), "")
		logtest.Equal(t, output, filesBelow(t), want)
	}
}

func TestPathThatMissesAFolderOfItsNameWarnsWithTheLiteralSpelling(t *testing.T) {
	for _, c := range []struct{ folder, output, lands, literal string }{
		{"v1.0,b", "v1.0,b/a.log", "b/a.log | v1.0", "file:v1.0%2Cb/a.log"},
		{"x/a, b", "x/a, b/50%.log", "b/50%.log | x/a.log", "file:x/a%2C%20b/50%25.log"},
		{"a%2Fb", "file:a%2Fb/a.log", "a/b/a.log", "file:a%252Fb/a.log"},
		{"{x}", "{x}/a.log", "_default/a.log", "file:%7Bx%7D/a.log"},
	} {
		t.Chdir(t.TempDir())
		logtest.OK(t, os.MkdirAll(c.folder, 0o750))
		for range 2 { // the first run makes the other folder
			logtest.Contains(t, warningsOf(t, c.output), "Options.Output: output ", "for that folder, write "+c.literal)
		}
		logtest.Equal(t, c.output, filesBelow(t), c.lands)
		logtest.Equal(t, c.literal, warningsOf(t, c.literal), "")
		logtest.Equal(t, c.literal, logtest.Names(t, c.folder), filepath.Base(c.output))
	}
}
