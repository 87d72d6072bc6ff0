package main

import (
	"encoding/json"
	"io"
	"log/slog"
	"testing"
	"time"

	goccy "github.com/goccy/go-json"
	segment "github.com/segmentio/encoding/json"

	"github.com/slogway/slogway/handler"
)

// BenchmarkMarshal weighs slogway's marshaler against JSON libraries. The libraries write only
// the value. slogway writes a whole line, so the time of "empty/slogway" is to be taken off.
func BenchmarkMarshal(b *testing.B) {
	h, buf := handler.NewJSON(io.Discard, nil), make([]byte, 0, 1024)
	line := func(b *testing.B, v slog.Value) {
		r := slog.NewRecord(time.Time{}, slog.LevelInfo, "", 0)
		r.AddAttrs(slog.Attr{Key: "v", Value: v})
		for b.Loop() {
			must(0, h.Handle(ctx, r))
		}
	}
	b.Run("empty/slogway", func(b *testing.B) { line(b, slog.BoolValue(true)) })

	for name, v := range map[string]any{"slice": aSlice, "address": anAddr, "map": aMap, "struct": anOrder} {
		b.Run(name+"/slogway", func(b *testing.B) { line(b, slog.AnyValue(v)) })
		for library, encode := range map[string]func(any) error{
			"encoding-json": json.NewEncoder(io.Discard).Encode,
			"goccy":         goccy.NewEncoder(io.Discard).Encode,
			"segmentio":     func(v any) error { _, err := segment.Append(buf, v, segment.SortMapKeys); return err },
		} {
			b.Run(name+"/"+library, func(b *testing.B) {
				for b.Loop() {
					must(0, encode(v))
				}
			})
		}
	}
}
