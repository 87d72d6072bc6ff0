package console

import "log/slog"

// A Standard stream is stdout or stderr, and how its lines are logged.
type Standard struct {
	fd      int
	Channel string
	Level   slog.Level
}

// The streams.
var (
	Stdout = &Standard{1, "stray:stdout", slog.LevelInfo}
	Stderr = &Standard{2, "stray:stderr", slog.LevelWarn}
)
