package output

import (
	"errors"
	"slices"
	"strings"

	"github.com/slogway/slogway/internal/input"
)

// Item returns the text for one output that a config file has as an element of a list. Its
// commas then separate nothing.
func Item(text string) (string, error) {
	if !strings.Contains(text, ",") {
		return text, nil
	}
	target, query, hasQuery := strings.Cut(input.Clean(text), "?")
	parts := strings.Split(target, ",")
	startsOutput := func(part string) bool {
		_, isKeyword := keyword(input.Clean(part))
		return isKeyword || schemeOf(input.Clean(part)) != ""
	}
	_, startsWithKeyword := keyword(input.Clean(parts[0]))
	if len(parts) > 1 && (startsWithKeyword || slices.ContainsFunc(parts[1:], startsOutput) || slices.ContainsFunc(parts[:len(parts)-1], hasLogExt)) {
		return "", errors.New("it looks like several outputs; give each an item of its own")
	}
	if len(parts) > 1 && schemeOf(target) == "" {
		target = "file:" + strings.ReplaceAll(target, "%", "%25")
	}
	if hasQuery {
		target += "?" + query
	}
	return strings.ReplaceAll(target, ",", "%2C"), nil
}
