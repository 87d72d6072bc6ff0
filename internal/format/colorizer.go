package format

import (
	"bytes"
	"context"
	"log/slog"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/lmittmann/tint"

	"github.com/slogway/slogway/internal/value"
)

// A colorizer uses tint to format and colour a few words, or one attr.
//
// Logged text is not safe to give to tint, which passes ESC to the terminal, turns the
// four characters `\x1b` into ESC, and truncates a value at an invalid byte. Such a key
// or value is given to tint as a placeholder, which is then replaced by the quoted
// text.
type colorizer struct {
	handlers  map[tintMode]slog.Handler
	words     words // what tint gets for its built-in fields
	out       bytes.Buffer
	originals []string // the texts that the placeholders stand for, in order
}

// words are up to three texts that tint writes in the places of the time, the level and
// the message: unquoted, with spaces between. An attr with no key is left out.
type words struct{ faint, first, second slog.Attr }

const placeholder = "\ufffc" // OBJECT REPLACEMENT CHARACTER

// A tintMode selects one of a colorizer's handlers.
type tintMode struct{ color, words bool }

func (b *Buffer) colorizer() *colorizer {
	if b.tint == nil {
		b.tint = &colorizer{handlers: map[tintMode]slog.Handler{}}
	}
	return b.tint
}

// render returns tint's line for r. The result is valid until the next call.
func (p *colorizer) render(how tintMode, r slog.Record) []byte {
	h := p.handlers[how]
	if h == nil {
		opts := &tint.Options{NoColor: !how.color, ReplaceAttr: dropLevel}
		if how.words {
			opts.ReplaceAttr = p.word
		}
		h = tint.NewTextHandler(&p.out, opts)
		p.handlers[how] = h
	}
	if p.out.Reset(); p.out.Cap() > maxIdle {
		p.out = bytes.Buffer{}
	}
	_ = h.Handle(context.Background(), r) // a bytes.Buffer does not fail
	return bytes.TrimSuffix(p.out.Bytes(), []byte{'\n'})
}

// dropLevel removes the level, so that a record with no time and no message is written
// as a space and its one attr. That attr is never removed by mistake, because
// prettyField turns a logged Level into a string.
func dropLevel(_ []string, a slog.Attr) slog.Attr {
	if _, ok := levelIn(a.Value); ok {
		return slog.Attr{}
	}
	return a
}

// word replaces one of tint's built-in fields by the matching one of p.words.
func (p *colorizer) word(_ []string, a slog.Attr) slog.Attr {
	switch a.Key {
	case slog.TimeKey:
		return p.words.faint
	case slog.LevelKey:
		return p.words.first
	}
	return p.words.second
}

// wordOf returns text as one of the words. It escapes the text, since tint does not.
func wordOf(text string) slog.Attr {
	if text == "" {
		return slog.Attr{}
	}
	return slog.String("word", string(value.AppendPrintable(nil, text)))
}

func (b *Buffer) appendWords(out []byte, w words) []byte {
	p := b.colorizer()
	p.words = w
	out = append(out, p.render(tintMode{b.Color, true}, slog.Record{Time: time.Unix(0, 0)})...)
	p.words = words{}
	return out
}

// resolve resolves a value. It keeps the colours in it only if they will be shown.
func (b *Buffer) resolve(v slog.Value) slog.Value {
	if b.Color && !b.builtin {
		return value.ResolveTinted(v)
	}
	return value.Resolve(v)
}

// takeTint moves the colour of a value from resolve to b.attrTint, and returns the bare value.
func (b *Buffer) takeTint(v slog.Value) (slog.Value, slog.Kind) {
	v, b.attrTint = value.SplitTint(v)
	return v, v.Kind()
}

// appendAttr appends a space, and key=v. A string in v is quoted if it needs that.
func (b *Buffer) appendAttr(out []byte, key string, v slog.Value, color value.Tint) []byte {
	p := b.colorizer()
	a := slog.Attr{Key: p.protect(key), Value: v}
	if v.Kind() == slog.KindString {
		a.Value = slog.StringValue(p.protect(v.String()))
	}
	a.Value = color.Apply(a.Value)

	var r slog.Record
	r.AddAttrs(a)
	rest := p.render(tintMode{color: b.Color}, r)
	for _, text := range p.originals {
		var before []byte
		before, rest, _ = bytes.Cut(rest, []byte(placeholder))
		out = strconv.AppendQuote(append(out, before...), text)
	}
	p.originals = nil
	return append(out, rest...)
}

// protect returns s if it is safe to give to tint. Otherwise it saves s in p.originals
// and returns the placeholder.
func (p *colorizer) protect(s string) string {
	risky := func(r rune) bool { return r == utf8.RuneError || !unicode.IsPrint(r) }
	if !strings.ContainsFunc(s, risky) && !strings.Contains(s, `\x1b`) && !strings.Contains(s, placeholder) {
		return s
	}
	p.originals = append(p.originals, s)
	return placeholder
}
