package envspec

import (
	"log/slog"
	"strings"

	"github.com/slogway/slogway/internal/level"
)

// Levels is a set of levels: those from a threshold up, with single levels
// turned on or off. A level without a name goes with the named one below it,
// so "-info" also turns off info+2. The zero value holds info and above.
type Levels struct {
	threshold slog.Level
	on, off   levelMask // disjoint
}

// Contains reports whether l is in the set.
func (ls Levels) Contains(l slog.Level) bool {
	if b := maskOf(l); (ls.on|ls.off)&b != 0 {
		return ls.on&b != 0
	}
	return l >= ls.threshold && ls.threshold != level.Off
}

// String returns ls as the default of a spec, such as "warn" or "off,+info".
func (ls Levels) String() string { return strings.Join(ls.items(true), ",") }

func (ls Levels) items(withThreshold bool) (items []string) {
	if withThreshold {
		word := level.Word(ls.threshold)
		if _, named := level.ParseWord(word); !named {
			word = "*=" + word
		}
		items = append(items, word)
	}
	for _, l := range namedLevels {
		switch b := maskOf(l); {
		case ls.on&b != 0:
			items = append(items, "+"+level.Word(l))
		case ls.off&b != 0:
			items = append(items, "-"+level.Word(l))
		}
	}
	return items
}

func (ls *Levels) turnOn(b levelMask)  { ls.on, ls.off = ls.on|b, ls.off&^b }
func (ls *Levels) turnOff(b levelMask) { ls.on, ls.off = ls.on&^b, ls.off|b }

// A levelMask has one bit for each of namedLevels.
type levelMask uint8

var namedLevels = [...]slog.Level{
	level.Trace, slog.LevelDebug, slog.LevelInfo, slog.LevelWarn, slog.LevelError, level.Fatal,
}

func maskOf(l slog.Level) levelMask {
	const step = slog.LevelInfo - slog.LevelDebug
	return 1 << ((min(max(l, level.Trace), level.Fatal) - level.Trace) / step)
}
