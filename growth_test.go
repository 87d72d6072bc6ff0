package slogway_test

import (
	"fmt"
	"io"
	"log/slog"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/slogway/slogway"
	"github.com/slogway/slogway/handler"
	"github.com/slogway/slogway/internal/dev/logtest"
	"github.com/slogway/slogway/rolling"
)

func chain(l *slog.Logger, depth int) *slog.Logger {
	for i := range depth {
		l = l.With("key", i)
	}
	return l
}

func TestChainOfWithTakesLinearMemoryAndKeepsEveryAttr(t *testing.T) {
	for _, format := range []handler.Format{handler.JSON, handler.Text, handler.Pretty, handler.CSV} {
		var w logtest.Writer
		use(t, &slogway.Options{Writer: &w, Format: format}, func(_ *slogway.Handler, l *slog.Logger) {
			var before, after runtime.MemStats
			runtime.ReadMemStats(&before)
			middle := chain(l, 5000).WithGroup("g")
			end := chain(middle, 5000)
			runtime.ReadMemStats(&after)
			if each := (after.TotalAlloc - before.TotalAlloc) / 10_000; each > 5000 {
				t.Errorf("%s: %d bytes for each With", format, each)
			}
			middle.With("other", 1).Info("m")
			end.Info("m")
		})
		logtest.Equal(t, "attrs", strings.Count(w.String(), "key"), 15_000)
		logtest.Equal(t, "the sibling's attr", strings.Count(w.String(), "other"), 1)
	}
	var ours, theirs logtest.Writer
	chain(slog.New(handler.NewJSON(&ours, &handler.Options{ReplaceAttr: logtest.NoTime})).WithGroup("g"), 500).Info("m")
	chain(slog.New(slog.NewJSONHandler(&theirs, &slog.HandlerOptions{ReplaceAttr: logtest.NoTime})).WithGroup("g"), 500).Info("m")
	logtest.Equal(t, "the line", ours.String(), theirs.String())
}

func BenchmarkChainOfWith(b *testing.B) {
	h, err := slogway.New(&slogway.Options{Writer: io.Discard})
	logtest.OK(b, err)
	defer h.Close()
	for name, h := range map[string]slog.Handler{"slogway": h, "slog": slog.NewJSONHandler(io.Discard, nil)} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				chain(slog.New(h), 10_000).Info("m")
			}
		})
	}
}

func BenchmarkChannelUnderManyRules(b *testing.B) {
	for _, pattern := range []string{"service%d=debug,", "*:part%d=warn,"} {
		var spec strings.Builder
		for i := range 1000 {
			fmt.Fprintf(&spec, pattern, i)
		}
		h, err := slogway.New(&slogway.Options{Writer: io.Discard, Spec: spec.String()})
		logtest.OK(b, err)
		b.Run(pattern, func(b *testing.B) {
			for l := slog.New(h); b.Loop(); {
				l.With("channel", "service500:pool").Enabled(b.Context(), slog.LevelDebug)
			}
		})
		logtest.OK(b, h.Close())
	}
}

// BenchmarkRollBesideManyFiles includes the cleanup, for which OnFinish waits.
func BenchmarkRollBesideManyFiles(b *testing.B) {
	dir, finished := b.TempDir(), make(chan string)
	for i := range 10_000 {
		logtest.OK(b, os.WriteFile(filepath.Join(dir, fmt.Sprintf("app.%d.log", i+1)), []byte("{}\n"), 0o600))
	}
	h, err := rolling.New(filepath.Join(dir, "app.log"), &rolling.Options{
		Size: 1 << 20, Total: 1 << 40, Age: rolling.Weekly, OnFinish: func(path string) { finished <- path },
	})
	logtest.OK(b, err)
	defer h.Close()
	for b.Loop() {
		slog.New(h).Info("m")
		logtest.OK(b, h.Rotate())
		<-finished
	}
}
