package format_test

import (
	"encoding/json"
	"log/slog"
	"testing"

	"github.com/slogway/slogway/internal/format"
)

func FuzzReadJSON(f *testing.F) {
	for _, line := range []string{
		`{"time":"2024-05-06T07:08:09Z","level":"INFO","msg":"m","g":{"a":[1,{"b":"}"}],"e":{ }}}`,
		` { "Level" : 30 , "ts" : 1714979289.5 , "message" : "\"\\" , "" : -0.0e1 } `, `{}`,
	} {
		f.Add([]byte(line))
	}
	enc := format.NewEncoder(format.Config{})
	f.Fuzz(func(t *testing.T, line []byte) {
		r, ok := format.ReadJSON(line, slog.LevelInfo)
		if !ok {
			return
		}
		var b format.Buffer
		enc.Append(&b, &r)
		again, ok := format.ReadJSON(b.B, slog.LevelError)
		if !json.Valid(b.B) || !ok || again.Level != r.Level {
			t.Fatalf("%q was written as %q", line, b.B)
		}
	})
}
