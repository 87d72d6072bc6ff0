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

func TestReloadClosesACollectorOnlyAfterItsLastRecord(t *testing.T) {
	var received logtest.Writer
	collector := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		_, _ = received.Write(body)
	}))
	defer collector.Close()
	a, b := collector.URL+"/a?overflow=block", collector.URL+"/b?overflow=block"
	settings := []slogway.Settings{{Output: a}, {Output: a, Spec: "debug"}, {Output: b}, {}}

	h, err := slogway.New(&slogway.Options{Writer: &received, OnError: func(err error) { t.Error(err) }})
	logtest.OK(t, err)
	counts := logtest.Flood(slog.New(h), 15*len(settings), func(i int) {
		if err := h.Reload(settings[i%len(settings)]); err != nil {
			t.Error(err)
		}
	})
	logtest.OK(t, h.Close())
	logtest.EachOnce(t, received.String(), counts, false)
}
