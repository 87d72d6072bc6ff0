// Package slogway is a family of [log/slog] handlers: levels for each part of a
// program, errors on stderr, batching on a worker goroutine, rolling files, and
// delivery to collectors.
//
// A program changes only the place where it sets its default logger:
//
//	h, err := slogway.New(nil)
//	if err != nil {
//		log.Fatal(err)
//	}
//	slog.SetDefault(slog.New(h))
//	defer h.Close()
//
// From then on the environment steers it:
//
//	LOG=warn,db:debug LOG_OUTPUT='split,file:logs/app.log?size=10m&keep=7' ./app
//
// # Variables
//
//	LOG, else LOGGER  which levels pass on which channel; see package envspec
//	LOG_LEVEL         the default level, where LOG gives none
//	DEBUG             channels to log at debug, if LOG and LOGGER are unset
//	LOG_RECALL        records to keep in memory and write before an error; see [Options.Recall]
//	LOG_FORMAT        auto, json, text, pretty, csv, raw, gcp, ecs, datadog or a template
//	LOG_OUTPUT        split, stdout, stderr, auto, none, files or collectors, with commas between
//	LOG_CONTROL       the path of a socket for changing the rules; see package control
//	SERVICE_NAME      the value of a "service" attr on every record
//
// [Options] says the same things in code, and the environment beats it. [Settings], from
// flags or a config file, beat the environment, and [Handler.Reload] changes them while
// the program runs. A program keeps its own LevelVar, writer and name for components
// through [Options.Level], [Options.Writer] and [Options.ChannelKey].
//
// # The last lines
//
// The console is written before a log call returns. So is a file, up to 2,000 records a
// second, so that no end of the process loses a line. A flood is written in batches, but
// a call at ERROR or above still waits for its write. The batches are written too at
// [Handler.Close], [Fatal], log.Fatal after [Setup], a panic under [LogPanic], or a
// signal under [ExitOnSignal].
//
// # The parts
//
// The handler that New returns is a tree of others, which work alone as well, and
// inside or around anybody else's:
//
//	handler.Context ─ channels.Router ─ handler.Fanout ─┬─ splitfd.Handler
//	                                                    ├─ worker.Handler ─ rolling.Handler
//	                                                    └─ ship.Handler
package slogway
