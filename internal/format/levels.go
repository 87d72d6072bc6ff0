package format

import (
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"strings"

	"github.com/slogway/slogway/internal/level"
)

// A levelTable gives every level a value: that of the nearest entry at or below the
// level, or else that of the lowest entry.
type levelTable[T any] struct {
	levels []slog.Level
	values map[slog.Level]T
}

// newLevelTable returns a table with the entries of both maps. Those of over win.
func newLevelTable[T any](base, over map[slog.Level]T) levelTable[T] {
	values := maps.Clone(base)
	maps.Copy(values, over)
	return levelTable[T]{slices.Sorted(maps.Keys(values)), values}
}

func (t levelTable[T]) at(l slog.Level) T {
	i, exact := slices.BinarySearch(t.levels, l)
	if !exact {
		i = max(i-1, 0)
	}
	return t.values[t.levels[i]]
}

// levelNames gives each level the name under which it is written.
type levelNames struct {
	given   levelTable[string] // "" for the usual name
	isUsual bool               // the format has given no names
	recase  func(string) string
	usual   [48]string // precomputed names, from lowestUsual up
}

const lowestUsual = -16

var unnamed = map[slog.Level]string{
	level.Trace: "", slog.LevelDebug: "", slog.LevelInfo: "", slog.LevelWarn: "", slog.LevelError: "", level.Fatal: "",
}

// ownLevels returns those of the names that are not for one of slog's four levels.
func ownLevels(names map[slog.Level]string) map[slog.Level]string {
	own := maps.Clone(names)
	maps.DeleteFunc(own, func(l slog.Level, _ string) bool { return l%4 == 0 && slog.LevelDebug <= l && l <= slog.LevelError })
	return own
}

// NameLevels has a new Config write a program's own levels by their names. The four of
// slog stay as the format spells them.
func (c *Config) NameLevels(names map[slog.Level]string) {
	own := ownLevels(names)
	if len(own) == 0 {
		return
	}
	c.ownLevels = newLevelTable(unnamed, own)
	for i := 0; c.plan != nil && i < len(c.plan.fields); i++ {
		if n := c.plan.fields[i].levels; n != nil && n.isUsual {
			n.given = c.ownLevels
			n.precompute()
		}
	}
}

// ownName returns the program's own name for l, or "".
func (c *Config) ownName(l slog.Level) string {
	if c.ownLevels.values == nil {
		return ""
	}
	return c.ownLevels.at(l)
}

func newLevelNames(given map[slog.Level]string, option string) (*levelNames, error) {
	n := &levelNames{given: newLevelTable(unnamed, given), isUsual: len(given) == 0}
	switch strings.ToLower(option) {
	case "":
	case "lower":
		n.recase = strings.ToLower
	case "upper":
		n.recase = strings.ToUpper
	default:
		return nil, fmt.Errorf("unknown option %q (want lower or upper)", option)
	}
	n.precompute()
	return n, nil
}

func (n *levelNames) precompute() {
	for i := range n.usual {
		n.usual[i] = n.spell(slog.Level(lowestUsual + i))
	}
}

func (n *levelNames) of(l slog.Level) string {
	if i := uint(l - lowestUsual); i < uint(len(n.usual)) {
		return n.usual[i]
	}
	return n.spell(l)
}

func (n *levelNames) spell(l slog.Level) string {
	name := n.given.at(l)
	if name == "" {
		name = level.Name(l)
	}
	if n.recase != nil {
		return n.recase(name)
	}
	return name
}
