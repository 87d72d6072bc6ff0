package ship_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/slogway/slogway"
	"github.com/slogway/slogway/internal/dev/logtest"
)

func TestMisspelledWordsGetTheNearestAndShowNoSecret(t *testing.T) {
	for url, want := range map[string]string{
		"tcp://127.0.0.1:5000?timeuot=SECRET":       "timeout",
		"tcp://127.0.0.1:5000?fromat=SECRET":        "format",
		"splunk+https://127.0.0.1?tokne=SECRET":     "token",
		"htps://me:SECRET@127.0.0.1/?bearer=SECRET": "https",
	} {
		_, err := slogway.New(&slogway.Options{Output: url})
		logtest.Contains(t, fmt.Sprint(err), fmt.Sprintf("did you mean %q?", want))
		logtest.Equal(t, "shows the secret", strings.Contains(fmt.Sprint(err), "SECRET"), false)
	}
}
