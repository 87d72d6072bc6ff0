package ship_test

import (
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"runtime"
	"testing"

	"github.com/slogway/slogway"
	"github.com/slogway/slogway/handler"
	"github.com/slogway/slogway/internal/dev/logtest"
)

func TestReloadClosesACollectorOnlyAfterItsLastRecord(t *testing.T) {
	var received logtest.Writer
	collector := httptest.NewServer(collectTo(&received))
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

func TestReloadWaitsForACallOnItsWayToACollector(t *testing.T) {
	var received logtest.Writer
	collector := httptest.NewServer(collectTo(&received))
	defer collector.Close()
	h, err := slogway.New(&slogway.Options{Output: collector.URL, OnError: func(err error) { t.Error(err) }})
	logtest.OK(t, err)
	first, reloaded := h.Router(), make(chan error)
	slog.New(h).Info("late", "value", handler.Lazy(func() int {
		go func() { reloaded <- h.Reload(slogway.Settings{Output: "none"}) }()
		logtest.Await(t, "the new tree", func() bool { return h.Router() != first })
		for range 10_000 { // a reload that did not wait would close the collector by now
			runtime.Gosched()
		}
		return 1
	}))
	logtest.OK(t, <-reloaded)
	logtest.Equal(t, "received", logtest.Messages(t, received.String()), "late")
	logtest.OK(t, h.Close())
}

func collectTo(w io.Writer) http.HandlerFunc {
	return func(_ http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		_, _ = w.Write(body)
	}
}

func TestClientBatchTakesItsLoggerFromTheChannelKey(t *testing.T) {
	var received logtest.Writer
	collector := httptest.NewServer(collectTo(&received))
	defer collector.Close()
	spool := filepath.Join(t.TempDir(), "{a}") // a folder may have any name
	logtest.OK(t, os.Mkdir(spool, 0o700))
	h, err := slogway.New(&slogway.Options{Output: collector.URL + "?body=client&spool=" + spool, ChannelKey: "component"})
	logtest.OK(t, err)
	slog.New(h).With("channel", "sales", "component", "db").Info("m")
	logtest.OK(t, h.Close())
	logtest.Contains(t, received.String(), `{"context":{"channel":"sales"},"logger":"db",`)
}
