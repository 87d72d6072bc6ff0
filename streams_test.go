//go:build unix

package slogway_test

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"log/slog"
	"maps"
	"os"
	"os/exec"
	"os/signal"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/slogway/slogway"
	"github.com/slogway/slogway/handler"
	"github.com/slogway/slogway/internal/dev/logtest"
)

func awaitParent() {
	fmt.Println("ready")
	_, _ = io.Copy(io.Discard, os.Stdin)
}

func shell(script string) *exec.Cmd {
	cmd := exec.Command("/bin/sh", "-c", script)
	cmd.Stdout, cmd.Stderr = os.Stdout, os.Stderr
	return cmd
}

func capturing(opts slogway.Options) *slogway.Handler {
	opts.CaptureStdout, opts.CaptureStderr = true, true
	return start(&opts)
}

func init() {
	maps.Copy(programs, map[string]func(){
		"exit on signal": func() {
			if os.Getenv("HOW") == "ignore SIGINT" {
				signal.Ignore(os.Interrupt)
			} else {
				signal.Notify(make(chan os.Signal, 1), os.Interrupt) // the test may be run in the background
			}
			start(&slogway.Options{Signals: slogway.ExitOnSignal})
			slog.Info("before")
			awaitParent()
		},
		"flush on signal": func() {
			h := start(&slogway.Options{Signals: slogway.FlushOnSignal})
			slog.Info("before")
			fmt.Println("ready")
			for total, _ := h.Stats(); total.Written == 0; total, _ = h.Stats() {
				time.Sleep(time.Millisecond)
			}
			os.Exit(7)
		},
		"broken pipe": func() {
			h := start(&slogway.Options{SurviveBrokenPipe: os.Getenv("HOW") == "survive"})
			defer h.Close()
			slog.Info("one")
			slog.Info("two")
			_, outputs := h.Stats()
			fmt.Fprintln(os.Stderr, outputs[1].Name, "failed", outputs[1].Failed, "healthy", outputs[1].Healthy)
		},
		"Close with a stuck console": func() {
			h := capturing(slogway.Options{Timeout: time.Second})
			slog.Info("before")
			fmt.Println(strings.Repeat("x", 200_000))
			_ = h.Close()
		},

		"strays": func() {
			h := capturing(slogway.Options{})
			fmt.Println("printed\r")
			_, _ = syscall.Write(2, []byte("from-C\n\n"))
			_ = shell("echo child; echo child-err >&2").Run()
			slog.Info("logged")
			fmt.Print("unfinished")
			_ = h.Close()
			fmt.Println(`{"msg":"free"}`)
			fmt.Fprintln(os.Stderr, "free")
		},
		"strays and a flood": func() {
			defer capturing(slogway.Options{}).Close()
			if err := shell("yes " + strings.Repeat("x", 999) + " | head -n 5000 >&2").Run(); err != nil {
				panic(err)
			}
			fmt.Println(strings.Repeat("é€", 40_000))
		},
		"strays and other handlers": func() {
			raw := handler.New(os.Stdout, &handler.Options{ReplaceAttr: func(_ []string, a slog.Attr) slog.Attr {
				if a.Key != slog.MessageKey {
					return slog.Attr{}
				}
				return a
			}})
			h := capturing(slogway.Options{Output: "none", Handlers: []slog.Handler{slog.NewJSONHandler(os.Stdout, nil), raw}})
			fmt.Println(strings.Repeat("\x01", 64<<10))
			for range 5 {
				_ = h.Flush(context.Background())
			}
			_ = h.Close()
		},
		"strays and Fatal": func() {
			capturing(slogway.Options{})
			fmt.Println("printed")
			slogway.Fatal("last")
		},
		"strays and a crash": func() {
			capturing(slogway.Options{})
			for range 20_000 { // their stacks do not fit in any pipe
				go time.Sleep(time.Hour)
			}
			go panic("boom")
			time.Sleep(time.Hour)
		},
		"strays and a crash after a second Close": func() {
			first := capturing(slogway.Options{})
			_ = first.Close()
			capturing(slogway.Options{})
			_ = first.Close()
			panic("boom")
		},
		"strays and a child that lives on": func() {
			h := capturing(slogway.Options{})
			child := shell("read line; echo after")
			release, _ := child.StdinPipe()
			_ = child.Start()
			_, err := slogway.New(&slogway.Options{CaptureStdout: true})
			_ = h.Close()
			_ = release.Close()
			fmt.Fprintln(os.Stderr, err, child.Wait())
			_, _ = io.Copy(io.Discard, os.Stdin)
		},

		"stdout": func() {
			modes := map[string]slogway.StdoutMode{"shared": slogway.StdoutShared, "protected": slogway.StdoutProtected, "undecided": slogway.StdoutUndecided}
			first, then, _ := strings.Cut(os.Getenv("HOW"), " then ")
			h := start(&slogway.Options{Stdout: modes[first]})
			defer h.Close()
			slog.With("a", 1).Info("early")
			slog.Error("error")
			fmt.Println(`{"msg":"data"}`)
			if then == "Fatal" {
				slogway.Fatal("last")
			} else if then != "" {
				h.DecideStdout(modes[then])
			}
			slog.Info("late")
		},
	})
}

