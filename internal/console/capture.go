package console

import (
	"io"
	"iter"
	"log/slog"
	"os"
	"sync/atomic"
	"unicode/utf8"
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

const (
	// MaxWhole is the longest captured line that may be read as one record.
	MaxWhole = 1 << 20

	maxMessage = 64 << 10
)

// Messages yields a captured line as text: in one piece, or in several if it is long.
func Messages(line []byte) iter.Seq[string] {
	return func(yield func(string) bool) {
		for rest := line; len(rest) > 0; {
			n := len(rest)
			if n > maxMessage {
				n = runeStart(rest, maxMessage)
			}
			if !yield(string(rest[:n])) {
				return
			}
			rest = rest[n:]
		}
	}
}

// runeStart returns the index of the first byte of the character at text[i].
func runeStart(text []byte, i int) int {
	for back := 1; back < utf8.UTFMax && !utf8.RuneStart(text[i]); back++ {
		i--
	}
	return i
}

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
