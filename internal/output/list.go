package output

import (
	"errors"
	"regexp"
	"strings"

	"github.com/slogway/slogway/internal/input"
)

// maxOutputs is the most items that a list may have. Each has a queue of its own.
const maxOutputs = 100

// IsEmpty reports whether text lists no output, not even "none".
func IsEmpty(text string) bool { return len(items(text)) == 0 }

var (
	// These match the two sides of the comma in size=1,5m and queue=10,000.
	beforeDigits = regexp.MustCompile(`\?.*=\s*[\d.]*\d$`)
	afterDigits  = regexp.MustCompile(`^\d+(\.\d+)? ?[A-Za-z]*\s*(&|$)`)
)

// items splits text, which may be a YAML list, at commas and line ends. A comma inside
// a number does not split, so that the error can name the parameter.
func items(text string) (items []string) {
	for line := range strings.FieldsFuncSeq(input.Unbracket(text), func(r rune) bool { return r == '\n' || r == '\r' }) {
		parts := strings.Split(strings.TrimPrefix(strings.TrimFunc(line, input.IsSpace), "- "), ",")
		for len(parts) > 0 {
			n := 1
			if beforeDigits.MatchString(parts[0]) {
				for n < len(parts) && afterDigits.MatchString(parts[n]) {
					n++
				}
			}
			if item := input.Clean(strings.Join(parts[:n], ",")); item != "" {
				items = append(items, item)
			}
			parts = parts[n:]
		}
	}
	return items
}

// checkCut refuses an item that could name a file, but is more likely the rest of a
// spec or a template that a comma has split from the item before it.
func checkCut(before, item string) error {
	_, query := cutQuery(before)
	name, value, _ := cutParam(query[strings.LastIndexByte(query, '&')+1:])
	target, _ := cutQuery(item)
	if schemeOf(target) != "" || hasLogExt(target) || strings.HasSuffix(target, "/") || strings.ContainsAny(item[:1], "/.~") {
		return nil
	}
	switch {
	case name == "log" || name == "level":
		return errors.New(`it looks like part of a spec; inside "log=", items are separated by ";", and such a path needs "file:"`)
	case name == "format" && strings.Contains(value, "{"):
		return errors.New(`it looks like part of a template; inside "format=", a comma is written %2C, and such a path needs "file:"`)
	}
	return nil
}
