package slogway_test

import (
	"fmt"
	"log/slog"
	"os"
	"runtime"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/slogway/slogway"
	"github.com/slogway/slogway/internal/dev/logtest"
)

// inEmptyFolder runs f in a new folder, which is also the home, with one variable set.
func inEmptyFolder(t *testing.T, setting string, f func(*testing.T)) {
	t.Helper()
	dir := t.TempDir()
	t.Run(fmt.Sprintf("%.60s", setting), func(t *testing.T) {
		t.Chdir(dir)
		t.Setenv("HOME", dir)
		name, value, _ := strings.Cut(setting, "=")
		t.Setenv(name, value)
		f(t)
	})
}

// passing returns which of four records pass, and what was reported.
func passing(t *testing.T) (messages, reported string) {
	t.Helper()
	var errs logtest.Errors
	use(t, &slogway.Options{Output: "a.log", OnError: errs.Add}, func(_ *slogway.Handler, l *slog.Logger) {
		l.Debug("debug")
		l.Info("info")
		l.Warn("warn")
		l.With("channel", "db").Debug("db")
	})
	return logtest.Messages(t, logtest.Read(t, "a.log")), errs.String()
}

func TestLevelsAsPeopleTypeThem(t *testing.T) {
	for setting, want := range map[string]string{
		"LOG=warn # was debug":                  "warn",
		"LOG=warn #db:debug, debug":             "warn",
		"LOG=\"warn\" # it's debug\r":           "warn",
		"LOG=# debug\r\nwarn\r\ndb:debug # a\n": "warn db",
		"LOG=[warn, db:debug]":                  "warn db",
		`LOG={"*": "warn", "db": "debug"}`:      "warn db",
		`LOG=\"warn\"`:                          "warn",
		"LOG_LEVEL=\ufeff“WARN”, # debug":       "warn",
		"LOG_LEVEL=-4":                          "debug info warn db",
		"LOG_LEVEL=4":                           "warn",
		"LOG_LEVEL=info+3":                      "warn",
		"DEBUG=0 # 1 or db":                     "info warn",
		"DEBUG=0 #db":                           "info warn",
		"DEBUG=Y":                               "debug info warn db",
		"DEBUG=[db]":                            "info warn db",
	} {
		inEmptyFolder(t, setting, func(t *testing.T) {
			messages, reported := passing(t)
			logtest.Equal(t, "messages", messages, want)
			logtest.Equal(t, "reported", reported, "")
		})
	}
}

func TestDoubtfulLevelsAreNamedAndChangeNothing(t *testing.T) {
	for setting, cause := range map[string]string{
		"LOG=$LEVEL":                      "not expanded",
		"LOG=${LEVEL:-warn}":              "not expanded",
		"LOG=db:%LEVEL%":                  "not expanded",
		"LOG={{ .Values.level }}":         "not expanded",
		"LOG=false":                       `did you mean "off"`,
		"LOG=db:verbose":                  `did you mean "debug"`,
		"LOG=db :debug":                   `a space before ":"`,
		"LOG=warn，db:debug":               "'，'",
		"LOG=–db":                         "'–'",
		"LOG=logs/app.log":                "LOG_OUTPUT",
		"LOG=" + strings.Repeat("a", 257): "longer than 256",
		"LOG_LEVEL=10":                    "loggers disagree",
		"LOG_LEVEL=inof":                  `did you mean "info"`,
		"LOG_LEVEL=warn,db:debug":         "go in LOG",
		"LOG_LEVEL=$(LEVEL)":              "not expanded",
		"DEBUG=debug":                     "levels go in LOG",
	} {
		inEmptyFolder(t, setting, func(t *testing.T) {
			messages, reported := passing(t)
			logtest.Equal(t, "messages", messages, "info warn")
			name, _, _ := strings.Cut(setting, "=")
			logtest.Contains(t, reported, name+": ", cause)
		})
	}
}

func TestFormatsAndServicesAsPeopleTypeThem(t *testing.T) {
	for setting, want := range map[string]string{
		"LOG_FORMAT=Raw, # or json":       "hello",
		"LOG_FORMAT=‘raw’":                "hello",
		"LOG_FORMAT={msg}, # short":       "hello,",
		"LOG_FORMAT={level} # {msg}":      "INFO # hello",
		"LOG_FORMAT=${level} {msg}":       "$INFO hello",
		`SERVICE_NAME="shop" # the front`: "shop",
		"SERVICE_NAME=shop,\r":            "shop",
		"SERVICE_NAME=shop #1":            "shop #1",
		"SERVICE_NAME='shop # 1'":         "shop # 1",
	} {
		inEmptyFolder(t, setting, func(t *testing.T) {
			use(t, &slogway.Options{Output: "a.log", Format: "{service}"}, hello)
			logtest.Equal(t, "line", logtest.Read(t, "a.log"), want+"\n")
		})
	}
}

func TestListsOfOutputsAsPeopleTypeThem(t *testing.T) {
	for text, want := range map[string]string{
		"a.log # was b.log, c.log":           "a.log",
		"\"a.log\" # b\r\n# b.log\r\nc.log":  "a.log c.log",
		`["a.log", "b.log"]`:                 "a.log b.log",
		"- a.log\n- b.log\n":                 "a.log b.log",
		"“a.log”":                            "a.log",
		"a#1.log,50%off.log,[b].log":         "50%off.log [b].log a#1.log",
		"file:%24a%20%23b.log":               "$a #b.log",
		"file:caf%C3%A9.log":                 "café.log",
		"example.com.log":                    "example.com.log",
		"a.log?size=1,2.log":                 "2.log a.1.log",
		"a.log,a.log?size=1":                 "a.1.log a.log",
		"a.log?log=info,a.log?log=-all;db":   "a.log",
		"a.log?log=info,file:db.pool":        "a.log db.pool",
		"a.log?size=1&symlink=~/now.log":     "a.1.log now.log",
		"a.log?every=86400000&date=none # c": "a.1.log",
		"a.log?every=500&date=none":          "a.1.log",
	} {
		inEmptyFolder(t, "LOG_OUTPUT="+text, func(t *testing.T) {
			use(t, nil, hello)
			logtest.Equal(t, "files", logtest.Names(t, "."), want)
		})
	}
}

