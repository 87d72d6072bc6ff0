package dropin

import (
	"log/slog"
	"testing"

	"github.com/slogway/slogway/channels"
	"github.com/slogway/slogway/handler"
	"github.com/slogway/slogway/internal/dev/logtest"
)

// The routers of slog-multi ask Enabled again in Handle, and hide what they wrap.
func TestRulesReachOurOutputsThroughARouter(t *testing.T) {
	for name, route := range routers {
		t.Run(name, func(t *testing.T) {
			var w logtest.Writer
			l := slog.New(channels.New(route(handler.NewJSON(&w, nil)), &channels.Options{Spec: "warn,db:debug"}))
			l.Info("hidden")
			l.With("channel", "db").Debug("shown")
			logtest.Equal(t, "records", pick(logtest.Records(t, w.String()), "channel", "msg"), "db shown\n")
		})
	}
}
