package web

import (
	"context"
	"log/slog"
	"os"

	"go.opentelemetry.io/otel/trace"

	"github.com/slogway/slogway/handler"
	"github.com/slogway/slogway/internal/dev/logtest"
)

func spanAttrs(ctx context.Context) []slog.Attr {
	span := trace.SpanContextFromContext(ctx)
	if !span.IsValid() {
		return nil
	}
	return []slog.Attr{
		slog.String("trace_id", span.TraceID().String()),
		slog.String("span_id", span.SpanID().String()),
	}
}

func Example_openTelemetry() {
	h := handler.NewJSON(os.Stdout, &handler.Options{ReplaceAttr: logtest.NoTime})
	logger := slog.New(handler.Context(spanAttrs)(h))

	ctx := trace.ContextWithSpanContext(context.Background(),
		trace.NewSpanContext(trace.SpanContextConfig{TraceID: trace.TraceID{15: 1}, SpanID: trace.SpanID{7: 2}}))
	logger.WithGroup("card").InfoContext(ctx, "charged", "cents", 250)
	// Output:
	// {"level":"INFO","msg":"charged","trace_id":"00000000000000000000000000000001","span_id":"0000000000000002","card":{"cents":250}}
}
