package format

import (
	"encoding/binary"
	"encoding/hex"
	"encoding/json"
	"log/slog"
	"math/rand/v2"
	"slices"
	"strconv"
	"time"

	"github.com/slogway/slogway/internal/value"
)

// builtins are the parts of a record besides its attrs, as ReplaceAttr left them.
type builtins struct {
	time    time.Time
	level   slog.Level
	message string
	pc      uintptr
	source  *slog.Source // nil if no field needs it, or ReplaceAttr has removed it
	id      [16]byte     // zero until a field asks for it

	// A field is overridden if ReplaceAttr has removed it or changed its type, and is
	// then written from overrides. Both arrays are indexed by fieldKind.
	overridden [messageField + 1]bool
	overrides  *builtinAttrs
}

func (b *Buffer) readBuiltins(h *builtins, r *slog.Record) {
	h.time, h.level, h.message, h.pc = r.Time, r.Level, r.Message, r.PC
	withSource := b.plan.source || b.AddSource && b.Syntax == Pretty
	if b.ReplaceAttr == nil {
		if withSource {
			h.source = &sourceOf(r.PC).Source
		}
		return
	}

	got := b.replaceBuiltins(r, withSource)
	h.overrides = &got
	for kind, a := range h.overrides {
		h.overridden[kind] = a.Key == "" || !h.accept(fieldKind(kind), a.Value)
	}
	h.overridden[sourceField] = true // the cached encoding would miss any edit
}

// accept stores v as a built-in field if it has that field's type, and reports whether
// it did.
func (h *builtins) accept(kind fieldKind, v slog.Value) (ok bool) {
	switch kind {
	case timeField:
		if ok = v.Kind() == slog.KindTime; ok {
			h.time = v.Time()
		}
	case levelField:
		var l slog.Level
		if l, ok = levelIn(v); ok {
			h.level = l
		}
	case sourceField:
		h.source, ok = v.Any().(*slog.Source)
	default:
		if ok = v.Kind() == slog.KindString; ok {
			h.message = v.String()
		}
	}
	return ok
}

// A valueKind tells what a field has written: nothing, text or a number.
type valueKind uint8

const (
	absent valueKind = iota
	textValue
	numberValue
)

// fieldValue appends the value of f, encoded if the syntax is JSON and otherwise as
// unescaped text. It does not handle attrsField, which each syntax writes itself.
func (b *Buffer) fieldValue(f *field, h *builtins) valueKind {
	if f.kind <= messageField && h.overridden[f.kind] {
		return b.override(h.overrides[f.kind])
	}

	start := len(b.B)
	switch f.kind {
	case timeField:
		if h.time.IsZero() {
			return absent
		}
		if b.Syntax == JSON && f.time.isRFC3339() { // it needs no escapes
			b.B, _ = b.appendTime(append(b.B, '"'), h.time, &f.time)
			b.B = append(b.B, '"')
			return textValue
		}
		var isNumber bool
		if b.B, isNumber = b.appendTime(b.B, h.time, &f.time); isNumber {
			return numberValue
		}
		return b.quoteFrom(start)
	case elapsedField:
		if h.time.IsZero() {
			return absent
		}
		b.B = b.plan.appendElapsed(b.B, h.time)
		return numberValue
	case idField:
		b.B = h.appendID(b.B)
		return b.quoteFrom(start)
	case levelField:
		return b.text(f.levels.of(h.level))
	case ownLevelField:
		if name := b.ownName(h.level); name != "" {
			return b.text(name)
		}
		return absent
	case messageField:
		return b.text(h.message)
	case constantField:
		return b.text(f.text)
	case channelField, attrField:
		c := &b.extracted.cells[f.cell]
		b.B = append(b.B, c.text...)
		return c.kind
	}
	return b.sourceValue(f.kind, h)
}

// override appends what ReplaceAttr has made of a built-in field.
func (b *Buffer) override(a slog.Attr) valueKind {
	if a.Key == "" {
		return absent
	}
	b.builtin = true
	kind := b.bare(a.Key, a.Value)
	b.builtin = false
	return kind
}

