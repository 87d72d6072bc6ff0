package rolling

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"slices"
	"strings"
)

const (
	// fallback stands in a path for an attr that a record does not have.
	fallback = "_default"
	// maxValue is the most bytes that one value takes in a path.
	maxValue = 96
)

// A template is a path with placeholders, such as logs/{tenant}.log.
type template struct {
	literals []string // before, between and after the placeholders
	keys     []string
}

func parseTemplate(path string) (t template, err error) {
	for {
		before, rest, found := strings.Cut(path, "{")
		key, after, closed := strings.Cut(rest, "}")
		t.literals = append(t.literals, before)
		switch {
		case !found && !strings.Contains(before, "}"):
			return t, nil
		case !closed || strings.Contains(before, "}") || strings.Contains(key, "{"):
			return t, errors.New("the braces do not match")
		case strings.HasSuffix(before, "$"):
			return t, fmt.Errorf("${%s} looks like a variable that was not expanded", key)
		case strings.TrimSpace(key) == "":
			return t, errors.New("a placeholder needs the key of an attr, as in {tenant}")
		case len(t.keys) > 0 && (before == "" || !strings.ContainsAny(before[:1], `./\-_`)):
			return t, errors.New("two placeholders need one of . / - _ between them")
		}
		t.keys, path = append(t.keys, strings.TrimSpace(key)), after
	}
}

// expand returns the path with value(key), escaped, for each placeholder.
func (t *template) expand(value func(key string) string) string {
	path := []byte(t.literals[0])
	for i, key := range t.keys {
		var stop byte // the separator before the next placeholder, which the value must not hold
		if i+1 < len(t.keys) {
			stop = t.literals[i+1][0]
		}
		path = append(appendEscaped(path, value(key), stop), t.literals[i+1]...)
	}
	return string(path)
}

var windowsDevices = []string{"con", "prn", "aux", "nul", "com", "lpt"}

// appendEscaped appends value in a form that is safe in a file name on every system.
// Different values get different forms, even where letter case is ignored. Dots are
// escaped, so that no part of a value looks like a file's number or date, and so is the
// byte stop.
func appendEscaped(b []byte, value string, stop byte) []byte {
	if value == "" {
		return append(b, fallback...)
	}
	start := len(b)
	reserved := value[0] == '_' || len(value) <= 4 && slices.Contains(windowsDevices, strings.TrimRight(value, "0123456789"))
	for i := 0; i < len(value) && len(b)-start <= maxValue; i++ {
		c := value[i]
		plain := 'a' <= c && c <= 'z' || '0' <= c && c <= '9' || c == '-' || c == '_'
		if plain && c != stop && (i > 0 || !reserved) {
			b = append(b, c)
		} else {
			b = fmt.Appendf(b, "%%%02X", c)
		}
	}
	if len(b)-start > maxValue {
		sum := sha256.Sum256([]byte(value))
		b = fmt.Appendf(b[:start+maxValue-33], "~%x", sum[:16])
	}
	return b
}
