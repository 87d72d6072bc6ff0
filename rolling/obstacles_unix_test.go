//go:build unix && !aix

package rolling_test

import (
	"bufio"
	"context"
	"fmt"
	"log/slog"
	"os"
	"os/exec"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"github.com/slogway/slogway/handler"
	"github.com/slogway/slogway/internal/dev/logtest"
	"github.com/slogway/slogway/rolling"
)

func init() { programs["read-only folder"], programs["leak"] = readOnlyFolder, leak }

// readOnlyFolder logs before, while and after its folder takes no new files.
func readOnlyFolder() {
	leaveRoot()
	c, names := clockAt(tuesday), 0
	opts := map[string]rolling.Options{
		"numbered": {Size: 2},
		"fixed":    {Size: 2, Layout: rolling.Fixed, Compress: true},
		"daily":    {Every: rolling.Daily, Now: c.now},
		"closed":   {Every: rolling.Daily, Now: c.now},
		"named":    {Size: 2, Name: func() string { names++; return fmt.Sprint("n", min(names, 2)) }},
	}[os.Getenv("CASE")]
	var errs logtest.Errors
	opts.Handler.OnError = errs.Add
	f, err := rolling.Open("app.log", &opts)
	check(err)
	say(f, "a")
	if os.Getenv("CASE") == "closed" {
		check(f.Reopen(""))
	}
	check(os.Chmod(".", 0o555))
	c.add(rolling.Daily)
	say(f, "b c")
	fmt.Print("Rotate failed: ", f.Rotate() != nil)
	time.Sleep(150 * time.Millisecond) // the roll is tried again
	say(f, "d")
	check(os.Chmod(".", 0o755))
	time.Sleep(150 * time.Millisecond)
	say(f, "e")
	check(f.Close())
	fmt.Print("; reports: ", len(errs.All()))
}

// folderOfNobody returns a folder that a child process owns after leaveRoot.
func folderOfNobody(t *testing.T) string {
	t.Helper()
	dir, err := os.MkdirTemp("", "rolling") // others may not enter the parent of t.TempDir
	logtest.OK(t, err)
	t.Cleanup(func() { logtest.OK(t, os.RemoveAll(dir)) })
	if os.Geteuid() == 0 {
		logtest.OK(t, os.Chown(dir, 65534, 65534))
	}
	return dir
}

func TestRollThatFailsIsReportedAndTriedAgain(t *testing.T) {
	for name, want := range map[string]string{
		"numbered": "app.1.log=a,b,c,d app.2.log=e",
		"fixed":    "backup.gz=a,b,c,d app.log=e",
		"daily":    "app.2025-08-19.1.log=a,b,c,d app.2025-08-20.1.log=e",
		"closed":   "app.2025-08-19.1.log=a,b,c,d app.2025-08-20.1.log=e",
		"named":    "n1.1.log=a,b,c,d n2.1.log=e",
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			dir := folderOfNobody(t)
			stdout, stderr, _ := logtest.Run(t, logtest.Command(t, "read-only folder", dir, "CASE="+name))
			logtest.Equal(t, "output", stdout+stderr, "Rotate failed: true; reports: 1")
			logtest.Equal(t, "folder", backupName.ReplaceAllString(folder(t, dir), "backup"), want)
		})
	}
}

func TestRecordsFollowAMovedFileUntilANewOneCanBeOpened(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		dir := t.TempDir()
		var errs logtest.Errors
		var opts rolling.Options
		opts.Handler.OnError = errs.Add
		f := open(t, dir+"/logs", opts)
		write(t, f, "a")
		logtest.OK(t, os.Rename(dir+"/logs", dir+"/old"))
		put(t, dir, "logs")
		time.Sleep(10 * time.Millisecond)
		write(t, f, "b c")
		logtest.OK(t, os.Remove(dir+"/logs"))
		write(t, f, "d")
		expect(t, dir+"/old", "app.log=a,b,c")
		expect(t, dir+"/logs", "app.log=d")
		logtest.Contains(t, errs.String(), "records stay in the open one", "not a directory")
		logtest.Equal(t, "reports", len(errs.All()), 1)
	})
}

