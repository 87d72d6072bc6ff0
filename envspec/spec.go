// Package envspec turns text such as "warn,db:debug" into rules that say which
// levels pass on which channel. It does no I/O.
//
// Items are separated by commas, semicolons or white space, and letter case
// does not matter. A "#" in the place of an item starts a comment, to the end of
// the line. The items are:
//
//	warn          the default level; also :warn, *:warn and *=warn
//	db:debug      the level of db and the channels beneath it; also db=debug
//	db            db at info; also +db
//	-db           db off; also db:silent
//	*:pool=debug  * stands for any run of characters
//	+debug        turns that one level on in the default; -info turns one off
//	all           the default at info; also *
//	-all          the default off; a bare level after it means +level
//	@app/db=debug records without a channel, by the import path of their caller
//
// The levels are trace (or silly), debug, info, warn (warning), error (err),
// fatal (critical) and off (silent, none). After "=", an offset such as info+2,
// a plain number and the names of other loggers, such as notice, work too.
//
// The characters ":", "." and "/" all separate the segments of a name and
// match one another, so db covers db:pool and db.pool but never dbx. Of the
// rules that cover a channel, the one with the most literal characters wins,
// and the later one on a tie.
//
// A rule that starts with "@" covers the packages that have its segments anywhere
// in their import path: @internal/db covers example.com/app/internal/db/pool, but
// not internal/dbx.
package envspec

import (
	"log/slog"
	"slices"
	"strings"

	"github.com/slogway/slogway/internal/level"
)

// A Spec is a set of rules. The zero Spec passes info and above on every
// channel. A *Spec is a [flag.Value], and reads and writes itself as text.
type Spec struct {
	def      Levels // its threshold counts only if hasLevel is set
	hasLevel bool
	rules    ruleList
	packages ruleList // the "@" rules
}

// Enabled reports whether s passes a record at level l on the channel. The
// channel "" stands for records that have none.
func (s Spec) Enabled(channel string, l slog.Level) bool {
	return Resolve(channel, s).Contains(l)
}

// Covers reports whether a named rule of s applies to the channel.
func (s Spec) Covers(channel string) bool {
	return s.rules.best(channel) != nil
}

// Resolve returns the levels that pass on the channel when each spec overrides
// those after it. The first spec with a rule that covers the channel decides.
// Failing that, the default level is that of the first spec to give one, else
// info, changed by the +level and -level items of the specs up to that one.
func Resolve(channel string, specs ...Spec) Levels {
	for _, s := range specs {
		if r := s.rules.best(channel); r != nil {
			return Levels{threshold: r.threshold}
		}
	}
	var def Levels
	for _, s := range slices.Backward(specs) {
		if s.hasLevel {
			def = Levels{threshold: s.def.threshold}
		}
		def.turnOn(s.def.on)
		def.turnOff(s.def.off)
	}
	return def
}

// ResolvePackage is like [Resolve] for a record that has no channel and was logged
// by the package with the given import path.
func ResolvePackage(importPath string, specs ...Spec) Levels {
	for _, s := range specs {
		if r := s.packages.best(asChannel(importPath)); r != nil && importPath != "" {
			return Levels{threshold: r.threshold}
		}
	}
	return Resolve("", specs...)
}

// AnyPackage returns the levels that some "@" rule of s lets through, and whether
// s has such rules.
func (s Spec) AnyPackage() (_ Levels, ok bool) {
	lowest := level.Off
	for _, r := range s.packages.all {
		lowest = min(lowest, r.threshold)
	}
	return Levels{threshold: lowest}, len(s.packages.all) > 0
}

// WithDefault returns s with l as the default level, and without the +level and
// -level items. Its named rules stay.
func (s Spec) WithDefault(l slog.Level) Spec {
	s.def, s.hasLevel = Levels{threshold: l}, true
	return s
}

// With returns s with the rules of other laid over it. Where other gives a default level or
// covers a channel or a package, it decides. The rest of s stays.
func (s Spec) With(other Spec) Spec {
	if other.hasLevel {
		s.def, s.hasLevel = Levels{threshold: other.def.threshold}, true
	}
	s.def.turnOn(other.def.on)
	s.def.turnOff(other.def.off)
	s.rules, s.packages = s.rules.with(&other.rules), s.packages.with(&other.packages)
	return s
}

// String returns s in a form that [Parse] reads back as the same rules.
func (s Spec) String() string {
	items := s.def.items(s.hasLevel)
	for _, r := range s.rules.all {
		items = append(items, r.pattern+"="+level.Word(r.threshold))
	}
	for _, r := range s.packages.all {
		items = append(items, "@"+r.path+"="+level.Word(r.threshold))
	}
	return strings.Join(items, ",")
}

// Set replaces s with what [Parse] makes of text, and returns Parse's error.
func (s *Spec) Set(text string) (err error) {
	*s, err = Parse(text)
	return err
}

// MarshalText returns the text of [Spec.String].
func (s Spec) MarshalText() ([]byte, error) { return []byte(s.String()), nil }

// UnmarshalText is [Spec.Set] for config files.
func (s *Spec) UnmarshalText(text []byte) error { return s.Set(string(text)) }
