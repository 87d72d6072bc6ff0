package handler_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"reflect"
	"runtime"
	"strings"
	"testing"

	"github.com/slogway/slogway/handler"
	"github.com/slogway/slogway/internal/dev/logtest"
)

func TestShapes(t *testing.T) {
	const attrs = `"channel":"db","user":"ann","req":{"id":7,"took":1000000000}`
	for fields, want := range map[string]string{
		"msg level":                            `{"msg":"slow query","level":"WARN",` + attrs + `}`,
		"ts=time:unixmilli lvl=level:lower":    `{"ts":1755613805120,"lvl":"warn",` + attrs + `}`,
		"time utc=time:utc s=time:rfc3339":     `{"time":"2025-08-19T16:30:05.120456+02:00","utc":"2025-08-19T14:30:05.120456Z","s":"2025-08-19T16:30:05+02:00",` + attrs + `}`,
		`t=time:15"04\ attrs msg`:              `{"t":"16\"30\\",` + attrs + `,"msg":"slow query"}`,
		"data=attrs logger=channel":            `{"data":{"user":"ann","req":{"id":7,"took":1000000000}},"logger":"db"}`,
		"req.id req.took user channel d=attrs": `{"req.id":7,"req.took":1000000000,"user":"ann","channel":"db"}`,
		"func=source.function none":            `{"func":"github.com/slogway/slogway/handler_test.slowQuery",` + attrs + `}`,
		"user=level req=msg":                   `{"user":"WARN","req":"slow query","channel":"db","attr.user":"ann","attr.req":{"id":7,"took":1000000000}}`,
	} {
		logtest.Equal(t, fields, rendered(t, handler.Options{Shape: handler.Shape{Fields: strings.Fields(fields)}}, slowQuery), want+"\n")
	}
}

// levelsIn returns the values under key for the levels from -12 to 16, by twos.
func levelsIn(t *testing.T, opts handler.Options, key string) (names string) {
	for _, r := range logtest.Records(t, rendered(t, opts, func(l *slog.Logger) {
		for n := slog.Level(-12); n <= 16; n += 2 {
			l.Log(t.Context(), n, "m")
		}
	})) {
		names += fmt.Sprint(r[key], " ")
	}
	return strings.TrimSpace(names)
}

func TestLevelNames(t *testing.T) {
	shape := handler.Shape{Levels: map[slog.Level]string{2: "Notice", slog.LevelWarn: "WARNING", 12: "CRITICAL"}}
	logtest.Equal(t, "shape", levelsIn(t, handler.Options{Shape: shape}, "level"),
		"DEBUG-8 DEBUG-6 TRACE DEBUG-2 DEBUG DEBUG+2 INFO Notice WARNING WARNING ERROR ERROR+2 CRITICAL CRITICAL CRITICAL")
	const severities = "DEBUG DEBUG DEBUG DEBUG DEBUG DEBUG INFO NOTICE WARNING WARNING ERROR ERROR CRITICAL CRITICAL CRITICAL"
	logtest.Equal(t, "gcp", levelsIn(t, handler.Options{Format: handler.GCP}, "severity"), severities)
	logtest.Equal(t, "datadog", levelsIn(t, handler.Options{Format: handler.Datadog}, "status"), strings.ToLower(severities))
}