func (b *Buffer) sourceValue(kind fieldKind, h *builtins) valueKind {
	switch {
	case h.source == nil || *h.source == slog.Source{}:
		return absent
	case kind == fileField:
		return b.text(h.source.File)
	case kind == functionField:
		return b.text(h.source.Function)
	case kind == lineField:
		b.B = appendInt(b.B, int64(h.source.Line))
		return numberValue
	case b.Syntax == JSON:
		b.B = append(b.B, sourceOf(h.pc).json[len(`,"source":`):]...)
	default:
		b.B = appendFileLine(b.B, h.source)
	}
	return textValue
}

func appendFileLine(out []byte, src *slog.Source) []byte {
	return appendInt(append(append(out, src.File...), ':'), int64(src.Line))
}

// appendID appends the record's random UUID, of version 4.
func (h *builtins) appendID(out []byte) []byte {
	if h.id == [16]byte{} {
		binary.BigEndian.PutUint64(h.id[:8], rand.Uint64()&^0xf000|0x4000)
		binary.BigEndian.PutUint64(h.id[8:], rand.Uint64()>>2|1<<63)
	}
	rest := h.id[:]
	for _, n := range [...]int{4, 2, 2, 2} {
		out, rest = append(hex.AppendEncode(out, rest[:n]), '-'), rest[n:]
	}
	return hex.AppendEncode(out, rest)
}

// text appends a string. In JSON, b.B must not be empty, because appendJSONString
// rewrites the byte before the string.
func (b *Buffer) text(s string) valueKind {
	if last := len(b.B) - 1; b.Syntax == JSON {
		b.B = appendJSONString(b.B[:last], b.B[last], s)
	} else {
		b.B = append(b.B, s...)
	}
	return textValue
}

// quoteFrom turns b.B[start:] into a JSON string, if the syntax is JSON.
func (b *Buffer) quoteFrom(start int) valueKind {
	if b.Syntax != JSON {
		return textValue
	}
	if text := b.B[start:]; isPlain(text) {
		b.B = append(b.B, `""`...)
		copy(b.B[start+1:], b.B[start:start+len(text)])
		b.B[start] = '"'
		return textValue
	}
	s := string(b.B[start:])
	b.B = b.B[:start]
	return b.text(s)
}

// bare appends a resolved value without its key, encoded as by fieldValue.
func (b *Buffer) bare(key string, v slog.Value) valueKind {
	kind, start := v.Kind(), len(b.B)
	if b.Syntax != JSON {
		if value.IsScalar(kind) {
			return b.scalarText(v, kind)
		}
		if src, ok := v.Any().(*slog.Source); ok {
			if src == nil || *src == (slog.Source{}) {
				return absent
			}
			b.B = appendFileLine(b.B, src)
			return textValue
		}
		if kind == slog.KindAny && b.Syntax != CSV {
			text, _ := value.Text(v.Any())
			return b.text(text)
		}
	}

	opened := b.opened
	if b.attrsInJSON() {
		b.opened = len(b.groups) // keeps write from opening the enclosing groups
	}
	b.write(key, v, kind)
	if b.opened = opened; len(b.B) == start {
		return absent
	}
	from := start + 1 // past the separator
	if b.attrsInJSON() {
		from = value.EndOfString(b.B, from) + 1 // past the key and its colon
	}
	b.B = slices.Delete(b.B, start, from)
	if b.Syntax == CSV && b.B[start] == '"' {
		var s string
		_ = json.Unmarshal(b.B[start:], &s) // write has produced valid JSON
		b.B = append(b.B[:start], s...)
	}
	return textValue
}

func (b *Buffer) scalarText(v slog.Value, kind slog.Kind) valueKind {
	switch kind {
	case slog.KindInt64:
		b.B = appendInt(b.B, v.Int64())
		return numberValue
	case slog.KindUint64:
		b.B = strconv.AppendUint(b.B, v.Uint64(), 10)
		return numberValue
	case slog.KindFloat64:
		if name := value.NonFinite(v.Float64()); name != "" {
			return b.text(name)
		}
		b.B = appendJSONFloat(b.B, v.Float64(), 64)
		return numberValue
	case slog.KindBool:
		b.B = strconv.AppendBool(b.B, v.Bool())
	case slog.KindDuration:
		b.B = append(b.B, v.Duration().String()...)
	case slog.KindTime:
		b.B = b.clock.appendMilli(b.B, v.Time())
	default:
		b.B = append(b.B, v.String()...)
	}
	return textValue
}
