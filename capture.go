package slogway

import (
	"context"
	"fmt"
	"log/slog"
	"os"
	"runtime/debug"
	"time"

	"github.com/slogway/slogway/internal/console"
	"github.com/slogway/slogway/internal/value"
)

// capture starts to turn the lines on the standard streams into records, if o asks for that.
func (c *core) capture(o *Options) (err error) {
	var streams []*console.Standard
	if o.CaptureStdout {
		streams = append(streams, console.Stdout)
	}
	if o.CaptureStderr {
		streams = append(streams, console.Stderr)
	}
	if len(streams) == 0 {
		return nil
	}
	handlers := map[*console.Standard]slog.Handler{}
	for _, s := range streams {
		handlers[s] = c.top.WithAttrs(strayAttrs(o.ChannelKey, s.Channel))
	}
	c.strays, err = console.StartCapture(streams, func(s *console.Standard, line string) {
		if ctx, h := context.Background(), handlers[s]; h.Enabled(ctx, s.Level) {
			_ = h.Handle(ctx, slog.NewRecord(time.Now(), s.Level, line, 0)) // it reports its own failures
		}
	})
	if err == nil && o.CaptureStderr && !process.hasCrashFile.Load() {
		// Nobody reads the pipe during a crash.
		err = debug.SetCrashOutput(console.Real(os.Stderr).(*os.File), debug.CrashOptions{})
		c.crashes.Store(err == nil)
	}
	if err != nil {
		return fmt.Errorf("capturing the standard streams: %w", err)
	}
	return nil
}

// strayAttrs returns the attrs that put captured lines on their channel. Its name is written
// even if channels have no key, since that keeps a record from being captured again.
func strayAttrs(key, name string) []slog.Attr {
	channel := value.Channel{Key: key}
	if key == value.NoChannelKey {
		return []slog.Attr{channel.Attr(name), slog.String("stream", name)}
	}
	return []slog.Attr{channel.Attr(name)}
}
