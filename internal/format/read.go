package format

import (
	"bytes"
	"encoding/json"
	"log/slog"
	"strconv"
	"strings"
	"time"

	"github.com/slogway/slogway/internal/value"
)

// ReadJSON returns the record that a logger has written as one line of JSON. It returns
// false unless the line is an object with a message. The record shares no memory with line.
//
// A line that tells no level gets fallback, and one that tells no time gets the zero time. All
// other members become attrs, in their order. One that is left with the key of a built-in field,
// such as a level that cannot be read, has "attr." put before its key.
func ReadJSON(line []byte, fallback slog.Level) (_ slog.Record, ok bool) {
	line = bytes.TrimSpace(bytes.TrimPrefix(line, []byte("\ufeff")))
	if !bytes.HasPrefix(line, []byte("{")) || !json.Valid(line) {
		return slog.Record{}, false
	}
	keys, values := membersOf(line)
	messageAt := MessageKeys().Find(keys, func(i int) bool { return values[i][0] == '"' })
	if messageAt < 0 {
		return slog.Record{}, false
	}
	r := slog.NewRecord(time.Time{}, fallback, unquote(values[messageAt]), 0)

	levelBy := func(read func([]byte) (slog.Level, bool)) func(int) bool {
		return func(i int) bool {
			l, ok := read(values[i])
			if ok {
				r.Level = l
			}
			return ok
		}
	}
	levelAt := LevelKeys().Find(keys, levelBy(levelFromWord))
	if levelAt < 0 && keys[messageAt] == "msg" { // as for pino; Python has other numbers, and "message"
		levelAt = Spellings{"level"}.Find(keys, levelBy(levelFromNumber))
	}
	if levelAt < 0 {
		levelAt = Spellings{"status"}.Find(keys, levelBy(levelFromWord)) // as for Datadog
	}
	timeAt := timeKeys().Find(keys, func(i int) bool {
		r.Time = readTime(values[i])
		return !r.Time.IsZero()
	})

	attrs := make([]slog.Attr, 0, len(keys))
	for i, key := range keys {
		if i == messageAt || i == levelAt || i == timeAt {
			continue
		}
		if key == slog.MessageKey || key == slog.LevelKey || key == slog.TimeKey {
			key = value.RenamedPrefix + key
		}
		attrs = append(attrs, readAttr(key, values[i], 0))
	}
	r.AddAttrs(attrs...)
	return r, true
}

func levelFromWord(text []byte) (slog.Level, bool) { return ReadLevel(unquote(text)) }

// levelFromNumber reads the levels of pino and bunyan, from 10 for trace to 60 for fatal.
func levelFromNumber(text []byte) (slog.Level, bool) {
	n, err := strconv.Atoi(string(text))
	return slog.Level(n*4/10 - 12), err == nil && 10 <= n && n <= 60
}

// readTime returns the time in a JSON value, or the zero time. A text with no zone is local.
func readTime(text []byte) time.Time {
	if text[0] != '"' {
		return epochTime(string(text))
	}
	s := unquote(text)
	for _, layout := range []string{
		time.RFC3339, "2006-01-02T15:04:05Z0700", "2006-01-02T15:04:05",
		"2006-01-02 15:04:05Z07:00", "2006-01-02 15:04:05Z0700", "2006-01-02 15:04:05",
	} {
		if t, err := time.ParseInLocation(layout, s, time.Local); err == nil {
			return t
		}
	}
	return epochTime(s)
}

// epochTime reads seconds, milliseconds, microseconds or nanoseconds since 1970. From 2001 to
// 2262 the number of digits tells the unit. Any other number is probably not a time.
func epochTime(number string) time.Time {
	const secondDigits, nanoDigits = 10, 19
	whole, fraction, _ := strings.Cut(number, ".")
	digits := whole + fraction
	if len(whole) < secondDigits || len(whole) > nanoDigits || len(whole)%3 != 1 || strings.Trim(digits, "0123456789") != "" {
		return time.Time{}
	}
	nanos, err := strconv.ParseInt((digits + "000000000")[:nanoDigits], 10, 64)
	if err != nil {
		return time.Time{}
	}
	return time.Unix(0, nanos)
}