// startReady starts cmd and waits until it says that it is ready.
func startReady(t *testing.T, cmd *exec.Cmd) {
	t.Helper()
	_, err := cmd.StdinPipe()
	logtest.OK(t, err)
	stdout, err := cmd.StdoutPipe()
	logtest.OK(t, err)
	logtest.OK(t, cmd.Start())
	_, err = bufio.NewReader(stdout).ReadString('\n')
	logtest.OK(t, err)
}

func TestSignalEndsTheProcessAfterTheDrain(t *testing.T) {
	for how, signals := range map[string][]syscall.Signal{
		"SIGINT": {syscall.SIGINT}, "SIGTERM": {syscall.SIGTERM}, "ignore SIGINT": {syscall.SIGINT, syscall.SIGTERM},
	} {
		dir := t.TempDir()
		cmd := logtest.Command(t, "exit on signal", dir, lazyFile, "HOW="+how)
		startReady(t, cmd)
		for _, sig := range signals {
			logtest.OK(t, cmd.Process.Signal(sig))
		}
		_ = cmd.Wait()
		want := "signal: " + signals[len(signals)-1].String()
		if got := cmd.ProcessState.String(); got != want && (how != "SIGINT" || !signal.Ignored(os.Interrupt) || got != "exit status 130") {
			t.Errorf("%s: ended by %s, want %s", how, got, want)
		}
		logtest.Equal(t, how, logtest.Messages(t, logtest.Read(t, dir+"/app.log")), "before")
	}
}

func TestSignalOnlyFlushes(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	cmd := logtest.Command(t, "flush on signal", dir, lazyFile)
	startReady(t, cmd)
	logtest.OK(t, cmd.Process.Signal(syscall.SIGTERM))
	_ = cmd.Wait()
	logtest.Equal(t, "end", cmd.ProcessState.String(), "exit status 7")
	logtest.Equal(t, "messages", logtest.Messages(t, logtest.Read(t, dir+"/app.log")), "before")
}

func TestProcessOutlivesTheReaderOfStdoutByOption(t *testing.T) {
	t.Parallel()
	for how, want := range map[string]string{"survive": "exit status 0", "default": "signal: broken pipe"} {
		dir := t.TempDir()
		r, w, err := os.Pipe()
		logtest.OK(t, err)
		logtest.OK(t, r.Close())
		cmd := logtest.Command(t, "broken pipe", dir, "LOG_OUTPUT=stdout,app.log", "HOW="+how)
		cmd.Stdout = w
		_, stderr, _ := logtest.Run(t, cmd)
		logtest.OK(t, w.Close())
		logtest.Equal(t, how, cmd.ProcessState.String(), want)
		if how == "survive" {
			logtest.Equal(t, "file", logtest.Messages(t, logtest.Read(t, dir+"/app.log")), "one two")
			logtest.Contains(t, stderr, "1 record lost", "broken pipe", "/dev/stdout failed 2 healthy false")
		}
	}
}

func TestCloseIsNotHeldUpByAStuckConsole(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	r, w, err := os.Pipe()
	logtest.OK(t, err)
	defer r.Close()
	defer w.Close()
	cmd := logtest.Command(t, "Close with a stuck console", dir, lazyFile+",stdout")
	cmd.Stdout = w
	_, _, status := logtest.Run(t, cmd)
	logtest.Equal(t, "status", status, 0)
	logtest.Contains(t, logtest.Read(t, dir+"/app.log"), `"msg":"before"`)
}

func TestStrayWritesBecomeRecords(t *testing.T) {
	t.Parallel()
	for _, output := range []string{"split", "/dev/stdout", "stdout?async"} {
		stdout, stderr, _ := logtest.Run(t, logtest.Command(t, "strays", "", "LOG_OUTPUT="+output))
		var got []string
		for _, r := range logtest.Records(t, stdout) {
			got = append(got, fmt.Sprint(r["msg"], " ", r["level"], " ", r["channel"]))
		}
		slices.Sort(got)
		logtest.Equal(t, output, strings.Join(got, ", "), "child INFO stray:stdout, child-err WARN stray:stderr, free <nil> <nil>, "+
			"from-C WARN stray:stderr, logged INFO <nil>, printed INFO stray:stdout, unfinished INFO stray:stdout")
		logtest.Equal(t, "stderr", stderr, "free\n")
	}
}

