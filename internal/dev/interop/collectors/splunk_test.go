package collectors

import (
	"encoding/json"
	"fmt"
	"log/slog"
	"strings"
	"testing"
	"time"

	"github.com/open-telemetry/opentelemetry-collector-contrib/receiver/splunkhecreceiver"

	"github.com/slogway/slogway"
	"github.com/slogway/slogway/handler"
	"github.com/slogway/slogway/handler/ship"
	"github.com/slogway/slogway/internal/dev/logtest"
)

func TestSplunkEventsArriveWithTheirFieldsAndTime(t *testing.T) {
	var c collector
	address, cert := logtest.FreeAddress(t), logtest.NewCertificate(t)
	c.start(t, splunkhecreceiver.NewFactory(), object{"endpoint": address, "tls": serverTLS(cert), "access_token_passthrough": true})

	t.Setenv("HEC_TOKEN", "0123-abcd")
	t.Setenv("LOG_OUTPUT", "splunk+https://"+address+"?token_env=HEC_TOKEN&gzip&host=web1&source=shop&sourcetype=_json&index=main&ca_file="+cert.CertFile)
	h, err := slogway.New(nil)
	logtest.OK(t, err)
	at := time.Date(2025, 8, 19, 12, 0, 0, 12_000_000, time.FixedZone("", 7200))
	const n = 2500
	for i := range n {
		r := slog.NewRecord(at, slog.LevelInfo, awkward, 0)
		r.Add("n", i)
		logtest.OK(t, h.Handle(t.Context(), r))
	}
	logtest.OK(t, h.Close())

	records := c.records()
	logtest.Equal(t, "records", len(records), n)
	for i, r := range records {
		event := r.Body().Map().AsRaw()
		logtest.Equal(t, "event", fmt.Sprint(event["msg"], event["n"]), fmt.Sprint(awkward, i))
	}
	logtest.Equal(t, "time", records[0].Timestamp().AsTime().Round(time.Microsecond), at.UTC())
	logtest.Equal(t, "fields", fmt.Sprint(records[0].resource), fmt.Sprint(object{
		"host.name": "web1", "com.splunk.source": "shop", "com.splunk.sourcetype": "_json", "com.splunk.index": "main",
		"com.splunk.hec.access_token": "0123-abcd",
	}))
}

func TestSplunkEventThatIsRefusedTakesNoOtherWithIt(t *testing.T) {
	var c collector
	address := logtest.FreeAddress(t)
	c.start(t, splunkhecreceiver.NewFactory(), object{"endpoint": address})

	var errs logtest.Errors
	h, err := ship.New("splunk+http://t0ken@"+address, &ship.Options{Handler: handler.Options{OnError: errs.Add}})
	logtest.OK(t, err)
	for i := range 100 {
		number := json.Number("1")
		if i == 37 {
			number = "1e999" // valid JSON, but no float64
		}
		slog.New(h).Info("m", "number", number)
	}
	logtest.Equal(t, "lost", handler.Lost(h.Close()), 1)
	logtest.Equal(t, "records", c.LogRecordCount(), 99)
	logtest.Contains(t, errs.String(), "1 record lost", "Invalid data format")
}

func TestSplunkReceiverThatRestartsGetsEverything(t *testing.T) {
	var c collector
	address := logtest.FreeAddress(t)
	var errs logtest.Errors
	h, err := ship.New("splunk+http://t0ken@"+address+"?format=text", &ship.Options{Handler: handler.Options{OnError: errs.Add}})
	logtest.OK(t, err)
	for round := range 2 {
		slog.New(h).Info("queued", "round", round)
		logtest.Await(t, "the report", func() bool { return strings.Count(errs.String(), "retrying") > round })
		stop := c.start(t, splunkhecreceiver.NewFactory(), object{"endpoint": address})
		logtest.OK(t, h.Flush(t.Context()))
		stop()
		logtest.Contains(t, c.records()[round].Body().Str(), fmt.Sprint("msg=queued round=", round))
	}
	logtest.OK(t, h.Close())
	logtest.Equal(t, "records", c.LogRecordCount(), 2)
}
