package slogway_test

import (
	"io"
	"log"
	"log/slog"
	"maps"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"strings"
	"testing"

	"github.com/slogway/slogway"
	"github.com/slogway/slogway/envspec"
	"github.com/slogway/slogway/handler"
	"github.com/slogway/slogway/internal/dev/logtest"
)

func TestLevelIsFollowedAsItChanges(t *testing.T) {
	t.Chdir(t.TempDir())
	t.Setenv("LOG", "db:warn")
	var level slog.LevelVar
	use(t, &slogway.Options{Level: &level, Spec: "error", Output: "a.log,b.log?log=http:off", Format: handler.Raw}, func(h *slogway.Handler, l *slog.Logger) {
		early := l.With("channel", "web")
		early.Debug("off")
		level.Set(slog.LevelDebug)
		early.Debug("on")
		level.Set(slog.LevelError)
		early.Warn("off")
		logtest.Equal(t, "listed", h.Router().Channels()["web"].String(), "error")

		undo := h.Router().SetLevel(slog.LevelWarn)
		level.Set(slogway.LevelTrace)
		logtest.Equal(t, "beneath SetLevel", levelsOn(t, h.Router()), "warn+ warn+ warn+")
		undo()
		logtest.Equal(t, "after it", levelsOn(t, h.Router()), "trace+ warn+ trace+")

		level.Set(slog.LevelInfo)
		logtest.NoAllocs(t, "a disabled call", func() { early.Debug("off") })
	})
	logtest.Equal(t, "an output with its own spec", logtest.Read(t, "b.log"), "on\n")

	t.Setenv("LOG_LEVEL", "warn")
	use(t, &slogway.Options{Level: &level}, func(h *slogway.Handler, _ *slog.Logger) {
		logtest.Equal(t, "beneath the environment", levelsOn(t, h), "warn+ warn+ warn+")
	})
}

func TestLevelThatIsFixedOrNil(t *testing.T) {
	for want, level := range map[string]slog.Leveler{"debug+": slog.LevelDebug, "warn+": (*slog.LevelVar)(nil)} {
		use(t, &slogway.Options{Level: level, Spec: "warn,db:error"}, func(h *slogway.Handler, _ *slog.Logger) {
			logtest.Equal(t, "levels", levelsOn(t, h), want+" error+ "+want)
		})
	}
}

func init() {
	logEach := func() {
		slog.Debug("debug")
		slog.Info("info")
		log.Print("print")
	}
	maps.Copy(programs, map[string]func(){
		"slog's level before Setup": func() {
			slog.SetLogLoggerLevel(slog.LevelDebug)
			_, _ = slogway.Setup(nil)
			logEach()
		},
		"slog's level and a spec": func() {
			slog.SetLogLoggerLevel(slog.LevelError)
			_, _ = slogway.Setup(&slogway.Options{Spec: "info"})
			logEach()
		},
		"slog's level after Setup": func() {
			_, _ = slogway.Setup(nil)
			slog.SetLogLoggerLevel(slog.LevelWarn)
			logEach()
		},
		"a new default after Setup": func() {
			_, _ = slogway.Setup(nil)
			slogway.SetDefault(slog.With("version", 2))
			slog.Warn("queued")
			log.Fatal("last")
		},
	})
}

func TestSetupKeepsTheLevelOfSlog(t *testing.T) {
	for _, c := range [][3]string{
		{"slog's level before Setup", "LOG=", "DEBUG debug,INFO info,DEBUG print,"},
		{"slog's level before Setup", "LOG=info", "INFO info,"},
		{"slog's level and a spec", "LOG=", "INFO info,ERROR print,"},
		{"slog's level after Setup", "LOG=", "INFO info,WARN print,"},
	} {
		stdout, _, _ := logtest.Run(t, logtest.Command(t, c[0], t.TempDir(), c[1], "LOG_OUTPUT=stdout", "LOG_FORMAT={level} {msg}"))
		logtest.Equal(t, c[0]+" with "+c[1], strings.ReplaceAll(stdout, "\n", ","), c[2])
	}
}

func TestSetDefaultKeepsLogFatal(t *testing.T) {
	dir := t.TempDir()
	_, _, status := logtest.Run(t, logtest.Command(t, "a new default after Setup", dir, lazyFile, "LOG=warn", "LOG_FORMAT={level} {msg} {attrs} {source.function}"))
	logtest.Equal(t, "status", status, 1)
	logtest.Contains(t, logtest.Read(t, filepath.Join(dir, "app.log")), "WARN queued version=2", "FATAL last version=2 github.com/slogway/slogway_test.init")
}

