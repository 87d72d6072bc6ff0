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

// A painter has tint lay out and colour a few words, or one attr.
//
// Logged text does not go through tint as it is. tint passes ESC to the
// terminal, makes one of the four characters `\x1b`, and cuts a value short at
// an invalid byte. A key or value that it would get wrong is handed over as
// standIn, and quoted here in the place where that comes out.
type colorizer struct {
	handlers  map[tintMode]slog.Handler
	words     words // what tint gets for its built-in fields
	out       bytes.Buffer
	originals []string // the texts of the stand-ins, in order
}

// words are written unquoted, with spaces between. Those with no key are left out.
type words struct{ faint, first, second slog.Attr }

const placeholder = "\ufffc" // OBJECT REPLACEMENT CHARACTER

// A painting names one of a painter's handlers.
type tintMode struct{ color, words bool }

func (b *Buffer) colorizer() *colorizer {
	if b.tint == nil {
		b.tint = &colorizer{handlers: map[tintMode]slog.Handler{}}
	}
	return b.tint
}

// paint returns what tint makes of r. The result is valid until the next call.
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

// dropLevel leaves of a record with no time and no message only a space and its
// attr. That attr never holds a Level, which prettyField turns into a string.
func dropLevel(_ []string, a slog.Attr) slog.Attr {
	if _, ok := levelIn(a.Value); ok {
		return slog.Attr{}
	}
	return a
}

// word swaps one of tint's built-in fields for a word of ours.
func (p *colorizer) word(_ []string, a slog.Attr) slog.Attr {
	switch a.Key {
	case slog.TimeKey:
		return p.words.faint
	case slog.LevelKey:
		return p.words.first
	}
	return p.words.second
}

// wordOf makes text safe for tint, which writes it as it is.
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

// appendAttr appends a space, and key=v. A string in v is quoted if it needs that.
func (b *Buffer) appendAttr(out []byte, key string, v slog.Value, isError bool) []byte {
	p := b.colorizer()
	a := slog.Attr{Key: p.protect(key), Value: v}
	if v.Kind() == slog.KindString {
		a.Value = slog.StringValue(p.protect(v.String()))
	}
	if isError {
		a = tint.Attr(errorColor, a)
	}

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

// protect returns s if tint gets it right, and otherwise holds it back.
func (p *colorizer) protect(s string) string {
	risky := func(r rune) bool { return r == utf8.RuneError || !unicode.IsPrint(r) }
	if !strings.ContainsFunc(s, risky) && !strings.Contains(s, `\x1b`) && !strings.Contains(s, placeholder) {
		return s
	}
	p.originals = append(p.originals, s)
	return placeholder
}
