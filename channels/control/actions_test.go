package control_test

import (
	"log/slog"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/slogway/slogway/channels"
	"github.com/slogway/slogway/channels/control"
	"github.com/slogway/slogway/internal/dev/logtest"
)

func TestUnknownWordChangesNothingAndListsTheActions(t *testing.T) {
	p := newProcess(t, control.Options{})
	p.post("warn,http=error")
	for _, text := range []string{"status", "LOG=debug", "log_level = debug", "level debug", "set debug", "-h", "?", "quit for 5m", "warn,nosuch", "stat",
		"log: debug", `"value": "db=debug",`, "# x", ",", "--help", "add LOG=debug", "add db=debug 5m"} {
		logtest.Contains(t, p.post(text), "400 ", "FILTER, FILTER_LEVEL, ADD, RESET", "HELP")
		logtest.Equal(t, text, p.spec(), "warn,http=error")
	}
	logtest.Contains(t, p.post("stat"), "did you mean STATS")
	logtest.Contains(t, p.post("add default:error"), `"ok":true,"warning"`)
	logtest.Contains(t, p.post("filter_level 30"), `"warning":"loggers disagree`)

	slog.New(p.router).With("channel", "db:pool")
	slog.New(p.router).With("channel", "log")
	for _, c := range [][2]string{
		{"http", "http=info"}, {"DB", "db=info"}, {"-db:*", "db:*=off"}, {"log=debug", "log=debug"},
		{"unseen:debug", "unseen=debug"}, {"filter unseen", "unseen=info"}, {"all", "info"}, {"-all", "off"}, {"-debug", "-debug"},
	} {
		logtest.Equal(t, c[0], p.post(c[0]), `200 {"ok":true,"spec":"`+c[1]+`"}`)
	}
}

func TestHelpNamesEachAction(t *testing.T) {
	p := newProcess(t, control.Options{})
	_, list, _ := strings.Cut(p.post(`{"action":"x"}`), "want one of ")
	logtest.Contains(t, p.post("help"), strings.Split(strings.TrimRight(list, `"}`), ", ")...)
	logtest.Contains(t, p.post("help"), `200 {"ok":true,"help":["FILTER spec`)
}

func TestAddLaysRulesOverThePresentOnes(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := newProcess(t, control.Options{})
		p.post("warn,http=error,db:pool=off")
		logtest.Contains(t, p.post("add db=debug for 5m"), `"spec":"warn,http=error,db=debug"`)
		logtest.Contains(t, p.post("add db=trace,+info for 5m"), `"spec":"warn,+info,http=error,db=trace"`)
		time.Sleep(6 * time.Minute)
		logtest.Equal(t, "later", p.spec(), "warn,http=error,db:pool=off")
		logtest.Contains(t, p.post("db=debug for 5m"), `"warning":"this replaces warn,`, "ADD")
	})
}

func TestAddKeepsDebugAndResetBringsBackTheStart(t *testing.T) {
	t.Setenv("DEBUG", "db,http")
	p := &process{router: channels.New(nil, nil)}
	p.Controller = control.New(p.router, nil)
	slog.New(p.router).With("channel", "db")
	slog.New(p.router).With("channel", "http")
	p.post("add http=error")
	logtest.Contains(t, p.post("channels"), `{"":"info","db":"debug","http":"error"}`)
	p.post("off")
	logtest.Contains(t, p.post("reset now"), "takes no value")
	logtest.Equal(t, "reset", p.post("reset"), `200 {"ok":true,"spec":""}`)
	logtest.Contains(t, p.post("channels"), `{"":"info","db":"debug","http":"debug"}`)
}