func TestSizesAndPeriodsMeanWhatTheySay(t *testing.T) {
	for _, size := range []string{"1.5k", "1.5 KB", "1.5Ki", "1536 bytes", "1.5\u00a0kilobytes"} {
		inEmptyFolder(t, "LOG_OUTPUT=a.log?format=raw&size="+size, func(t *testing.T) {
			use(t, nil, func(_ *slogway.Handler, l *slog.Logger) {
				for range 800 {
					l.Info("x")
				}
			})
			logtest.Equal(t, "bytes", len(logtest.Read(t, "a.1.log")), 1536)
		})
	}
	for every, want := range map[string]time.Duration{
		"1 day": 24 * time.Hour, "1H30M": 90 * time.Minute, "1 hour 30 mins": 90 * time.Minute,
		"0.5d": 12 * time.Hour, "0d8h": 8 * time.Hour, "60000": time.Minute,
	} {
		inEmptyFolder(t, "LOG_OUTPUT=a.log?date=none&tz=UTC&async=no&every="+every, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) { // its clock starts at a midnight
				use(t, nil, func(_ *slogway.Handler, l *slog.Logger) {
					l.Info("first")
					time.Sleep(want - time.Nanosecond)
					l.Info("last")
					time.Sleep(time.Nanosecond)
					l.Info("next")
				})
			})
			logtest.Equal(t, "first file", logtest.Messages(t, logtest.Read(t, "a.1.log")), "first last")
		})
	}
}

func TestDoubtfulSettingsAreNamedAndWriteNothing(t *testing.T) {
	var many strings.Builder
	for i := range 101 {
		fmt.Fprintf(&many, "%d.log,", i)
	}
	causes := map[string]string{
		"LOG_FORMAT=${FORMAT:-json}": "not expanded",
		"SERVICE_NAME=shop-$STAGE":   "not expanded",
		"LOG_CONTROL=$RUN/a.sock":    "not expanded",
		"LOG_CONTROL=~/a.sock":       "not expanded",
		"LOG_CONTROL=off":            "nothing for none",
		"LOG_CONTROL=127.0.0.1:9000": "not an address",
		"SERVICE_NAME=caf\xe9":       "UTF-8",
		"LOG_FORMAT=\xff\xfe{msg}":   "UTF-8",
	}
	for text, cause := range map[string]string{
		"$DIR/a.log":                                  "$DIR looks like a variable",
		"file://$(DIR)/a.log":                         "$(DIR) looks like a variable",
		"file:a-%DATE%.log":                           "%DATE% looks like a variable",
		"a.log?symlink=$LINK":                         "$LINK looks like a variable",
		"a-%Y%m%d.log":                                "%Y is not expanded",
		"a-{date}.log":                                "every=daily",
		"{level}.log":                                 "log=error",
		"~ann/a.log":                                  `only "~/"`,
		"a.log #ours":                                 "comment",
		"“a.log,b.log":                                "quote",
		"\u202aa.log":                                 "does not print",
		"stdout a.log":                                "several outputs",
		"file:a.log;b.log":                            "several outputs",
		"logs.example.com/ingest":                     "looks like a host",
		"localhost:5000":                              "looks like a host",
		"a.log?log=warn,db.pool":                      "part of a spec",
		"a.log?format={level}, {msg}.":                "%2C",
		"a.log?size=1,5m":                             "size=1,5m: a number has no comma",
		"a.log?queue=10,000&size=1":                   "queue=10,000: a number has no comma",
		"a.log?size=1.500k":                           "decimals or thousands",
		"a.log?size=10485760":                         "looks like bytes",
		"a.log?size=1&age=6M":                         "minutes or months",
		"a.log?every=1 5s":                            "want a duration",
		"a.log?ext=.":                                 "ends in a dot",
		"app.log,./":                                  "there twice",
		"a.log?size=1,file:a?every=1h":                "other parameters",
		"a.log?symlink,b.log?symlink":                 "another name",
		"file:caf\xe9.log":                            "UTF-8",
		strings.Repeat("a/", 3000):                    "too long",
		"a.log?format=" + strings.Repeat("{a}", 2000): "longer than 4096",
		"stdout,STDOUT":                               "listed twice",
		strings.Repeat("d", 256) + "/a/b":             "too long",
		many.String():                                 "more than 100 outputs",
	} {
		causes["LOG_OUTPUT="+text] = cause
	}
	if runtime.GOOS != "windows" {
		for _, path := range []string{`C:\logs\a.log`, "file:C:/logs/a.log", `logs\a.log`} {
			causes["LOG_OUTPUT="+path] = "Windows path"
		}
	}
	for setting, cause := range causes {
		inEmptyFolder(t, setting, func(t *testing.T) {
			h, err := slogway.New(nil)
			if err == nil {
				logtest.OK(t, h.Close())
				t.Fatal("no error")
			}
			name, _, _ := strings.Cut(setting, "=")
			logtest.Contains(t, err.Error(), name+": ", cause)
			entries, _ := os.ReadDir(".")
			logtest.Equal(t, "files", len(entries), 0)
		})
	}
}
