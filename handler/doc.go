// Package handler has slogway's formats, its fanout and middleware, and the walk
// that takes Flush and Close through a tree of handlers.
//
// # Formats
//
// [NewJSON] writes what [slog.JSONHandler] writes, only faster. [New] offers
// each [Format]: that one, the one of [slog.TextHandler], a coloured one for
// people, CSV, templates and more. In all of them logged text stays text: it
// cannot forge a record, drive a terminal or start a formula.
//
// JSON and text differ from slog's in these ways:
//
//   - The levels -8 and 12 are TRACE and FATAL.
//   - In JSON, NaN and the infinities are the strings "NaN", "+Inf" and "-Inf",
//     and C1 control characters are escaped.
//   - A value that is cyclic or too deep becomes a marker, like one whose method
//     panics.
//   - A group that turns out empty, or a year past 9999, never spoils the line.
//
// # Fields
//
// A template, [Options.Columns] and [Shape.Fields] name the parts of a record in
// the same way:
//
//	time             RFC 3339
//	time:LAYOUT      in a Go layout such as 15:04:05, or one by name: rfc3339,
//	                 rfc3339milli, rfc3339nano, datetime, timeonly, kitchen, …
//	time:utc         in UTC; also time:utc:LAYOUT
//	time:unix        as a number; also unixfloat, unixmilli, unixmicro, unixnano
//	level            also level:lower and level:upper
//	channel
//	msg
//	source           also source.file, source.line and source.function
//	id               a random UUID
//	elapsed          seconds since the handler was made
//	attrs            the attrs that no other field has taken
//	user, req.id     any other name: the last attr with that key, under its groups
//	.id              the attr id, and not the field
//
// # Trees
//
// [Fanout] sends each record to several handlers. [Flush], [Close] and
// [Shutdown] reach every handler in a tree. Beneath a wrapper from elsewhere they
// only flush slogway's handlers, unless the wrapper has one of these methods:
//
//	Unwrap() slog.Handler
//	Unwrap() []slog.Handler
//
// # Middleware
//
// A middleware is a func(slog.Handler) slog.Handler, so these chain with slog-multi's.
// [FilterLevels], [FilterTags], [Filter] and [Sample] choose records. [Context], [Attrs]
// and [AttrsFunc] add to them. [FilterKeys], [Redact], [ExpandErrors], [AddStack],
// [MessageFrom] and [Hook] edit them. [Failover] and [Tail] send them elsewhere too.
// [OnChannels] applies any middleware to some channels only.
//
// # Health
//
// [StatsOf] tells what has become of the records of each output in a tree, and [Pause]
// holds an output's records for a while.
//
// # Errors
//
// A [slog.Logger] throws away the error of a handler, so failures also go to
// [Options.OnError]. [Lost] tells how many records one has cost.
package handler
