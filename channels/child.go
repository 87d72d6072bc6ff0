package channels

import (
	"log/slog"
	"strconv"
	"sync/atomic"

	"github.com/slogway/slogway/internal/node"
)

// Child returns a logger like l on the channel beneath l's: for a logger on
// "db", Child(l, "pool") is on "db:pool". If l has no channel, it is on name.
// Unlike With("channel", …), Child also works inside a group.
func Child(l *slog.Logger, name string) *slog.Logger {
	currentBase() // which has the key for a logger from Get
	parent := node.ChannelOf(l.Handler())
	return l.With(parent.ChildAttr(name))
}

// Numbered returns a function whose calls give the children "1", "2" and so on of
// l: one channel for each connection or job, so that a rule can pick out one. The
// function is safe for concurrent use.
func Numbered(l *slog.Logger) func() *slog.Logger {
	var n atomic.Uint64
	return func() *slog.Logger { return Child(l, strconv.FormatUint(n.Add(1), 10)) }
}
