package handler_test

import (
	"context"
	"fmt"
	"log/slog"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/slogway/slogway/handler"
	"github.com/slogway/slogway/internal/dev/logtest"
)

func TestFixedAttrsAreAtTheTopLevel(t *testing.T) {
	host, err := os.Hostname()
	logtest.OK(t, err)
	wrap := handler.Attrs(handler.HostAttr(), handler.PIDAttr(), slog.Attr{}, slog.String("channel", "sms"))
	logtest.Equal(t, "line", contextLines(t, wrap, func(l *slog.Logger) { l.WithGroup("g").Info("", "n", 1) }),
		fmt.Sprintf(`{"host":%q,"pid":%d,"attr.channel":"sms","g":{"n":1}}`, host, os.Getpid()))
}

func TestComputedAttrsSeeEachRecord(t *testing.T) {
	wrap := handler.AttrsFunc(func(_ context.Context, r slog.Record) []slog.Attr {
		return []slog.Attr{slog.Int("first", int(r.Message[0]))}
	})
	got := contextLines(t, wrap, func(l *slog.Logger) {
		l.Info("a")
		l.WithGroup("g").InfoContext(contextWithID("not asked for"), "b", "n", 1)
		l.Info("")
	})
	logtest.Contains(t, got, `{"first":97} {"first":98,"g":{"n":1}} {"attrs_error":"!PANIC: runtime error`)
	logtest.Equal(t, "nil", contextLines(t, handler.AttrsFunc(nil), func(l *slog.Logger) { l.Info("") }), "{}")
}

func TestRevisionAttrIsTheCommitOfTheBuild(t *testing.T) {
	if _, err := exec.LookPath("git"); err != nil {
		t.Skip("git is not installed")
	}
	root, err := filepath.Abs("..")
	logtest.OK(t, err)
	dir := t.TempDir()
	write := func(name, text string) { logtest.OK(t, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600)) }
	run := func(args ...string) string {
		t.Helper()
		cmd := exec.CommandContext(t.Context(), args[0], args[1:]...)
		cmd.Dir, cmd.Env = dir, []string{"GIT_CONFIG_GLOBAL=" + os.DevNull}
		for _, v := range os.Environ() {
			if !strings.HasPrefix(v, "GIT_") { // under a hook, these name this repository
				cmd.Env = append(cmd.Env, v)
			}
		}
		cmd.Env = append(cmd.Env, "GOWORK="+filepath.Join(dir, "go.work"), "GOFLAGS=")
		stdout, stderr, status := logtest.Run(t, cmd)
		if status != 0 {
			t.Fatalf("%s: %s", args, stderr)
		}
		return strings.TrimSpace(stdout)
	}
	write("main.go", `package main
import ("fmt"; "github.com/slogway/slogway/handler")
func main() { fmt.Print(handler.RevisionAttr()) }`)
	run("go", "mod", "init", "app")
	run("go", "work", "init", ".", root)
	run("git", "init")
	run("git", "add", ".")
	run("git", "-c", "user.name=test", "-c", "user.email=test@example.com", "commit", "-m", "test")
	write("uncommitted", "")

	logtest.Equal(t, "stamped", run("go", "run", "-buildvcs=true", "."), "revision="+run("git", "rev-parse", "HEAD")+"+dirty")
	logtest.Equal(t, "not stamped", handler.RevisionAttr().Equal(slog.Attr{}), true)
}
