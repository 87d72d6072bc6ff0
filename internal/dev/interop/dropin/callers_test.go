package dropin

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"strings"
	"testing"

	chilog "github.com/go-chi/httplog/v3"
	"github.com/go-logr/logr"
	"go.uber.org/fx"
	"go.uber.org/fx/fxevent"

	"github.com/slogway/slogway"
	"github.com/slogway/slogway/channels"
	"github.com/slogway/slogway/handler/httplog"
	"github.com/slogway/slogway/internal/dev/logtest"
)

func TestMain(m *testing.M) { logtest.Main(m, nil) }

// setUp makes the usual tree the default, with a file for its output. The function
// that it returns closes the tree and reads the file.
func setUp(t *testing.T, spec string) (h *slogway.Handler, records func() []map[string]any) {
	t.Helper()
	logtest.KeepDefault(t)
	path := filepath.Join(t.TempDir(), "app.log")
	h, err := slogway.Setup(&slogway.Options{
		Spec: spec, Output: "file:" + strings.ReplaceAll(path, ",", "%2C"), AddSource: true, OnError: func(err error) { t.Error(err) },
	})
	logtest.OK(t, err)
	t.Cleanup(func() { logtest.OK(t, h.Close()) })
	return h, func() []map[string]any {
		logtest.OK(t, h.Close())
		return logtest.Records(t, logtest.Read(t, path))
	}
}

// pick returns a line for each record, with its values for the keys, or "-".
func pick(records []map[string]any, keys ...string) string {
	var text strings.Builder
	for _, r := range records {
		var values []string
		for _, key := range keys {
			if r[key] == nil {
				values = append(values, "-")
			} else {
				values = append(values, fmt.Sprint(r[key]))
			}
		}
		fmt.Fprintln(&text, strings.Join(values, " "))
	}
	return text.String()
}

// serve asks a server with that error log for each path, and waits for it to end.
func serve(t *testing.T, h http.Handler, errorLog *log.Logger, paths ...string) {
	t.Helper()
	server := httptest.NewUnstartedServer(h)
	server.Config.ErrorLog = errorLog
	server.Config.SetKeepAlivesEnabled(false) // or the client would try again after a panic
	server.Start()
	defer server.Close()
	for _, path := range paths {
		resp, err := server.Client().Get(server.URL + path)
		if !errors.Is(err, io.EOF) {
			logtest.OK(t, err)
			logtest.OK(t, resp.Body.Close())
		}
	}
}

func TestErrorLogOfAServerGivesOneRecordForAPanic(t *testing.T) {
	for want, errorLog := range map[string]func() *log.Logger{
		"INFO -\n":     func() *log.Logger { return nil }, // the server falls back on package log
		"ERROR http\n": func() *log.Logger { return slog.NewLogLogger(channels.Get("http").Handler(), slog.LevelError) },
	} {
		t.Run(want, func(t *testing.T) {
			_, read := setUp(t, "info")
			serve(t, http.HandlerFunc(func(http.ResponseWriter, *http.Request) { panic("boom") }), errorLog(), "/")
			records := read()
			logtest.Equal(t, "records", pick(records, "level", "channel"), want)
			logtest.Contains(t, pick(records, "msg"), "http: panic serving", "boom\ngoroutine ")
			logtest.Contains(t, pick(records, "source"), "net/http/server.go")
		})
	}
}

func TestErrorLogOfAServerFollowsTheRules(t *testing.T) {
	h, read := setUp(t, "info,http:error")
	errorLog := slog.NewLogLogger(channels.Get("http").Handler(), slog.LevelWarn)
	twice := http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.WriteHeader(http.StatusOK)
		w.WriteHeader(http.StatusOK)
	})
	serve(t, twice, errorLog, "/")
	spec := h.Router().Spec()
	logtest.OK(t, spec.UnmarshalText([]byte("http:warn")))
	h.Router().SetSpec(spec)
	serve(t, twice, errorLog, "/")

	logtest.Equal(t, "complaints", strings.Count(pick(read(), "level", "channel", "msg"), "WARN http http: superfluous"), 1)
}

func TestLogrKeepsItsVerbosityNamesAndCaller(t *testing.T) {
	h, read := setUp(t, "info,operator:debug")
	plain := logr.FromSlogHandler(h)
	operator := plain.WithValues("channel", "operator").WithName("pods")

	plain.V(1).Info("hidden")
	plain.Info("started", "n", 1)
	operator.V(4).Info("synced", "n", 2)
	operator.V(5).Info("hidden")
	operator.Error(errors.New("gone"), "failed")
	slog.New(logr.ToSlogHandler(operator)).Warn("there and back") // logr hands back our handler, without its name

	records := read()
	logtest.Equal(t, "records", pick(records, "level", "channel", "logger", "msg", "n", "err"), ""+
		"INFO - - started 1 -\n"+
		"DEBUG operator pods synced 2 -\n"+
		"ERROR operator pods failed - gone\n"+
		"WARN operator - there and back - -\n")
	logtest.Equal(t, "records from here", strings.Count(pick(records, "source"), "callers_test.go"), len(records))
}

func TestFxLogsOnAChannel(t *testing.T) {
	for spec, wantStart := range map[string]bool{"warn,fx:info": true, "info,fx:error": false} {
		t.Run(spec, func(t *testing.T) {
			_, read := setUp(t, spec)
			app := fx.New(
				fx.WithLogger(func() fxevent.Logger { return &fxevent.SlogLogger{Logger: channels.Get("fx")} }),
				fx.Invoke(func(life fx.Lifecycle) {
					life.Append(fx.StopHook(func() error { return errors.New("still busy") }))
				}),
			)
			logtest.OK(t, app.Start(context.Background()))
			logtest.Contains(t, fmt.Sprint(app.Stop(context.Background())), "still busy")

			got := pick(read(), "level", "channel", "msg", "error")
			logtest.Contains(t, got, "ERROR fx OnStop hook failed still busy\n")
			logtest.Equal(t, "the start is logged", strings.Contains(got, "INFO fx started -\n"), wantStart)
		})
	}
}

func TestRequestLoggerOfChiGainsTheRequestID(t *testing.T) {
	_, read := setUp(t, "off,chi:warn")
	mux := http.NewServeMux()
	mux.HandleFunc("/ok", func(http.ResponseWriter, *http.Request) {})
	mux.HandleFunc("/panic", func(http.ResponseWriter, *http.Request) { panic("boom") })
	logged := chilog.RequestLogger(channels.Get("chi"), &chilog.Options{Schema: chilog.SchemaECS, RecoverPanics: true})(mux)

	var ids string
	serve(t, httplog.Middleware(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path != "/ok" {
			ids += w.Header().Get("X-Request-Id") + "\n"
		}
		logged.ServeHTTP(w, r)
	}), nil), nil, "/ok", "/missing", "/panic")

	records := read()
	logtest.Equal(t, "records", pick(records, "level", "channel", "url.path", "http.response.status_code", "error.message"), ""+
		"WARN chi /missing 404 -\n"+
		"ERROR chi /panic 500 panic: boom\n")
	logtest.Equal(t, "ids", pick(records, "request_id"), ids)
}
