package slogway

import (
	"io"
	"log/slog"
	"os"
	"time"

	"github.com/slogway/slogway/handler"
	"github.com/slogway/slogway/internal/level"
)

// The levels that slogway adds to those of slog.
const (
	LevelTrace slog.Level = level.Trace
	LevelFatal slog.Level = level.Fatal
)

const defaultTimeout = 5 * time.Second

// Options are options for [New] and [Setup]. The zero value gives the defaults.
// Override beats the environment, which beats the other options.
type Options struct {
	// Override holds settings from flags or a config file. [Handler.Reload] replaces it.
	Override Settings

	// Spec says which levels pass on which channel, as in "warn,db:debug". LOG is
	// laid over it, rule by rule. The default is "info".
	Spec string

	// Level, if set, takes the place of the default level in Spec. It is followed as
	// it changes, so it can be the program's [slog.LevelVar].
	Level slog.Leveler

	// ChannelKey is the key of the attr that names a channel, as it is read and as it is
	// written, such as "component". With "-" there is no such attr. The default is "channel".
	ChannelKey string

	// OptIn silences the channels that no named rule covers.
	OptIn bool

	// NoteSilenced logs a notice, once, when a channel that is off is logged to.
	NoteSilenced bool

	// Recall is a spec, such as "debug", of records that the rules turn away but that are
	// kept in memory. An ERROR first writes those of its own frame, or if its context has
	// no frame, the latest that have none. They carry the attr "recalled".
	//
	// Limits may follow. The defaults are those of "debug?frame=256&total=8m&age=5m": the
	// records of one frame, a hard limit; the estimated bytes of all; and how long one is
	// kept. LOG_RECALL replaces the spec and each limit that it gives. The default is to
	// keep nothing.
	Recall string

	// Control is the path of a socket through which the rules can be changed; see
	// package control. LOG_CONTROL replaces it. The default is none.
	Control string

	// Output lists the outputs, written as in LOG_OUTPUT, which replaces it. The
	// default is Writer if that is set, and otherwise "split".
	Output string

	// Writer is the output if no others are listed. It gets each record in one call of
	// Write, before the log call returns, and is never closed.
	Writer io.Writer

	// Handlers are further outputs, which the environment does not replace. They get
	// what the rules let through; see [channels.Router] for one that has a level.
	// They are closed with the Handler.
	Handlers []slog.Handler

	// LeveledHandlers are like Handlers, but each keeps its own level, whatever the
	// rules say.
	LeveledHandlers []slog.Handler

	// Routes sends channels to handlers of their own instead of the outputs, as
	// in channels.Options. They are closed with the Handler.
	Routes map[string]slog.Handler

	// Middleware wraps all the outputs and routes, the first outermost. Each is
	// applied once, and sees the attrs of the record's context.
	Middleware []func(slog.Handler) slog.Handler

	// Format is the format of outputs that name none. LOG_FORMAT replaces it.
	Format handler.Format

	// Color says whether the pretty format is coloured on the console. Files are
	// never coloured.
	Color handler.Color

	// These are as in [handler.Options], for the outputs in Output. The names in
	// Shape.Levels also work in specs.
	Style       handler.Style
	Shape       handler.Shape
	Columns     []string
	Formatter   handler.Formatter
	AddSource   bool
	ReplaceAttr func(groups []string, a slog.Attr) slog.Attr

	// Service is the value of a "service" attr on every record. SERVICE_NAME
	// replaces it. The default is no such attr.
	Service string

	// Timeout is how long an output may make no progress before log calls and
	// Close stop waiting for it, and how long [Fatal] takes at most. The default
	// is 5 s.
	Timeout time.Duration

	// Stdout says whether records may be written to stdout.
	Stdout StdoutMode

	// CaptureStdout and CaptureStderr turn what anything else writes to those
	// streams into records, line by line: at INFO on the channel "stray:stdout",
	// and at WARN on "stray:stderr". A line that a logger has written as JSON keeps
	// its own level, time and attrs. That lasts until Close, and needs Unix.
	// CaptureStderr replaces os.Stderr, so set it up before other goroutines start.
	CaptureStdout, CaptureStderr bool

	// CrashFile is a file to which the runtime appends the text of a crash, for
	// the rest of the process's life. See [runtime/debug.SetCrashOutput].
	CrashFile string

	// Signals says what SIGINT and SIGTERM do.
	Signals SignalMode

	// SurviveBrokenPipe keeps the process alive when the reader of stdout or stderr
	// goes away, for the rest of its life. Records for that stream then count as
	// failed. By default Go ends the process with SIGPIPE.
	SurviveBrokenPipe bool

	// ReopenOn lists signals, such as syscall.SIGHUP, that call [Handler.Reopen].
	ReopenOn []os.Signal

	// EnvName returns the environment variable to read in place of the named
	// one, or "" to read none. If it is nil, the usual names are read.
	EnvName func(name string) string

	// OnError is told of failures, and of bad items in specs. It may log, and is
	// never called twice at once. If it is nil, they are written to stderr.
	OnError func(error)

	// OnDrop is told how many records a full queue has dropped, as in
	// worker.Options. Several outputs may call it at once.
	OnDrop func(n int)
}

// lines returns the options for lines. The routers decide the levels, so they take all.
func (o *Options) lines() *handler.Options {
	return &handler.Options{
		Format: o.Format, Color: o.Color, Style: o.Style, Shape: o.Shape, Columns: o.Columns, Formatter: o.Formatter,
		Level: level.All, AddSource: o.AddSource, ReplaceAttr: o.ReplaceAttr,
	}
}

// A StdoutMode says whether stdout is there for logging.
type StdoutMode uint8

const (
	// StdoutShared lets the outputs use stdout.
	StdoutShared StdoutMode = iota
	// StdoutProtected sends to stderr what would go to stdout, for a program whose
	// stdout is data or a protocol.
	StdoutProtected
	// StdoutUndecided holds such records until [Handler.DecideStdout], up to 10,000
	// and 16 MiB. Errors go to stderr at once, and so does what is still held when
	// the Handler closes.
	StdoutUndecided
)

// A SignalMode says what happens on SIGINT and SIGTERM. A signal that the process
// was started to ignore stays ignored.
type SignalMode uint8

const (
	// LeaveSignals does not watch for them.
	LeaveSignals SignalMode = iota
	// ExitOnSignal closes every Handler, within [Options.Timeout], and then lets the
	// signal end the process. A second signal ends it at once.
	ExitOnSignal
	// FlushOnSignal only flushes. It is for a program that handles these signals
	// itself, since they no longer end the process.
	FlushOnSignal
)
