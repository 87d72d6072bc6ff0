package collectors

import (
	"fmt"
	"log/slog"
	"testing"
	"time"

	"github.com/open-telemetry/opentelemetry-collector-contrib/receiver/tcplogreceiver"

	"github.com/slogway/slogway"
	"github.com/slogway/slogway/internal/dev/logtest"
)

func TestLinesArriveOverTCPAndTLS(t *testing.T) {
	server, client := logtest.NewCertificate(t), logtest.NewCertificate(t)
	mutual := serverTLS(server)
	mutual["client_ca_file"] = client.CertFile

	for scheme, query := range map[string]string{
		"tcp": "",
		"tls": "&ca_file=" + server.CertFile + "&cert_file=" + client.CertFile + "&key_file=" + client.KeyFile,
	} {
		t.Run(scheme, func(t *testing.T) {
			address := logtest.FreeAddress(t)
			settings := object{"listen_address": address, "operators": []any{object{
				"type":      "json_parser",
				"timestamp": object{"parse_from": `attributes["@timestamp"]`, "layout_type": "gotime", "layout": time.RFC3339Nano},
			}}}
			if scheme == "tls" {
				settings["tls"] = mutual
			}
			h, err := slogway.New(&slogway.Options{Output: scheme + "://" + address + "?keys=logstash" + query})
			logtest.OK(t, err)

			var c collector
			const n = 1000
			at := time.Date(2025, 8, 19, 12, 0, 0, 1, time.UTC)
			for round := range 2 { // the receiver is down at first, and restarts
				for i := range n {
					r := slog.NewRecord(at, slog.LevelInfo, awkward, 0)
					r.Add("n", round*n+i)
					logtest.OK(t, h.Handle(t.Context(), r))
				}
				stop := c.start(t, tcplogreceiver.NewFactory(), settings)
				c.await(t, (round+1)*n)
				stop()
				time.Sleep(100 * time.Millisecond) // nothing tells when the sender has seen the end
			}
			logtest.OK(t, h.Close())

			seen := map[string]bool{}
			for _, r := range c.records() {
				attrs := r.Attributes().AsRaw()
				logtest.Equal[any](t, "message", attrs["message"], awkward)
				logtest.Equal(t, "time", r.Timestamp().AsTime(), at)
				seen[fmt.Sprint(attrs["n"])] = true
			}
			logtest.Equal(t, "records", c.LogRecordCount(), 2*n)
			logtest.Equal(t, "different records", len(seen), 2*n)
		})
	}
}