// leak logs while every descriptor that comes free is taken at once.
func leak() {
	opts := map[string]rolling.Options{"numbered": {Size: 2}, "fixed": {Size: 2, Layout: rolling.Fixed}}[os.Getenv("CASE")]
	f, err := rolling.Open("logs/app.log", &opts)
	check(err)
	check(syscall.Setrlimit(syscall.RLIMIT_NOFILE, &syscall.Rlimit{Cur: 50, Max: 50}))
	for _, word := range []string{"a", "b", "c", "d"} {
		for err = nil; err == nil; {
			_, err = syscall.Dup(0)
		}
		say(f, word)
	}
	check(f.Close())
}

func TestRecordsAreWrittenWithNoDescriptorFree(t *testing.T) {
	for name, want := range map[string]string{
		"plain":    "app.log=a,b,c,d",
		"numbered": "app.1.log=a app.2.log=b app.3.log=c app.4.log=d",
		"fixed":    "backup=a backup=b backup=c app.log=d",
	} {
		dir := t.TempDir()
		stdout, stderr, status := logtest.Run(t, logtest.Command(t, "leak", dir, "CASE="+name))
		logtest.Equal(t, name+": output", fmt.Sprint(stdout, stderr, status), "0")
		logtest.Equal(t, name, backupName.ReplaceAllString(folder(t, dir+"/logs"), "backup"), want)
	}
}

func init() { programs["tenants"] = tenants }

// tenants logs to more files than there are descriptors for.
func tenants() {
	h, err := rolling.New("{tenant}.log", nil)
	check(err)
	check(syscall.Setrlimit(syscall.RLIMIT_NOFILE, &syscall.Rlimit{Cur: 20, Max: 20}))
	for i := range 40 {
		slog.New(h).With("tenant", i).Info("m")
	}
	fmt.Print(handler.Lost(h.Close()), " lost")
}

func TestPlaceholdersMakeDoWithFewDescriptors(t *testing.T) {
	dir := t.TempDir()
	stdout, _, _ := logtest.Run(t, logtest.Command(t, "tenants", dir))
	logtest.Equal(t, "output", stdout, "0 lost")
	for i := range 40 {
		logtest.Equal(t, "messages", logtest.Messages(t, logtest.Read(t, fmt.Sprintf("%s/%d.log", dir, i))), "m")
	}
}

func TestNamedPipeGetsEveryRecordWhenItsReaderIsReplaced(t *testing.T) {
	dir := t.TempDir()
	newReader := func() *os.File {
		_ = os.Remove(dir + "/app.log")
		logtest.OK(t, exec.CommandContext(t.Context(), "mkfifo", dir+"/app.log").Run())
		r, err := os.OpenFile(dir+"/app.log", os.O_RDWR, 0)
		logtest.OK(t, err)
		return r
	}
	r := newReader()
	f := open(t, dir, rolling.Options{Size: 2})
	for _, word := range []string{"a", "b", "c"} {
		write(t, f, word)
		got, err := bufio.NewReader(r).ReadString('\n')
		logtest.OK(t, err)
		logtest.Equal(t, "read", got, word+"\n")
		logtest.OK(t, r.Close())
		r = newReader()
	}
	logtest.OK(t, r.Close())
}

// appendOnly lets path only grow until the test ends.
func appendOnly(t *testing.T, path string) {
	t.Helper()
	if out, err := exec.CommandContext(t.Context(), "chattr", "+a", path).CombinedOutput(); err != nil {
		t.Skipf("chattr: %v: %s", err, out)
	}
	t.Cleanup(func() { logtest.OK(t, exec.CommandContext(context.Background(), "chattr", "-a", path).Run()) })
}

func TestAppendOnlyFileGetsEveryRecord(t *testing.T) {
	for _, opts := range []rolling.Options{{NoAppend: true}, {Mode: 0o604}, {Size: 2, Layout: rolling.Fixed}} {
		dir := t.TempDir()
		put(t, dir, "app.log=a")
		appendOnly(t, dir+"/app.log")
		var errs logtest.Errors
		opts.Handler.OnError = errs.Add
		run(t, dir, opts, "b c")
		expect(t, dir, "app.log=a,b,c")
		logtest.Contains(t, errs.String(), "not permitted")
	}
}

func TestAppendOnlyFolderTakesNumberedFiles(t *testing.T) {
	dir := t.TempDir()
	appendOnly(t, dir)
	run(t, dir, rolling.Options{Size: 2}, "a b")
	expect(t, dir, "app.1.log=a app.2.log=b")
}
