package rolling

import (
	"crypto/sha256"
	"fmt"
	"slices"
	"strings"

	"github.com/slogway/slogway/internal/console"
	"github.com/slogway/slogway/internal/fspath"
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

// Literal returns path in the form that [New], [Open] and Reopen take for exactly that
// path, which is with each brace doubled. It is for a path that comes from a flag or a
// config file. A name without an extension still gets one, unless Options.Ext is [NoExt].
func Literal(path string) string {
	if _, ok := console.DescriptorNumber(path); ok {
		return "./" + path
	}
	return doubleBraces.Replace(path)
}

var doubleBraces = strings.NewReplacer("{", "{{", "}", "}}")

// parseTemplate parses path. Braces that make no placeholder are not a mistake if they are
// in the name of a folder that exists.
func parseTemplate(path string) (t template, err error) {
	if t.literals, t.keys, err = fspath.CutPlaceholders(path); err != nil {
		folder := fspath.ExistingFolder(path, nil)
		t.literals, t.keys, err = fspath.CutPlaceholders(Literal(folder) + path[len(folder):])
	}
	return t, err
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
