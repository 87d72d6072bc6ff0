package main

import (
	"compress/gzip"
	"context"
	"errors"
	"io"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	phuslu "github.com/phuslu/log"
	"github.com/rs/zerolog"
	"github.com/rs/zerolog/diode"
	"go.uber.org/zap"
	"go.uber.org/zap/exp/zapslog"
	"go.uber.org/zap/zapcore"
	"gopkg.in/natefinch/lumberjack.v2"

	"github.com/slogway/slogway/handler"
)

// A contender is a way to log. open sets it up for a record, with dir as its folder.
type contender struct {
	name    string
	role    role
	open    func(dir string, r record) (log func(first, end int), closeLog func() error)
	encoder func(io.Writer) slog.Handler // if its output is to be checked
	calls   int                          // if not the work's
}

type role int

const (
	peer role = iota
	ours
	floor    // it writes nothing, and shows what slog.Logger itself costs
	outsider // it is not a slog handler
)

func through(name string, role role, open func(dir string) (_ slog.Handler, closeLog func() error)) contender {
	return contender{name: name, role: role, open: func(dir string, r record) (func(int, int), func() error) {
		h, closeLog := open(dir)
		return r(slog.New(h)), closeLog
	}}
}

func nothing() error { return nil }

type noop struct{}

func (noop) Enabled(context.Context, slog.Level) bool  { return true }
func (noop) Handle(context.Context, slog.Record) error { return nil }
func (n noop) WithAttrs([]slog.Attr) slog.Handler      { return n }
func (n noop) WithGroup(string) slog.Handler           { return n }

var noopContender = through("no-op handler", floor, func(string) (slog.Handler, func() error) { return noop{}, nothing })

func init() {
	zerolog.TimeFieldFormat = time.RFC3339Nano // the precision that slog writes
}

type encoder struct {
	name string
	new  func(io.Writer) slog.Handler
}

// encoders returns the peers' JSON handlers, at INFO.
func encoders(source bool) []encoder {
	opts := &slog.HandlerOptions{AddSource: source}
	return []encoder{
		{"slog.JSONHandler", func(w io.Writer) slog.Handler { return slog.NewJSONHandler(w, opts) }},
		{"phuslu/log", func(w io.Writer) slog.Handler { return phuslu.SlogNewJSONHandler(w, opts) }},
		{"zerolog", func(w io.Writer) slog.Handler { // its handler has no option for the source
			return zerolog.NewSlogHandler(zerolog.New(w).Level(zerolog.InfoLevel))
		}},
		{"zap", func(w io.Writer) slog.Handler {
			enc := zapcore.NewJSONEncoder(zap.NewProductionEncoderConfig())
			return zapslog.NewHandler(zapcore.NewCore(enc, zapcore.AddSync(w), zapcore.InfoLevel), zapslog.WithCaller(source))
		}},
	}
}

func (e encoder) onDiscard(role role) contender {
	c := through(e.name, role, func(string) (slog.Handler, func() error) { return e.new(io.Discard), nothing })
	c.encoder = e.new
	return c
}

func toDiscard(source bool) []contender {
	cs := []contender{
		noopContender,
		encoder{"slogway NewJSON", func(w io.Writer) slog.Handler {
			return handler.NewJSON(w, &handler.Options{AddSource: source})
		}}.onDiscard(ours),
		encoder{"phuslu/log Logger.Slog", func(w io.Writer) slog.Handler {
			l := &phuslu.Logger{Level: phuslu.InfoLevel, Writer: phuslu.IOWriter{Writer: w}}
			if source {
				l.Caller = 1
			}
			return l.Slog().Handler()
		}}.onDiscard(peer),
	}
	for _, e := range encoders(source) {
		cs = append(cs, e.onDiscard(peer))
	}
	return cs
}

