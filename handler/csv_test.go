package handler_test

import (
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"math"
	"os"
	"testing"

	"github.com/slogway/slogway/handler"
	"github.com/slogway/slogway/internal/dev/logtest"
)

func TestCSV(t *testing.T) {
	logtest.Equal(t, "default", rendered(t, handler.Options{Format: handler.CSV}, func(l *slog.Logger) {
		slowQuery(l)
		l.Info("say \"hi\",\r\ntwice")
	}), "time,level,channel,msg,attrs\r\n"+
		`2025-08-19T16:30:05.120+02:00,WARN,db,slow query,"{""user"":""ann"",""req"":{""id"":7,""took"":1000000000}}"`+"\r\n"+
		`2025-08-19T16:30:05.120+02:00,INFO,,"say ""hi"",\r`+"\n"+`twice",{}`+"\r\n")

	columns := []string{"Day, UTC=time:utc:dateonly", "req.id", "none", "rest=attrs"}
	logtest.Equal(t, "chosen", rendered(t, handler.Options{Format: handler.CSV, Columns: columns}, slowQuery),
		`"Day, UTC",req.id,none,rest`+"\r\n"+`2025-08-19,7,,"{""channel"":""db"",""user"":""ann"",""req"":{""took"":1000000000}}"`+"\r\n")
}

func TestCSVCells(t *testing.T) {
	for want, v := range map[string]any{
		`"'=1+1"`: "=1+1", `"'+1"`: "+1", `"'-1"`: "-1", `"'@SUM(A1)"`: "@SUM(A1)", "\"'\tx\"": "\tx", `"' =1"`: " =1", "\"'\n=1\"": "\n=1",
		`"'＝1"`: "＝1", "\"'\ufeff=1\"": "\ufeff=1", `"'\r=1"`: "\r=1", `"'=err"`: errors.New("=err"), `"'-Inf"`: math.Inf(-1),
		`-1`: -1, `-0.5`: -0.5, `a=1`: "a=1", `"a;b"`: "a;b", `""`: "", `"\u001b[2J"`: "\x1b[2J",
		`"{""k"":[1]}"`: map[string][]int{"k": {1}}, `"{""a"":1}"`: slog.GroupValue(slog.Int("a", 1)),
	} {
		got := rendered(t, handler.Options{Format: handler.CSV, Columns: []string{"v"}}, func(l *slog.Logger) { l.Info("m", "v", v) })
		logtest.Equal(t, "cell", got, "v\r\n"+want+"\r\n")
	}
}

func TestCSVHeaderStartsOnlyAnEmptyFile(t *testing.T) {
	path := t.TempDir() + "/log.csv"
	for _, messages := range [][]string{{}, {"a", "b"}, {"c"}} {
		f, err := os.OpenFile(path, os.O_WRONLY|os.O_APPEND|os.O_CREATE, 0o600)
		logtest.OK(t, err)
		l := slog.New(handler.New(f, &handler.Options{Format: handler.CSV, Columns: []string{"msg"}}))
		for _, m := range messages {
			l.With("derived", 1).Info(m)
		}
		logtest.OK(t, f.Close())
	}
	logtest.Equal(t, "file", logtest.Read(t, path), "msg\r\na\r\nb\r\nc\r\n")
}

func TestCSVRowThatWasCutShortDoesNotSwallowTheNext(t *testing.T) {
	const whole = "msg,level\r\n\"a \"\"b\"\"\nc\",INFO\r\n"
	for room := range len(whole) {
		var out bytes.Buffer
		full := true
		w := writerFunc(func(p []byte) (int, error) {
			if n := room - out.Len(); full && len(p) > n {
				out.Write(p[:n])
				return n, io.ErrClosedPipe
			}
			return out.Write(p)
		})
		l := slog.New(handler.New(w, &handler.Options{Format: handler.CSV, Columns: []string{"msg", "level"}, OnError: func(error) {}}))
		l.Info("a \"b\"\nc")
		full = false
		l.Warn("next")

		reader := csv.NewReader(&out)
		reader.FieldsPerRecord = -1
		rows, err := reader.ReadAll()
		logtest.OK(t, err)
		logtest.Equal(t, fmt.Sprint("with room for ", room), fmt.Sprint(rows[0], rows[len(rows)-1]), "[msg level] [next WARN]")
	}
}
