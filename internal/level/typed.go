package level

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strconv"
	"strings"

	"github.com/slogway/slogway/internal/input"
)

// Setting reads a setting that holds one level, such as LOG_LEVEL.
func (n Names) Setting(text string) (slog.Level, error) {
	text = input.Word(text)
	if err := input.Check(text); err != nil {
		return 0, fmt.Errorf("%q: %w", text, err)
	}
	l, err := n.Parse(text)
	_, notNumber := strconv.Atoi(text)
	switch {
	case strings.ContainsAny(text, ",;:="):
		return 0, fmt.Errorf("%q: only one level belongs here; rules for channels go in LOG", text)
	case err == nil && notNumber == nil && l > 0 && Word(l) == strconv.Itoa(int(l)):
		// Python's 10 and pino's 30 would silence even errors.
		return 0, fmt.Errorf("loggers disagree on what %s means; write a level's name, or for slog's number, info+%d", text, l)
	}
	return l, err
}

// These words are values of other variables, or mean the default level in other loggers.
var (
	formatWords  = []string{"json", "jsonl", "ndjson", "text", "logfmt", "plain", "pretty", "human", "csv", "gcp", "ecs", "datadog"}
	outputWords  = []string{"stdout", "stderr", "split", "console", "file", "syslog", "journald"}
	defaultWords = []string{"default", "root", "global", "level"}
)

// Surprises returns a warning for each item of a spec that is valid, but probably does not
// mean what its writer thinks. Each says how to write both meanings without a warning.
func (n Names) Surprises(spec string) error {
	items := input.SpecItems(strings.ToLower(spec))
	def := slog.LevelInfo
	for _, item := range items {
		if l, ok := ParseWord(n.Translate(strings.TrimLeft(item, "*:="))); ok && item[0] != '+' {
			def = l
		}
	}
	var errs []error
	for _, item := range items {
		if warning := n.surprise(item, def); warning != "" {
			errs = append(errs, fmt.Errorf("item %q: %s", item, warning))
		}
	}
	return errors.Join(errs...)
}

// surprise returns the warning for one item of a spec with the default level def, or "".
func (n Names) surprise(item string, def slog.Level) string {
	cut := strings.LastIndexAny(item, ":=")
	name, last := item[:max(cut, 0)], item[cut+1:]
	_, endsInLevel := ParseWord(n.Translate(last))
	_, isSynonym := synonyms[last]
	_, notNumber := strconv.Atoi(last)
	switch {
	case endsInLevel && slices.Contains(defaultWords, name):
		return fmt.Sprintf("taken as a rule for a channel %q; for the default level, write LOG=%s (for that channel, write +%s)", name, last, item)
	case endsInLevel || !n.IsName(item) || Near(last) != "":
		return ""
	case isSynonym:
		return fmt.Sprintf("taken as a channel name; for the level, write %s=%s (for a channel, write %s=info)", cmp.Or(name, "*"), last, item)
	case slices.Contains(formatWords, item):
		return fmt.Sprintf("taken as a channel name; a format goes in LOG_FORMAT (for a channel, write %s=info)", item)
	case slices.Contains(outputWords, item):
		return fmt.Sprintf("taken as a channel name; an output goes in LOG_OUTPUT (for a channel, write %s=info)", item)
	case notNumber == nil && name != "":
		return fmt.Sprintf("taken as a channel name; for a level as a number, write %s=%s (for a channel, write %s=info)", name, last, item)
	case def < slog.LevelInfo:
		return fmt.Sprintf("a name alone means info, so this channel is quieter than the rest; write %[1]s:%[2]s, or if that is meant, %[1]s:info", item, Word(def))
	}
	return ""
}

// IsName reports whether an item of a spec is only the name of a channel, with no sign and no
// level.
func (n Names) IsName(item string) bool {
	item = strings.ToLower(item)
	_, endsInLevel := ParseWord(n.Translate(item[strings.LastIndexByte(item, ':')+1:]))
	return !endsInLevel && !strings.Contains(item, "=") && !strings.ContainsAny(item[:1], "+-@") &&
		item != "all" && strings.Trim(item, "*") != ""
}
