package input

import (
	"errors"
	"net/url"
	"strings"
	"unicode/utf8"
)

// ErrVariable is the error for a text in which [Variable] finds something.
var ErrVariable = errors.New("it holds a variable that was not expanded")

// Check returns [ErrEncoding] if s is not UTF-8, and [ErrVariable] if it holds a
// variable that was not expanded.
func Check(s string) error {
	switch {
	case !utf8.ValidString(s):
		return ErrEncoding
	case Variable(s) != "":
		return ErrVariable
	}
	return nil
}

// Variable returns the first part of s that a shell or a template engine was meant
// to replace, or "": $NAME, ${NAME}, $(NAME), %NAME% or {{ name }}.
func Variable(s string) string {
	escaped := strings.Contains(s, "%") && isEscaped(s) // as in caf%C3%A9
	for i := range len(s) {
		rest := s[i:]
		for _, pair := range [...][2]string{{"${", "}"}, {"$(", ")"}, {"{{", "}}"}} {
			if strings.HasPrefix(rest, pair[0]) {
				return strings.SplitAfterN(rest, pair[1], 2)[0]
			}
		}
		if rest[0] != '$' && (rest[0] != '%' || escaped) {
			continue
		}
		switch end := 1 + nameLength(rest[1:]); {
		case rest[0] == '$' && end > 1:
			return rest[:end]
		case rest[0] == '%' && end > 2 && strings.HasPrefix(rest[end:], "%"):
			return rest[:end+1]
		}
	}
	return ""
}

// IsVariable reports whether the whole of s is one variable, as [Variable] finds them.
func IsVariable(s string) bool { return s != "" && Variable(s) == s }

// isEscaped reports whether each % in s starts a URL escape, and s decodes to UTF-8.
func isEscaped(s string) bool {
	decoded, err := url.PathUnescape(s)
	return err == nil && utf8.ValidString(decoded)
}

// nameLength returns the length of the variable's name that s starts with.
func nameLength(s string) int {
	if s == "" || isDigit(s[0]) {
		return 0
	}
	n := 0
	for n < len(s) && (s[n] == '_' || isDigit(s[n]) || 'a' <= s[n]|0x20 && s[n]|0x20 <= 'z') {
		n++
	}
	return n
}

func isDigit(c byte) bool { return '0' <= c && c <= '9' }
