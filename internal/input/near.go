package input

import (
	"slices"
	"strings"
)

// Nearest returns the first of the choices that is one slip of the fingers away from word,
// or "" if none is. A slip adds, drops or changes one character, or swaps two neighbours.
// Letter case is ignored, and a choice that is word itself is not a slip away.
func Nearest(word string, choices []string) string {
	typed := []rune(strings.ToLower(word))
	for _, choice := range choices {
		if len(typed) > 0 && isSlip(typed, []rune(strings.ToLower(choice))) {
			return choice
		}
	}
	return ""
}

// isSlip reports whether exactly one slip turns a into b.
func isSlip(a, b []rune) bool {
	if len(a) < len(b) {
		a, b = b, a
	}
	i := 0 // where they first differ
	for i < len(b) && a[i] == b[i] {
		i++
	}
	switch {
	case i == len(a):
		return false
	case len(a) > len(b):
		return slices.Equal(a[i+1:], b[i:])
	case slices.Equal(a[i+1:], b[i+1:]):
		return true
	}
	return a[i] == b[i+1] && a[i+1] == b[i] && slices.Equal(a[i+2:], b[i+2:])
}
