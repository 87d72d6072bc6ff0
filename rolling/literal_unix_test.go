//go:build unix

package rolling_test

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"syscall"
	"testing"

	"github.com/slogway/slogway/internal/dev/logtest"
	"github.com/slogway/slogway/rolling"
)

func TestNamesWithoutAnExtension(t *testing.T) {
	dir := t.TempDir()
	put(t, dir, "app.1.log=other")
	for range 2 {
		run(t, dir, rolling.Options{Ext: rolling.NoExt, Size: 2, Keep: 1, Compress: true}, "a b")
	}
	expect(t, dir, "app.1.log=other app.3.gz=a app.4=b")

	stamp := regexp.MustCompile(`-\d{4}-.{18}`)
	for name, want := range map[string]string{"app": "app=c app-T=b", "app.v1.log": "app-T.v1=b app.v1=c"} {
		dir := t.TempDir()
		f, err := rolling.Open(filepath.Join(dir, name), &rolling.Options{Ext: rolling.NoExt, Layout: rolling.Fixed, Size: 2, Keep: 1})
		logtest.OK(t, err)
		write(t, f, "a b c")
		logtest.OK(t, f.Close())
		logtest.Equal(t, name, stamp.ReplaceAllString(folder(t, dir), "-T"), want)
	}
}

func TestLiteralPathsMayHoldAnything(t *testing.T) {
	for _, name := range []string{"{a}", "${a}", "{{a}}", "}{", `a:b<>"|?*`, "a\nb", "fd:3"} {
		t.Chdir(t.TempDir())
		f, err := rolling.Open(rolling.Literal(name+"/"+name), &rolling.Options{Layout: rolling.Fixed})
		logtest.OK(t, err)
		write(t, f, "a")
		logtest.OK(t, f.Reopen(rolling.Literal(name)))
		write(t, f, "b")
		logtest.OK(t, f.Close())
		logtest.Equal(t, name, text(t, name+"/"+name+".log")+text(t, name+".log"), "a\nb\n")
	}
}

func TestUnmatchedBraceInAFolderThatExists(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "a{b")
	logtest.OK(t, os.Mkdir(dir, 0o750))
	h, err := rolling.New(dir+"/{i}.log", nil)
	logtest.OK(t, err)
	logN(h, 2)
	logtest.OK(t, h.Close())
	logtest.Equal(t, "files", logtest.Names(t, dir), "0.log 1.log")
}

func TestDescriptorKeepsItsOwnersLock(t *testing.T) {
	file, err := os.Create(t.TempDir() + "/out")
	logtest.OK(t, err)
	defer file.Close()
	logtest.OK(t, syscall.Flock(int(file.Fd()), syscall.LOCK_EX))
	path := fmt.Sprint("fd:", file.Fd())
	logtest.Contains(t, fmt.Sprint(rolling.Check(path, &rolling.Options{Size: 1})), "takes no option")
	f, err := rolling.Open(path, nil)
	logtest.OK(t, err)
	write(t, f, "a")
	logtest.OK(t, f.Close())

	other, err := os.Open(file.Name())
	logtest.OK(t, err)
	defer other.Close()
	logtest.Equal[error](t, "lock", syscall.Flock(int(other.Fd()), syscall.LOCK_EX|syscall.LOCK_NB), syscall.EWOULDBLOCK)
	got, err := io.ReadAll(other)
	logtest.OK(t, err)
	logtest.Equal(t, "file", string(got), "a\n")
}
