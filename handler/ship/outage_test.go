package ship_test

import (
	"fmt"
	"log/slog"
	"net/http"
	"regexp"
	"strconv"
	"testing"
	"testing/synctest"
	"time"

	"github.com/slogway/slogway"
	"github.com/slogway/slogway/handler"
	"github.com/slogway/slogway/handler/ship"
	"github.com/slogway/slogway/internal/dev/logtest"
)

func init() {
	programs["thousand"] = func() {
		h, err := slogway.Setup(&slogway.Options{Timeout: 300 * time.Millisecond})
		if err != nil {
			panic(err)
		}
		count(slog.Default(), 0, 1000)
		fmt.Print(handler.Lost(h.Close()))
	}
}

func TestALossIsToldInFull(t *testing.T) {
	t.Parallel()
	stdout, stderr, _ := logtest.Run(t, logtest.Command(t, "thousand", "", "LOG_OUTPUT=http://"+logtest.FreeAddress(t)+"/?queue=10"))
	logtest.Equal(t, "lost by Close", stdout, "1000")
	told := 0
	for _, match := range regexp.MustCompile(`(?m)^slogway: (?:\d+ more errors lost )?(\d+) record`).FindAllStringSubmatch(stderr, -1) {
		n, _ := strconv.Atoi(match[1])
		told += n
	}
	logtest.Equal(t, "lost by stderr:\n"+stderr, told, 1000)
}

// resumesAfter logs 1,000 records a second through an outage of 20 s. It returns how long
// after its end the next request comes.
func resumesAfter(t *testing.T, query, retryAfter string) time.Duration {
	end := time.Now().Add(20 * time.Second)
	rc := &receiver{answer: func(_ int, r request, h http.Header) (int, string) {
		if r.at.Before(end) {
			h.Set("Retry-After", retryAfter)
			return http.StatusServiceUnavailable, ""
		}
		return http.StatusOK, ""
	}}
	r := direct(t, rc, query, ship.Options{})
	for rc.accepted.Writes() == 0 {
		count(r.log, 0, 10)
		time.Sleep(10 * time.Millisecond)
	}
	return time.Since(end)
}

func TestDeliveryResumesSoonWhileTheQueueFills(t *testing.T) {
	for _, query := range []string{"", "spool_size=1m&spool=" + t.TempDir()} {
		synctest.Test(t, func(t *testing.T) {
			if late := resumesAfter(t, query, ""); late > 300*time.Millisecond {
				t.Errorf("%q: delivery resumed after %v", query, late)
			}
		})
	}
}

func TestRetryAfterHoldsWhileTheQueueFills(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		if late := resumesAfter(t, "", "30"); late < 10*time.Second {
			t.Errorf("delivery resumed after %v", late)
		}
	})
}
