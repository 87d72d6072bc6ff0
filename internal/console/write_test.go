package console_test

import (
	"errors"
	"syscall"
	"testing"
	"testing/synctest"

	"github.com/slogway/slogway/internal/console"
	"github.com/slogway/slogway/internal/dev/logtest"
)

// No real file can be made to answer EBUSY, so the retry that package rolling
// offers is tested here.
func TestBusyWriterIsRetriedUntilTheHookGivesUp(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		for busy, want := range map[int]string{2: "line\n", 3: ""} {
			w := &logtest.Writer{Before: func([]byte) error {
				if busy--; busy >= 0 {
					return syscall.EBUSY
				}
				return nil
			}}
			_, err := console.WriteAll(w, []byte("line\n"), func(_ error, attempt int) bool { return attempt < 3 })
			logtest.Equal(t, "written", w.String(), want)
			logtest.Equal(t, "gave up", errors.Is(err, syscall.EBUSY), want == "")
		}
	})
}
