package format

import (
	"fmt"
	"strconv"
	"strings"
	"time"
)

// A timeFormat is a way to write the time of a record.
type timeFormat struct {
	layout string
	epoch  epoch // used if layout is empty
	utc    bool
}

func (f *timeFormat) isRFC3339() bool {
	return f.layout == time.RFC3339Nano || f.layout == rfc3339Milli
}

// An epoch is a way to write a time as a number.
type epoch uint8

const (
	unix epoch = iota
	unixFloat
	unixMilli
	unixMicro
	unixNano
)

const rfc3339Milli = "2006-01-02T15:04:05.000Z07:00"

var timeNames = map[string]timeFormat{
	"rfc3339": {layout: time.RFC3339}, "rfc3339milli": {layout: rfc3339Milli}, "rfc3339nano": {layout: time.RFC3339Nano},
	"iso8601": {layout: rfc3339Milli}, "rfc1123": {layout: time.RFC1123}, "kitchen": {layout: time.Kitchen},
	"datetime": {layout: time.DateTime}, "dateonly": {layout: time.DateOnly}, "timeonly": {layout: time.TimeOnly},
	"stamp": {layout: time.Stamp}, "stampmilli": {layout: time.StampMilli},
	"unix": {epoch: unix}, "unixfloat": {epoch: unixFloat},
	"unixmilli": {epoch: unixMilli}, "unixmicro": {epoch: unixMicro}, "unixnano": {epoch: unixNano},
}

// parseTime reads a Go layout or the name of one, with an optional "utc:" before it. An
// empty spec gives f, and "utc" alone gives f in UTC.
func parseTime(spec string, f timeFormat) (timeFormat, error) {
	const mark = "utc"
	utc := len(spec) >= len(mark) && strings.EqualFold(spec[:len(mark)], mark)
	if utc {
		spec = trim(strings.TrimPrefix(trim(spec[len(mark):]), ":"))
	}
	if named, ok := timeNames[strings.ToLower(spec)]; ok {
		f = named
	} else if spec != "" {
		// A time in the local zone must not be labeled UTC.
		if !isLayout(spec) || !utc && strings.HasSuffix(strings.ToLower(spec), mark) {
			return f, fmt.Errorf("time layout %q: want one of Go's, such as 2006-01-02 15:04:05.000, "+
				"or a name such as rfc3339, datetime or unixmilli; for UTC, put utc: before it", spec)
		}
		f = timeFormat{layout: spec}
	}
	f.utc = utc
	return f, nil
}

// isLayout reports whether s looks like a layout of package time. That package accepts
// any text, so this rejects other notations, such as "yyyy" and "%Y", and text with no
// element of a time.
func isLayout(s string) bool {
	lower := strings.ToLower(s)
	for _, mark := range []string{"yy", "hh", "%", "rfc", "iso"} {
		if strings.Contains(lower, mark) {
			return false
		}
	}
	return time.Date(1987, 11, 28, 9, 38, 47, 1e8, time.UTC).Format(s) != s
}

// appendTime appends t, and reports whether it is a number.
func (b *Buffer) appendTime(out []byte, t time.Time, f *timeFormat) (_ []byte, isNumber bool) {
	if f.utc {
		t = t.UTC()
	}
	switch f.layout {
	case time.RFC3339Nano:
		return b.clock.appendNano(out, t), false
	case rfc3339Milli:
		return b.clock.appendMilli(out, t), false
	case "":
	default:
		return t.AppendFormat(out, f.layout), false
	}
	n := t.Unix()
	switch f.epoch {
	case unixFloat:
		return appendDecimal(out, t.UnixMicro(), 1e6), true
	case unixMilli:
		n = t.UnixMilli()
	case unixMicro:
		n = t.UnixMicro()
	case unixNano:
		n = t.UnixNano()
	}
	return strconv.AppendInt(out, n, 10), true
}

// appendElapsed appends the seconds from the creation of the plan to t.
func (p *plan) appendElapsed(out []byte, t time.Time) []byte {
	return appendDecimal(out, t.Sub(p.start).Milliseconds(), 1e3)
}

// appendDecimal appends n/scale with all its decimals. scale is a power of ten.
func appendDecimal(out []byte, n int64, scale uint64) []byte {
	size := uint64(n)
	if n < 0 {
		out, size = append(out, '-'), -size
	}
	out = strconv.AppendUint(out, size/scale, 10)
	point := len(out)
	out = strconv.AppendUint(out, scale+size%scale, 10) // the leading 1 keeps the zeros
	out[point] = '.'
	return out
}
