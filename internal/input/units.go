package input

import (
	"errors"
	"math"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"
)

var errComma = errors.New("a number has no comma; write 1.5 or 10000")

var sizeUnits = map[string]float64{
	"": 1 << 20, "b": 1, "byte": 1,
	"k": 1 << 10, "kb": 1 << 10, "ki": 1 << 10, "kib": 1 << 10, "kilobyte": 1 << 10,
	"m": 1 << 20, "mb": 1 << 20, "mi": 1 << 20, "mib": 1 << 20, "megabyte": 1 << 20,
	"g": 1 << 30, "gb": 1 << 30, "gi": 1 << 30, "gib": 1 << 30, "gigabyte": 1 << 30,
	"t": 1 << 40, "tb": 1 << 40, "ti": 1 << 40, "tib": 1 << 40, "terabyte": 1 << 40,
}

// likelyBytes is the smallest size without a unit that is refused, because it was
// probably meant as bytes and not as MiB.
const likelyBytes = 100_000

// Size reads a number of bytes, such as "64k" or "1.5 GiB". Units are powers
// of 1024, and a bare number is MiB. Its errors repeat no part of s.
func Size(s string) (int64, error) {
	number, unit, rest := cutQuantity(s)
	n, err := strconv.ParseFloat(number, 64)
	scale := sizeUnits[singular(unit)]
	whole, fraction, _ := strings.Cut(number, ".")
	switch bytes := n * scale; {
	case strings.Contains(s, ","):
		return 0, errComma
	case err != nil || scale == 0 || rest != "":
		return 0, errors.New("want a size such as 512b, 64k, 10m or 1.5GiB")
	case len(fraction) == 3 && len(whole) <= 3 && n >= 1:
		return 0, errors.New(`the "." may mark decimals or thousands; write 1.5 or 1500, not 1.500`)
	case unit == "" && n >= likelyBytes:
		return 0, errors.New(`a bare number is MiB, and this one looks like bytes; write "b" or "m" after it`)
	case bytes >= math.MaxInt64:
		return 0, errors.New("too large")
	case bytes > 0 && bytes < 1:
		return 0, errors.New("less than one byte")
	default:
		return int64(bytes), nil
	}
}

const day, week = 24 * time.Hour, 7 * 24 * time.Hour

var durationUnits = map[string]time.Duration{
	"ns": time.Nanosecond, "us": time.Microsecond, "µs": time.Microsecond, "μs": time.Microsecond,
	"ms": time.Millisecond, "msec": time.Millisecond, "millisecond": time.Millisecond,
	"s": time.Second, "sec": time.Second, "second": time.Second,
	"m": time.Minute, "min": time.Minute, "minute": time.Minute,
	"h": time.Hour, "hr": time.Hour, "hour": time.Hour,
	"d": day, "day": day, "w": week, "week": week,
}

// Duration reads numbers with units from nanoseconds to weeks, such as "1h30m" or
// "7 days". A bare number is milliseconds. Its errors repeat no part of s.
func Duration(s string) (total time.Duration, err error) {
	switch _, unit, rest := cutQuantity(s); {
	case strings.Contains(s, ","):
		return 0, errComma
	case unit == "M" && rest == "":
		return 0, errors.New(`"M" may be minutes or months; write "m" for minutes, or a number of days as in 30d`)
	case unit == "" && rest == "":
		s += "ms"
	}
	for s != "" {
		var number, unit string
		number, unit, s = cutQuantity(s)
		n, err := strconv.ParseFloat(number, 64)
		scale := durationUnits[singular(unit)]
		if err != nil || scale == 0 {
			return 0, errors.New("want a duration such as 200ms, 90s, 12h or 7d")
		}
		part := math.Round(n * float64(scale))
		if part >= math.MaxInt64 || total+time.Duration(part) < 0 {
			return 0, errors.New("too long")
		}
		total += time.Duration(part)
	}
	return total, nil
}

// Count reads a whole number that is not negative.
func Count(s string) (int, error) {
	n, err := strconv.ParseUint(s, 10, 31)
	switch {
	case strings.Contains(s, ","):
		return 0, errComma
	case errors.Is(err, strconv.ErrRange):
		return 0, errors.New("too large")
	case err != nil:
		return 0, errors.New("want a whole number")
	}
	return int(n), nil
}

// cutQuantity cuts a decimal number and the letters after it from the start of s.
func cutQuantity(s string) (number, unit, rest string) {
	s = strings.TrimPrefix(strings.TrimSpace(s), "+")
	rest = strings.TrimLeft(s, "0123456789.")
	number, s = s[:len(s)-len(rest)], strings.TrimSpace(rest)
	rest = strings.TrimLeftFunc(s, unicode.IsLetter)
	return number, s[:len(s)-len(rest)], rest
}

// singular returns a unit in lower case, without the "s" of "days".
func singular(unit string) string {
	if unit = strings.ToLower(unit); utf8.RuneCountInString(unit) > 2 {
		return strings.TrimSuffix(unit, "s")
	}
	return unit
}