func TestPresets(t *testing.T) {
	for f, want := range map[handler.Format]string{
		handler.GCP: `{"time":"2025-08-19T14:30:05.120456Z","severity":"ERROR","message":"m",` +
			`"logging.googleapis.com/sourceLocation":{"function":FUNC,"file":FILE,"line":LINE},` +
			`"service":"shop","channel":"db","attr.message":"x","status":500,"date":"then","error":"boom","host":{"name":"h"}}`,
		handler.ECS: `{"@timestamp":"2025-08-19T14:30:05.120Z","log.level":"error","message":"m","ecs.version":"1.12.0","log.logger":"db",` +
			`"service.name":"shop","host.name":"h","error.message":"boom","log.origin.file.name":FILE,"log.origin.file.line":LINE,` +
			`"log.origin.function":FUNC,"attr.message":"x","status":500,"date":"then"}`,
		handler.Datadog: `{"timestamp":"2025-08-19T14:30:05.120Z","status":"error","message":"m","logger.name":"db",` +
			`"logger.method_name":FUNC,"logger.file":FILE,"logger.line":LINE,` +
			`"service":"shop","attr.message":"x","attr.status":500,"attr.date":"then","error":"boom","host":{"name":"h"}}`,
	} {
		got := rendered(t, handler.Options{Format: f, AddSource: true, Shape: handler.Shape{Fields: []string{"ignored"}}}, func(l *slog.Logger) {
			l = l.With("service", "shop", "channel", "db", "status", 0)
			pc, file, n, _ := runtime.Caller(0)
			l.Error("m", "message", "x", "status", 500, "date", "then", "error", errors.New("boom"), slog.Group("host", "name", "h"))
			want = strings.NewReplacer("FUNC", `"`+runtime.FuncForPC(pc).Name()+`"`, "FILE", `"`+file+`"`, "LINE", fmt.Sprint(n+1)).Replace(want)
		})
		logtest.Equal(t, f.String(), got, want+"\n")
	}
}

func TestUniqueKeepsTheLastOfEachKey(t *testing.T) {
	got := rendered(t, handler.Options{Shape: handler.Shape{Fields: []string{"msg"}, Unique: true}}, func(l *slog.Logger) {
		l.With("a", 1, "b", `"a":{`, slog.Group("g", "x", 1, "x", 2), "a", 2).WithGroup("g").With("a", 3, "y", 1).
			Info("m", "y", json.RawMessage(`[{"k":1,"k":2},{"k":3}]`), slog.Group("", "a", 4))
	})
	logtest.Equal(t, "line", got, `{"msg":"m","b":"\"a\":{","a":2,"g":{"y":[{"k":2},{"k":3}],"a":4}}`+"\n")
}

// repeatsAKey reports whether the next value of d has an object with a key twice.
func repeatsAKey(d *json.Decoder) bool {
	open, _ := d.Token()
	if open != json.Delim('{') && open != json.Delim('[') {
		return false
	}
	for seen := map[json.Token]bool{}; d.More(); {
		if open == json.Delim('{') {
			key, _ := d.Token()
			if seen[key] {
				return true
			}
			seen[key] = true
		}
		if repeatsAKey(d) {
			return true
		}
	}
	_, _ = d.Token()
	return false
}

// A parser keeps the last of repeated keys, so it must read the same with Unique.
func TestShapedAttrsAreThoseOfSlog(t *testing.T) {
	for seed := range uint64(1500) {
		random := logtest.NewRandom(seed)
		chain, r := random.Chain(), random.Record(0)
		var theirs, all, unique bytes.Buffer
		fields := []string{"data=attrs"}
		for _, h := range []slog.Handler{
			slog.NewJSONHandler(&theirs, nil).WithGroup("data"),
			handler.NewJSON(&all, &handler.Options{Shape: handler.Shape{Fields: fields}}),
			handler.NewJSON(&unique, &handler.Options{Shape: handler.Shape{Fields: fields, Unique: true}}),
		} {
			logtest.OK(t, chain(h).Handle(t.Context(), r))
		}
		if !strings.HasSuffix(theirs.String(), all.String()[1:]) ||
			!reflect.DeepEqual(logtest.Records(t, unique.String())[0]["data"], logtest.Records(t, theirs.String())[0]["data"]) ||
			repeatsAKey(json.NewDecoder(bytes.NewReader(unique.Bytes()))) {
			t.Fatalf("seed %d:\nslog   %sall    %sunique %s", seed, &theirs, &all, &unique)
		}
	}
}

func FuzzShape(f *testing.F) {
	f.Add("ts=time:utc:unix,level:upper,req.id,d=attrs", `{"a":{"a":1,"a":"\\"},"a":[{}]}`)
	f.Add("v,=,.", `"\":"`)
	f.Fuzz(func(t *testing.T, fields, raw string) {
		opts := handler.Options{Shape: handler.Shape{Fields: strings.Split(fields, ","), Unique: true}}
		if opts.Check() != nil {
			return
		}
		out := rendered(t, opts, func(l *slog.Logger) { slowQuery(l.With("v", json.RawMessage(raw), raw, 1)) })
		if !json.Valid([]byte(out)) {
			t.Errorf("not JSON: %s", out)
		}
	})
}
