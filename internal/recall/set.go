package recall

import (
	"iter"
	"math/bits"
	"slices"
)

// An outputSet is a set of outputs, by their numbers. It is a value: copies do not affect
// one another. The first 64 outputs need no allocation.
type outputSet struct {
	low  uint64
	high []int // never changed in place
}

func setOf(output int) outputSet {
	if output < 64 {
		return outputSet{low: 1 << output}
	}
	return outputSet{high: []int{output}}
}

func (s outputSet) empty() bool { return s.low == 0 && len(s.high) == 0 }

// add adds the outputs of other, none of which is in s.
func (s *outputSet) add(other outputSet) {
	if s.low |= other.low; len(other.high) > 0 {
		s.high = slices.Concat(s.high, other.high)
	}
}

// remove takes an output out of s, and reports whether it was there.
func (s *outputSet) remove(output int) bool {
	if bit := setOf(output).low; s.low&bit != 0 {
		s.low &^= bit
		return true
	}
	i := slices.Index(s.high, output)
	if i >= 0 {
		s.high = slices.Concat(s.high[:i], s.high[i+1:])
	}
	return i >= 0
}

func (s outputSet) all() iter.Seq[int] {
	return func(yield func(int) bool) {
		for rest := s.low; rest != 0; rest &= rest - 1 {
			if !yield(bits.TrailingZeros64(rest)) {
				return
			}
		}
		slices.Values(s.high)(yield)
	}
}
