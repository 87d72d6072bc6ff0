package collectors

import (
	"context"
	"testing"

	"go.opentelemetry.io/collector/component/componenttest"
	"go.opentelemetry.io/collector/confmap"
	"go.opentelemetry.io/collector/consumer/consumertest"
	"go.opentelemetry.io/collector/pdata/plog"
	"go.opentelemetry.io/collector/receiver"
	"go.opentelemetry.io/collector/receiver/receivertest"

	"github.com/slogway/slogway/internal/dev/logtest"
)

func TestMain(m *testing.M) { logtest.Main(m, nil) }

type object = map[string]any

// A collector keeps what its receivers have taken.
type collector struct{ consumertest.LogsSink }

// start starts a receiver, with settings as in the Collector's own configuration.
func (c *collector) start(t *testing.T, factory receiver.Factory, settings object) (stop func()) {
	t.Helper()
	config := factory.CreateDefaultConfig()
	logtest.OK(t, confmap.NewFromStringMap(settings).Unmarshal(config))
	r, err := factory.CreateLogs(t.Context(), receivertest.NewNopSettings(factory.Type()), config, c)
	logtest.OK(t, err)
	logtest.OK(t, r.Start(context.Background(), componenttest.NewNopHost()))
	stopped := false
	stop = func() {
		if !stopped {
			stopped = true
			logtest.OK(t, r.Shutdown(context.Background()))
		}
	}
	t.Cleanup(stop)
	return stop
}

// A record is a log record and the attributes of its resource.
type record struct {
	plog.LogRecord
	resource object
}

func (c *collector) records() (all []record) {
	for _, logs := range c.AllLogs() {
		for _, resource := range logs.ResourceLogs().All() {
			for _, scope := range resource.ScopeLogs().All() {
				for _, r := range scope.LogRecords().All() {
					all = append(all, record{r, resource.Resource().Attributes().AsRaw()})
				}
			}
		}
	}
	return all
}

func (c *collector) await(t *testing.T, n int) {
	t.Helper()
	logtest.Await(t, "the records", func() bool { return c.LogRecordCount() >= n })
}

func serverTLS(cert *logtest.Certificate) object {
	return object{"cert_file": cert.CertFile, "key_file": cert.KeyFile}
}

// awkward is text that a careless envelope would break on.
const awkward = "\"}\n{\"event\":\"forged\"}\\ ü\u2028"
