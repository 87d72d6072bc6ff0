package rolling

import (
	"errors"
	"fmt"
	"strings"
	"time"
)

// A calendar divides time into periods, and formats their dates for file names.
//
// It works on wall times. A wall time is the reading of the local clock, stored as if
// it were UTC, so that every day has 24 hours and a midnight.
type calendar struct {
	every  time.Duration
	loc    *time.Location
	layout string // "" for no date in names
	fields int    // how many date fields layout has, from the year down to the millisecond
}

// A period is a span of time whose files belong together, such as one day.
type period struct {
	start time.Time // wall time
	// offset is the offset from UTC, in seconds. It tells apart two periods that start
	// at the same wall time because the clocks went back. It is 0 for periods longer
	// than an hour.
	offset int
}

func newCalendar(o *Options) (calendar, error) {
	c := calendar{every: o.Every, loc: o.Location}
	if c.loc == nil {
		c.loc = time.Local
	}
	switch {
	case o.dated():
		c.layout = goLayout(o.Date)
	case o.Date != "" || o.Every == 0 || o.Layout == Fixed:
		return c, nil
	case o.Every == Monthly:
		c.layout = "2006-01"
	case o.Every%Daily == 0:
		c.layout = "2006-01-02"
	case o.Every%time.Hour == 0:
		c.layout = "2006-01-02-15"
	case o.Every%time.Minute == 0:
		c.layout = "2006-01-02-15-04"
	case o.Every%time.Second == 0:
		c.layout = "2006-01-02-15-04-05"
	default:
		c.layout = "2006-01-02-15-04-05.000"
	}
	if err := c.checkLayout(); err != nil {
		return c, fmt.Errorf("date %q %w", o.Date, err)
	}
	return c, nil
}

// tokens converts date-fns tokens to those of a Go layout. It also accepts the
// upper-case spellings of Moment.js.
var tokens = strings.NewReplacer(
	"yyyy", "2006", "YYYY", "2006", "yy", "06", "YY", "06",
	"MMMM", "January", "MMM", "Jan", "MM", "01", "M", "1",
	"EEEE", "Monday", "EEE", "Mon", "dd", "02", "DD", "02", "d", "2",
	"HH", "15", "hh", "03", "mm", "04", "ss", "05", "SSS", "000", "a", "PM",
)

// goLayout returns the Go layout for Options.Date. A date without "yy" is taken to be a
// Go layout already.
func goLayout(date string) string {
	if !strings.Contains(strings.ToLower(date), "yy") {
		return date
	}
	parts := strings.Split(date, "'") // the parts at odd indexes are quoted text
	for i := 0; i < len(parts); i += 2 {
		parts[i] = tokens.Replace(parts[i])
	}
	return strings.Join(parts, "")
}

