//go:build unix && !aix

package rolling_test

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"
	"testing/synctest"
	"time"

	"github.com/slogway/slogway/internal/dev/logtest"
	"github.com/slogway/slogway/rolling"
)

func TestDotDotAfterALinkIsTheParentOfItsTarget(t *testing.T) {
	dir := t.TempDir()
	logtest.OK(t, os.MkdirAll(dir+"/releases/1", 0o750))
	logtest.OK(t, os.Symlink("releases/1", dir+"/current"))
	t.Chdir(dir + "/current")
	for _, path := range []string{dir + "/current/../logs/app.log", "../logs/app.log", "missing/../../logs/"} {
		f, err := rolling.Open(path, nil)
		logtest.OK(t, err)
		write(t, f, "a")
		logtest.OK(t, f.Close())
	}
	expect(t, dir, "current releases")
	expect(t, dir+"/releases/logs", "app.log=a,a,a")
}

func TestSymlinkWorksFromALinkedFolder(t *testing.T) {
	dir := t.TempDir()
	logtest.OK(t, os.MkdirAll(dir+"/var/run", 0o750))
	logtest.OK(t, os.Symlink("var/run", dir+"/run"))
	run(t, dir+"/logs", rolling.Options{Size: 2, Symlink: dir + "/run/current.log"}, "a b")
	logtest.Equal(t, "through the link", logtest.Read(t, dir+"/run/current.log"), "b\n")
}

func TestMissingTargetOfALinkIsCreated(t *testing.T) {
	for name, target := range map[string]string{"logs": "../volume/new", "logs/app.log": "../../volume/new/app.log"} {
		dir := t.TempDir()
		logtest.OK(t, os.MkdirAll(filepath.Dir(dir+"/srv/"+name), 0o750))
		logtest.OK(t, os.Symlink(target, dir+"/srv/"+name))
		f := open(t, dir+"/srv/logs", rolling.Options{})
		write(t, f, "a")
		logtest.OK(t, os.RemoveAll(dir+"/volume"))
		write(t, f, "b")
		expect(t, dir+"/volume/new", "app.log=b")
	}
}

func TestLinkThatCannotBeFollowedIsRefused(t *testing.T) {
	dir := t.TempDir()
	put(t, dir, "file")
	for name, cause := range map[string]string{"loop.log": "too many levels", "file/app.log": "not a directory"} {
		link := dir + "/" + filepath.Base(name)
		logtest.OK(t, os.Symlink(name, link))
		logtest.Contains(t, fmt.Sprint(rolling.Check(link, nil)), cause)
	}
}

func TestLinkThatIsPointedElsewhereIsFollowed(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		dir := t.TempDir()
		logtest.OK(t, os.Symlink("one", dir+"/app.log"))
		f := open(t, dir, rolling.Options{})
		write(t, f, "a")
		logtest.OK(t, os.Remove(dir+"/app.log"))
		logtest.OK(t, os.Symlink("two", dir+"/app.log"))
		time.Sleep(10 * time.Millisecond)
		write(t, f, "b")
		expect(t, dir, "app.log one=a two=b")
	})
}

func TestFixedLayoutRollsTheTargetOfALink(t *testing.T) {
	dir, volume := t.TempDir(), t.TempDir()
	logtest.OK(t, os.Symlink(volume+"/shop.log", dir+"/app.log"))
	run(t, dir, rolling.Options{Size: 2, Layout: rolling.Fixed, Keep: 1}, "a b c")
	expect(t, dir, "app.log")
	logtest.Equal(t, "through the link", logtest.Read(t, dir+"/app.log"), "c\n")
	if ok, _ := filepath.Match("shop-*.log=b shop.log=c", folder(t, volume)); !ok {
		t.Errorf("volume: %s", folder(t, volume))
	}
}

func TestLinkThatNumberedFilesPassByIsReported(t *testing.T) {
	dir := t.TempDir()
	logtest.OK(t, os.Symlink(t.TempDir()+"/shop.log", dir+"/app.log"))
	var errs logtest.Errors
	opts := rolling.Options{Size: 2}
	opts.Handler.OnError = errs.Add
	run(t, dir, opts, "a b")
	expect(t, dir, "app.1.log=a app.2.log=b app.log")
	logtest.Contains(t, errs.String(), "app.log is a link", "layout=fixed")
	logtest.Equal(t, "reports", len(errs.All()), 1)

	run(t, dir, rolling.Options{Size: 2, Symlink: "app.log"}, "c") // the log's own link is no cause for a report
}

func TestLinkToADeviceDoesNotRoll(t *testing.T) {
	for _, layout := range []rolling.Layout{rolling.Numbered, rolling.Fixed} {
		dir := t.TempDir()
		logtest.OK(t, os.Symlink(os.DevNull, dir+"/app.log"))
		run(t, dir, rolling.Options{Size: 2, Layout: layout}, "a b")
		expect(t, dir, "app.log")
	}
}

func TestReopenFollowsALinkThatHasChanged(t *testing.T) {
	dir := t.TempDir()
	logtest.OK(t, os.Symlink("old/app.log", dir+"/app.log"))
	f := open(t, dir, rolling.Options{Layout: rolling.Fixed, Size: 100})
	write(t, f, "a")
	logtest.OK(t, os.Remove(dir+"/app.log"))
	logtest.OK(t, os.Symlink("new/app.log", dir+"/app.log"))
	logtest.OK(t, f.Reopen(""))
	write(t, f, "b")
	expect(t, dir+"/old", "app.log=a")
	expect(t, dir+"/new", "app.log=b")
}
