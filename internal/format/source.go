package format

import (
	"log/slog"
	"strconv"

	"github.com/slogway/slogway/internal/stack"
)

// A sourceLocation is the position of a log call, with its source field already encoded
// as JSON and as text.
type sourceLocation struct {
	slog.Source
	json, text []byte
}

var (
	locations       stack.SiteCache[sourceLocation]
	unknownLocation sourceLocation
)

func sourceOf(pc uintptr) *sourceLocation {
	if s := locations.Get(pc); s != nil {
		return s
	}
	src := slog.Record{PC: pc}.Source()
	if src == nil || src.Function == "" && src.File == "" {
		return &unknownLocation
	}
	s := &sourceLocation{Source: *src}
	encode := func(syntax Syntax) []byte {
		b := Buffer{Config: &Config{Syntax: syntax}}
		b.source(slog.SourceKey, &s.Source)
		return b.B
	}
	s.json, s.text = encode(JSON), encode(Text)
	return locations.Put(pc, *s)
}

// source writes src as a group of its nonzero fields in JSON, and as file:line in the
// other syntaxes.
func (b *Buffer) source(key string, src *slog.Source) {
	if src == nil || *src == (slog.Source{}) {
		return
	}
	if !b.attrsInJSON() {
		b.write(key, slog.StringValue(src.File+":"+strconv.Itoa(src.Line)), slog.KindString)
		return
	}
	known := make([]slog.Attr, 0, 3)
	if src.Function != "" {
		known = append(known, slog.String("function", src.Function))
	}
	if src.File != "" {
		known = append(known, slog.String("file", src.File))
	}
	if src.Line != 0 {
		known = append(known, slog.Int("line", src.Line))
	}
	b.group(key, known)
}
