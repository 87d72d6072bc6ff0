package format

import (
	"log/slog"
	"strings"
	"unicode"

	"github.com/slogway/slogway/internal/level"
)

// Spellings are the keys under which loggers write one part of a line, the likeliest first.
type Spellings []string

// MessageKeys returns the keys of a message.
func MessageKeys() Spellings {
	return Spellings{"msg", "message", "@m", "@message", "RenderedMessage", "short_message", "event", "text", "@mt", "MessageTemplate"}
}

// LevelKeys returns the keys of a level.
func LevelKeys() Spellings {
	return Spellings{"level", "lvl", "levelname", "level_name", "log.level", "loglevel", "log_level", "@l", "@level", "severity", "severity_text", "SeverityText"}
}

func timeKeys() Spellings {
	return Spellings{"time", "ts", "timestamp", "@timestamp", "@t", "asctime", "datetime"}
}

// Find returns the index of the key that has the likeliest spelling, in any letter case, among
// those for which fits returns true. It returns -1 if there is none. No call of fits follows
// the one that returns true.
func (s Spellings) Find(keys []string, fits func(i int) bool) int {
	for _, spelling := range s {
		for i, key := range keys {
			if len(key) == len(spelling) && strings.EqualFold(key, spelling) && fits(i) {
				return i
			}
		}
	}
	return -1
}

// ReadLevel returns the level of a line from the word that a logger has written for it.
// Digits are no such word, since loggers disagree on what they mean.
func ReadLevel(word string) (slog.Level, bool) {
	const maxWord = 32
	word = strings.TrimSpace(word)
	if word == "" || len(word) > maxWord || !unicode.IsLetter(rune(word[0])) {
		return 0, false
	}
	if strings.EqualFold(word, "dpanic") { // zap's error that panics only in development
		return slog.LevelError, true
	}
	l, err := level.Parse(word)
	return l, err == nil && l != level.Off
}
