//go:build unix

package slogway_test

import (
	"fmt"
	"io"
	"log/slog"
	"os"
	"syscall"
	"testing"

	"github.com/slogway/slogway"
	"github.com/slogway/slogway/internal/dev/logtest"
	"github.com/slogway/slogway/rolling"
)

func init() {
	programs["one record"] = func() {
		opts := map[string]slogway.Options{
			"protected": {Stdout: slogway.StdoutProtected},
			"captured":  {CaptureStdout: true, CaptureStderr: true},
		}[os.Getenv("HOW")]
		defer start(&opts).Close()
		slog.Info("record")
	}
	programs["rolling between prints"] = func() {
		h, err := rolling.New("app.log", &rolling.Options{Size: 1, NoAppend: true})
		if err != nil {
			panic(err)
		}
		defer h.Close()
		for range 2 {
			fmt.Println(`{"msg":"printed"}`)
			slog.New(h).Info("record")
		}
	}
}

// imageFolder returns a folder whose logs are links to the standard streams.
func imageFolder(t *testing.T) string {
	t.Helper()
	dir := t.TempDir()
	for name, target := range map[string]string{"app.log": "/dev/stdout", "error.log": "/dev/stderr", "chain.log": "app.log", "_default.log": "app.log", "fds": "/dev/fd"} {
		logtest.OK(t, os.Symlink(target, dir+"/"+name))
	}
	return dir
}

func TestLinksToStreamsAreThoseStreams(t *testing.T) {
	t.Parallel()
	dir := imageFolder(t)
	before := logtest.Names(t, dir)
	for _, c := range []struct{ how, output, want string }{
		{"", "app.log?every=daily&keep=3", "record | "},
		{"", "error.log?size=1&layout=fixed", " | record"},
		{"", "app.log,chain.log", "record record | "},
		{"protected", "chain.log", " | record"},
		{"protected", "./", " | record"},
		{"protected", "fds/1", " | record"},
		{"captured", "app.log,error.log", "record | record"},
		{"captured", "{name}.log", "record | "},
	} {
		stdout, stderr, _ := logtest.Run(t, logtest.Command(t, "one record", dir, "HOW="+c.how, "LOG_OUTPUT="+c.output))
		logtest.Equal(t, c.how+" "+c.output, logtest.Messages(t, stdout)+" | "+logtest.Messages(t, stderr), c.want)
	}
	logtest.Equal(t, "folder", logtest.Names(t, dir), before)
}

func TestStdoutByNameMayBeASocket(t *testing.T) {
	t.Parallel()
	for _, c := range []struct{ program, output, want string }{
		{"one record", "/dev/stdout", "record"},
		{"one record", "chain.log?size=1m", "record"},
		{"rolling between prints", "", "printed record printed record"},
	} {
		syscall.ForkLock.RLock()
		fds, err := syscall.Socketpair(syscall.AF_UNIX, syscall.SOCK_STREAM, 0)
		syscall.CloseOnExec(fds[0])
		syscall.CloseOnExec(fds[1])
		syscall.ForkLock.RUnlock()
		logtest.OK(t, err)
		journal, stdout := os.NewFile(uintptr(fds[0]), "journal"), os.NewFile(uintptr(fds[1]), "stdout")
		cmd := logtest.Command(t, c.program, imageFolder(t), "LOG_OUTPUT="+c.output)
		cmd.Stdout = stdout
		_, stderr, _ := logtest.Run(t, cmd)
		logtest.OK(t, stdout.Close())
		got, err := io.ReadAll(journal)
		logtest.OK(t, err)
		logtest.OK(t, journal.Close())
		logtest.Equal(t, c.program+" "+c.output, logtest.Messages(t, string(got))+stderr, c.want)
	}
}

func TestRedirectedStdoutIsNeitherRolledNorOverwritten(t *testing.T) {
	t.Parallel()
	file, err := os.Create(t.TempDir() + "/out")
	logtest.OK(t, err)
	defer file.Close()
	cmd := logtest.Command(t, "rolling between prints", imageFolder(t))
	cmd.Stdout = file
	_, stderr, _ := logtest.Run(t, cmd)
	logtest.Equal(t, "file", logtest.Messages(t, logtest.Read(t, file.Name()))+stderr, "printed record printed record")
}

func TestParentsNameForStdoutIsProtected(t *testing.T) {
	t.Parallel()
	r, w, err := os.Pipe()
	logtest.OK(t, err)
	defer r.Close()
	defer w.Close()
	path := fmt.Sprintf("/proc/%d/fd/%d", os.Getpid(), w.Fd())
	if _, err := os.Stat(path); err != nil {
		t.Skip(err)
	}
	cmd := logtest.Command(t, "one record", "", "HOW=protected", "LOG_OUTPUT="+path)
	cmd.Stdout = w
	_, stderr, _ := logtest.Run(t, cmd)
	logtest.Equal(t, "stderr", logtest.Messages(t, stderr), "record")
}
