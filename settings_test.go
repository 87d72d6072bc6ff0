package slogway_test

import (
	"encoding/json"
	"flag"
	"io"
	"log/slog"
	"strings"
	"testing"

	"github.com/slogway/slogway"
	"github.com/slogway/slogway/handler"
	"github.com/slogway/slogway/internal/dev/logtest"
)

// levelsOn returns the levels that pass without a channel, on db and on http.
func levelsOn(t *testing.T, h slog.Handler) string {
	var all []string
	for _, l := range []*slog.Logger{slog.New(h), slog.New(h).With("channel", "db"), slog.New(h).With("channel", "http")} {
		all = append(all, logtest.Passing(func(level slog.Level) bool { return l.Enabled(t.Context(), level) }))
	}
	return strings.Join(all, " ")
}

func TestOverrideBeatsTheEnvironment(t *testing.T) {
	t.Setenv("LOG", "warn,db:pool=trace,db:debug")
	t.Setenv("LOG_LEVEL", "trace")
	for spec, want := range map[string]string{
		"":            "warn+ debug+ warn+",
		"error":       "error+ error+ error+",
		"Information": "info+ info+ info+",
		"-4":          "debug+ debug+ debug+",
		"http:debug":  "warn+ debug+ debug+",
		"db:error":    "warn+ error+ warn+",
	} {
		var errs logtest.Errors
		use(t, &slogway.Options{Override: slogway.Settings{Spec: spec}, Spec: "fatal", OnError: errs.Add}, func(h *slogway.Handler, _ *slog.Logger) {
			logtest.Equal(t, spec, levelsOn(t, h), want)
			logtest.Equal(t, spec+" reports", errs.String(), "")
			if spec == "db:error" {
				logtest.Equal(t, "a finer rule of LOG", h.Router().Spec().String(), "warn,db=error")
			}
		})
	}
}

func TestFlagsBeatTheFileAndTheEnvironment(t *testing.T) {
	t.Chdir(t.TempDir())
	t.Setenv("LOG", "error")
	t.Setenv("LOG_FORMAT", "no such format")
	t.Setenv("LOG_OUTPUT", "env.log")
	var s slogway.Settings
	logtest.OK(t, json.Unmarshal([]byte(`{"level":"warn","format":"raw","output":"https://ann:hunter2@localhost"}`), &s))
	fs := flag.NewFlagSet("app", flag.ContinueOnError)
	s.AddFlags(fs)
	logtest.OK(t, fs.Parse([]string{"-log-level=debug", "--log-output", "flag.log"}))
	use(t, &slogway.Options{Override: s}, func(_ *slogway.Handler, l *slog.Logger) { l.Debug("hello") })
	logtest.Equal(t, "files", logtest.Names(t, "."), "flag.log")
	logtest.Equal(t, "flag.log", logtest.Read(t, "flag.log"), "hello\n")

	var usage strings.Builder
	fs.SetOutput(&usage)
	fs.PrintDefaults()
	logtest.Contains(t, usage.String(), "-log-format", `"raw"`)
	logtest.Equal(t, "the usage shows a password", strings.Contains(usage.String(), "hunter2"), false)
}

