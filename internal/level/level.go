// Package level holds the two levels that slogway adds to slog's four, and
// the names of all six.
package level

import (
	"fmt"
	"log/slog"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
)

const (
	// Trace is the level below debug.
	Trace slog.Level = -8
	// Fatal is the level above error.
	Fatal slog.Level = 12
	// All is a threshold that every level reaches.
	All slog.Level = math.MinInt
	// Off is the threshold of a channel that is turned off.
	Off slog.Level = math.MaxInt
)

// Name returns l as it is written in a record.
func Name(l slog.Level) string {
	switch l {
	case Trace:
		return "TRACE"
	case Fatal:
		return "FATAL"
	}
	return l.String()
}

var byWord = map[string]slog.Level{
	"trace": Trace, "silly": Trace,
	"debug": slog.LevelDebug,
	"info":  slog.LevelInfo,
	"warn":  slog.LevelWarn, "warning": slog.LevelWarn,
	"error": slog.LevelError, "err": slog.LevelError,
	"fatal": Fatal, "critical": Fatal,
	"off": Off, "silent": Off, "none": Off,
}

// foreign maps the level names of other loggers to ours. It includes the booleans into
// which YAML turns "off" and "on".
var foreign = map[string]string{
	"all": "trace", "verbose": "debug", "information": "info", "informational": "info", "notice": "info",
	"severe": "error", "crit": "fatal", "panic": "fatal",
	"false": "off", "no": "off", "disabled": "off", "quiet": "off", "true": "info", "yes": "info", "on": "info",
}

// ParseWord returns the level named by a lower-case word, which may carry an
// offset, as in "info+2".
func ParseWord(s string) (slog.Level, bool) {
	i := strings.IndexAny(s, "+-")
	if i < 0 {
		l, ok := byWord[s]
		return l, ok
	}
	l, ok := byWord[s[:i]]
	offset, err := strconv.ParseInt(s[i:], 10, 16)
	if !ok || l == Off || err != nil {
		return 0, false
	}
	return l + slog.Level(offset), true
}

// Parse returns the level named by a word in any letter case, or by a number.
func Parse(s string) (slog.Level, error) {
	if l, ok := ParseWord(strings.ToLower(s)); ok {
		return l, nil
	}
	if n, err := strconv.ParseInt(s, 10, 31); err == nil {
		return slog.Level(n), nil
	}
	if meant := foreign[strings.ToLower(s)]; meant != "" {
		return 0, fmt.Errorf("unknown level %q; did you mean %q?", s, meant)
	}
	return 0, fmt.Errorf("unknown level %q (want trace, debug, info, warn, error, fatal or off)", s)
}

// Word is the inverse of [Parse].
func Word(l slog.Level) string {
	if l == Off {
		return "off"
	}
	if name := Name(l); !strings.ContainsAny(name, "+-") {
		return strings.ToLower(name)
	}
	return strconv.Itoa(int(l))
}

// Near returns the name of the level that a lower-case word probably means, if word is a
// typo or another logger's name for a level. Otherwise it returns "".
func Near(word string) string {
	if _, ok := ParseWord(word); ok || strings.Contains(word, "*") {
		return ""
	}
	if meant := foreign[word]; meant != "" {
		return meant
	}
	for _, w := range slices.Sorted(maps.Keys(byWord)) {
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