// native returns the loggers that write the five attrs without slog.
func native() []contender {
	api := func(name string, log func(seq int)) contender {
		return contender{name: name + ", native API", role: outsider, open: func(string, record) (func(int, int), func() error) {
			return func(first, end int) {
				for i := first; i < end; i++ {
					log(i)
				}
			}, nothing
		}}
	}
	p := &phuslu.Logger{Level: phuslu.InfoLevel, Writer: phuslu.IOWriter{Writer: io.Discard}}
	z := zerolog.New(io.Discard).With().Timestamp().Logger()
	return []contender{
		api("phuslu/log", func(i int) {
			p.Info().Str("method", "GET").Str("path", path).Int("seq", i).Dur("took", took).Bool("cached", true).Msg(msg)
		}),
		api("zerolog", func(i int) {
			z.Info().Str("method", "GET").Str("path", path).Int("seq", i).Dur("took", took).Bool("cached", true).Msg(msg)
		}),
	}
}

// Files roll at this size, and all are kept so that their lines can be counted.
const fileMiB = 10

func toFiles(compress bool) []contender {
	params := "size=10m"
	if compress {
		params += "&compress=gzip"
	}
	jack := func(dir string) *lumberjack.Logger {
		return &lumberjack.Logger{Filename: filepath.Join(dir, "app.log"), MaxSize: fileMiB, Compress: compress}
	}
	cs := []contender{
		noopContender,
		through("slogway", ours, func(dir string) (slog.Handler, func() error) {
			h := newTree("", "file:"+dir+"/app.log?"+params)
			return h, h.Close
		}),
		through("phuslu/log Logger.Slog + its AsyncWriter", peer, func(dir string) (slog.Handler, func() error) {
			w := asyncWriter(dir, compress)
			return (&phuslu.Logger{Level: phuslu.InfoLevel, Writer: w}).Slog().Handler(), w.Close
		}),
		through("phuslu/log + its AsyncWriter", peer, func(dir string) (slog.Handler, func() error) {
			w := asyncWriter(dir, compress)
			return phuslu.SlogNewJSONHandler(w, nil), w.Close
		}),
		unbuffered(through("zerolog + its diode + lumberjack", peer, func(dir string) (slog.Handler, func() error) {
			w := diode.NewWriter(jack(dir), 10_000, 0, func(int) {})
			return zerolog.NewSlogHandler(zerolog.New(w)), w.Close
		})),
	}
	for _, e := range encoders(false) {
		cs = append(cs,
			unbuffered(through(e.name+" + lumberjack", peer, func(dir string) (slog.Handler, func() error) {
				file := jack(dir)
				return e.new(file), file.Close
			})),
			through(e.name+" + zap's buffer + lumberjack", peer, func(dir string) (slog.Handler, func() error) {
				file := jack(dir)
				buffer := &zapcore.BufferedWriteSyncer{WS: zapcore.AddSync(file)}
				return e.new(buffer), func() error { return errors.Join(buffer.Stop(), file.Close()) }
			}),
		)
	}
	return cs
}

// unbuffered gives shorter runs to a contender that makes a system call for each record.
func unbuffered(c contender) contender {
	c.calls = 200_000
	return c
}

// buffered leaves those out.
func buffered(cs []contender) []contender {
	return slices.DeleteFunc(cs, func(c contender) bool { return c.calls != 0 })
}

func asyncWriter(dir string, compress bool) *phuslu.AsyncWriter {
	file := &phuslu.FileWriter{
		Filename: filepath.Join(dir, "app.log"), MaxSize: fileMiB << 20,
		MaxBackups: 1000, TimeFormat: "2006-01-02T15-04-05.000000",
	}
	if compress { // it leaves that to a hook, which gets the files from oldest to newest
		file.Cleaner = func(_ string, _ int, files []os.FileInfo) {
			slices.SortFunc(files, func(a, b os.FileInfo) int { return strings.Compare(a.Name(), b.Name()) })
			if n := len(files); n > 1 {
				_ = gzipFile(filepath.Join(dir, files[n-2].Name())) // the file stays if that fails
			}
		}
	}
	return &phuslu.AsyncWriter{ChannelSize: 4096, Writer: file}
}

func gzipFile(path string) error {
	in, err := os.Open(path)
	if err != nil {
		return err
	}
	defer in.Close()
	out, err := os.OpenFile(path+".z", os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	archive := gzip.NewWriter(out)
	_, err = io.Copy(archive, in)
	if err = errors.Join(err, archive.Close(), out.Close()); err != nil {
		return err
	}
	return os.Remove(path)
}
