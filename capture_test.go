//go:build unix

package slogway_test

import (
	"context"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/slogway/slogway"
	"github.com/slogway/slogway/handler"
	"github.com/slogway/slogway/internal/dev/logtest"
)

func init() {
	programs["a child that prints a file"] = func() {
		opts := slogway.Options{Middleware: []func(slog.Handler) slog.Handler{handler.Redact("password")}}
		echoed, echo := make(chan struct{}, 1000), os.Getenv("HOW") == "echo"
		if echo {
			tell := logtest.Func(func(context.Context, slog.Record) error { echoed <- struct{}{}; return nil })
			opts.Handlers = []slog.Handler{slog.NewJSONHandler(os.Stdout, nil), tell}
		}
		defer capturing(opts).Close()
		if err := shell("cat stdout; cat stderr >&2").Run(); err != nil {
			panic(err)
		}
		if echo {
			<-echoed // or else Close might find that line half written
		}
	}
}

// captured returns what a process logs, and what it prints, when its child prints the texts.
func captured(t *testing.T, stdout, stderr string, env ...string) (logged, printed string) {
	t.Helper()
	dir := t.TempDir()
	logtest.OK(t, os.WriteFile(filepath.Join(dir, "stdout"), []byte(stdout), 0o600))
	logtest.OK(t, os.WriteFile(filepath.Join(dir, "stderr"), []byte(stderr), 0o600))
	out, errOut, status := logtest.Run(t, logtest.Command(t, "a child that prints a file", dir, append(env, "LOG_OUTPUT=app.log", "TZ=UTC")...))
	logtest.Equal(t, "status", status, 0)
	return logtest.Read(t, filepath.Join(dir, "app.log")), out + errOut
}

func TestLinesOfOtherLoggersBecomeRecords(t *testing.T) {
	t.Parallel()
	const at = "2024-05-06T07:08:09"
	cases := []struct{ name, line, time, level, attrs string }{
		{"slog", `{"time":"` + at + `.123456789+02:00","level":"WARN+1","msg":"m","z":1,"event":"e","g":{"y":true,"b":null}}`,
			".123456789+02:00", "WARN+1", `,"z":1,"event":"e","g":{"y":true,"b":null}`},
		{"zap", `{"level":"dpanic","ts":1714979289.1234567,"caller":"a.go:1","msg":"m"}`, ".1234567Z", "ERROR", `,"caller":"a.go:1"`},
		{"zap, ISO 8601", `{"level":"debug","ts":"` + at + `.120-0700","msg":"m"}`, ".12-07:00", "DEBUG", ""},
		{"zerolog", `{"level":"trace","n":1,"time":1714979289,"message":"m"}`, "Z", "TRACE", `,"n":1`},
		{"logrus", `{"level":"fatal","msg":"m","time":"` + at + `Z"}`, "Z", "FATAL", ""},
		{"Python's numbers", `{"level":20,"time":1714979289123,"message":"m"}`, ".123Z", "INFO", `,"attr.level":20`},
		{"pino", `{"level":40,"time":1714979289123,"pid":7,"msg":"m"}`, ".123Z", "WARN", `,"pid":7`},
		{"Python", `{"asctime": "2024-05-06 07:08:09,123", "level": 30, "levelname": "WARNING", "message": "m"}` + "\r", ".123Z", "WARN", `,"attr.level":30`},
		{"Serilog", "\ufeff" + `{"@t":"` + at + `Z","@mt":"m"}`, "Z", "INFO", ""},
		{"a child's channel", `{"time":1714979289000000001,"msg":"m","channel":"db","msg":"n","":{"channel":"x"}}`,
			".000000001Z", "INFO", `,"attr.channel":"db","attr.msg":"n","":{"channel":"x"}`},
		{"values", `{"Time":"` + at + `Z","Msg":"\u006d","Level":"off","u":18446744073709551615,"f":0.10,"x":1.00000000000000000001,"far":1e999,"e":{},"a":[1.50,"]"]}`,
			"Z", "INFO", `,"Level":"off","u":18446744073709551615,"f":0.10,"x":1.00000000000000000001,"far":"1e999","e":{},"a":[1.50,"]"]`},
	}
	var lines, want strings.Builder
	for _, c := range cases {
		fmt.Fprintln(&lines, c.line)
		fmt.Fprintf(&want, `{"time":"%s%s","level":%q,"msg":"m","channel":"stray:stdout"%s}`+"\n", at, c.time, c.level, c.attrs)
	}
	logged, _ := captured(t, lines.String(), "", "LOG=trace")
	got, wanted := strings.Split(logged, "\n"), strings.Split(want.String(), "\n")
	logtest.Equal(t, "lines", len(got), len(wanted))
	for i := range min(len(got), len(cases)) {
		logtest.Equal(t, cases[i].name, got[i], wanted[i])
	}
}

