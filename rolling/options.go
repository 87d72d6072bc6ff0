package rolling

import (
	"errors"
	"fmt"
	"io/fs"
	"strings"
	"time"

	"github.com/slogway/slogway/handler"
)

// Periods for [Options.Every]. They follow the calendar, so a day may have 23
// or 25 hours, and a week starts on Monday.
const (
	Hourly = time.Hour
	Daily  = 24 * Hourly
	Weekly = 7 * Daily

	// Monthly starts a file on the first of each month. Months differ in length, so it
	// is only a marker, and cannot be multiplied or added to.
	Monthly = -30 * Daily
)

// Special values of options.
const (
	NoDate   = "none" // as Date: leave the date out of names
	NoExt    = "none" // as Ext: leave the extension out of names
	KeepNone = -1     // as Keep: keep only the active file
)

// A Layout is a way to name the files.
type Layout uint8

const (
	// Numbered files are name[.date].N.ext, and are never renamed.
	Numbered Layout = iota
	// Fixed is lumberjack's layout. The active file is always name.ext, and a
	// finished one is renamed to name-2006-01-02T15-04-05.000.ext, in UTC.
	Fixed
)

// Options are options for a [Handler] or a [File]. The zero value appends to one
// file for ever. An option that could have no effect is refused.
type Options struct {
	// Size is the size in bytes that a file must not pass. Only a single record
	// that is larger does, in a file of its own. The default is no limit.
	Size int64

	// Every is the period after which a new file is started, at the first write
	// that falls in the next period: a duration, or [Monthly]. The default is never.
	Every time.Duration

	// Date is the layout of the date in names: a Go layout, date-fns tokens such
	// as "yyyy-MM-dd", or [NoDate]. The default is as fine as Every needs.
	// Without Every, a new file is started whenever the date reads differently.
	Date string

	// Location is the time zone of periods and dates. The default is local time.
	Location *time.Location

	// Ext replaces the extension of the path, and [NoExt] removes it. The default is
	// the path's own, or ".log" if it has none.
	Ext string

	// Layout says how files are named. The default is [Numbered].
	Layout Layout

	// Name is asked for the name of the first file, and again at each roll. Its
	// answer replaces the last element of the path; "" keeps the name in use.
	Name func() string

	// Keep is the number of files kept besides the active one, or [KeepNone].
	// The default is all.
	Keep int

	// Age removes finished files this long after their last write. The default is
	// never.
	Age time.Duration

	// Total removes the oldest files while all together are larger than this many
	// bytes. The limit is soft: the active file grows between rolls.
	Total int64

	// Own limits Keep, Age and Total to files that this Handler or File wrote.
	Own bool

	// Compress replaces each finished file by one with ".gz" added.
	Compress bool

	// OnFinish is called with the path of each finished file, after compression.
	// Calls come one at a time, on a goroutine of their own, and no handler that
	// shares the path prunes or replaces the file before its call has returned.
	OnFinish func(path string)

	// Symlink names a link that points at the active file. A relative name is
	// inside the folder of the files.
	Symlink string

	// Mode is the permissions of the files, whatever the umask. By default the first
	// file gets 0640, less the umask, and each later one the mode of the one before.
	Mode fs.FileMode

	// NoMkdir makes a missing folder an error instead of creating it.
	NoMkdir bool

	// NoAppend starts afresh at the first write: with a new file if files roll,
	// and otherwise by emptying the file.
	NoAppend bool

	// Sync has each write reach the disk before it counts as done.
	Sync bool

	// Retry is asked, after a write that took nothing because the file was busy
	// or not ready, whether to try again. The default gives up after 100 attempts,
	// about two seconds.
	Retry func(err error, attempt int) bool

	// MaxOpen is the most files that are open at once for a path with
	// placeholders, a hard limit. The default is 64.
	MaxOpen int

	// IdleTimeout is how long such a file stays open without a write, at least.
	// The default is one minute.
	IdleTimeout time.Duration

	// Now is the clock for periods and ages. The default is [time.Now].
	Now func() time.Time

	// Handler says how records are written. A [File] uses only its OnError, for
	// failures in the background.
	Handler handler.Options
}

func (o *Options) dated() bool { return o.Date != "" && !strings.EqualFold(o.Date, NoDate) }

// rolls reports whether there is ever more than one file.
func (o *Options) rolls() bool { return o.Size > 0 || o.Every != 0 || o.dated() || o.Layout == Fixed }

func (o *Options) prunes() bool { return o.Keep != 0 || o.Age > 0 || o.Total > 0 }

func (o *Options) now() time.Time {
	if o.Now != nil {
		return o.Now()
	}
	return time.Now()
}

// validate returns every problem with the options. placeholders says whether the path
// has any. The errors name options as LOG_OUTPUT does.
func (o *Options) validate(placeholders bool) error {
	const needsRolls = "needs size or every, since without them there is only one file"
	var errs []error
	for _, c := range []struct {
		bad          bool
		option, text string
	}{
		{o.Size < 0, "size", "is negative"},
		{o.Every != 0 && o.Every != Monthly && o.Every < time.Millisecond, "every", "is below a millisecond"},
		{o.Keep < KeepNone, "keep", "is negative"},
		{o.Age < 0, "age", "is negative"},
		{o.Total < 0, "total", "is negative"},
		{o.MaxOpen < 0 || o.IdleTimeout < 0, "MaxOpen or IdleTimeout", "is negative"},
		{o.Layout > Fixed, "layout", "is unknown"},
		{o.Mode&^fs.ModePerm != 0, "mode", "holds more than permissions"},
		{o.Mode != 0 && o.Mode&0o600 != 0o600, "mode", "must let the owner read and write (is it in octal?)"},
		{strings.ContainsAny(o.Ext, badOnWindows+`/\{}`), "ext", "holds a character that an extension may not"},
		{strings.HasSuffix(o.Ext, "."), "ext", "ends in a dot"},

		{o.Keep != 0 && !o.rolls(), "keep", needsRolls},
		{o.Age > 0 && !o.rolls(), "age", needsRolls},
		{o.Total > 0 && !o.rolls(), "total", needsRolls},
		{o.Compress && !o.rolls(), "compress", needsRolls},
		{o.OnFinish != nil && !o.rolls(), "OnFinish", needsRolls},
		{o.Own && !o.prunes(), "own", "needs keep, age or total"},
		{o.Location != nil && o.Every == 0 && !o.dated(), "tz", "needs every or date"},

		{o.Layout == Fixed && o.dated(), "date", "cannot be set with layout=fixed, whose names are lumberjack's"},
		{o.Layout == Fixed && o.Name != nil, "Name", "cannot be set with layout=fixed"},
		{o.Layout == Fixed && placeholders, "layout=fixed", "cannot be used with placeholders in the path"},
		{o.Name != nil && placeholders, "Name", "cannot be used with placeholders in the path"},
	} {
		if c.bad {
			errs = append(errs, fmt.Errorf("%s %s", c.option, c.text))
		}
	}
	return errors.Join(errs...)
}
