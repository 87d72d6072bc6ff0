package envspec

import (
	"log/slog"
	"strings"
	"unicode"
	"unicode/utf8"
)

// A rule gives a threshold to the channels that its pattern covers.
type patternRule struct {
	pattern   string // folded
	literals  int    // characters of pattern other than '*'
	threshold slog.Level
	path      string // of a rule for packages, as it was written
}

func newRule(pattern string, threshold slog.Level) patternRule {
	pattern = strings.Map(fold, pattern)
	return patternRule{pattern: pattern, literals: utf8.RuneCountInString(pattern) - strings.Count(pattern, "*"), threshold: threshold}
}

// newPackageRule returns a rule that covers what [asChannel] makes of an import
// path, if the segments of path are anywhere in it.
func newPackageRule(path string, threshold slog.Level) patternRule {
	r := newRule("*"+asChannel(path), threshold)
	r.path = path
	return r
}

// asChannel spells an import path as a channel. Only "/" separates its segments,
// so "." gives way to a character that no path holds.
func asChannel(importPath string) string { return "/" + strings.ReplaceAll(importPath, ".", " ") }

// fold maps the characters that match one another to one of them.
func fold(r rune) rune {
	if r == '.' || r == '/' {
		return ':'
	}
	return unicode.ToLower(r)
}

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
	var afterStar, unmatched string // where to go on if the star takes one more character
	for {
		p, pn := utf8.DecodeRuneInString(pattern)
		c, cn := utf8.DecodeRuneInString(name)
		switch {
		case p == '*':
			pattern = pattern[pn:]
			afterStar, unmatched = pattern, name
		case pattern == "" && (name == "" || fold(c) == ':'):
			return true
		case pattern != "" && name != "" && p == fold(c):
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
