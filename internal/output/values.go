package output

import (
	"errors"
	"fmt"
	"io/fs"
	"strconv"
	"strings"
	"time"

	"github.com/slogway/slogway/internal/input"
	"github.com/slogway/slogway/rolling"
)

func not(s string) (bool, error) {
	b, err := input.Bool(s)
	return !b, err
}

// Positive reads a whole number above zero.
func Positive(s string) (int, error) {
	n, err := input.Count(s)
	if err == nil && n == 0 {
		err = errors.New("want at least 1")
	}
	return n, err
}

// interval reads the flush parameter. Zero means at once, and becomes a nanosecond
// because the worker would take zero for its default.
func interval(s string) (time.Duration, error) {
	d, err := input.Duration(s)
	return max(d, time.Nanosecond), err
}

var periods = map[string]time.Duration{
	"hourly": rolling.Hourly, "daily": rolling.Daily, "weekly": rolling.Weekly, "monthly": rolling.Monthly, "never": 0,
	"hour": rolling.Hourly, "day": rolling.Daily, "week": rolling.Weekly, "month": rolling.Monthly, "none": 0,
	"midnight": rolling.Daily, "1month": rolling.Monthly, "1mo": rolling.Monthly,
}

func every(s string) (time.Duration, error) {
	if d, ok := periods[strings.ToLower(strings.ReplaceAll(s, " ", ""))]; ok {
		return d, nil
	}
	d, err := input.Duration(s)
	switch near := input.Nearest(s, []string{"hourly", "daily", "weekly", "monthly", "never"}); {
	case err == nil:
		return d, nil
	case near != "":
		return 0, fmt.Errorf("did you mean %q?", near)
	case strings.IndexAny(s, "0123456789") != 0:
		return 0, errors.New("want hourly, daily, weekly, monthly or a duration such as 15m")
	case strings.HasSuffix(s, "M") || strings.Contains(strings.ToLower(s), "mo"):
		return 0, fmt.Errorf("%w; for each month of the calendar, write every=monthly", err)
	}
	return 0, err
}

func isNumber(s string) bool { return strings.Trim(s, "+0123456789. ") == "" }

// age reads the age parameter, and requires a unit: read as milliseconds, "7" would
// remove every file.
func age(s string) (time.Duration, error) {
	d, err := input.Duration(s)
	if isNumber(s) && d != 0 {
		return 0, errors.New("want a unit, as in 7d or 12h")
	}
	return d, err
}

func keep(s string) (int, error) {
	switch strings.ToLower(s) {
	case "all":
		return 0, nil
	case "none":
		return rolling.KeepNone, nil
	}
	n, err := input.Count(s)
	if err == nil && n == 0 {
		err = errors.New("some loggers take 0 for all and some for none; write keep=all or keep=none")
	}
	return n, err
}

func compress(s string) (bool, error) {
	switch strings.ToLower(s) {
	case "gzip", "gz":
		return true, nil
	case "none":
		return false, nil
	}
	on, err := input.Bool(s)
	if err != nil {
		return false, errors.New("want gzip or none")
	}
	return on, nil
}

// setSymlink warns of a name that is more likely a misspelled switch.
func setSymlink(d *Destination, value string) error {
	if near := input.Nearest(value, []string{"true", "false", "none"}); near != "" {
		d.warn(fmt.Errorf("symlink=%s makes a link of that name; did you mean %q? If not, write symlink=./%[1]s", value, near))
	}
	return into(&d.File.Symlink, value, symlink)
}

func symlink(s string) (string, error) {
	switch on, err := input.Bool(s); {
	case on:
		return "current.log", nil
	case err == nil || strings.EqualFold(s, "none"):
		return "", nil
	}
	if err := checkPath(s); err != nil {
		return "", err
	}
	return homeTemplate(s)
}

func mode(s string) (fs.FileMode, error) {
	n, err := strconv.ParseUint(strings.TrimPrefix(strings.ToLower(s), "0o"), 8, 9)
	if err != nil || n == 0 {
		return 0, errors.New("want permissions in octal, such as 0640")
	}
	return fs.FileMode(n), nil
}

func zone(s string) (*time.Location, error) {
	switch strings.ToLower(s) {
	case "local":
		return time.Local, nil
	case "utc":
		return time.UTC, nil
	}
	loc, err := time.LoadLocation(s)
	if err != nil {
		return nil, errors.New("want a zone such as Europe/Berlin, in that letter case; on a system with no zone files, import time/tzdata")
	}
	return loc, nil
}

// Folder reads the path of a folder. It refuses likely mistakes, as for the path of a file.
func Folder(path string) (string, error) {
	if _, notBool := input.Bool(path); notBool == nil || strings.EqualFold(path, "none") {
		return "", errors.New("want the path of a folder, or nothing for none")
	}
	if err := checkPath(path); err != nil {
		return "", err
	}
	home, rest, err := cutHome(path)
	return home + rest, err
}
