package slogway_test

import (
	"errors"
	"fmt"
	"log"
	"log/slog"
	"maps"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/slogway/slogway"
	"github.com/slogway/slogway/channels"
	"github.com/slogway/slogway/internal/dev/logtest"
)

var db = channels.Get("db")

// ending returns a program that sets up, logs a line and ends in the given way.
func ending(end func()) func() {
	return func() {
		if _, err := slogway.Setup(&slogway.Options{AddSource: true, Timeout: 2 * time.Second}); err != nil {
			panic(err)
		}
		slog.Warn("before")
		log.Print("printed")
		end()
	}
}

// programs are run as child processes. Other files add theirs.
var programs = map[string]func(){}

func TestMain(m *testing.M) {
	maps.Copy(programs, map[string]func(){
		"app": func() {
			h, err := slogway.New(nil)
			if err != nil {
				log.Fatal(err)
			}
			slog.SetDefault(slog.New(h))
			defer h.Close()

			slog.Info("info")
			db.Debug("query")
			slog.Warn("warn")
			slog.Error("error", "err", errors.New("boom"))
			log.Print("printed")
		},
		"Error":     ending(func() { slog.Error("last"); os.Exit(1) }),
		"Fatal":     ending(func() { slogway.Fatal("last", "a", 1) }),
		"log.Fatal": ending(func() { log.Fatalf("%s", "last") }),
		"log.Panic": ending(func() { log.Default().Panicln("last") }),
		"Fatal behind a wrapper": ending(func() {
			slog.SetDefault(slog.New(logtest.Opaque{Handler: slog.Default().Handler()}))
			slogway.Fatal("last")
		}),
		"Fatal with a stuck console": ending(func() { slogway.Fatal("last", "long", strings.Repeat("x", 1<<20)) }),
		"Fatal before set-up":        func() { slogway.Fatal("early") },
	})
	logtest.Main(m, programs)
}

func TestEnvironmentSteersAProgram(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	stdout, stderr, status := logtest.Run(t, logtest.Command(t, "app", dir, "SERVICE_NAME=shop",
		"LOG=warn,db:debug", "LOG_OUTPUT=split,file:logs/app.log?size=10m&every=daily&keep=7&symlink=true"))
	logtest.Equal(t, "status", status, 0)
	logtest.Equal(t, "stdout", logtest.Messages(t, stdout), "query warn")
	logtest.Equal(t, "stderr", logtest.Messages(t, stderr), "error")
	logtest.Equal(t, "file", logtest.Read(t, filepath.Join(dir, "logs/current.log")), stdout+stderr)
	logtest.Contains(t, stdout, `"msg":"query","service":"shop","channel":"db"}`)
	if ok, _ := filepath.Match("app.20??-??-??.1.log current.log", logtest.Names(t, dir+"/logs")); !ok {
		t.Errorf("files: %s", logtest.Names(t, dir+"/logs"))
	}
}

func TestConsoleOutputs(t *testing.T) {
	t.Parallel()
	for output, want := range map[string]string{
		"":                       "info warn printed | error",
		"STDOUT":                 "info warn error printed | ",
		"stderr?async&batch=2":   " | info warn error printed",
		"split?at=warn":          "info printed | warn error",
		"split?copy=yes":         "info warn error printed | error",
		"stdout?log=-all;+warn,": "warn | ",
		"stderr?level=db:debug":  " | info query warn error printed",
		"none":                   " | ",
		"auto?at=warn&keep=3":    " | ",
	} {
		dir := t.TempDir()
		stdout, stderr, _ := logtest.Run(t, logtest.Command(t, "app", dir, "LOG_OUTPUT="+output))
		logtest.Equal(t, output, logtest.Messages(t, stdout)+" | "+logtest.Messages(t, stderr), want)
		files, _ := filepath.Glob(dir + "/logs/app.20??-??-??.1.log")
		logtest.Equal(t, output+" writes a file", len(files) == 1, strings.HasPrefix(output, "auto"))
	}
}

func TestLastLineIsInTheFile(t *testing.T) {
	t.Parallel()
	for program, want := range map[string]string{
		"Error": "ERROR 1", "Fatal": "FATAL 1", "log.Fatal": "FATAL 1", "log.Panic": "FATAL 2", "Fatal behind a wrapper": "FATAL 1",
	} {
		for spec, messages := range map[string]string{"info": "before printed last", "warn": "before last"} {
			dir := t.TempDir()
			_, _, status := logtest.Run(t, logtest.Command(t, program, dir, "LOG="+spec, "LOG_OUTPUT=app.log?flush=1h"))
			text := logtest.Read(t, dir+"/app.log")
			logtest.Equal(t, program, logtest.Messages(t, text), messages)
			records := logtest.Records(t, text)
			logtest.Equal(t, program, fmt.Sprint(records[len(records)-1]["level"], " ", status), want)
			logtest.Equal(t, "sources in this file", strings.Count(text, "process_test.go"), len(records))
		}
	}
}

func TestFatalIsNotHeldUpByAStuckConsole(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	r, w, err := os.Pipe()
	logtest.OK(t, err)
	defer r.Close()
	defer w.Close()
	cmd := logtest.Command(t, "Fatal with a stuck console", dir, "LOG_OUTPUT=stdout,app.log")
	cmd.Stdout = w
	_, _, status := logtest.Run(t, cmd)
	logtest.Equal(t, "status", status, 1)
	logtest.Equal(t, "messages", logtest.Messages(t, logtest.Read(t, dir+"/app.log")), "before printed last")
}

func TestFatalBeforeSetUp(t *testing.T) {
	t.Parallel()
	_, stderr, status := logtest.Run(t, logtest.Command(t, "Fatal before set-up", ""))
	logtest.Equal(t, "status", status, 1)
	logtest.Contains(t, stderr, "early")
}

func TestBadSpecItemsAreReportedOnce(t *testing.T) {
	t.Parallel()
	stdout, stderr, _ := logtest.Run(t, logtest.Command(t, "app", t.TempDir(), "LOG=db=loud,warn", "LOG_OUTPUT=stdout,a.log?log=info,b.log?log=x=y"))
	logtest.Equal(t, "stdout", logtest.Messages(t, stdout), "warn error")
	logtest.Equal(t, "reports", [2]int{strings.Count(stderr, `LOG: envspec: item "db=loud"`), strings.Count(stderr, `item "x=y"`)}, [2]int{1, 1})
}
