package main

import (
	"fmt"
	"log/slog"
	"strings"

	"github.com/slogway/slogway"
	"github.com/slogway/slogway/channels"
)

func newTree(spec, output string) *slogway.Handler {
	return must(slogway.New(&slogway.Options{Spec: spec, Output: output, EnvName: func(string) string { return "" }}))
}

func hundredRules() string {
	rules := []string{"info"}
	for i := range 50 {
		rules = append(rules, fmt.Sprintf("service%d=debug", i), fmt.Sprintf("*:part%d=warn", i))
	}
	return strings.Join(rules, ",")
}

func disabled() []contender {
	onChannel := func(name string, channel func() *slog.Logger) contender {
		return through(name, ours, func(dir string) (slog.Handler, func() error) {
			h := newTree(hundredRules(), "file:"+dir+"/app.log")
			slog.SetDefault(slog.New(h))
			return channel().Handler(), h.Close
		})
	}
	cs := []contender{
		onChannel(`slogway With("channel", "db")`, func() *slog.Logger { return slog.With("channel", "db") }),
		onChannel(`slogway channels.Get("db")`, func() *slog.Logger { return channels.Get("db") }),
	}
	for _, e := range encoders(false) {
		c := e.onDiscard(peer)
		c.encoder = nil // there is no output to check
		cs = append(cs, c)
	}
	return cs
}

// closeCounting closes h, and fails unless it has written n records.
func closeCounting(h *slogway.Handler, n int) error {
	err := h.Close()
	if total, _ := h.Stats(); err == nil && total.Written != uint64(n) {
		err = fmt.Errorf("%d of %d records were written", total.Written, n)
	}
	return err
}

// scales returns our tree with more records, and with the channels taking turns.
func scales() []contender {
	scale := func(name string, records, numChannels int) contender {
		return contender{name: name, role: ours, calls: records, open: func(dir string, r record) (func(int, int), func() error) {
			h := newTree(hundredRules(), "file:"+dir+"/app.log?size=10m&keep=2")
			logs, next := make([]func(int, int), numChannels), channels.Numbered(slog.New(h).With("channel", "conn"))
			for i := range logs {
				logs[i] = r(next())
			}
			logged := 0
			return func(first, end int) {
				for i := first; i < end; i++ {
					logs[i%numChannels](i, i+1)
				}
				logged += end - first
			}, func() error { return closeCounting(h, logged) }
		}}
	}
	return []contender{
		scale("1 million records, 10 channels", 1e6, 10),
		scale("10 million records, 10 channels", 1e7, 10),
		scale("1 million records, 10,000 channels", 1e6, 10_000),
	}
}
