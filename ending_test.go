package slogway_test

import (
	"context"
	"errors"
	"log"
	"log/slog"
	"maps"
	"os"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/slogway/slogway"
	"github.com/slogway/slogway/channels"
	"github.com/slogway/slogway/handler"
	"github.com/slogway/slogway/internal/dev/logtest"
	"github.com/slogway/slogway/worker"
)

// lazyFile is an output that is written only when something hurries it.
const lazyFile = "LOG_OUTPUT=app.log?flush=1h"

// start is for child processes.
func start(opts *slogway.Options) *slogway.Handler {
	h, err := slogway.New(opts)
	if err != nil {
		log.Fatal(err)
	}
	slog.SetDefault(slog.New(h))
	return h
}

func bridged(flags int, derive func(slog.Handler) slog.Handler, end func(...any)) func() {
	return func() {
		log.SetFlags(flags)
		slog.SetDefault(slog.New(derive(start(nil))))
		for range 2 {
			slog.Info("before")
			log.Print("printed")
		}
		end("last")
	}
}

func plain(h slog.Handler) slog.Handler { return h }

func failDeepDown() {
	defer slogway.LogPanic()
	var m map[string]int
	m["x"]++ //nolint:staticcheck // the panic is the point
}

func stuck() slog.Handler {
	return logtest.Func(func(context.Context, slog.Record) error { time.Sleep(time.Hour); return nil })
}

func init() {
	maps.Copy(programs, map[string]func(){
		"bridge":             bridged(0, plain, log.Fatal),
		"bridge with source": bridged(log.Lshortfile, plain, log.Fatal),
		"bridge to Panic":    bridged(0, plain, log.Panic),
		"bridge after With":  bridged(0, func(h slog.Handler) slog.Handler { return slog.New(h).With("a", 1).WithGroup("g").Handler() }, log.Fatal),
		"bridge and wrapper": bridged(0, func(h slog.Handler) slog.Handler { return logtest.Opaque{Handler: h} }, log.Fatal),
		"bridge and frame":   bridged(0, func(h slog.Handler) slog.Handler { return framing{h} }, log.Fatal),
		"bridge of its own":  bridged(0, plain, func(v ...any) { slog.NewLogLogger(slog.Default().Handler(), slog.LevelWarn).Fatal(v...) }),
		"print and vanish":   bridged(0, plain, func(...any) { os.Exit(0) }),
		"pause and log.Fatal": bridged(0, func(h slog.Handler) slog.Handler {
			_ = handler.Pause(h, "")
			return h
		}, log.Fatal),

		"panic in main": func() {
			defer start(&slogway.Options{AddSource: true}).Close()
			defer slogway.LogPanic()
			slog.Info("before")
			failDeepDown()
		},
		"panic in a goroutine": func() {
			start(&slogway.Options{AddSource: true})
			slog.Info("before")
			go failDeepDown()
			time.Sleep(time.Hour)
		},
		"panic that is recovered": func() {
			defer start(nil).Close()
			defer slogway.LogPanic()
			func() {
				defer func() { slog.Info("recovered", "same", errors.Is(recover().(error), os.ErrClosed)) }()
				defer slogway.LogPanic()
				panic(os.ErrClosed)
			}()
		},
		"panic over paused parts": func() {
			parts := handler.Fanout(handler.NewJSON(os.Stdout, nil), slog.NewJSONHandler(os.Stdout, nil), worker.New(handler.NewJSON(os.Stdout, nil), nil))
			slog.SetDefault(slog.New(parts))
			_ = handler.Pause(parts, "")
			failDeepDown()
		},
		"crash": func() {
			defer start(&slogway.Options{CrashFile: "logs/crash.log"}).Close()
			if os.Getenv("HOW") == "fatal error" {
				new(sync.Mutex).Unlock()
			}
			panic("boom")
		},
		"Fatal with a stuck output": func() {
			start(&slogway.Options{Timeout: time.Second, Handlers: []slog.Handler{worker.New(stuck(), &worker.Options{Batch: 1})}})
			slog.Info("before")
			slogway.Fatal("last")
		},

		"hold": func() {
			channels.Hold()
			changing := []int{1}
			db.Debug("early", "v", changing)
			db.Log(context.Background(), slogway.LevelTrace, "unwanted")
			changing[0] = 2
			switch os.Getenv("HOW") {
			case "Setup":
				h, _ := slogway.Setup(nil)
				defer h.Close()
				slog.Info("late")
			case "SetDefault":
				defer start(nil).Close()
			default:
				db.Warn("warned")
				start(&slogway.Options{Output: "nonsense", EnvName: func(string) string { return "" }})
			}
		},
	})
}

