package console

import (
	"io"
	"log/slog"
	"os"
	"sync/atomic"
)

// A Standard stream is stdout or stderr, and how its lines are logged.
type Standard struct {
	fd      int
	file    *os.File // of fd, whatever os.Stdout and os.Stderr are set to later
	Channel string
	Level   slog.Level
}

// The streams.
var (
	Stdout = &Standard{1, os.Stdout, "stray:stdout", slog.LevelInfo}
	Stderr = &Standard{2, os.Stderr, "stray:stderr", slog.LevelWarn}
)

// detours maps each file that leads into a capture to where it led before. It is nil
// when nothing is captured.
var detours atomic.Pointer[map[*os.File]*os.File]

// Real returns w, or if w is a standard stream that is being captured, the file
// that it led to before. What slogway writes there is not captured.
func Real(w io.Writer) io.Writer {
	if m := detours.Load(); m != nil {
		if f, ok := w.(*os.File); ok && (*m)[f] != nil {
			return (*m)[f]
		}
	}
	return w
}
