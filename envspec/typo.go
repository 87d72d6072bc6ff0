package envspec

import (
	"slices"
	"strings"

	"github.com/slogway/slogway/internal/level"
)

// nearLevel returns the name of the level that word probably means, if word is a typo
// or another logger's name for a level. Otherwise it returns "".
func nearLevel(word string) string {
	if _, ok := level.ParseWord(word); ok || strings.Contains(word, "*") {
		return ""
	}
	if meant := level.Foreign(word); meant != "" {
		return meant
	}
	for _, w := range slices.Sorted(level.Words()) {
		if oneEditApart([]rune(word), []rune(w)) {
			return w
		}
	}
	return ""
}

// oneEditApart reports whether a and b differ by one added, dropped or changed
// character, or by two characters that swapped places.
func oneEditApart(a, b []rune) bool {
	for len(a) > 0 && len(b) > 0 && a[0] == b[0] {
		a, b = a[1:], b[1:]
	}
	for len(a) > 0 && len(b) > 0 && a[len(a)-1] == b[len(b)-1] {
		a, b = a[:len(a)-1], b[:len(b)-1]
	}
	if len(a) <= 1 && len(b) <= 1 {
		return len(a)+len(b) > 0
	}
	end := len(a) - 1
	return len(a) == len(b) && a[0] == b[end] && a[end] == b[0] && slices.Equal(a[1:end], b[1:end])
}
