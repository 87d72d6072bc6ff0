package input

import (
	"slices"
	"strings"
)

// Nearest returns the first of the choices that is one slip of the fingers away from word,
// or "" if none is. A slip adds, drops or changes one character, or swaps two.
// Letter case is ignored, and a choice that is word itself is not a slip away.
func Nearest(word string, choices []string) string {
	typed := []rune(strings.ToLower(word))
	for _, choice := range choices {
		if len(typed) > 0 && oneEditApart(typed, []rune(strings.ToLower(choice))) {
			return choice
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
