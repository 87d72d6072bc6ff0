package handler

import "log/slog"

// A Style is options for the [Pretty] format. The zero value gives the defaults.
type Style struct {
	// Time says how the time is written: as the option of the time field does,
	// such as "15:04" or "utc:datetime"; "elapsed" for the seconds since the
	// handler was made; or "none". The default is "15:04:05.000".
	Time string

	// Colors gives levels other colours, by their numbers in the 256-colour palette. A
	// level that is neither in the map nor one of the six named levels has the colour
	// of the nearest level below it that is.
	Colors map[slog.Level]uint8

	// Channels gives channels a Formatter, which writes what follows the time, the
	// level and the channel. As in a spec, "db" also covers "db:pool"; a nil
	// Formatter exempts a channel. The name "" stands for records without one.
	Channels map[string]Formatter
}

// A Shape is options for the [JSON] format. The zero value gives slog's shape. Unlike a
// ReplaceAttr function, a Shape causes no allocations.
//
// In any shape but slog's, a top-level attr that has the key of a field gets "attr."
// before that key, so that it is not mistaken for the field.
type Shape struct {
	// Fields lists the members of each line, in order, as "field" or "key=field".
	// The package's documentation has the fields. For example:
	//
	//	{"ts=time:unixmilli", "level:lower", "message=msg", "func=source.function", "data=attrs"}
	//
	// A field that is not listed is left out, except that the attrs then come
	// last. Given a key, they are nested under it. The default is time, level,
	// source if [Options.AddSource] is set, and msg.
	Fields []string

	// Levels gives levels other names. A name also covers the levels above its own, up
	// to the next level that is in the map or is one of the six named levels.
	//
	// The names of a program's own levels, such as NOTICE, are written in every format.
	// Other names for slog's four levels are written only in JSON.
	Levels map[slog.Level]string

	// Unique keeps only the last of the attrs that share a key, in each object.
	Unique bool
}

// A Formatter appends the line for a record to b, which is empty, and returns the
// result. It may be called from several goroutines at once, may log, and must not
// keep b.
//
// r holds the attrs bound by With and then its own, inside their groups, resolved
// and as ReplaceAttr has left them. The channel is not among them. Values that
// were bound or queued are snapshots: plain data keeps its type and an error
// stays an error, but other values may be left only with their text and JSON.
//
// The handler ends the line, and escapes every control character in it but the
// tab, so a Formatter cannot let logged text forge a record or drive a terminal.
// If it panics, the record is written in the [Text] format, with a marker.
type Formatter func(b []byte, channel string, r slog.Record) []byte
