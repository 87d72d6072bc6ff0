package fspath

import (
	"errors"
	"fmt"
	"os"
	"strings"
)

// CutPlaceholders splits a path such as logs/{tenant}.log into the keys of its
// placeholders and the text before, between and after them. In that text a doubled brace
// stands for one.
func CutPlaceholders(path string) (literals, keys []string, err error) {
	var literal strings.Builder
	for {
		i := strings.IndexAny(path, "{}")
		if i < 0 {
			return append(literals, literal.String()+path), keys, nil
		}
		literal.WriteString(path[:i])
		brace, rest := path[i:i+1], path[i+1:]
		if strings.HasPrefix(rest, brace) {
			literal.WriteString(brace)
			path = rest[1:]
			continue
		}
		key, after, closed := strings.Cut(rest, "}")
		switch before := literal.String(); {
		case brace == "}" || !closed || strings.Contains(key, "{"):
			return nil, nil, ErrBraces
		case strings.HasSuffix(before, "$"):
			return nil, nil, fmt.Errorf("${%s} looks like a variable that was not expanded", key)
		case strings.TrimSpace(key) == "":
			return nil, nil, errors.New("a placeholder needs the key of an attr, as in {tenant}")
		case len(keys) > 0 && (before == "" || !strings.ContainsAny(before[:1], `./\-_`)):
			return nil, nil, errors.New("two placeholders need one of . / - _ between them")
		}
		literals, keys, path = append(literals, literal.String()), append(keys, strings.TrimSpace(key)), after
		literal.Reset()
	}
}

// ErrBraces is the error for a brace that neither belongs to a placeholder nor is doubled.
var ErrBraces = errors.New("the braces do not match")

// ExistingFolder returns the longest start of text that ends in a separator and names a
// folder that exists, or "". If decode is not nil, it turns a start of text into a path.
func ExistingFolder(text string, decode func(string) string) (folder string) {
	for i := range len(text) {
		if !os.IsPathSeparator(text[i]) {
			continue
		}
		path := text[:i+1]
		if decode != nil {
			path = decode(path)
		}
		if info, err := os.Stat(path); err != nil || !info.IsDir() {
			break
		}
		folder = text[:i+1]
	}
	return folder
}
