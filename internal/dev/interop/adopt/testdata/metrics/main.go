// Metrics logs as a Prometheus exporter does.
package main

import (
	"flag"
	"os"
	"time"

	"github.com/prometheus/common/promslog"
)

func main() {
	config := &promslog.Config{Level: promslog.NewLevel(), Format: promslog.NewFormat(), Writer: os.Stdout}
	flag.Var(config.Level, "log.level", "the level")
	flag.Var(config.Format, "log.format", "the format")
	flag.Parse()
	logger := promslog.New(config)
	for _, component := range []string{"tsdb", "scrape"} {
		l := logger.With("component", component)
		l.Debug("step")
		l.Info("done", "took", time.Second, "channel", "email")
	}
}
