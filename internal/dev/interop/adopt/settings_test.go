package adopt

import (
	"flag"
	"log/slog"
	"path/filepath"
	"strings"
	"testing"

	"github.com/BurntSushi/toml"
	"github.com/spf13/pflag"
	yaml2 "go.yaml.in/yaml/v2"
	yaml3 "go.yaml.in/yaml/v3"
	"gopkg.in/natefinch/lumberjack.v2"

	"github.com/slogway/slogway"
	"github.com/slogway/slogway/internal/dev/logtest"
)

type config struct {
	Port int
	Log  slogway.Settings
}

func TestSettingsInYAML(t *testing.T) {
	for name, unmarshal := range map[string]func([]byte, any) error{"v2": yaml2.Unmarshal, "v3": yaml3.Unmarshal} {
		for text, want := range map[string]slogway.Settings{
			"log:\n  level: off\n  format: json\n  output: app.log":              {Spec: "off", Format: "json", Output: "app.log"},
			"log:\n  level: {db: debug}\n  output:\n  - stdout\n  - a,b/app.log": {Spec: "db=debug", Output: "stdout,file:a%2Cb/app.log"},
			"log:": {},
		} {
			var c config
			logtest.OK(t, unmarshal([]byte("port: 1\n"+text), &c))
			logtest.Equal(t, name+" "+text, c, config{1, want})
		}
		var errs logtest.Errors
		errs.Add(unmarshal([]byte("log:\n  format: {msg}"), new(config)))
		logtest.Contains(t, errs.String(), "put quotes around it")
	}
}

func TestSettingsInTOML(t *testing.T) {
	var c config
	logtest.OK(t, toml.Unmarshal([]byte("port = 1\n[log]\nlevel = 'warn'\noutput = ['stdout', 'app.log']"), &c))
	logtest.Equal(t, "config", c, config{1, slogway.Settings{Spec: "warn", Output: "stdout,app.log"}})
}

func TestSettingsInPflag(t *testing.T) {
	s := slogway.Settings{Format: "json"}
	ours, theirs := flag.NewFlagSet("", flag.ContinueOnError), pflag.NewFlagSet("app", pflag.ContinueOnError)
	s.AddFlags(ours)
	theirs.AddGoFlagSet(ours)
	logtest.OK(t, theirs.Parse([]string{"--log-level", "warn,db:debug", "--log-output=stderr"}))
	logtest.Equal(t, "settings", s, slogway.Settings{Spec: "warn,db:debug", Format: "json", Output: "stderr"})
}

func TestLumberjackAsTheWriter(t *testing.T) {
	dir := t.TempDir()
	file := &lumberjack.Logger{Filename: filepath.Join(dir, "app.log"), MaxSize: 1}
	defer file.Close()
	h, err := slogway.New(&slogway.Options{Writer: file, OnError: func(err error) { t.Error(err) }})
	logtest.OK(t, err)
	for range 1500 {
		slog.New(h).Info(strings.Repeat("x", 1000))
	}
	logtest.OK(t, h.Close())
	names, records := strings.Fields(logtest.Names(t, dir)), 0
	for _, name := range names {
		records += len(logtest.Records(t, logtest.Read(t, filepath.Join(dir, name))))
	}
	logtest.Equal(t, "files", len(names), 2)
	logtest.Equal(t, "records", records, 1500)
}
