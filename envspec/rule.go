package envspec

import (
	"bytes"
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
	longest   []byte // the longest run of those
	threshold slog.Level
	path      string // in an "@" rule, the import path as it was written
}

func newRule(pattern string, threshold slog.Level) patternRule {
	pattern = strings.Map(input.Fold, pattern)
	longest := slices.MaxFunc(strings.Split(pattern, "*"), func(a, b string) int { return len(a) - len(b) })
	return patternRule{pattern: pattern, longest: []byte(longest), literals: utf8.RuneCountInString(pattern) - strings.Count(pattern, "*"), threshold: threshold}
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

// A ruleList is rules in the order written.
type ruleList struct {
	all []patternRule

	// These find the candidates for a channel without trying each rule.
	exact map[string]int // a pattern without a star → the last such rule
	wild  []int          // the other rules
}

func newRuleList(rules []patternRule) (l ruleList) {
	for _, r := range rules {
		l.add(r)
	}
	return l
}

// add is only for a list that has not been shared yet.
func (l *ruleList) add(r patternRule) {
	if strings.Contains(r.pattern, "*") {
		l.wild = append(l.wild, len(l.all))
	} else {
		if l.exact == nil {
			l.exact = map[string]int{}
		}
		l.exact[r.pattern] = len(l.all)
	}
	l.all = append(l.all, r)
}

// best returns the rule that decides the channel, or nil if none covers it.
func (l *ruleList) best(channel string) *patternRule {
	if channel == "" || len(l.all) == 0 {
		return nil
	}
	var room [128]byte
	name := room[:0]
	for _, c := range channel {
		name = utf8.AppendRune(name, input.Fold(c))
	}

	best := -1
	for end := len(name); end > 0 && best < 0; end = bytes.LastIndexByte(name[:end], ':') {
		if i, ok := l.exact[string(name[:end])]; ok {
			best = i
		}
	}
	for _, i := range l.wild {
		r := &l.all[i]
		beats := best < 0 || r.literals > l.all[best].literals || r.literals == l.all[best].literals && i > best
		if beats && bytes.Contains(name, r.longest) && r.covers(channel) {
			best = i
		}
	}
	if best < 0 {
		return nil
	}
	return &l.all[best]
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

// with returns the rules of l that no rule of over covers, and then those of over.
func (l *ruleList) with(over *ruleList) ruleList {
	kept := slices.DeleteFunc(slices.Clone(l.all), func(r patternRule) bool { return over.best(r.pattern) != nil })
	return newRuleList(append(kept, over.all...))
}
