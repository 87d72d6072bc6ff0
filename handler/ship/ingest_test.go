package ship_test

import (
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/slogway/slogway/handler"
	"github.com/slogway/slogway/handler/httplog"
	"github.com/slogway/slogway/handler/ship"
	"github.com/slogway/slogway/internal/dev/logtest"
)

// ingest returns httplog.Ingest, and what it logs.
func ingest(opts httplog.IngestOptions) (http.Handler, *logtest.Writer) {
	w := new(logtest.Writer)
	opts.Logger = slog.New(handler.NewJSON(w, nil))
	return httplog.Ingest(&opts), w
}

func TestIngestTakesEveryBody(t *testing.T) {
	for query, channel := range map[string]string{"": "client", "gzip": "client", "body=array": "client", "body=client&field=app:shop&gzip": "client:db"} {
		in, got := ingest(httplog.IngestOptions{})
		r := open(t, "http://"+serve(t, in)+"?"+query, ship.Options{})
		want := count(r.log, 0, 1500)
		r.log.With("channel", "db").Warn("slow", "rows", 3)
		logtest.OK(t, r.Close())

		logtest.Equal(t, query, logtest.Messages(t, got.String()), want+" slow")
		last := logtest.Records(t, got.String())[1500]
		logtest.Equal(t, query, fmt.Sprint(last["level"], " ", last["channel"]), "WARN "+channel)
		logtest.Contains(t, fmt.Sprint(last["client"]), "rows:3")
		logtest.Equal(t, query, strings.Contains(fmt.Sprint(last["client"]), "app:shop"), strings.Contains(query, "field"))
	}
}

func TestLimitsOfIngestCostOnlyTheRecordAtFault(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		in, got := ingest(httplog.IngestOptions{MaxLines: 20, MaxDepth: 3, Rate: 1000, Burst: 100})
		r := direct(t, transportFunc(func(req *http.Request) (*http.Response, error) {
			w := httptest.NewRecorder()
			in.ServeHTTP(w, req)
			return w.Result(), nil
		}), "", ship.Options{})
		want := count(r.log, 0, 100)
		r.log.Info("too deep", "v", [][][][]int{{{{1}}}})
		want += " " + count(r.log, 100, 200)
		logtest.Equal(t, "lost", handler.Lost(r.Close()), 1)
		logtest.Equal(t, "messages", logtest.Messages(t, got.String()), want)
	})
}
