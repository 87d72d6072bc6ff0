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
	given  levelTable[string] // "" for the usual name
	recase func(string) string
	usual  [48]string // precomputed names, from lowestUsual up
}

const lowestUsual = -16

var unnamed = map[slog.Level]string{
	level.Trace: "", slog.LevelDebug: "", slog.LevelInfo: "", slog.LevelWarn: "", slog.LevelError: "", level.Fatal: "",
}

func newLevelNames(given map[slog.Level]string, option string) (*levelNames, error) {
	n := &levelNames{given: newLevelTable(unnamed, given)}
	switch strings.ToLower(option) {
	case "":
	case "lower":
		n.recase = strings.ToLower
	case "upper":
		n.recase = strings.ToUpper
	default:
		return nil, fmt.Errorf("unknown option %q (want lower or upper)", option)
	}
	for i := range n.usual {
		n.usual[i] = n.spell(slog.Level(lowestUsual + i))
	}
	return n, nil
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
