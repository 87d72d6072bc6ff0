package slogway_test

import (
	"io"
	"log/slog"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"testing/slogtest"

	"github.com/slogway/slogway"
	"github.com/slogway/slogway/channels"
	"github.com/slogway/slogway/handler"
	"github.com/slogway/slogway/internal/dev/logtest"
	"github.com/slogway/slogway/rolling"
	"github.com/slogway/slogway/splitfd"
	"github.com/slogway/slogway/worker"
)

// A leaf makes a handler that writes, and a function that reads what it wrote.
type leaf func(*testing.T) (h slog.Handler, read func() map[string]any)

func onWriter(parse func(*testing.T, string) map[string]any, newHandler func(io.Writer) slog.Handler) leaf {
	return func(t *testing.T) (slog.Handler, func() map[string]any) {
		var w logtest.Writer
		return newHandler(&w), func() map[string]any { return parse(t, w.String()) }
	}
}

func onFile(name string, newHandler func(dir string) (slog.Handler, error)) leaf {
	return func(t *testing.T) (slog.Handler, func() map[string]any) {
		dir := t.TempDir()
		h, err := newHandler(dir)
		logtest.OK(t, err)
		return h, func() map[string]any { return parseJSON(t, logtest.Read(t, filepath.Join(dir, name))) }
	}
}

var leaves = map[string]leaf{
	"json": onWriter(parseJSON, func(w io.Writer) slog.Handler { return handler.NewJSON(w, nil) }),
	"text": onWriter(parseText, func(w io.Writer) slog.Handler { return handler.New(w, &handler.Options{Format: handler.Text}) }),
	"pretty": onWriter(parsePretty, func(w io.Writer) slog.Handler {
		return handler.New(w, &handler.Options{Format: handler.Pretty})
	}),
	"slog":    onWriter(parseJSON, func(w io.Writer) slog.Handler { return slog.NewJSONHandler(w, nil) }),
	"splitfd": onWriter(parseJSON, func(w io.Writer) slog.Handler { return splitfd.New(&splitfd.Options{Stdout: w, Stderr: w}) }),
	"rolling": onFile("app.log", func(dir string) (slog.Handler, error) { return rolling.New(dir+"/", nil) }),
	"placeholders": onFile("_default.log", func(dir string) (slog.Handler, error) {
		return rolling.New(dir+"/{tenant}", nil)
	}),
	"root": onFile("app.1.log", func(dir string) (slog.Handler, error) {
		return slogway.New(&slogway.Options{Output: dir + "/app.log?size=1m," + dir + "/own.log?log=debug"})
	}),
}

var wrappers = map[string]func(slog.Handler) slog.Handler{
	"alone":    func(h slog.Handler) slog.Handler { return h },
	"worker":   func(h slog.Handler) slog.Handler { return worker.New(h, nil) },
	"fanout":   func(h slog.Handler) slog.Handler { return handler.Fanout(h, handler.NewJSON(io.Discard, nil)) },
	"splitfd":  func(h slog.Handler) slog.Handler { return splitfd.New(&splitfd.Options{Low: h, Stderr: io.Discard}) },
	"channels": func(h slog.Handler) slog.Handler { return channels.New(h, nil) },
}

func conform(t *testing.T, newLeaf leaf, wrap func(slog.Handler) slog.Handler) {
	var tree slog.Handler
	var read func() map[string]any
	slogtest.Run(t, func(t *testing.T) slog.Handler {
		tree, read = newLeaf(t)
		tree = wrap(tree)
		return tree
	}, func(t *testing.T) map[string]any {
		logtest.OK(t, handler.Close(tree))
		return read()
	})
}

func TestSlogtest(t *testing.T) {
	for leafName, newLeaf := range leaves {
		for outerName, outer := range wrappers {
			for innerName, inner := range wrappers {
				t.Run(outerName+"/"+innerName+"/"+leafName, func(t *testing.T) {
					conform(t, newLeaf, func(h slog.Handler) slog.Handler { return outer(inner(h)) })
				})
			}
		}
	}
}

// onChannel is a logger from channels.Get, with the tree to close beside it.
type onChannel struct {
	slog.Handler
	tree slog.Handler
}

func (h onChannel) Unwrap() slog.Handler { return h.tree }

func TestSlogtestOnAChannel(t *testing.T) {
	logtest.KeepDefault(t)
	for name, newLeaf := range leaves {
		t.Run(name, func(t *testing.T) {
			conform(t, newLeaf, func(h slog.Handler) slog.Handler {
				slog.SetDefault(slog.New(h))
				return onChannel{channels.Get("db").Handler(), h}
			})
		})
	}
}

func parseJSON(t *testing.T, text string) map[string]any {
	t.Helper()
	records := logtest.Records(t, text)
	if len(records) != 1 {
		t.Fatalf("want one line, got %q", text)
	}
	return records[0]
}

var textField = regexp.MustCompile(`([^\s=]+)=("(?:[^"\\]|\\.)*"|\S*)`)

func parseText(_ *testing.T, text string) map[string]any {
	record := map[string]any{}
	for _, m := range textField.FindAllStringSubmatch(text, -1) {
		group, keys := record, strings.Split(m[1], ".")
		for _, key := range keys[:len(keys)-1] {
			if group[key] == nil {
				group[key] = map[string]any{}
			}
			group = group[key].(map[string]any)
		}
		if unquoted, err := strconv.Unquote(m[2]); err == nil {
			m[2] = unquoted
		}
		group[keys[len(keys)-1]] = m[2]
	}
	return record
}

var prettyHead = regexp.MustCompile(`^([\d:.]+ )?(INF) (?:\[\w+\] )?(\w+)`)

func parsePretty(t *testing.T, text string) map[string]any {
	t.Helper()
	head := prettyHead.FindStringSubmatch(text)
	if head == nil {
		t.Fatalf("no head in %q", text)
	}
	record := parseText(t, text)
	record[slog.LevelKey], record[slog.MessageKey] = head[2], head[3]
	if head[1] != "" {
		record[slog.TimeKey] = head[1]
	}
	return record
}