// checkLayout makes sure that names can be put in order by their dates, since
// retention goes by that order. It sets c.fields.
func (c *calendar) checkLayout() error {
	sample := time.Date(2021, 11, 22, 13, 44, 55, 666e6, time.UTC)
	text := sample.Format(c.layout)
	bad := badOnWindows + `/\`
	if !onWindows {
		bad = strings.ReplaceAll(bad, ":", "") // as in HH:mm; the others have no place in a date
	}
	if strings.ContainsAny(text, bad) || strings.ContainsFunc(text, isControl) {
		return errors.New("holds one of " + spaced(bad))
	}
	if text != sample.Add(-time.Hour).In(time.FixedZone("X", 3600)).Format(c.layout) {
		return fmt.Errorf("holds a time zone, as in %q", text)
	}
	read, err := time.Parse(c.layout, text)
	for c.fields = 1; err == nil && c.fields <= 7; c.fields++ {
		if read.Equal(truncate(sample, c.fields)) {
			return c.checkWidths()
		}
	}
	return fmt.Errorf("gives %q, which does not tell the order of files; %s", text, layoutAdvice(c.layout))
}

// layoutAdvice says how to mend a layout that does not put files in order.
func layoutAdvice(layout string) string {
	switch {
	case strings.Contains(layout, "%"):
		return "the % of strftime is not read; write yyyy-MM-dd-HH-mm for %Y-%m-%d-%H-%M"
	case strings.Contains(layout, "03") && !strings.Contains(layout, "PM"):
		return "hh is the 12-hour clock, and HH is the 24-hour clock (03 and 15 in a Go layout)"
	case strings.Contains(layout, "04") && !strings.Contains(layout, "01") && !strings.Contains(layout, "Jan"):
		return "mm is the minute, and MM is the month (04 and 01 in a Go layout)"
	}
	return "want the year and each unit down to the finest, as in yyyy-MM-dd-HH-mm or 2006-01-02"
}

// checkWidths makes sure that a date can be parsed again whether its numbers have one
// digit or two. With yyyyMd, for example, 2021111 could be in January or in November.
func (c *calendar) checkWidths() error {
	for wide := range 1 << 6 {
		n := func(bit int) int { return 1 + 10*(wide>>bit&1) }
		date := truncate(time.Date(2021, time.Month(n(0)), n(1), n(2), n(3), n(4), (n(5)-1)*1e6, time.UTC), c.fields)
		text := date.Format(c.layout)
		if read, err := time.Parse(c.layout, text); err != nil || !read.Equal(date) {
			return fmt.Errorf("gives %q, whose numbers cannot be told apart; give each two digits, as in yyyyMMdd, or put a separator between them", text)
		}
	}
	return nil
}

// truncate keeps the first n fields of a wall time.
func truncate(t time.Time, n int) time.Time {
	f := [...]int{t.Year(), int(t.Month()), t.Day(), t.Hour(), t.Minute(), t.Second(), t.Nanosecond() / 1e6}
	copy(f[n:], []int{0, 1, 1, 0, 0, 0, 0}[n:])
	return time.Date(f[0], time.Month(f[1]), f[2], f[3], f[4], f[5], f[6]*1e6, time.UTC)
}

func startOfMonth(wall time.Time) time.Time { return truncate(wall, 2) }

// timed reports whether there is more than one period.
func (c *calendar) timed() bool { return c.every != 0 || c.layout != "" }

func (c *calendar) periodAt(t time.Time) period {
	if !c.timed() {
		return period{}
	}
	_, offset := t.In(c.loc).Zone()
	wall := t.UTC().Add(time.Duration(offset) * time.Second)
	switch c.every {
	case 0:
		return period{start: truncate(wall, c.fields)}
	case Monthly:
		return period{start: startOfMonth(wall)}
	}
	if c.every > time.Hour {
		offset = 0
	}
	// Truncate counts from the zero Time, which is a Monday at midnight.
	return period{wall.Truncate(c.every), offset}
}

func (p period) equal(q period) bool { return p.start.Equal(q.start) && p.offset == q.offset }

// maxStepBack is how far the clock may step back out of a period without that
// ending it. A larger step is taken as the correction of a clock that was ahead.
const maxStepBack = time.Minute

// ended reports whether period p is over at now, so that its files must not be written
// any more.
func (c *calendar) ended(p period, now time.Time) bool {
	current := c.periodAt(now)
	if current.equal(p) {
		return false
	}
	return !current.before(p) || c.periodAt(now.Add(maxStepBack)).before(p)
}

func (p period) before(q period) bool {
	instant := func(p period) time.Time { return p.start.Add(-time.Duration(p.offset) * time.Second) }
	return instant(p).Before(instant(q))
}

// date returns the date that the names of the files of p carry.
func (c *calendar) date(p period) time.Time {
	if c.layout == "" {
		return time.Time{}
	}
	return truncate(p.start, c.fields)
}

// dateIsUnique reports whether the period at now is the first one with its date. If so,
// a file with that date in its name cannot be from an earlier period.
func (c *calendar) dateIsUnique(now time.Time) bool {
	current := c.periodAt(now)
	previous := c.periodAt(now.Add(-c.every))
	if c.every == Monthly {
		previous = period{start: current.start.AddDate(0, -1, 0)}
	}
	return c.every == 0 || !c.date(current).Equal(c.date(previous))
}

// parseDate parses text, and reports whether it is the date of some period.
func (c *calendar) parseDate(text string) (time.Time, bool) {
	date, err := time.Parse(c.layout, text)
	if err != nil || date.Format(c.layout) != text {
		return date, false
	}
	if c.every == 0 {
		return date, true
	}
	first := date.Add(c.every - 1).Truncate(c.every) // the first period to start at or after it
	if c.every == Monthly {
		first = startOfMonth(date.Add(-1)).AddDate(0, 1, 0)
	}
	return date, truncate(first, c.fields).Equal(date)
}
