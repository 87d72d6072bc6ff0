package format

import (
	"slices"

	"github.com/slogway/slogway/internal/value"
)

// A cell holds the value of an attr that a field has selected. The value is encoded if
// the syntax is JSON, and is otherwise unescaped text.
type cell struct {
	text []byte
	kind valueKind
}

// extracted holds the attrs that a plan does not encode in place, because they go
// elsewhere in the line.
type extracted struct {
	cells  []cell
	below  []byte     // for Pretty: the lines that follow the record's first
	leaves []leafAttr // for a LineFunc
	bytes  int        // the approximate size of leaves

	// These let a shape with unique keys skip the search for duplicates in most
	// records.
	keys      keySet
	mayRepeat bool
}

// set copies from into a, reusing the memory of a. A nil from empties a.
func (a *extracted) set(from *extracted, cells int) {
	a.cells = slices.Grow(a.cells[:0], cells)[:cells]
	for i := range a.cells {
		c := &a.cells[i]
		if c.text, c.kind = c.text[:0], absent; from != nil {
			c.text, c.kind = append(c.text, from.cells[i].text...), from.cells[i].kind
		}
	}
	if from == nil {
		a.below, a.leaves, a.bytes, a.keys, a.mayRepeat = a.below[:0], a.leaves[:0], 0, keySet{}, false
		return
	}
	a.below, a.leaves = append(a.below[:0], from.below...), append(a.leaves[:0], from.leaves...)
	a.bytes, a.keys, a.mayRepeat = from.bytes, from.keys, from.mayRepeat
}

// noteKey records that key has been written, at any depth.
func (a *extracted) noteKey(key string) {
	if a.keys.add(key) {
		a.mayRepeat = true
	}
}

// A keySet is a Bloom filter of keys: it may report a key that was never added.
type keySet [8]uint64

// bitOf hashes the length and the first and last bytes of key. All bytes outside ASCII
// hash alike, because different invalid bytes are written as the same character.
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

// snapshotExtracted returns a copy of b.extracted for an Encoder to keep. It freezes
// the attrs that were added after those of earlier, which may be nil.
func (b *Buffer) snapshotExtracted(earlier *extracted) *extracted {
	fresh := b.extracted.leaves
	if earlier != nil {
		fresh = fresh[len(earlier.leaves):]
	}
	for i := range fresh {
		b.extracted.bytes += value.Readers{Forms: b.Forms()}.Freeze(&fresh[i].Attr)
	}
	kept := new(extracted)
	kept.set(&b.extracted, b.plan.cells)
	b.release()
	return kept
}
