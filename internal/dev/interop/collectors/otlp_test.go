package collectors

import (
	"context"
	"fmt"
	"log/slog"
	"path/filepath"
	"testing"

	"go.opentelemetry.io/collector/receiver/otlpreceiver"
	"go.opentelemetry.io/contrib/bridges/otelslog"
	"go.opentelemetry.io/otel/exporters/otlp/otlplog/otlploghttp"
	sdklog "go.opentelemetry.io/otel/sdk/log"
	"go.opentelemetry.io/otel/trace"

	"github.com/slogway/slogway"
	"github.com/slogway/slogway/channels"
	"github.com/slogway/slogway/internal/dev/logtest"
)

// From here to the test, this is the recipe in docs/many-machines.md.

// otelOutput lets Flush and Close reach the provider behind the bridge.
type otelOutput struct {
	slog.Handler
	provider *sdklog.LoggerProvider
}

func (o otelOutput) Flush(ctx context.Context) error    { return o.provider.ForceFlush(ctx) }
func (o otelOutput) Shutdown(ctx context.Context) error { return o.provider.Shutdown(ctx) }

func setUp(ctx context.Context) (*slogway.Handler, error) {
	exporter, err := otlploghttp.New(ctx) // reads OTEL_EXPORTER_OTLP_ENDPOINT
	if err != nil {
		return nil, err
	}
	provider := sdklog.NewLoggerProvider(sdklog.WithProcessor(sdklog.NewBatchProcessor(exporter)))
	bridge := otelslog.NewHandler("shop", otelslog.WithLoggerProvider(provider))
	return slogway.Setup(&slogway.Options{Handlers: []slog.Handler{otelOutput{bridge, provider}}})
}

func TestBridgeUnderTheTreeReachesAnOTLPReceiver(t *testing.T) {
	var c collector
	address, file := logtest.FreeAddress(t), filepath.Join(t.TempDir(), "app.log")
	c.start(t, otlpreceiver.NewFactory(), object{"protocols": object{"http": object{"endpoint": address}}})

	t.Setenv("OTEL_EXPORTER_OTLP_ENDPOINT", "http://"+address)
	t.Setenv("OTEL_EXPORTER_OTLP_LOGS_ENDPOINT", "")
	t.Setenv("OTEL_BLRP_SCHEDULE_DELAY", "3600000") // only Flush and Close send
	t.Setenv("OTEL_SERVICE_NAME", "shop")
	t.Setenv("LOG", "warn,db:debug")
	t.Setenv("LOG_OUTPUT", "file:"+file)
	logtest.KeepDefault(t)
	h, err := setUp(t.Context())
	logtest.OK(t, err)

	span := trace.NewSpanContext(trace.SpanContextConfig{TraceID: trace.TraceID{1}, SpanID: trace.SpanID{2}})
	slog.Info("filtered")
	channels.Get("db").DebugContext(trace.ContextWithSpanContext(t.Context(), span), "query", "rows", 3)
	logtest.OK(t, h.Flush(t.Context()))
	logtest.Equal(t, "records after Flush", c.LogRecordCount(), 1)
	slog.Log(t.Context(), slogway.LevelFatal, "last")
	before := c.LogRecordCount()
	logtest.OK(t, h.Close())

	var got string
	for _, r := range c.records() {
		got += fmt.Sprintln(r.resource["service.name"], int(r.SeverityNumber()), r.Body().Str(), r.Attributes().AsRaw(), r.TraceID())
	}
	logtest.Equal(t, "records before Close", before, 1)
	logtest.Equal(t, "records", got, "shop 5 query map[channel:db rows:3] "+span.TraceID().String()+"\nshop 21 last map[] \n")
	logtest.Equal(t, "file", logtest.Messages(t, logtest.Read(t, file)), "query last")
}