func TestLeveledHandlersKeepTheirLevel(t *testing.T) {
	for spec, want := range map[string]string{"trace": "debug info warn", "warn": "warn"} {
		var out, fine, usual, ours, audit logtest.Writer
		use(t, &slogway.Options{
			Spec: spec, Writer: &out, Recall: "debug", Routes: map[string]slog.Handler{"audit": slog.NewJSONHandler(&audit, nil)},
			LeveledHandlers: []slog.Handler{
				slog.NewJSONHandler(&fine, &slog.HandlerOptions{Level: slog.LevelDebug}), nil,
				slog.NewJSONHandler(&usual, nil), handler.NewJSON(&ours, nil),
			},
		}, func(h *slogway.Handler, l *slog.Logger) {
			l.Debug("debug")
			l.Info("info")
			l.Warn("warn")
			l.With("channel", "audit").Warn("routed")
			logtest.Equal(t, "trace is enabled", h.Enabled(t.Context(), slogway.LevelTrace), spec == "trace")
			logtest.Equal(t, "the writer", logtest.Messages(t, out.String()), want)
			l.Error("error")
		})
		logtest.Equal(t, "at debug", logtest.Messages(t, fine.String()), "debug info warn error")
		logtest.Equal(t, "with no level", logtest.Messages(t, usual.String()), "info warn error")
		logtest.Equal(t, "ours with no level", logtest.Messages(t, ours.String()), "info warn error")
	}
}

const notice, audit = slog.LevelInfo + 1, slog.LevelError + 2

var ownLevels = handler.Shape{Levels: map[slog.Level]string{notice: "NOTICE", audit: "AUDIT", slog.LevelWarn: "CAREFUL"}}

func TestOwnLevelsAreNamedInEveryFormat(t *testing.T) {
	for format, want := range map[handler.Format][]string{
		handler.JSON:          {`"level":"NOTICE"`, `"level":"AUDIT"`, `"level":"CAREFUL"`},
		handler.Text:          {"level=NOTICE ", "level=AUDIT ", "level=WARN "},
		handler.Pretty:        {"NOTICE n", "AUDIT a", "WRN w"},
		handler.CSV:           {",NOTICE,", ",AUDIT,", ",WARN,"},
		"{level:lower} {msg}": {"notice n", "audit a", "warn w"},
		handler.ECS:           {`"log.level":"notice"`, `"log.level":"audit"`, `"log.level":"warn"`},
		handler.GCP:           {`"severity":"NOTICE"`, `"severity":"ERROR","message":"a","level_name":"AUDIT"}`, `"severity":"WARNING","message":"w"}`},
		handler.Datadog:       {`"status":"notice"`, `"status":"error","message":"a","level_name":"AUDIT"}`},
	} {
		for _, replace := range []func([]string, slog.Attr) slog.Attr{nil, logtest.NoTime} {
			var w logtest.Writer
			use(t, &slogway.Options{Writer: &w, Format: format, Shape: ownLevels, ReplaceAttr: replace}, func(_ *slogway.Handler, l *slog.Logger) {
				l.Log(t.Context(), notice, "n")
				l.Log(t.Context(), audit, "a")
				l.Warn("w")
			})
			logtest.Contains(t, w.String(), want...)
		}
	}
}

func TestOwnLevelsWorkInSpecs(t *testing.T) {
	lowest := func(h slog.Handler) slog.Level {
		l := slogway.LevelTrace
		for l < 20 && !slog.New(h).With("channel", "db").Enabled(t.Context(), l) {
			l++
		}
		return l
	}
	for _, setting := range []string{"LOG=Audit", "LOG=db:audit", "LOG=db=audit", "LOG_LEVEL=AUDIT", "LOG_OUTPUT=stdout?log=audit"} {
		inEmptyFolder(t, setting, func(t *testing.T) {
			use(t, &slogway.Options{Shape: ownLevels, OnError: func(err error) { t.Error(err) }}, func(h *slogway.Handler, _ *slog.Logger) {
				logtest.Equal(t, "lowest level", lowest(h), audit)
			})
		})
	}
	use(t, &slogway.Options{Shape: ownLevels, Spec: "notice", Writer: io.Discard}, func(h *slogway.Handler, _ *slog.Logger) {
		logtest.Equal(t, "in code, where the program's name beats syslog's", lowest(h), notice)
		h.Control().ServeHTTP(httptest.NewRecorder(), httptest.NewRequest(http.MethodPost, "/", strings.NewReader("audit")))
		logtest.Equal(t, "at the socket", lowest(h), audit)
		logtest.OK(t, h.Reload(slogway.Settings{Spec: "careful", Output: "split?at=notice"}))
		logtest.Equal(t, "in a reload", lowest(h), slog.LevelWarn)
	})
	for text, want := range map[string]string{"warn,audit": "warn,audit=info", "-audit": "audit=off", "audit,db": "*=10,db=info"} {
		spec, err := envspec.ParseWith(text, ownLevels.Levels)
		logtest.OK(t, err)
		logtest.Equal(t, text, spec.String(), want)
	}
	spec, err := envspec.ParseWith("error,30", map[slog.Level]string{1: "error", 2: "30"})
	logtest.Equal(t, "names that are taken", spec.String(), "error")
	logtest.Equal(t, "a number is refused", err != nil, true)
}

func TestOwnNameReplacesFatal(t *testing.T) {
	var w logtest.Writer
	use(t, &slogway.Options{Writer: &w, Format: handler.Text, Shape: handler.Shape{Levels: map[slog.Level]string{12: "AUDIT"}}},
		func(_ *slogway.Handler, l *slog.Logger) { l.Log(t.Context(), 12, "m") })
	logtest.Contains(t, w.String(), "level=AUDIT")
}