func TestSettingsFromAConfigFile(t *testing.T) {
	before := slogway.Settings{Spec: "l", Format: "f", Output: "o"}
	for text, want := range map[string]slogway.Settings{
		`null`: before,
		`{"Level":"warn","output":null,"colour":1}`: {"warn", "f", "o"},
		`{"level":["warn","db:debug"],"format":""}`: {"warn,db:debug", "", "o"},
		`{"level":{"db":"debug","default":false}}`:  {"db=debug,*=off", "f", "o"},
		`{"output":["stdout","app.log?size=1m"]}`:   {"l", "f", "stdout,app.log?size=1m"},
		`{"output":["a,b/5%.log","x.log?log=a,b"]}`: {"l", "f", "file:a%2Cb/5%25.log,x.log?log=a%2Cb"},
		`{"output":["http://localhost/a,b?x=1,2"]}`: {"l", "f", "http://localhost/a%2Cb?x=1%2C2"},
		`{"level":-4,"output":"stdout,stderr"}`:     {"-4", "f", "stdout,stderr"},
	} {
		s := before
		logtest.OK(t, json.Unmarshal([]byte(text), &s))
		logtest.Equal(t, text, s, want)

		var back slogway.Settings
		data, _ := json.Marshal(s)
		logtest.OK(t, json.Unmarshal(data, &back))
		logtest.Equal(t, "round trip", back, s)
	}
	for text, cause := range map[string]string{
		`"debug"`:                            "want the keys",
		`{"format":"json","levl":"debug"}`:   `"levl": unknown; did you mean "level"`,
		`{"level":{"db":10}}`:                "loggers disagree",
		`{"level":{"db":{"pool":"debug"}}}`:  `"db.pool"`,
		`{"level":{"HTTP Server":"debug"}}`:  "write * in that place",
		`{"outputs":["stdout"]}`:             `did you mean "output"`,
		`{"format":["json"]}`:                `"format": want a string`,
		`{"output":["stdout",{"path":"x"}]}`: "item 2: want a string",
		`{"output":["stdout,app.log"]}`:      "several outputs",
	} {
		s := before
		var errs logtest.Errors
		errs.Add(json.Unmarshal([]byte(text), &s))
		logtest.Contains(t, errs.String(), cause)
		logtest.Equal(t, text, s, before)
	}
}

func TestWriterIsTheDefaultOutput(t *testing.T) {
	t.Chdir(t.TempDir())
	var w closable
	opts := slogway.Options{Writer: &w, Format: handler.Raw, Stdout: slogway.StdoutProtected}
	use(t, &opts, func(_ *slogway.Handler, l *slog.Logger) {
		l.Info("a")
		l.Error("b")
		logtest.Equal(t, "before Close", w.String(), "a\nb\n")
	})
	t.Setenv("LOG_OUTPUT", "env.log")
	use(t, &opts, hello)
	logtest.Equal(t, "the writer", w.String(), "a\nb\n")
	logtest.Equal(t, "env.log", logtest.Read(t, "env.log"), "hello\n")
}

// A closable shows a call of Close in its text.
type closable struct{ logtest.Writer }

func (c *closable) Close() error { _, err := io.WriteString(c, "closed"); return err }

func TestSpecsThatSurpriseStayAndWarn(t *testing.T) {
	for setting, want := range map[string][]string{
		"LOG=json":         {"info warn", "LOG_FORMAT", "json=info"},
		"LOG=stderr":       {"info warn", "LOG_OUTPUT"},
		"LOG=default:warn": {"info warn", "LOG=warn"},
		"LOG=debug,db":     {"debug info warn", "db:debug", "db:info"},
		"LOG=db:dbg":       {"info warn", "db=dbg"},
		"LOG=db:3":         {"info warn", "db=3"},
	} {
		inEmptyFolder(t, setting, func(t *testing.T) {
			messages, reported := passing(t)
			logtest.Equal(t, "messages", messages, want[0])
			logtest.Contains(t, reported, want[1:]...)
		})
	}
	for setting, want := range map[string]string{
		"LOG=json=info,+default:warn,conn:3=info,warn,db": "warn",
		"LOG=debug,db:info,-http":                         "debug info warn",
		"LOG=db=verbose":                                  "info warn db",
		"LOG_LEVEL=notice":                                "warn",
		"LOG_LEVEL=Information":                           "info warn",
		"LOG_LEVEL=verbose":                               "debug info warn db",
		"LOG_LEVEL=emerg":                                 "",
		"LOGGER=/usr/bin/logger":                          "info warn db",
	} {
		inEmptyFolder(t, setting, func(t *testing.T) {
			if strings.HasPrefix(setting, "LOGGER") {
				t.Setenv("DEBUG", "db")
			}
			var w logtest.Writer
			var errs logtest.Errors
			use(t, &slogway.Options{Writer: &w, OnError: errs.Add}, func(_ *slogway.Handler, l *slog.Logger) {
				l.Debug("debug")
				l.Info("info")
				l.Warn("warn")
				l.With("channel", "db").Debug("db")
			})
			logtest.Equal(t, "messages", logtest.Messages(t, w.String()), want)
			logtest.Equal(t, "reported", errs.String(), "")
		})
	}
}
