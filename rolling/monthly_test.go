package rolling_test

import (
	"strings"
	"testing"
	"time"

	"github.com/slogway/slogway/internal/dev/logtest"
	"github.com/slogway/slogway/rolling"
)

func TestMonthsFollowTheCalendarOfTheZone(t *testing.T) {
	berlin, err := time.LoadLocation("Europe/Berlin")
	logtest.OK(t, err)
	dir, c := t.TempDir(), clockAt(tuesday)
	f := open(t, dir, rolling.Options{Every: rolling.Monthly, Location: berlin, Now: c.now})
	for month := time.January; month <= time.April; month++ { // a leap year, and the clocks change on 31 March
		c.add(time.Date(2028, month, 1, 0, 0, 0, 0, berlin).Add(-1).Sub(c.now()))
		write(t, f, "last")
		c.add(1)
		write(t, f, "first")
	}
	expect(t, dir, "app.2027-12.1.log=last app.2028-01.1.log=first,last app.2028-02.1.log=first,last app.2028-03.1.log=first,last app.2028-04.1.log=first")
}

func TestMonthsAcrossRestarts(t *testing.T) {
	for date, want := range map[string]string{
		"":             "app.2025-09.1.log=c app.2025-10.1.log=d,e",
		"yyyy-MM-dd":   "app.2025-09-01.1.log=c app.2025-10-01.1.log=d,e",
		"yyyy":         "app.2025.2.log=c app.2025.3.log=d,e",
		rolling.NoDate: "app.2.log=c app.3.log=d,e",
	} {
		dir, c := t.TempDir(), clockAt(tuesday)
		for i, days := range []int{0, 12, 1, 30, 30} {
			c.add(time.Duration(days) * rolling.Daily)
			run(t, dir, rolling.Options{Every: rolling.Monthly, Date: date, Keep: 1, Now: c.now}, "abcde"[i:i+1])
			setTime(t, dir, logtest.Names(t, dir), c.now())
		}
		expect(t, dir, want)
	}
}

func TestMonthlyRetentionLeavesDailyFilesAlone(t *testing.T) {
	dir := t.TempDir()
	put(t, dir, "app.2025-06-01.1.log=month app.2025-06-02.1.log=day")
	run(t, dir, rolling.Options{Every: rolling.Monthly, Date: "yyyy-MM-dd", Keep: rolling.KeepNone, Now: clockAt(tuesday).now}, "a")
	expect(t, dir, "app.2025-06-02.1.log=day app.2025-08-01.1.log=a")
}

func TestMonthsInTheFixedLayout(t *testing.T) {
	dir, c := t.TempDir(), clockAt(tuesday)
	f := open(t, dir, rolling.Options{Every: rolling.Monthly, Layout: rolling.Fixed, Now: c.now})
	for i, days := range []int{0, 12, 1} {
		c.add(time.Duration(days) * rolling.Daily)
		write(t, f, "abc"[i:i+1])
	}
	_, rest, _ := strings.Cut(folder(t, dir), "=")
	logtest.Equal(t, "files", rest, "a,b app.log=c")
}

func TestMonthlyCannotBeMultiplied(t *testing.T) {
	logtest.Equal(t, "refused", rolling.Check(t.TempDir()+"/a", &rolling.Options{Every: 3 * rolling.Monthly}) != nil, true)
}
