package format

import (
	"encoding/binary"
	"math"
	"strconv"
)

// triples holds the three digits of each number below 1000, the first in the lowest byte.
var triples = func() (t [1000]uint32) {
	for n := range uint32(len(t)) {
		t[n] = n/100 | n/10%10<<8 | n%10<<16 | 0x303030
	}
	return t
}()

// appendNine appends n < 1e9 with nine digits.
func appendNine(b []byte, n uint32) []byte {
	high, middle, low := triples[n/1e6], triples[n/1e3%1e3], triples[n%1e3]
	return append(binary.LittleEndian.AppendUint64(b, uint64(high)|uint64(middle)<<24|uint64(low)<<48), byte(low>>16))
}

// appendInt is a faster strconv.AppendInt. It finds the number of digits by branches,
// which the processor predicts, so later appends need not wait for the division.
func appendInt(b []byte, n int64) []byte {
	u := uint32(n)
	switch {
	case n < 0 || n >= 1e9:
		return strconv.AppendInt(b, n, 10)
	case u < 1e3:
		return appendLead(b, u, 0, 0)
	case u < 1e6:
		return appendLead(b, u/1e3, uint64(triples[u%1e3]), 3)
	case u < 1e8:
		return appendLead(b, u/1e6, uint64(triples[u/1e3%1e3])|uint64(triples[u%1e3])<<24, 6)
	}
	return appendNine(b, u)
}

// appendLead appends lead < 1000 without leading zeros, and then the n digits packed in
// rest.
func appendLead(b []byte, lead uint32, rest uint64, n int) []byte {
	t := uint64(triples[lead])
	switch {
	case lead < 10:
		t, n = t>>16|rest<<8, n+1
	case lead < 100:
		t, n = t>>8|rest<<16, n+2
	default:
		t, n = t|rest<<24, n+3
	}
	return binary.LittleEndian.AppendUint64(b, t)[:len(b)+n]
}

// appendJSONFloat appends a finite f the way JavaScript prints a number, which
// is the way of encoding/json: an exponent only for the very small and the
// very large, and then with no leading zero.
func appendJSONFloat(b []byte, f float64, bits int) []byte {
	low, high := 1e-6, 1e21
	if bits == 32 {
		low, high = float64(float32(low)), float64(float32(high))
	}
	if size := math.Abs(f); size == 0 || low <= size && size < high {
		return strconv.AppendFloat(b, f, 'f', -1, bits)
	}
	b = strconv.AppendFloat(b, f, 'e', -1, bits)
	if end := len(b); string(b[end-3:end-1]) == "-0" {
		b = append(b[:end-2], b[end-1])
	}
	return b
}
