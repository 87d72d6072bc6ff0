package format

import (
	"time"
)

// A clock writes times in RFC 3339. It caches the text of the latest second and zone,
// so for most times only the fraction has to be formatted.
type clock struct {
	unix int64
	loc  *time.Location
	text []byte // the time without its fraction
	cut  int    // where in text the zone starts
}

func (c *clock) set(t time.Time) {
	if unix, loc := t.Unix(), t.Location(); unix != c.unix || loc != c.loc {
		c.unix, c.loc = unix, loc
		c.text = t.AppendFormat(c.text[:0], "2006-01-02T15:04:05")
		c.cut = len(c.text)
		c.text = t.AppendFormat(c.text, "Z07:00")
	}
}

// appendNano appends t in the layout time.RFC3339Nano, which has no trailing zeros.
func (c *clock) appendNano(b []byte, t time.Time) []byte {
	c.set(t)
	b = append(b, c.text[:c.cut]...)
	if ns := uint32(t.Nanosecond()); ns != 0 {
		for b = appendNine(append(b, '.'), ns); b[len(b)-1] == '0'; {
			b = b[:len(b)-1]
		}
	}
	return c.appendZone(b)
}

// appendMilli appends t with exactly three decimals.
func (c *clock) appendMilli(b []byte, t time.Time) []byte {
	c.set(t)
	ms := t.Nanosecond() / 1e6
	b = append(b, c.text[:c.cut]...)
	b = append(b, '.', '0'+byte(ms/100), '0'+byte(ms/10%10), '0'+byte(ms%10))
	return c.appendZone(b)
}

func (c *clock) appendZone(b []byte) []byte {
	if c.text[c.cut] == 'Z' {
		return append(b, 'Z')
	}
	return append(b, c.text[c.cut:]...)
}
