package slogway

import (
	"context"
	"fmt"
	"iter"
	"log/slog"
	"os"
	"runtime/debug"
	"time"

	"github.com/slogway/slogway/internal/console"
	"github.com/slogway/slogway/internal/format"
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
	handlers, named := map[*console.Standard]slog.Handler{}, o.Service != ""
	for _, s := range streams {
		handlers[s] = c.top.WithAttrs(strayAttrs(o.ChannelKey, s.Channel))
	}
	c.strays, err = console.StartCapture(streams, func(s *console.Standard, line []byte) {
		for r := range strayRecords(line, s.Level, named) {
			if ctx, h := context.Background(), handlers[s]; h.Enabled(ctx, r.Level) {
				_ = h.Handle(ctx, r) // it reports its own failures
			}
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
// even if channels have no key: the capture passes on a line that holds it, which ends the loop
// when somebody's handler writes to the captured stream.
func strayAttrs(key, name string) []slog.Attr {
	channel := value.Channel{Key: key}
	if key == value.NoChannelKey {
		return []slog.Attr{channel.Attr(name), slog.String("stream", name)}
	}
	return []slog.Attr{channel.Attr(name)}
}

// strayRecords yields the record that a logger has written as line, or else records with the
// line as their message. l is the level of the stream, and named says whether the outputs
// add the name of the service.
func strayRecords(line []byte, l slog.Level, named bool) iter.Seq[slog.Record] {
	return func(yield func(slog.Record) bool) {
		if len(line) <= console.MaxWhole {
			if r, ok := format.ReadJSON(line, l); ok {
				if r.Time.IsZero() {
					r.Time = time.Now()
				}
				if named {
					r = value.MapAttrs(&r, renameService)
				}
				yield(r)
				return
			}
		}
		for text := range console.Messages(line) {
			if !yield(slog.NewRecord(time.Now(), l, text, 0)) {
				return
			}
		}
	}
}

// renameService keeps the service of a child apart from that of this process.
func renameService(a slog.Attr) slog.Attr {
	if a.Key == "service" {
		a.Key = value.RenamedPrefix + a.Key
	}
	return a
}
