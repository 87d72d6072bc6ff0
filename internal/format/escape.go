package format

import (
	"encoding/binary"
	"math/bits"
	"slices"
	"unicode/utf8"
)

// Strings are scanned eight bytes at a time. These masks have the lowest and the
// highest bit of each byte set.
const (
	ones  = 0x01010101_01010101
	highs = 0x80808080_80808080
)

// unusual returns a nonzero word if any byte of w is a control character, a quote, a
// backslash or outside ASCII. The high bit of the first such byte is set, and borrows
// may set those of later bytes too.
func unusual(w uint64) uint64 {
	return (w | (w - ones*' ') | ((w ^ ones*'"') - ones) | ((w ^ ones*'\\') - ones)) & highs
}

// The compiler turns each of these into a single load.

func load32(s string) uint32 {
	_ = s[3]
	return uint32(s[0]) | uint32(s[1])<<8 | uint32(s[2])<<16 | uint32(s[3])<<24
}

func load64(s string) uint64 {
	_ = s[7]
	return uint64(s[0]) | uint64(s[1])<<8 | uint64(s[2])<<16 | uint64(s[3])<<24 |
		uint64(s[4])<<32 | uint64(s[5])<<40 | uint64(s[6])<<48 | uint64(s[7])<<56
}

// maxShort is the longest string that putShort takes.
const maxShort = 16

// A window is room for a short string and its punctuation. Its fixed size lets the
// compiler drop bounds checks.
type window = [maxShort + 8]byte

// putShort writes s in quotes from d[1] on, using overlapping stores. It reports
// whether the result is valid, which it is if s is short and needs no escape.
func putShort(d *window, s string) bool {
	var first, last uint64
	switch n := uint(len(s)); {
	case n-4 <= 4:
		front, back := load32(s), load32(s[n-4:])
		binary.LittleEndian.PutUint32(d[2:], front)
		binary.LittleEndian.PutUint32(d[(n-2)&7:], back)
		d[1], d[(n+2)&15] = '"', '"'
		return unusual(uint64(front)|uint64(back)<<32) == 0
	case n-1 < 3:
		front, middle, back := s[0], s[n/2], s[n-1]
		d[1], d[2], d[3], d[(n+1)&7], d[(n+2)&7] = '"', front, middle, back, '"'
		return plain[front]&plain[middle]&plain[back] != 0
	case n-8 <= maxShort-8:
		first, last = load64(s), load64(s[n-8:])
		binary.LittleEndian.PutUint64(d[2:], first)
		binary.LittleEndian.PutUint64(d[(n-6)&15:], last)
		d[1], d[(n-6)&15+8] = '"', '"'
		return unusual(first)|unusual(last) == 0
	}
	return false
}

// plain is 1 for each ASCII byte that needs no escape in JSON.
var plain = func() (t [256]byte) {
	for c := ' '; c < utf8.RuneSelf; c++ {
		if c != '"' && c != '\\' {
			t[c] = 1
		}
	}
	return t
}()

// appendJSONString appends the punctuation byte before, and then s as a JSON string.
func appendJSONString(b []byte, before byte, s string) []byte {
	if n := len(b); cap(b)-n >= len(window{}) {
		if d := (*window)(b[n:cap(b)]); putShort(d, s) {
			d[0] = before
			return b[:n+len(s)+3]
		}
	}
	return appendLong(b, before, s)
}

// appendLong is appendJSONString for a string of any length. It copies s while scanning
// it, since most strings need no escape.
func appendLong(b []byte, before byte, s string) []byte {
	b = append(slices.Grow(b, len(s)+3), before, '"')
	dst, rest := b[len(b):len(b)+len(s)], s
	for len(rest) >= 16 && len(dst) >= 16 {
		first, second := load64(rest), load64(rest[8:])
		if unusual(first)|unusual(second) != 0 {
			break
		}
		binary.LittleEndian.PutUint64(dst, first)
		binary.LittleEndian.PutUint64(dst[8:], second)
		dst, rest = dst[16:], rest[16:]
	}
	if n := len(s); n >= 16 && len(rest) < 16 { // the last 16 bytes overlap those already copied
		if first, second := load64(s[n-16:]), load64(s[n-8:]); unusual(first)|unusual(second) == 0 {
			b = b[:len(b)+n]
			binary.LittleEndian.PutUint64(b[len(b)-16:], first)
			binary.LittleEndian.PutUint64(b[len(b)-8:], second)
			return append(b, '"')
		}
	}
	return append(appendEscaped(b[:len(b)+len(s)-len(rest)], rest), '"')
}

// appendEscaped appends s as the inside of a JSON string.
func appendEscaped(b []byte, s string) []byte {
	for s != "" {
		if len(s) >= 8 { // copy a word, and take back what follows its first unusual byte
			w := load64(s)
			b = binary.LittleEndian.AppendUint64(b, w)
			marks := unusual(w)
			if marks == 0 {
				s = s[8:]
				continue
			}
			n := bits.TrailingZeros64(marks) / 8
			b, s = b[:len(b)-8+n], s[n:]
		}
		switch c := s[0]; {
		case letter[c] != 0:
			b, s = append(b, '\\', letter[c]), s[1:]
		case plain[c] != 0:
			b, s = append(b, c), s[1:]
		default:
			n := cleanPrefix(s)
			if n == 0 {
				var r rune
				if r, n = utf8.DecodeRuneInString(s); r < ' ' || unsafeRune(r, n) || r == '\u2028' || r == '\u2029' {
					b, s = appendEscape(b, r), s[n:]
					continue
				}
			}
			b, s = append(b, s[:n]...), s[n:]
		}
	}
	return b
}

// letter maps a byte to the second character of its two-character escape, if any.
var letter = [256]byte{'"': '"', '\\': '\\', '\n': 'n', '\r': 'r', '\t': 't'}

// unsafeRune reports whether a decoded rune is a C1 control, which a terminal
// may obey, or an invalid byte.
func unsafeRune(r rune, size int) bool {
	return 0x80 <= r && r <= 0x9f || r == utf8.RuneError && size == 1
}

// appendEscape appends the escape for r, which is below U+10000.
func appendEscape(b []byte, r rune) []byte {
	const digits = "0123456789abcdef"
	if r < utf8.RuneSelf && letter[r] != 0 {
		return append(b, '\\', letter[r])
	}
	return append(b, '\\', 'u', digits[r>>12&15], digits[r>>8&15], digits[r>>4&15], digits[r&15])
}

// escapeUnsafe escapes the unsafe runes that encoding/json, or a MarshalJSON method,
// left in b[start:]. In valid JSON they can only be inside a string.
func escapeUnsafe(b []byte, start int) []byte {
	i := slices.IndexFunc(b[start:], func(c byte) bool { return c >= utf8.RuneSelf })
	if i < 0 {
		return b
	}
	rest := string(b[start+i:])
	for b = b[:start+i]; rest != ""; {
		r, size := utf8.DecodeRuneInString(rest)
		if unsafeRune(r, size) {
			b = appendEscape(b, r)
		} else {
			b = append(b, rest[:size]...)
		}
		rest = rest[size:]
	}
	return b
}
