package spool

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"hash/crc32"
	"strconv"
)

// A frame is one record as it is stored. Its text is one line:
//
//	9f3a1c2e 1042 1766583880123 {"msg":"hello"}
//
// That is the CRC-32C of the rest of the line, the record's number in its queue, the Unix
// time in milliseconds at which it was spooled, and the record. A record that is not
// exactly one line, or that holds a NUL, follows the time at once as a quoted Go string.
type frame struct {
	number uint64
	time   int64
	record []byte // with its line end
}

// maxFrame is the longest frame in any spool. It bounds the memory that reading takes.
const maxFrame = 64 << 20

const sumLength = 8

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// appendFrame appends the frame of a record. time is in decimal digits.
func appendFrame(b []byte, number uint64, time, record []byte) []byte {
	start := len(b)
	b = append(append(strconv.AppendUint(append(b, "00000000 "...), number, 10), ' '), time...)
	if end := bytes.IndexByte(record, '\n'); end >= 0 && end == len(record)-1 && bytes.IndexByte(record, 0) < 0 {
		b = append(append(b, ' '), record...)
	} else {
		b = append(strconv.AppendQuote(b, string(record)), '\n')
	}
	sum := checksum(b[start+sumLength:])
	copy(b[start:], sum[:])
	return b
}

func checksum(text []byte) (digits [sumLength]byte) {
	var sum [4]byte
	binary.BigEndian.PutUint32(sum[:], crc32.Checksum(text, castagnoli))
	hex.Encode(digits[:], sum[:])
	return digits
}

// parseFrame reads a line, and reports whether it is an undamaged frame.
func parseFrame(line []byte) (f frame, ok bool) {
	if len(line) <= sumLength+1 || [sumLength]byte(line) != checksum(line[sumLength:]) {
		return f, false
	}
	number, rest := cutNumber(line[sumLength:])
	time, rest := cutNumber(rest)
	if len(rest) < 2 {
		return f, false
	}
	if rest[0] == ' ' {
		return frame{number, int64(time), rest[1:]}, true
	}
	record, err := strconv.Unquote(string(rest[:len(rest)-1]))
	return frame{number, int64(time), []byte(record)}, err == nil
}

// cutNumber reads a space and the digits after it.
func cutNumber(text []byte) (n uint64, rest []byte) {
	rest = bytes.TrimPrefix(text, []byte{' '})
	for ; len(rest) > 0 && '0' <= rest[0] && rest[0] <= '9'; rest = rest[1:] {
		n = 10*n + uint64(rest[0]-'0')
	}
	return n, rest
}
