package format

import (
	"slices"

	"github.com/slogway/slogway/internal/value"
)

// A cell is the value of an attr that a field has taken: in JSON for that
// style, and otherwise as text that is yet to be escaped.
type cell struct {
	text []byte
	kind valueKind
}

// An aside is what the walk over the attrs has kept out of the encoded ones.
type extracted struct {
	cells  []cell
	below  []byte     // for Pretty: the lines that follow the record's first
	leaves []leafAttr // for a Formatter
	bytes  int        // the rough size of items

	// For a shape that keeps keys unique: most records need no search for repeats.
	keys      keySet
	mayRepeat bool
}

// set makes a a copy of from, which may be nil, in the memory that a has.
func (a *extracted) set(from *extracted, cells int) {
	a.cells = slices.Grow(a.cells[:0], cells)[:cells]
	for i := range a.cells {
		c := &a.cells[i]
		if c.text, c.kind = c.text[:0], absent; from != nil {
			c.text, c.kind = append(c.text, from.cells[i].text...), from.cells[i].kind
		}
	}
	if from == nil {
		*a = extracted{cells: a.cells, below: a.below[:0], leaves: a.leaves[:0]}
		return
	}
	a.below, a.leaves = append(a.below[:0], from.below...), append(a.leaves[:0], from.leaves...)
	a.bytes, a.keys, a.mayRepeat = from.bytes, from.keys, from.mayRepeat
}

// see notes a key that is written, in whichever object.
func (a *extracted) noteKey(key string) {
	if a.keys.add(key) {
		a.mayRepeat = true
	}
}

// A keySet is a set of keys that may also claim to hold others.
type keySet [8]uint64

// bitOf hashes what is quick to get at. Invalid bytes are all written alike, so it
// tells no bytes outside ASCII apart.
func bitOf(key string) (word uint, bit uint64) {
	h := uint(len(key))
	if h > 0 {
		h += uint(min(key[0], 0x80))*37 + uint(min(key[h-1], 0x80))*11
	}
	return h / 64 % 8, 1 << (h % 64)
}

func (s *keySet) has(key string) bool {
	word, bit := bitOf(key)
	return s[word]&bit != 0
}

func (s *keySet) add(key string) (had bool) {
	word, bit := bitOf(key)
	had = s[word]&bit != 0
	s[word] |= bit
	return had
}

func (a *extracted) size() (n int) {
	if a == nil {
		return 0
	}
	for _, c := range a.cells {
		n += len(c.text)
	}
	return n + len(a.below) + a.bytes
}

// keepAside returns a lasting copy of what has been set aside, which began as a
// copy of earlier.
func (b *Buffer) snapshotExtracted(earlier *extracted) *extracted {
	fresh := b.extracted.leaves
	if earlier != nil {
		fresh = fresh[len(earlier.leaves):]
	}
	for i := range fresh {
		b.extracted.bytes += value.Freeze(&fresh[i].Attr, b.Forms())
	}
	kept := new(extracted)
	kept.set(&b.extracted, b.Plan.cells)
	b.release()
	return kept
}