func TestFloodOfStraysIsKeptWhole(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	stdout, stderr, status := logtest.Run(t, logtest.Command(t, "strays and a flood", dir, lazyFile))
	logtest.Equal(t, "status", status, 0)
	all := logtest.Read(t, dir+"/app.log") + stdout + stderr // a stalled machine may have some passed on
	logtest.Equal(t, "lines of the child", strings.Count(all, strings.Repeat("x", 999)), 5000)
	logtest.Equal(t, "letters of the long line", strings.Count(all, "é")+strings.Count(all, "€"), 80_000)
}

func TestHandlersOnACapturedStreamCauseNoLoop(t *testing.T) {
	t.Parallel()
	stdout, _, status := logtest.Run(t, logtest.Command(t, "strays and other handlers", ""))
	logtest.Equal(t, "status", status, 0)
	logtest.Equal(t, "copies of the line", strings.Count(stdout, `\u0001`), 2*64<<10)
}

func TestStraysComeBeforeFatal(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	logtest.Run(t, logtest.Command(t, "strays and Fatal", dir, lazyFile))
	logtest.Equal(t, "messages", logtest.Messages(t, logtest.Read(t, dir+"/app.log")), "printed last")
}

func TestCrashIsSeenDuringACapture(t *testing.T) {
	t.Parallel()
	for _, program := range []string{"strays and a crash", "strays and a crash after a second Close"} {
		_, stderr, status := logtest.Run(t, logtest.Command(t, program, t.TempDir(), lazyFile, "GOTRACEBACK=all"))
		logtest.Equal(t, "status", status, 2)
		logtest.Equal(t, program+": times shown", strings.Count(stderr, "panic: boom"), 1)
	}
}

func TestChildOutlivesTheCapture(t *testing.T) {
	t.Parallel()
	cmd := logtest.Command(t, "strays and a child that lives on", "")
	var stderr logtest.Writer
	cmd.Stderr = &stderr
	stdin, err := cmd.StdinPipe()
	logtest.OK(t, err)
	stdout, err := cmd.StdoutPipe()
	logtest.OK(t, err)
	logtest.OK(t, cmd.Start())
	line, _ := bufio.NewReader(stdout).ReadString('\n')
	logtest.OK(t, stdin.Close())
	logtest.OK(t, cmd.Wait())
	logtest.Equal(t, "stdout", line, "after\n")
	logtest.Contains(t, stderr.String(), "another Handler is capturing already <nil>")
}

func TestStdoutIsProtected(t *testing.T) {
	t.Parallel()
	for _, c := range []struct{ how, output, want string }{
		{"shared", "split", "early data late | error"},
		{"shared then protected", "split", "early data late | error"},
		{"protected", "split?copy", "data | early error late"},
		{"protected", "/dev/stdout", "data | early error late"},
		{"undecided then shared", "split", "data early late | error"},
		{"undecided then shared", "stdout", "data early late | error"},
		{"undecided then protected", "split", "data | error early late"},
		{"undecided", "split", "data | error early late"},
		{"undecided", "stdout?async", "data | error early late"},
		{"undecided then Fatal", "split", "data | error early last"},
	} {
		stdout, stderr, _ := logtest.Run(t, logtest.Command(t, "stdout", "", "HOW="+c.how, "LOG_OUTPUT="+c.output))
		logtest.Equal(t, c.how+", "+c.output, logtest.Messages(t, stdout)+" | "+logtest.Messages(t, stderr), c.want)
	}
}

func TestRecordsHeldForStdoutAreInTheStats(t *testing.T) {
	logtest.Stderr(t)
	use(t, &slogway.Options{Stdout: slogway.StdoutUndecided}, func(h *slogway.Handler, l *slog.Logger) {
		for range 10_000 {
			l.Info("m")
		}
		total, _ := h.Stats()
		logtest.Equal(t, "accepted, queued, dropped", [3]uint64{total.Accepted, total.Queued, total.Dropped}, [3]uint64{10_000, 9000, 1000})
		h.DecideStdout(slogway.StdoutProtected)
		total, _ = h.Stats()
		logtest.Equal(t, "queued and dropped in the end", [2]uint64{total.Queued, total.Dropped}, [2]uint64{0, 1000})
	})
}
