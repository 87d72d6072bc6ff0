package slogway_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/url"
	"runtime"
	"strings"
	"testing"

	"github.com/slogway/slogway/handler"
	"github.com/slogway/slogway/internal/dev/logtest"
	"github.com/slogway/slogway/worker"
)

// cutText is the text of each string that [cutStrings] logs.
const cutText = "twenty bytes of text"

type label string

// cutStrings are the places in a record where a string may be.
var cutStrings = map[string]func(l *slog.Logger, s string){
	"message": func(l *slog.Logger, s string) { l.Info(s) },
	"key":     func(l *slog.Logger, s string) { l.Info("m", s, 1) },
	"value":   func(l *slog.Logger, s string) { l.Info("m", "k", s, "empty", s[:0]) },
	"group":   func(l *slog.Logger, s string) { l.Info("m", slog.Group(s, s, s)) },
	"error":   func(l *slog.Logger, s string) { l.Info("m", "a", errors.New(s), slog.Group("g", "b", errors.New(s))) },
	"slice":   func(l *slog.Logger, s string) { l.Info("m", "a", []string{s}, "b", []any{s}, "c", [1]string{s}) },
	"map":     func(l *slog.Logger, s string) { l.Info("m", "k", map[string]string{s: s}) },
	"struct": func(l *slog.Logger, s string) {
		l.Info("m", "a", struct{ S string }{s}, "b", &struct{ S label }{label(s)})
	},
	"URL":   func(l *slog.Logger, s string) { l.Info("m", "a", &url.URL{Opaque: s}) },
	"bound": func(l *slog.Logger, s string) { l.With(s, s).Info("m") },
}

// logCutStrings logs n records whose strings are each cut from one of 100 kB. It fails the
// test if those stay in memory.
func logCutStrings(t *testing.T, l *slog.Logger, n int, log func(*slog.Logger, string)) {
	t.Helper()
	const size = 100_000
	before, filler := logtest.Heap(), strings.Repeat("x", size)
	for range n {
		log(l, (cutText + filler)[:len(cutText)])
	}
	if grown := logtest.Heap() - before; grown > n*size/10 {
		t.Errorf("%d records keep %d bytes in use", n, grown)
	}
}

func TestWaitingRecordsDoNotPinLargeStrings(t *testing.T) {
	const n = 200
	for place, log := range cutStrings {
		t.Run("queued/"+place, func(t *testing.T) {
			w, release := logtest.Stalled()
			h := worker.New(logtest.Opaque{Handler: slog.NewJSONHandler(w, nil)}, nil)
			logCutStrings(t, slog.New(h), n, log)
			release()
			logtest.OK(t, h.Close())
			logtest.Equal(t, "lines", strings.Count(w.String(), "\n"), n)
			logtest.Contains(t, w.String(), cutText)
		})
		t.Run("paused/"+place, func(t *testing.T) {
			var w logtest.Writer
			h := handler.Fanout(slog.NewJSONHandler(&w, nil))
			logtest.OK(t, handler.Pause(h, ""))
			logCutStrings(t, slog.New(h), n, log)
			logtest.OK(t, h.Close())
			logtest.Equal(t, "lines", strings.Count(w.String(), "\n"), n)
			logtest.Contains(t, w.String(), cutText)
		})
	}
}

func TestQueuedErrorThatTheProgramHoldsKeepsItsIdentity(t *testing.T) {
	var got []any
	h := worker.New(logtest.Func(func(_ context.Context, r slog.Record) error {
		for a := range r.Attrs {
			got = append(got, a.Value.Any())
		}
		return nil
	}), nil)
	h.SetPaused(true)
	held := errors.New(strings.ToUpper("held"))
	slog.New(h).Info("m", "a", io.EOF, "b", held, "c", errors.New(strings.ToUpper("gone")))
	runtime.GC()
	logtest.OK(t, h.Close())
	logtest.Equal[any](t, "a sentinel", got[0], io.EOF)
	logtest.Equal[any](t, "one that is held", got[1], held)
	logtest.Equal(t, "one that is gone", fmt.Sprintf("%T %[1]v", got[2]), "*errors.errorString GONE")
}
