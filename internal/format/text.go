package format

import (
	"log/slog"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/slogway/slogway/internal/level"
	"github.com/slogway/slogway/internal/value"
)

func (b *Buffer) textHead(r *slog.Record) {
	out := b.B
	if !r.Time.IsZero() {
		out = b.clock.appendMilli(append(out, " time="...), r.Time)
	}
	if out = append(out, " level="...); b.ownName(r.Level) != "" {
		out = appendWord(out, b.ownName(r.Level))
	} else {
		out = append(out, level.Name(r.Level)...)
	}
	if b.AddSource {
		out = append(out, sourceOf(r.PC).text...)
	}
	b.B = appendWord(append(out, " msg="...), r.Message)
}

func (b *Buffer) textField(key string, v slog.Value, kind slog.Kind) {
	out := append(b.B, ' ') //nolint:gocritic // stored back below
	if !isBare(key) || slices.ContainsFunc(b.groups, func(g string) bool { return !isBare(g) }) {
		out = strconv.AppendQuote(out, b.dotted(key))
	} else {
		for _, g := range b.groups {
			out = append(append(out, g...), '.')
		}
		out = append(out, key...)
	}

	out = append(out, '=')
	switch kind {
	case slog.KindString:
		out = appendWord(out, v.String())
	case slog.KindInt64, slog.KindUint64, slog.KindFloat64, slog.KindBool, slog.KindDuration:
		out = appendNumeric(out, v, kind)
	case slog.KindTime:
		out = b.clock.appendMilli(out, v.Time())
	default:
		if text, isBytes := value.Text(v.Any()); isBytes {
			out = strconv.AppendQuote(out, text)
		} else {
			out = appendWord(out, text)
		}
	}
	b.B = out
}

// appendNumeric appends a number, a bool or a duration as text.
func appendNumeric(out []byte, v slog.Value, kind slog.Kind) []byte {
	switch kind {
	case slog.KindInt64:
		return appendInt(out, v.Int64())
	case slog.KindUint64:
		return strconv.AppendUint(out, v.Uint64(), 10)
	case slog.KindFloat64:
		return strconv.AppendFloat(out, v.Float64(), 'g', -1, 64)
	case slog.KindBool:
		return strconv.AppendBool(out, v.Bool())
	}
	return append(out, v.Duration().String()...)
}

// dotted returns key with the names of its groups before it.
func (b *Buffer) dotted(key string) string {
	if len(b.groups) == 0 {
		return key
	}
	return strings.Join(b.groups, ".") + "." + key
}

// appendWord appends s, in quotes unless it reads as one word without them.
func appendWord(b []byte, s string) []byte {
	if isBare(s) {
		return append(b, s...)
	}
	return strconv.AppendQuote(b, s)
}

func isBare(s string) bool {
	for _, r := range s {
		if r <= ' ' || r == '=' || r == '"' || r >= utf8.RuneSelf && (r == utf8.RuneError || !unicode.IsPrint(r)) {
			return false
		}
	}
	return s != ""
}
