package level

import (
	"fmt"
	"log/slog"
	"strconv"
	"strings"
)

// Names are the names that a program has given to levels.
type Names map[slog.Level]string

// Translate returns a word such as "info+2" if word is one of the names, and otherwise word.
// Our own words and numbers keep their meaning. A name that several levels share stands for
// the lowest.
func (n Names) Translate(word string) string {
	lowest := Off
	for l, name := range n {
		if name != "" && strings.EqualFold(name, word) {
			lowest = min(lowest, l)
		}
	}
	if lowest == Off {
		return word
	}
	_, notNumber := strconv.Atoi(word)
	if _, ours := ParseWord(strings.ToLower(word)); ours || notNumber == nil {
		return word
	}
	return fmt.Sprintf("info%+d", int(lowest))
}

// Parse is like the function [Parse], and also knows the names.
func (n Names) Parse(word string) (slog.Level, error) { return Parse(n.Translate(word)) }
