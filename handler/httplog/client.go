package httplog

import (
	"cmp"
	"context"
	"log/slog"
	"maps"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/slogway/slogway/internal/format"
	"github.com/slogway/slogway/internal/level"
)

// A clientLine is a line from a client, and the request fields of its batch.
type clientLine struct {
	request, line jsonObject
	messageKey    string // in line
}

// log writes l as a record, with the message, level and channel that l gives. All its
// other fields go in one group, where they cannot replace the server's attrs.
func (l clientLine) log(ctx context.Context, now time.Time, channels *clientChannels) {
	fields := make(jsonObject, len(l.request)+len(l.line))
	maps.Copy(fields, l.request)
	maps.Copy(fields, l.line)

	msg := l.line[l.messageKey].(string)
	delete(fields, l.messageKey)
	key := levelKey(l.line)
	if _, ok := l.line[key]; !ok {
		key = levelKey(fields)
	}
	lvl, exact := clientLevel(fields[key])
	if exact && strings.EqualFold(key, "level") { // a field such as "severity" may mean more
		delete(fields, key)
	}
	name, _ := fields["logger"].(string)
	out, named := channels.get(name)
	if named {
		delete(fields, "logger")
	}
	if !out.Enabled(ctx, lvl) {
		return
	}
	if inner, ok := l.line["context"].(jsonObject); ok {
		delete(fields, "context")
		maps.Copy(fields, inner)
	}

	// Objects are logged as maps. As groups, the text formats would repeat their key
	// before each member, and a small batch could make a huge line.
	attrs := make([]slog.Attr, 0, len(fields))
	for _, key := range slices.Sorted(maps.Keys(fields)) {
		attrs = append(attrs, slog.Any(key, fields[key]))
	}
	record := slog.NewRecord(now, lvl, msg, 0)
	record.AddAttrs(slog.Bool("from_client", true), slog.GroupAttrs("client", attrs...))
	_ = out.Handle(ctx, record) // a handler reports its own failures
}

// messageKey returns the key under which a line has its message.
func messageKey(line jsonObject) (string, bool) {
	if key, ok := usualMessageKey(line); ok {
		return key, true
	}
	return findKey(line, format.MessageKeys(), func(v any) bool { _, ok := v.(string); return ok })
}

// usualMessageKey is messageKey for the spellings of the batch format itself. They come before
// all others, and they alone can make an object with a message a batch.
func usualMessageKey(line jsonObject) (string, bool) {
	for _, key := range []string{"event", "msg", "message"} {
		if _, ok := line[key].(string); ok {
			return key, true
		}
	}
	return "", false
}

// levelKey returns "level", unless only another of the fields names a level.
func levelKey(fields jsonObject) string {
	if _, ok := fields["level"]; ok {
		return "level"
	}
	key, _ := findKey(fields, format.LevelKeys(), func(v any) bool {
		word, _ := v.(string)
		_, ok := format.ReadLevel(word)
		return ok
	})
	return cmp.Or(key, "level")
}

// clientLevel returns the level for the value of a line's field, and whether it is exactly
// the level that the field names. Numbers give INFO, since libraries disagree on what
// they mean.
func clientLevel(v any) (l slog.Level, exact bool) {
	word, _ := v.(string)
	asked, ok := format.ReadLevel(word)
	if !ok {
		return slog.LevelInfo, false
	}
	l = min(max(asked, level.Trace), slog.LevelError)
	return l, l == asked
}

// clientChannels holds a handler for each logger name that clients send. Invalid names,
// and those beyond the limit, share the fallback handler.
type clientChannels struct {
	logger   *slog.Logger
	limit    int
	fallback slog.Handler

	mu    sync.Mutex
	named map[string]slog.Handler
}

const clientChannel = "client"

func newClientChannels(logger *slog.Logger, limit int) *clientChannels {
	return &clientChannels{logger: logger, limit: limit, fallback: onChannel(logger, clientChannel), named: map[string]slog.Handler{}}
}

// get returns the handler for a logger name, and whether its channel is named after
// that logger.
func (c *clientChannels) get(name string) (h slog.Handler, named bool) {
	if !isLoggerName(name) {
		return c.fallback, false
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if h, named = c.named[name]; named {
		return h, true
	}
	if len(c.named) == c.limit {
		return c.fallback, false
	}
	c.named[name] = onChannel(c.logger, clientChannel+":"+name)
	return c.named[name], true
}

// isLoggerName reports whether name is short, and consists of words with a single
// channel separator between them. Such a name is safe in a spec and in a path.
func isLoggerName(name string) bool {
	inWord := false
	for i := range min(len(name), maxID) {
		c, wasInWord := name[i], inWord
		inWord = isAlnum(c) || c == '_' || c == '-'
		if !inWord && (!wasInWord || strings.IndexByte(":./", c) < 0) {
			return false
		}
	}
	return inWord && len(name) <= maxID
}
