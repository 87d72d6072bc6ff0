package format

import "unicode/utf8"

// Text outside ASCII is checked by a state machine that costs one shift for each byte.
// It accepts valid UTF-8 up to U+3FFFF that needs no escape in JSON. Each state is a
// bit offset: the six bits of transitions[c] at that offset are the next state after
// the byte c.
const (
	rejected = 6 * iota
	between  // between two characters
	needOne  // one continuation byte is missing
	needTwo
	afterC2   // U+0080 to U+009F are controls
	afterE0   // 0x80 to 0x9f would be overlong
	afterE2   // may lead to afterE280
	afterE280 // U+2028 and U+2029 end lines in JavaScript
	afterED   // 0xa0 to 0xbf would be surrogates
	afterF0   // 0x80 to 0x8f would be overlong
)

var transitions = func() (t [256]uint64) {
	for _, e := range []struct{ from, first, last, to int }{
		{between, ' ', '!', between}, {between, '#', '[', between}, {between, ']', 0x7f, between},
		{between, 0xc2, 0xc2, afterC2}, {between, 0xc3, 0xdf, needOne},
		{between, 0xe0, 0xe0, afterE0}, {between, 0xe1, 0xe1, needTwo}, {between, 0xe2, 0xe2, afterE2},
		{between, 0xe3, 0xec, needTwo}, {between, 0xed, 0xed, afterED}, {between, 0xee, 0xef, needTwo},
		{between, 0xf0, 0xf0, afterF0},
		{needOne, 0x80, 0xbf, between},
		{needTwo, 0x80, 0xbf, needOne},
		{afterC2, 0xa0, 0xbf, between},
		{afterE0, 0xa0, 0xbf, needOne},
		{afterE2, 0x80, 0x80, afterE280}, {afterE2, 0x81, 0xbf, needOne},
		{afterE280, 0x80, 0xa7, between}, {afterE280, 0xaa, 0xbf, between},
		{afterED, 0x80, 0x9f, needOne},
		{afterF0, 0x90, 0xbf, needTwo},
	} {
		for c := e.first; c <= e.last; c++ {
			t[c] |= uint64(e.to) << e.from
		}
	}
	return t
}()

// cleanPrefix returns the length of a prefix of s that consists of whole characters and
// needs no escape. The prefix may end up to ten bytes before the first character that
// the state machine rejects.
func cleanPrefix(s string) int {
	step := func(state uint64, c byte) uint64 { return transitions[c] >> (state & 63) }
	state, n := uint64(between), 0
	for ; n+8 <= len(s); n += 8 {
		w := s[n : n+8]
		next := step(step(step(step(state, w[0]), w[1]), w[2]), w[3])
		next = step(step(step(step(next, w[4]), w[5]), w[6]), w[7])
		if next&63 == rejected {
			break
		}
		state = next
	}
	if rest := s[n:]; len(rest) < 8 {
		end := state
		for i := range len(rest) {
			end = step(end, rest[i])
		}
		if end&63 == between {
			return len(s)
		}
	}
	if state&63 != between { // leave out the character that has begun
		for n--; !utf8.RuneStart(s[n]); n-- { //nolint:revive // the clauses do the work
		}
	}
	return n
}
