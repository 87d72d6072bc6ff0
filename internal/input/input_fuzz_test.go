package input_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/slogway/slogway/internal/dev/logtest"
	"github.com/slogway/slogway/internal/input"
)

func FuzzSizeReadsBackInBytes(f *testing.F) {
	for _, seed := range []string{"10", "1.5 GiB", "512 Bytes", "1,5m", "1.500k", "8388608t", ".1b", "-1", ""} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		n, err := input.Size(text)
		if err != nil {
			return
		}
		again, err := input.Size(fmt.Sprint(n, "b"))
		if n < 0 || err != nil || again != n || (n == 0) == strings.ContainsAny(text, "123456789") && len(text) < 300 {
			t.Errorf("%q is %d bytes, which reads as %d, %v", text, n, again, err)
		}
	})
}

func FuzzDurationAgreesWithPackageTime(f *testing.F) {
	for _, seed := range []string{"1h30m", "1.5µs", "+5s", "0", "7 days", "2562047h48m", "1M", "-1s", "1 5s", ""} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		got, err := input.Duration(text)
		if got < 0 {
			t.Errorf("%q is %v", text, got)
		}
		want, notGo := time.ParseDuration(text)
		if notGo != nil || text[0] == '-' || want > 1<<62 {
			return
		}
		rounding := time.Duration(len(text)) + want>>50
		if err != nil || (got-want).Abs() > rounding {
			t.Errorf("%q is %v, %v; want %v", text, got, err, want)
		}
	})
}

func FuzzSettingIsTheSameHoweverItIsWrapped(f *testing.F) {
	for _, seed := range []string{"warn", " a.log # c", "{a} # {b}", `"'x'"`, "“\ufeff”", "#", "%a%$b${c"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if strings.Contains(text, "\x00") {
			return
		}
		read := func(text string) string {
			t.Setenv("SETTING", text)
			_, value := input.Setting(nil, "SETTING")
			return value
		}
		value := read(text)
		logtest.Equal(t, "cleaned again", input.Clean(value), value)
		logtest.Equal(t, "with a mark and a line end", read("\ufeff "+text+" \r\n# a comment"), value)
		logtest.Contains(t, value, input.Variable(value))
	})
}
