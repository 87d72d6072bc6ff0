package format

import (
	"bytes"
	"cmp"
	"slices"

	"github.com/slogway/slogway/internal/value"
)

// A keyScanner removes duplicate keys from JSON. It works on the encoded attrs, so
// bound attrs, groups and marshaled values need no separate handling.
type keyScanner struct {
	members []member // the members of the open objects, outermost first
	opens   []int    // for each enclosing object, the index of its first member
	dropped []member
}

// A member is the position of a key and its value, and ends where the next member
// starts. The end of an object's last member is not set, since that one is never
// dropped.
type member struct{ start, keyEnd, end int }

// keepLast keeps only the last of the members that share a key, in every object of
// text. The text is compact JSON members with a comma before each, and is edited in
// place.
func (s *keyScanner) keepLast(text []byte) []byte {
	s.members, s.opens, s.dropped = s.members[:0], s.opens[:0], s.dropped[:0]
	first := 0 // the index of the innermost object's first member
	for i := 0; i < len(text); i++ {
		switch text[i] {
		case '"':
			end := value.EndOfString(text, i)
			if end < len(text) && text[end] == ':' {
				if last := len(s.members) - 1; last >= first {
					s.members[last].end = i
				}
				s.members = append(s.members, member{start: i, keyEnd: end})
			}
			i = end - 1
		case '{':
			s.opens, first = append(s.opens, first), len(s.members)
		case '}':
			s.closeObject(text, first)
			s.opens, first = s.opens[:len(s.opens)-1], s.opens[len(s.opens)-1]
		}
	}
	if s.closeObject(text, 0); len(s.dropped) == 0 {
		return text
	}

	slices.SortFunc(s.dropped, func(a, b member) int { return a.start - b.start })
	kept, from := text[:0], 0
	for _, m := range s.dropped {
		if m.start >= from { // otherwise m is inside a member already dropped
			kept, from = append(kept, text[from:m.start]...), m.end
		}
	}
	return append(kept, text[from:]...)
}

// closeObject pops s.members[first:], and adds the duplicates among them to s.dropped.
func (s *keyScanner) closeObject(text []byte, first int) {
	members := s.members[first:]
	s.members = s.members[:first]
	compare := func(a, b member) int { // the lengths settle most comparisons
		if d := (a.keyEnd - a.start) - (b.keyEnd - b.start); d != 0 {
			return d
		}
		return bytes.Compare(text[a.start:a.keyEnd], text[b.start:b.keyEnd])
	}
	slices.SortFunc(members, func(a, b member) int { return cmp.Or(compare(a, b), a.start-b.start) })
	for i := 1; i < len(members); i++ {
		if compare(members[i-1], members[i]) == 0 {
			s.dropped = append(s.dropped, members[i-1])
		}
	}
}
