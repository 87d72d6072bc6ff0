package ship_test

import (
	"regexp"
	"strings"
	"testing"

	"github.com/slogway/slogway"
	"github.com/slogway/slogway/internal/dev/logtest"
)

// No record is logged here, so no connection is made.
func FuzzUnexpandedVariableInAURLIsNamed(f *testing.F) {
	f.Add("HOST")
	f.Add("SPLUNK_TOKEN_2")
	isName := regexp.MustCompile(`^[G-Z][A-Z0-9_]{3,}$`) // a start that no escape has
	f.Fuzz(func(t *testing.T, name string) {
		if !isName.MatchString(name) {
			return
		}
		t.Setenv("SECRET", "x")
		for url, refused := range map[string]bool{
			"tcp://$NAME.invalid:1":                       true,
			"splunk+http://${NAME}@127.0.0.1:1":           true,
			"splunk+http://127.0.0.1:1?token=%NAME%":      true,
			"http://127.0.0.1:1?header=Key:Bearer $NAME":  true,
			"http://me:pa$NAME@127.0.0.1:1?$filter=1,2":   false,
			"http://me:%24NAME@127.0.0.1:1":               false,
			"splunk+http://127.0.0.1:1?token_env=$SECRET": false,
		} {
			h, err := slogway.New(&slogway.Options{Output: strings.ReplaceAll(url, "NAME", name)})
			if err == nil {
				logtest.OK(t, h.Close())
			} else {
				logtest.Contains(t, err.Error(), "not expanded")
			}
			logtest.Equal(t, url+" is refused", err != nil, refused)
		}
	})
}
