package main

import (
	"log/slog"

	"github.com/slogway/slogway"
)

// recalls returns trees to a rolling file that write, keep or ignore an INFO record.
func recalls() []contender {
	tree := func(name, spec, recall string) contender {
		return through(name, ours, func(dir string) (slog.Handler, func() error) {
			h := must(slogway.New(&slogway.Options{
				Spec: spec, Recall: recall, Output: "file:" + dir + "/app.log?size=10m", EnvName: func(string) string { return "" },
			}))
			return h, h.Close
		})
	}
	return []contender{
		tree("Written, recall off", "info", ""),
		tree("Written, recall on", "info", "debug"),
		tree("Kept", "warn", "debug"),
		tree("Turned away, recall off", "warn", ""),
	}
}
