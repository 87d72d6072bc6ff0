//go:build unix && !aix

package rolling_test

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/slogway/slogway/internal/dev/logtest"
	"github.com/slogway/slogway/rolling"
)

func needRoot(t *testing.T) {
	t.Helper()
	if os.Geteuid() != 0 {
		t.Skip("only root can act for other users")
	}
}

func access(t *testing.T, path string) string {
	t.Helper()
	info, err := os.Stat(path)
	logtest.OK(t, err)
	st := info.Sys().(*syscall.Stat_t)
	return fmt.Sprintf("%d:%d %o", st.Uid, st.Gid, info.Mode().Perm())
}

func TestOwnerGroupAndModeCarryOver(t *testing.T) {
	needRoot(t)
	defer syscall.Umask(syscall.Umask(0o077))
	for first, opts := range map[string]rolling.Options{
		"app.log":              {Layout: rolling.Fixed},
		"app.1.log":            {},
		"app.2025-08-18.1.log": {Every: rolling.Daily, Now: clockAt(tuesday).now},
	} {
		dir := t.TempDir()
		put(t, dir, first+"=a")
		logtest.OK(t, os.Chown(filepath.Join(dir, first), 1234, 5678))
		logtest.OK(t, os.Chmod(filepath.Join(dir, first), 0o664))
		opts.Size, opts.Compress = 2, true
		run(t, dir, opts, "b c")
		names := logtest.Names(t, dir)
		logtest.Equal(t, "archives in "+names, strings.Count(names, ".gz"), 2)
		for name := range strings.FieldsSeq(names) {
			logtest.Equal(t, name, access(t, filepath.Join(dir, name)), "1234:5678 664")
		}
	}
}

func TestANewFileIsNeverExecutable(t *testing.T) {
	dir := t.TempDir()
	put(t, dir, "app.1.log=a")
	logtest.OK(t, os.Chmod(dir+"/app.1.log", 0o775))
	run(t, dir, rolling.Options{Size: 2}, "b")
	logtest.Contains(t, access(t, dir+"/app.2.log"), " 664")
}

func TestNewFoldersLetInWhoeverTheModeLetsRead(t *testing.T) {
	defer syscall.Umask(syscall.Umask(0o077))
	for mode, want := range map[fs.FileMode]fs.FileMode{0: 0o700, 0o640: 0o750, 0o644: 0o755, 0o666: 0o755} {
		dir := t.TempDir()
		logtest.OK(t, os.Chmod(dir, 0o711))
		run(t, dir+"/a/b", rolling.Options{Mode: mode}, "x")
		for path, want := range map[string]fs.FileMode{dir: 0o711, dir + "/a": want, dir + "/a/b": want} {
			info, err := os.Stat(path)
			logtest.OK(t, err)
			logtest.Equal(t, path, info.Mode().Perm(), want)
		}
	}
}

func init() { programs["daemon"] = daemon }

// leaveRoot makes a child process that runs as root one that permissions apply to.
func leaveRoot() {
	if os.Geteuid() == 0 {
		check(errors.Join(syscall.Setgroups(nil), syscall.Setgid(65534), syscall.Setuid(65534)))
	}
}

// say writes each word as a line, and prints the words that are lost.
func say(f *rolling.File, words string) {
	for word := range strings.FieldsSeq(words) {
		if _, err := f.Write([]byte(word + "\n")); err != nil {
			fmt.Print("lost ", word, "; ")
		}
	}
}

func daemon() {
	f, err := rolling.Open("logs/app.log", nil)
	check(err)
	say(f, "root")
	leaveRoot()
	time.Sleep(10 * time.Millisecond) // the name is checked again
	say(f, "nobody")
	fmt.Print("Reopen refused: ", errors.Is(f.Reopen(""), fs.ErrPermission), "; ")
	say(f, "reopened")

	var limit syscall.Rlimit
	check(syscall.Getrlimit(syscall.RLIMIT_FSIZE, &limit))
	check(syscall.Setrlimit(syscall.RLIMIT_FSIZE, &syscall.Rlimit{Cur: 1, Max: limit.Max}))
	say(f, "full")
	check(syscall.Setrlimit(syscall.RLIMIT_FSIZE, &limit))
	say(f, "room")
	check(f.Close())
}

func TestFileStaysOpenAfterRootIsGivenUp(t *testing.T) {
	needRoot(t)
	dir := t.TempDir()
	stdout, stderr, _ := logtest.Run(t, logtest.Command(t, "daemon", dir))
	logtest.Equal(t, "output", stdout+stderr, "Reopen refused: true; lost full; ")
	expect(t, dir+"/logs", "app.log=root,nobody,reopened,room")
}
