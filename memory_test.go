package slogway_test

import (
	"io"
	"log/slog"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/slogway/slogway"
	"github.com/slogway/slogway/handler"
	"github.com/slogway/slogway/internal/dev/logtest"
	"github.com/slogway/slogway/worker"
)

func TestHugeRecordLeavesNoBufferPinned(t *testing.T) {
	const size = 10 << 20
	inAttr := func(l *slog.Logger) { l.Info("m", "v", strings.Repeat("x", size)) }
	for _, c := range []struct {
		format string
		log    func(*slog.Logger)
	}{
		{"json", inAttr},
		{"json", func(l *slog.Logger) { l.Info(strings.Repeat("x", size), slog.Group("encoded by the caller", "a", 1)) }},
		{"csv", inAttr},
	} {
		var opts handler.Options
		logtest.OK(t, opts.Format.UnmarshalText([]byte(c.format)))
		for _, h := range []slog.Handler{handler.New(io.Discard, &opts), worker.New(handler.New(io.Discard, &opts), nil)} {
			before := logtest.Heap()
			c.log(slog.New(h))
			logtest.OK(t, handler.Flush(t.Context(), h))
			if grown := logtest.Heap() - before; grown > size/2 {
				t.Errorf("%s, %T: %d bytes stay in use", c.format, h, grown)
			}
			logtest.OK(t, handler.Close(h))
		}
	}
}

type valuer struct{}

func (valuer) LogValue() slog.Value { return slog.IntValue(1) }

func TestNoKindOfValueAllocates(t *testing.T) {
	attrs := []slog.Attr{
		slog.String("string", "GET"), slog.String("long string", strings.Repeat("é\"\n", 100)),
		slog.Int64("int64", -1<<40), slog.Uint64("uint64", 1<<63), slog.Float64("float64", 1.5e-9), slog.Bool("bool", true),
		slog.Duration("duration", time.Hour), slog.Time("time", time.Now().Add(-time.Hour).UTC()),
		slog.Group("group", "a", 1, slog.Group("inner", "b", 2.5)), slog.Any("valuer", valuer{}), slog.Any("error", io.EOF),
	}
	use(t, &slogway.Options{Output: t.TempDir() + "/app.log?size=1g"}, func(_ *slogway.Handler, toFile *slog.Logger) {
		for name, l := range map[string]*slog.Logger{"NewJSON": slog.New(handler.NewJSON(io.Discard, nil)), "file": toFile} {
			for _, a := range attrs {
				t.Run(name+"/"+a.Key, func(t *testing.T) {
					logtest.NoAllocs(t, "a record", func() { l.LogAttrs(t.Context(), slog.LevelInfo, "m", a) })
				})
			}
		}
	})
}

func TestPartsDoNotLinkTheNetwork(t *testing.T) {
	deps, err := exec.CommandContext(t.Context(), "go", "list", "-deps", "./handler", "./channels", "./splitfd", "./worker", "./rolling").Output()
	logtest.OK(t, err)
	logtest.Contains(t, string(deps), "\nlog/slog\n")
	for _, large := range []string{"net", "net/http", "crypto/tls"} {
		logtest.Equal(t, "they import "+large, strings.Contains(string(deps), "\n"+large+"\n"), false)
	}
}
