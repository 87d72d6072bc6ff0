package slogway_test

import (
	"log/slog"
	"os"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/slogway/slogway"
	"github.com/slogway/slogway/handler"
	"github.com/slogway/slogway/internal/dev/logtest"
)

// warningsOf logs one record to the outputs, and returns what was reported.
func warningsOf(t *testing.T, outputs string) string {
	t.Helper()
	var errs logtest.Errors
	use(t, &slogway.Options{Output: outputs, OnError: errs.Add}, hello)
	return errs.String()
}

// refusalOf returns the error that New has for the outputs.
func refusalOf(t *testing.T, outputs string) string {
	t.Helper()
	h, err := slogway.New(&slogway.Options{Output: outputs})
	if err == nil {
		logtest.OK(t, h.Close())
		t.Fatalf("%q: no error", outputs)
	}
	return err.Error()
}

func TestFormatsOfOtherLoggers(t *testing.T) {
	const text, pretty, json = "level=INFO msg=hello\n", "INF hello\n", `{"level":"INFO","msg":"hello"}` + "\n"
	for name, want := range map[string]string{
		"logfmt": text, "Plain": text, "console": pretty, "human": pretty, "jsonl": json, "NDJSON": json,
	} {
		inEmptyFolder(t, "LOG_FORMAT="+name, func(t *testing.T) {
			use(t, &slogway.Options{Output: "env.log", Format: handler.Raw, ReplaceAttr: logtest.NoTime}, hello)
			t.Setenv("LOG_FORMAT", "")
			use(t, &slogway.Options{Output: "code.log", Format: handler.Format(name), ReplaceAttr: logtest.NoTime}, hello)
			use(t, &slogway.Options{Output: "own.log?format=" + name, ReplaceAttr: logtest.NoTime}, hello)
			for _, file := range []string{"env.log", "code.log", "own.log"} {
				logtest.Equal(t, file, logtest.Read(t, file), want)
			}
		})
	}
}

func init() {
	programs["info and error"] = func() {
		defer start(nil).Close()
		slog.Info("info")
		slog.Error("error")
	}
}

func TestOutputsOfOtherLoggers(t *testing.T) {
	t.Parallel()
	for output, want := range map[string]string{
		"-": "info error | ", "Console": "info | error", "console?at=info": " | info error", "off": " | ",
		"fd:1": "info error | ", "FD:2": " | info error",
	} {
		dir := t.TempDir()
		stdout, stderr, _ := logtest.Run(t, logtest.Command(t, "info and error", dir, "LOG_OUTPUT="+output))
		logtest.Equal(t, output, logtest.Messages(t, stdout)+" | "+logtest.Messages(t, stderr), want)
		logtest.Equal(t, "files", logtest.Names(t, dir), "")
	}
}

func TestFileParametersOverFortyDays(t *testing.T) {
	for params, want := range map[string]string{
		"frequency=daily&count=1":                                 "a.2000-02-08.1.log a.2000-02-09.1.log",
		"frequency=daily&count=1&dateFormat=yyMMdd&extension=txt": "a.000208.1.txt a.000209.1.txt",
		"every=day&maxAge=9999d&max_backups=none":                 "a.2000-02-09.1.log",
		"every=monthly":                              "a.2000-01.1.log a.2000-02.1.log",
		"every=1 month&ext=none&zippedArchive":       "a.2000-01.1.gz a.2000-02.1",
		"datePattern=YYYY&maxSize=10b&backupCount=1": "a.2000.39.log a.2000.40.log",
		"date=yyyy&maxBytes=10&maxBackups=1":         "a.2000.39.log a.2000.40.log",
		"date=yyyy&ext=.none":                        "a.2000.1.none",
	} {
		inEmptyFolder(t, "LOG_OUTPUT=a.log?async=no&timezone=UTC&"+params, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) { // its clock starts on 2000-01-01
				use(t, nil, func(_ *slogway.Handler, l *slog.Logger) {
					for range 40 {
						l.Info("hello")
						time.Sleep(24 * time.Hour)
					}
				})
			})
			logtest.Equal(t, "files", logtest.Names(t, "."), want)
		})
	}
}

func TestWrongWordsGetTheRightOne(t *testing.T) {
	t.Chdir(t.TempDir())
	for outputs, want := range map[string]string{
		"both":                                  "split,logs/app.log",
		"console,file":                          "needs its path, as in file:logs/app.log",
		"stdot":                                 `did you mean "stdout"?`,
		"json":                                  "LOG_FORMAT",
		"debug":                                 "LOG_LEVEL",
		"null":                                  `write "none"`,
		"3":                                     "fd:3",
		"fd:three":                              "needs its number",
		"fd:99999999999":                        "too large",
		"fiel:///a.log":                         `did you mean "file"?`,
		"json:a.log":                            `needs "file:"`,
		"stdout?format=jsno":                    `did you mean "json"?`,
		"stdout?lvel=warn":                      `did you mean "level"?`,
		"a.log?sise=10m":                        `unknown parameter "sise"; did you mean "size"?`,
		"a.log?frequncy=daily":                  `did you mean "every"?`,
		"a.log?every=montly":                    `did you mean "monthly"?`,
		"a.log?every=1M":                        "every=monthly",
		"a.log?every=1ns":                       "below a millisecond",
		"a.log?maxSize=100":                     "write a unit",
		"a.log?size=1&maxAge=28":                "want a unit",
		"a.log?size=1&maxFiles=5":               "whether it counts the active file",
		"a.log?size=1&maxSize=1m":               "size is given twice",
		"a.log?every=hourly&date=yyyy-MM-dd-hh": "HH is the 24-hour clock",
		"a.log?date=yyyy-mm-dd":                 "MM is the month",
		"a.log?date=%Y-%m-%d":                   "strftime",
		"a.log?ext=none,file:a?ext=none":        "there twice",
		"logs/*.log":                            "wildcard",
		">>a.log":                               "redirection",
		"logs/<name>.log":                       "filled in",
		"logs/a.log:debug":                      `parameters start with "?"`,
		`a.log"`:                                "quote",
		"a\tb.log":                              "control character",
		"{tenant/a.log":                         "braces",
		"a}}b.log":                              "braces",
		"a.log\rLOG_FORMAT=json":                "another line of an env file",
		"output=logs/a.log":                     "part of a spec",
	} {
		logtest.Contains(t, refusalOf(t, outputs), want)
	}
	logtest.Equal(t, "files", logtest.Names(t, "."), "")
}

func TestSurprisingOutputsKeepTheirMeaningAndWarn(t *testing.T) {
	t.Chdir(t.TempDir())
	logtest.Contains(t, warningsOf(t, "a.log?symlink=ture&log=info;db=lod"),
		`Options.Output: output "a.log": symlink=ture makes a link of that name; did you mean "true"?`, `output "a.log": log: `)
	_, err := os.Readlink("ture")
	logtest.OK(t, err)
	logtest.Equal(t, "warnings", warningsOf(t, "a.log?symlink=./ture,off site/b.log"), "")
	logtest.Contains(t, warningsOf(t, "console c.log"), "separated by commas")
	logtest.Equal(t, "files", strings.ReplaceAll(logtest.Names(t, "."), " ", "_"), "a.log_console_c.log_off_site_ture")
}
