// Package input reads settings as people type them, and as shells, env files
// and editors pass them on.
package input

import (
	"errors"
	"os"
	"strings"
	"unicode"
	"unicode/utf8"
)

// ErrEncoding is the error for a text that is not valid UTF-8.
var ErrEncoding = errors.New("not valid UTF-8; if it comes from a file, save that as UTF-8")

// IsSpace reports whether r is white space or a byte-order mark.
func IsSpace(r rune) bool { return unicode.IsSpace(r) || r == '\ufeff' }

// IsQuote reports whether r is a quotation mark, straight or typographic.
func IsQuote(r rune) bool { return strings.ContainsRune("\"'`‘’“”", r) }

// Fold normalizes a character of a channel's name for matching: it lowers the case, and
// turns every separator into ":".
func Fold(r rune) rune {
	if r == '.' || r == '/' {
		return ':'
	}
	return unicode.ToLower(r)
}

var quotes = [...][2]string{{`"`, `"`}, {`'`, `'`}, {`\"`, `\"`}, {"“", "”"}, {"‘", "’"}}

// cutQuoted returns the text inside the quotes that s starts with, and the text after
// them.
func cutQuoted(s string) (inside, after string, ok bool) {
	for _, q := range quotes {
		if rest, opens := strings.CutPrefix(s, q[0]); opens {
			return strings.Cut(rest, q[1])
		}
	}
	return "", "", false
}

// Clean removes the white space, byte-order marks and pairs of quotes around s.
func Clean(s string) string {
	for {
		s = strings.TrimFunc(s, IsSpace)
		inside, after, ok := cutQuoted(s)
		if !ok || after != "" {
			return s
		}
		s = inside
	}
}

// Word is like [Clean] for a value that is not a list: it also removes trailing commas
// and semicolons.
func Word(s string) string { return Clean(strings.TrimRight(Clean(s), ",;")) }

// Unbracket is [Clean], and also removes the brackets of a list in YAML or JSON.
func Unbracket(s string) string {
	s = Clean(s)
	if strings.HasPrefix(s, "[") && strings.IndexByte(s, ']') == len(s)-1 {
		return s[1 : len(s)-1]
	}
	return s
}

// uncomment removes the trailing comments that Docker and systemd leave in a value. A
// comment runs from a "#" that stands alone to the end of its line. A "#" inside
// quotes, or before a field of a template, starts no comment.
func uncomment(s string) string {
	lines := strings.Split(s, "\n")
	for n, line := range lines {
		start := strings.LastIndexByte(line, '{') + 1
		if _, after, ok := cutQuoted(strings.TrimLeftFunc(line, IsSpace)); ok {
			start = max(start, len(line)-len(after))
		}
		for i := start; i < len(line); i++ {
			if line[i] != '#' {
				continue
			}
			before, _ := utf8.DecodeLastRuneInString(line[:i])
			after, _ := utf8.DecodeRuneInString(line[i+1:])
			if (i == 0 || IsSpace(before)) && (i == len(line)-1 || IsSpace(after)) {
				lines[n] = line[:i]
				break
			}
		}
	}
	return strings.Join(lines, "\n")
}

// Env returns the name and the cleaned value of the first of the variables
// that is set and not empty. A non-nil rename gives the name to read in place
// of each one, or "" to skip it.
func Env(rename func(string) string, names ...string) (name, value string) {
	return lookUp(rename, names, Clean)
}

// Setting is like [Env], but also removes comments. It is not for secrets, which may
// hold a "#".
func Setting(rename func(string) string, names ...string) (name, value string) {
	return lookUp(rename, names, func(s string) string { return Clean(uncomment(s)) })
}

func lookUp(rename func(string) string, names []string, clean func(string) string) (name, value string) {
	for _, name := range names {
		if rename != nil {
			name = rename(name)
		}
		if value := clean(os.Getenv(name)); value != "" {
			return name, value
		}
	}
	return "", ""
}

// Bool reads a yes or a no.
func Bool(s string) (bool, error) {
	switch strings.ToLower(s) {
	case "true", "yes", "y", "on", "1":
		return true, nil
	case "false", "no", "n", "off", "0":
		return false, nil
	}
	return false, errors.New("want true or false")
}
