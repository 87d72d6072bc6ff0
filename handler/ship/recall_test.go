package ship_test

import (
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/slogway/slogway"
	"github.com/slogway/slogway/internal/dev/logtest"
)

func TestRecallReachesACollectorThatTakesOnlyErrors(t *testing.T) {
	for name, params := range map[string]string{"queue": "", "spool": "&spool=spool"} {
		t.Run(name, func(t *testing.T) {
			t.Chdir(t.TempDir())
			var received logtest.Writer
			server := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) { _, _ = io.Copy(&received, r.Body) }))
			defer server.Close()
			h, err := slogway.New(&slogway.Options{Recall: "debug", Output: server.URL + "/?level=error" + params})
			logtest.OK(t, err)
			l := slog.New(h)
			l.Debug("step")
			l.Error("failed")
			l.Debug("never written")
			logtest.OK(t, h.Close())

			records := logtest.Records(t, received.String())
			if len(records) != 2 || records[0]["msg"] != "step" || records[0]["recalled"] != true || records[1]["msg"] != "failed" {
				t.Errorf("got %v, want the recalled step and then the error", records)
			}
		})
	}
}
