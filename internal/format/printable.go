package format

import (
	"unicode"
	"unicode/utf8"

	"github.com/slogway/slogway/internal/value"
)

// isPlain reports whether text needs neither escapes in JSON nor quotes in CSV.
// Some spreadsheets also split at semicolons, unless they are in quotes.
func isPlain(text []byte) bool {
	for _, c := range text {
		if c < ' ' || c > '~' || c == '"' || c == '\\' || c == ',' || c == ';' {
			return false
		}
	}
	return true
}

// isDangerous reports whether a decoded rune could end a line, control a terminal or
// reorder the text around it, or is an invalid byte.
func isDangerous(r rune, size int) bool {
	if r < utf8.RuneSelf {
		return r < ' ' || r == 0x7f
	}
	return unsafeRune(r, size) || r == '\u2028' || r == '\u2029' || unicode.Is(unicode.Bidi_Control, r)
}

// printableFrom replaces the dangerous runes in b.B[start:] by Go's escapes.
func (b *Buffer) printableFrom(start int) {
	for rest := b.B[start:]; len(rest) > 0; {
		r, size := utf8.DecodeRune(rest)
		if isDangerous(r, size) {
			b.B = value.AppendPrintable(b.B[:len(b.B)-len(rest)], string(rest))
			return
		}
		rest = rest[size:]
	}
}

// appendSanitized appends text with JSON's escapes in place of its dangerous runes, so
// text that is JSON stays JSON. Tabs are kept. In a cell of CSV, line feeds are kept
// too, and quotes are doubled.
func appendSanitized(out, text []byte, inCell bool) []byte {
	for len(text) > 0 {
		if c := text[0]; ' ' <= c && c <= '~' {
			if out, text = append(out, c), text[1:]; c == '"' && inCell {
				out = append(out, c)
			}
			continue
		}
		r, size := utf8.DecodeRune(text)
		if r == '\t' || r == '\n' && inCell || !isDangerous(r, size) {
			out = append(out, text[:size]...)
		} else {
			out = appendEscape(out, r)
		}
		text = text[size:]
	}
	return out
}
