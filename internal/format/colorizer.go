package format

import (
	"bytes"
	"context"
	"log/slog"
	"strconv"
	"strings"
	"time"

	"github.com/lmittmann/tint"

	"github.com/slogway/slogway/internal/value"
)

// A colorizer has tint lay out and colour the parts of a line.
//
// Logged text is not safe to give to tint, which passes ESC to the terminal, turns the
// four characters `\x1b` into ESC, and truncates a value at an invalid byte. So tint is
// given placeholders, once for each level or colour, and the quoted texts take their places.
type colorizer struct {
	handlers map[tintMode]slog.Handler
	words    words // what tint gets for its built-in fields
	out      bytes.Buffer

	attrs      map[attrLook]*stencil
	latest     *stencil // of attrs
	latestLook attrLook
	heads      map[headLook]*stencil
}

type attrLook struct {
	colored bool
	tint    value.Tint
}

// A headLook is all that decides the start of a line, but for its time and its channel.
type headLook struct {
	config     *Config
	level      slog.Level
	hasChannel bool
}

// words are up to three texts that tint writes in the places of the time, the level and
// the message: unquoted, with spaces between. An attr with no key is left out.
type words struct{ faint, first, second slog.Attr }

const placeholder = "\ufffc" // OBJECT REPLACEMENT CHARACTER

// A tintMode selects one of a colorizer's handlers.
type tintMode struct{ color, words bool }

func (b *Buffer) colorizer() *colorizer {
	if b.tint == nil {
		b.tint = &colorizer{handlers: map[tintMode]slog.Handler{}, attrs: map[attrLook]*stencil{}, heads: map[headLook]*stencil{}}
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
// as a space and its one attr.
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

// A stencil is what tint writes before, between and after two texts.
type stencil [3]string

func stencilOf(rendered []byte) (s stencil) {
	copy(s[:], strings.SplitN(string(rendered), placeholder, len(s)))
	return s
}

// attrStencil returns the stencil for the key and the value of an attr, with the space before it.
func (b *Buffer) attrStencil(color value.Tint) *stencil {
	p, look := b.colorizer(), attrLook{b.Color, color}
	if p.latest == nil || p.latestLook != look {
		if p.attrs[look] == nil {
			var r slog.Record
			r.AddAttrs(slog.Attr{Key: placeholder, Value: color.Apply(slog.StringValue(placeholder))})
			s := stencilOf(p.render(tintMode{color: b.Color}, r))
			p.attrs[look] = &s
		}
		p.latest, p.latestLook = p.attrs[look], look
	}
	return p.latest
}

// appendAttr appends a space, and key=v for a scalar v that is no time.
func (b *Buffer) appendAttr(out []byte, key string, v slog.Value, color value.Tint) []byte {
	s := b.attrStencil(color)
	out = append(appendPrettyWord(append(out, s[0]...), key), s[1]...)
	if kind := v.Kind(); kind == slog.KindString {
		out = appendPrettyWord(out, v.String())
	} else {
		out = appendNumeric(out, v, kind)
	}
	return append(out, s[2]...)
}

// appendPrettyWord is like appendWord, but also quotes what could pass for a terminal's codes.
func appendPrettyWord(out []byte, s string) []byte {
	for i := range len(s) {
		if c := s[i]; c > ' ' && c < 0x7f && c != '=' && c != '"' && c != '\\' {
			continue
		}
		if !isBare(s) || strings.ContainsAny(s, "\x7f"+placeholder) || strings.Contains(s, `\x1b`) {
			return strconv.AppendQuote(out, s)
		}
		break
	}
	if s == "" {
		return append(out, `""`...)
	}
	return append(out, s...)
}
