package envspec

import (
	"log/slog"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/slogway/slogway/internal/input"
)

// A patternRule gives a threshold to the channels that its pattern covers.
type patternRule struct {
	pattern   string // normalized by input.Fold
	literals  int    // characters of pattern other than '*'
	threshold slog.Level
	path      string // in an "@" rule, the import path as it was written
}

func newRule(pattern string, threshold slog.Level) patternRule {
	pattern = strings.Map(input.Fold, pattern)
	return patternRule{pattern: pattern, literals: utf8.RuneCountInString(pattern) - strings.Count(pattern, "*"), threshold: threshold}
}

// newPackageRule returns a rule for the import paths that contain the segments of path.
// It is matched against the result of [asChannel].
func newPackageRule(path string, threshold slog.Level) patternRule {
	r := newRule("*"+asChannel(path), threshold)
	r.path = path
	return r
}

// asChannel turns an import path into the name of a channel. A "." does not separate
// the segments of a path, so it is replaced by a space, which no path holds.
func asChannel(importPath string) string { return "/" + strings.ReplaceAll(importPath, ".", " ") }

// bestRule returns the rule that decides the channel, or nil if none covers it.
func bestRule(rules []patternRule, channel string) *patternRule {
	if channel == "" {
		return nil
	}
	var best *patternRule
	for i := range rules {
		if r := &rules[i]; (best == nil || r.literals >= best.literals) && r.covers(channel) {
			best = r
		}
	}
	return best
}

// covers reports whether the pattern matches the channel or an ancestor of it.
// Only the latest star is ever retried, so no pattern takes exponential time.
func (r *patternRule) covers(channel string) bool {
	pattern, name := r.pattern, channel
	var afterStar, unmatched string // where to resume if the star takes one more character
	for {
		p, pn := utf8.DecodeRuneInString(pattern)
		c, cn := utf8.DecodeRuneInString(name)
		switch {
		case p == '*':
			pattern = pattern[pn:]
			afterStar, unmatched = pattern, name
		case pattern == "" && (name == "" || input.Fold(c) == ':'):
			return true
		case pattern != "" && name != "" && p == input.Fold(c):
			pattern, name = pattern[pn:], name[cn:]
		case unmatched != "":
			_, n := utf8.DecodeRuneInString(unmatched)
			unmatched = unmatched[n:]
			pattern, name = afterStar, unmatched
		default:
			return false
		}
	}
}

// layOver returns the rules of base that no rule of over covers, and then those of over.
func layOver(base, over []patternRule) []patternRule {
	kept := slices.DeleteFunc(slices.Clone(base), func(r patternRule) bool { return bestRule(over, r.pattern) != nil })
	return append(kept, over...)
}
