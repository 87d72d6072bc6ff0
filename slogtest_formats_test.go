package slogway_test

import (
	"bytes"
	"context"
	"encoding/csv"
	"io"
	"log/slog"
	"strings"
	"testing"

	"github.com/slogway/slogway/handler"
	"github.com/slogway/slogway/internal/dev/logtest"
)

func inFormat(opts handler.Options, parse func(*testing.T, string) map[string]any) leaf {
	return onWriter(parse, func(w io.Writer) slog.Handler { return handler.New(w, &opts) })
}

// renamedJSON parses JSON that has other keys for the time, level and message.
func renamedJSON(keys ...string) func(*testing.T, string) map[string]any {
	return func(t *testing.T, text string) map[string]any {
		record := parseJSON(t, text)
		for i, usual := range []string{slog.TimeKey, slog.LevelKey, slog.MessageKey} {
			if v, ok := record[keys[i]]; ok {
				record[usual] = v
			}
		}
		return record
	}
}

func parseCSV(t *testing.T, text string) map[string]any {
	rows, err := csv.NewReader(strings.NewReader(text)).ReadAll()
	logtest.OK(t, err)
	logtest.Equal(t, "rows", len(rows), 2)
	record := parseJSON(t, rows[1][4]+"\n")
	for i, cell := range rows[1][:4] {
		if cell != "" {
			record[rows[0][i]] = cell
		}
	}
	return record
}

// parseTemplate takes an empty time for none.
func parseTemplate(t *testing.T, text string) map[string]any {
	return parseText(t, strings.TrimPrefix(text, "time= "))
}

// viaSlog is a Formatter that hands the record to slog.JSONHandler.
func viaSlog(b []byte, _ string, r slog.Record) []byte {
	w := bytes.NewBuffer(b)
	_ = slog.NewJSONHandler(w, nil).Handle(context.Background(), r) // a buffer does not fail
	return w.Bytes()
}

// Raw is missing, since it has no attrs to test.
func TestSlogtestInEveryFormat(t *testing.T) {
	shape := handler.Shape{Fields: []string{"ts=time:unix", "attrs", "lvl=level:lower", "text=msg"}, Unique: true}
	for name, newLeaf := range map[string]leaf{
		"csv":       inFormat(handler.Options{Format: handler.CSV}, parseCSV),
		"template":  inFormat(handler.Options{Format: "time={time} level={level} msg={msg} {attrs}"}, parseTemplate),
		"formatter": inFormat(handler.Options{Formatter: viaSlog}, parseJSON),
		"shape":     inFormat(handler.Options{Shape: shape}, renamedJSON("ts", "lvl", "text")),
		"gcp":       inFormat(handler.Options{Format: handler.GCP}, renamedJSON("time", "severity", "message")),
		"ecs":       inFormat(handler.Options{Format: handler.ECS}, renamedJSON("@timestamp", "log.level", "message")),
		"datadog":   inFormat(handler.Options{Format: handler.Datadog}, renamedJSON("timestamp", "status", "message")),
		"pretty with formatters": inFormat(handler.Options{
			Format: handler.Pretty, Style: handler.Style{Channels: map[string]handler.Formatter{"other": viaSlog}},
		}, parsePretty),
	} {
		for wrapperName, wrap := range wrappers {
			t.Run(wrapperName+"/"+name, func(t *testing.T) { conform(t, newLeaf, wrap) })
		}
	}
}