func TestOurOwnFormatsOfJSONAreRead(t *testing.T) {
	t.Parallel()
	var lines strings.Builder
	for _, f := range []handler.Format{handler.JSON, handler.GCP, handler.ECS, handler.Datadog} {
		r := slog.NewRecord(time.Unix(1714979289, 0).UTC(), slog.LevelWarn, "m", 0)
		r.Add("n", 1)
		logtest.OK(t, handler.New(&lines, &handler.Options{Format: f}).Handle(t.Context(), r))
	}
	logged, _ := captured(t, lines.String(), "", "LOG_FORMAT={time} {level} {msg} {n}")
	logtest.Equal(t, "lines", logged, strings.Repeat("2024-05-06T07:08:09.000Z WARN m 1\n", 4))
}

func TestCapturedRecordIsJudgedByItsOwnLevel(t *testing.T) {
	t.Parallel()
	const lines = `{"level":"info","msg":"low"}` + "\n" + `{"level":"error","msg":"high","service":"child"}` + "\n" + `{"msg":"none","time":12.5}` + "\n"
	for want, streams := range map[string][2]string{
		"ERROR high stray:stdout parent attr.service=child\n":                                               {lines, ""},
		"ERROR high stray:stderr parent attr.service=child\nWARN none stray:stderr parent attr.time=12.5\n": {"", lines},
	} {
		logged, _ := captured(t, streams[0], streams[1], "LOG=warn", "SERVICE_NAME=parent", "LOG_FORMAT={level} {msg} {channel} {service} {attrs}")
		logtest.Equal(t, "lines", logged, want)
	}
}

func TestWhatIsNoLogLineStaysText(t *testing.T) {
	t.Parallel()
	lines := []string{`{}`, `{"id":1,"level":"error"}`, `{"msg":7}`, `{"msg":"m"`, `{"msg":"m"} {"msg":"n"}`, `[{"msg":"m"}]`, `"msg"`, `{`}
	logged, _ := captured(t, strings.Join(lines, "\n"), "")
	logtest.Equal(t, "messages", logtest.Messages(t, logged), strings.Join(lines, " "))
}

func TestCapturedAttrsAreRedacted(t *testing.T) {
	t.Parallel()
	for _, f := range []string{"json", "text"} {
		logged, _ := captured(t, `{"msg":"m","password":"secret","g":{"password":"secret"},"a":[{"password":"secret"}]}`, "", "LOG_FORMAT="+f)
		logtest.Equal(t, logged, strings.Count(logged, "[REDACTED]"), 3)
	}
}

func TestLongAndDeepLinesOfJSONLoseNothing(t *testing.T) {
	t.Parallel()
	nested := func(open, end string, depth int) string {
		return `{"level":"warn","msg":"m","a":` + strings.Repeat(open, depth) + `"€"` + strings.Repeat(end, depth) + "}"
	}
	long := func(n int) string { return `{"level":"warn","msg":"` + strings.Repeat("€", n) + `"}` }
	for name, c := range map[string]struct {
		line  string
		whole bool
	}{
		"long":             {long(300_000), true},
		"too long":         {long(3_000_000), false},
		"at the limits":    {nested(`{"a":`, "}", 128), true},
		"deep objects":     {nested(`{"a":`, "}", 5000), true},
		"arrays":           {nested("[", "]", 64), true},
		"deep arrays":      {nested("[", "]", 5000), true},
		"too deep to read": {nested("[", "]", 100_000), false},
		"a long key":       {`{"level":"warn","msg":"m","` + strings.Repeat("€", 9000) + `":{` + strings.Repeat(`"a":1,`, 9000) + `"b":2}}`, true},
	} {
		for _, f := range []string{"json", "text"} {
			logged, printed := captured(t, c.line+"\n", "", "LOG_FORMAT="+f) // a stalled machine may have some passed on
			logtest.Equal(t, name+" as "+f, strings.Count(logged+printed, "€"), strings.Count(c.line, "€"))
			logtest.Equal(t, name+" is one record", strings.Contains(logged, "WARN") && strings.Count(logged, "\n") == 1, c.whole)
		}
	}
}

func TestLongRecordFromAHandlerOnTheStreamIsPassedOnWhole(t *testing.T) {
	t.Parallel()
	const n = 340_000 // each doubles when it is escaped
	logged, printed := captured(t, `{"msg":"`+strings.Repeat("\u2028", n)+`"}`+"\n", "", "HOW=echo")
	logtest.Equal(t, "records", len(logtest.Records(t, logged)), 1)
	logtest.Equal(t, "printed", len(logtest.Records(t, printed)), 1)
}