func TestLogFatalIsRecognisedAfterOnlySetDefault(t *testing.T) {
	t.Parallel()
	for program, wantStatus := range map[string]int{
		"bridge": 1, "bridge with source": 1, "bridge to Panic": 2, "bridge after With": 1,
		"bridge and wrapper": 1, "bridge and frame": 1, "bridge of its own": 1, "pause and log.Fatal": 1,
	} {
		dir := t.TempDir()
		_, _, status := logtest.Run(t, logtest.Command(t, program, dir, lazyFile+",other.log?flush=1h&log=warn"))
		text := logtest.Read(t, dir+"/app.log")
		logtest.Equal(t, program, status, wantStatus)
		logtest.Equal(t, program, logtest.Messages(t, text), "before printed before printed last")
		logtest.Equal(t, program+": records at INFO", strings.Count(text, `"INFO"`), 4)
		logtest.Contains(t, logtest.Read(t, dir+"/other.log"), `"level":"FATAL","msg":"last"`)
	}
}

func TestLogPrintStaysAsynchronous(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	logtest.Run(t, logtest.Command(t, "print and vanish", dir, lazyFile))
	logtest.Equal(t, "files", logtest.Names(t, dir), "")
}

func TestRecordsWithoutAttrsStayCheap(t *testing.T) {
	use(t, &slogway.Options{Output: t.TempDir() + "/app.log"}, func(_ *slogway.Handler, l *slog.Logger) {
		logtest.NoAllocs(t, "a record", func() { l.Info("hello") })
	})
}

func TestPanicIsLoggedOnceAndGoesOn(t *testing.T) {
	t.Parallel()
	for _, program := range []string{"panic in main", "panic in a goroutine"} {
		dir := t.TempDir()
		_, stderr, status := logtest.Run(t, logtest.Command(t, program, dir, lazyFile))
		logtest.Equal(t, program, status, 2)
		logtest.Contains(t, stderr, "panic: assignment to entry in nil map", "failDeepDown")
		text := logtest.Read(t, dir+"/app.log")
		logtest.Equal(t, program, logtest.Messages(t, text), "before panic")
		r := logtest.Records(t, text)[1]
		logtest.Equal(t, program, [2]any{r["level"], r["panic"]}, [2]any{"FATAL", "assignment to entry in nil map"})
		logtest.Contains(t, r["stack"].(string), "failDeepDown")
		logtest.Contains(t, r["source"].(map[string]any)["function"].(string), "failDeepDown")
	}
}

func TestPanicResumesATreeMadeByHand(t *testing.T) {
	t.Parallel()
	stdout, _, _ := logtest.Run(t, logtest.Command(t, "panic over paused parts", ""))
	logtest.Equal(t, "messages", logtest.Messages(t, stdout), "panic panic panic")
}

func TestLoggingGoesOnAfterARecoveredPanic(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	_, _, status := logtest.Run(t, logtest.Command(t, "panic that is recovered", dir, lazyFile))
	logtest.Equal(t, "status", status, 0)
	logtest.Equal(t, "messages", logtest.Messages(t, logtest.Read(t, dir+"/app.log")), "panic recovered")
	logtest.Contains(t, logtest.Read(t, dir+"/app.log"), `"same":true`)
}

func TestCrashesAreAppendedToTheCrashFile(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	for how, want := range map[string]string{"panic": "panic: boom", "fatal error": "sync.(*Mutex).Unlock"} {
		_, stderr, _ := logtest.Run(t, logtest.Command(t, "crash", dir, "HOW="+how))
		logtest.Contains(t, stderr, want)
	}
	logtest.Contains(t, logtest.Read(t, dir+"/logs/crash.log"), "panic: boom", "sync.(*Mutex).Unlock")
}

func TestBadCrashFileFailsNew(t *testing.T) {
	_, err := slogway.New(&slogway.Options{CrashFile: t.TempDir()})
	if err == nil || !strings.Contains(err.Error(), "Options.CrashFile") {
		t.Errorf("error: %v", err)
	}
}

func TestStuckOutputHoldsUpNeitherFatalNorTheFile(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	_, stderr, status := logtest.Run(t, logtest.Command(t, "Fatal with a stuck output", dir, lazyFile))
	logtest.Equal(t, "status", status, 1)
	logtest.Equal(t, "messages", logtest.Messages(t, logtest.Read(t, dir+"/app.log")), "before last")
	logtest.Contains(t, stderr, "2 records lost", "is stuck")
}

func TestHeldRecordsAreReplayedUnderTheLaterRules(t *testing.T) {
	t.Parallel()
	for how, want := range map[string]string{"Setup": "early late", "SetDefault": "early"} {
		dir := t.TempDir()
		_, stderr, _ := logtest.Run(t, logtest.Command(t, "hold", dir, lazyFile, "LOG=db:debug", "HOW="+how))
		logtest.Equal(t, "stderr", stderr, "")
		logtest.Equal(t, how, logtest.Messages(t, logtest.Read(t, dir+"/app.log")), want)
		logtest.Contains(t, logtest.Read(t, dir+"/app.log"), `"channel":"db","v":[1]`)
	}
	_, stderr, _ := logtest.Run(t, logtest.Command(t, "hold", t.TempDir()))
	logtest.Contains(t, stderr, "WARN warned channel=db", "nonsense")
}

// framing opens a frame of context attrs for each record.
type framing struct{ slog.Handler }

func (f framing) Handle(ctx context.Context, r slog.Record) error {
	return f.Handler.Handle(handler.WithContextFrame(ctx), r)
}
