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

	"github.com/slogway/slogway/internal/input"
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

// synonyms are the names of other loggers and of syslog that can mean only one level. They
// count only where nothing but a level can stand, since any of them may name a channel.
var synonyms = map[string]slog.Level{
	"finest": Trace, "finer": Trace, "trc": Trace,
	"verbose": slog.LevelDebug, "fine": slog.LevelDebug, "dbg": slog.LevelDebug,
	"information": slog.LevelInfo, "informational": slog.LevelInfo, "inf": slog.LevelInfo,
	"notice": slog.LevelInfo + 2, "wrn": slog.LevelWarn, "severe": slog.LevelError,
	"crit": Fatal, "alert": Fatal, "emerg": Fatal, "emergency": Fatal, "panic": Fatal, "ftl": Fatal,
}

// foreign maps words that are often meant as levels to ours. It includes the booleans into
// which YAML turns "off" and "on".
var foreign = map[string]string{
	"all": "trace", "verbose": "debug", "information": "info", "informational": "info", "notice": "info+2",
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

// Parse returns the level named by a word in any letter case, by a synonym, or by a number.
func Parse(s string) (slog.Level, error) {
	if l, ok := ParseWord(strings.ToLower(s)); ok {
		return l, nil
	}
	if l, ok := synonyms[strings.ToLower(s)]; ok {
		return l, nil
	}
	if n, err := strconv.ParseInt(s, 10, 31); err == nil {
		return slog.Level(n), nil
	}
	if meant := Near(strings.ToLower(s)); meant != "" {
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
	return input.Nearest(word, slices.Sorted(maps.Keys(byWord)))
}
