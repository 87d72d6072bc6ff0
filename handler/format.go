package handler

import (
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/slogway/slogway/internal/console"
	"github.com/slogway/slogway/internal/format"
	"github.com/slogway/slogway/internal/input"
)

// A Format is a way to write a record as a line: one of the constants, or a
// template such as
//
//	"{time} [{level}] {channel} {msg} {attrs}"
//
// The package's documentation lists the fields that go between braces. In the
// text around them, {{ and }} are braces and \t is a tab. A field that is empty
// and stands between spaces takes one of them with it.
type Format string

// The formats that have a name.
const (
	Auto   Format = ""       // [Options.Formatter] if it is set; else Pretty on a terminal, and JSON elsewhere
	JSON   Format = "json"   // as slog.JSONHandler writes, or in [Options.Shape]
	Text   Format = "text"   // as slog.TextHandler writes
	Pretty Format = "pretty" // for people to read, in [Options.Style]
	Raw    Format = "raw"    // the message alone
	CSV    Format = "csv"    // RFC 4180, with [Options.Columns] and a header in each new file

	// JSON as a service expects it, whatever the fields of [Options.Shape] are.
	GCP     Format = "gcp"     // Google Cloud Logging
	ECS     Format = "ecs"     // the Elastic Common Schema
	Datadog Format = "datadog" // Datadog
)

var namedFormats = []Format{Auto, JSON, Text, Pretty, Raw, CSV, GCP, ECS, Datadog}

// formatSynonyms are the names that other loggers have for these formats.
var formatSynonyms = map[string]Format{
	"logfmt": Text, "plain": Text, "plaintext": Text, "txt": Text,
	"console": Pretty, "human": Pretty, "terminal": Pretty,
	"jsonl": JSON, "ndjson": JSON, "jsonlines": JSON, "json-lines": JSON,
	"stackdriver": GCP,
}

// String returns the name of f, such as "auto" or "json", or its template.
func (f Format) String() string {
	if f == Auto {
		return "auto"
	}
	return string(f)
}

// MarshalText returns what [Format.String] does.
func (f Format) MarshalText() ([]byte, error) { return []byte(f.String()), nil }

// UnmarshalText sets f from a name in any letter case, or from a template. White
// space and quotes around either are dropped. Other loggers' names for a format, such
// as "logfmt", "console" and "ndjson", give its constant.
func (f *Format) UnmarshalText(text []byte) error {
	parsed, _, err := Format(input.Clean(string(text))).parse()
	if err == nil {
		*f = parsed
	}
	return err
}

// parse returns the constant that f names. If f is a template, it returns f and the
// compiled template.
func (f Format) parse() (_ Format, template format.Config, err error) {
	name := strings.ToLower(input.Clean(string(f)))
	if i := slices.IndexFunc(namedFormats, func(n Format) bool { return name == string(n) || name == n.String() }); i >= 0 {
		return namedFormats[i], template, nil
	}
	if same, ok := formatSynonyms[name]; ok {
		return same, template, nil
	}
	if template, err = format.NewTemplate(string(f)); errors.Is(err, format.ErrNoFields) {
		var names []string
		for _, n := range namedFormats {
			names = append(names, n.String())
		}
		err = fmt.Errorf("neither the name of a format (%s) nor a template such as '{time} {level} {msg}'", strings.Join(names, ", "))
		if near := input.Nearest(name, slices.Concat(names, slices.Sorted(maps.Keys(formatSynonyms)))); near != "" {
			err = fmt.Errorf("%w; did you mean %q?", err, near)
		}
	}
	if err != nil {
		return Auto, template, fmt.Errorf("handler: format %.200q: %w", string(f), err)
	}
	return f, template, nil
}

// Check returns every problem in the options, including options that their Format does
// not use. [New] reports the same problems to OnError, and uses the default in place of
// each bad option.
func (o *Options) Check() error {
	if o == nil {
		return nil
	}
	_, err := o.config(nil)
	return err
}

// config returns the format for w, which is usable even if there is an error.
func (o *Options) config(w io.Writer) (format.Config, error) {
	f, c, err := o.Format.parse()
	if f == Auto && o.Formatter == nil {
		if f = JSON; console.IsTerminal(w) {
			f = Pretty
		}
	}

	// The options of a format that is not in use are compiled too if they are set, so
	// that their errors are reported.
	for _, own := range []struct {
		Format
		set     bool
		compile func(*Options) (format.Config, error)
	}{
		{JSON, len(o.Shape.Fields) > 0, (*Options).jsonConfig},
		{Pretty, o.Style.Time != "" || len(o.Style.Channels) > 0, (*Options).prettyConfig},
		{CSV, len(o.Columns) > 0, (*Options).csvConfig},
	} {
		if own.Format != f && !own.set {
			continue
		}
		compiled, problem := own.compile(o)
		if problem != nil {
			err = errors.Join(err, problem)
			compiled, _ = own.compile(new(Options))
		}
		if own.Format == f {
			c = compiled
		}
	}

	switch f {
	case Auto:
		c = format.NewFunc(o.Formatter)
	case Text:
		c = format.Config{Syntax: format.Text}
	case Raw:
		c, _ = format.NewTemplate("{msg}")
	case GCP:
		c = format.NewGCP(o.AddSource, o.Shape.Levels)
	case ECS:
		c = format.NewECS(o.AddSource)
	case Datadog:
		c = format.NewDatadog(o.AddSource, o.Shape.Levels)
	}
	c.NameLevels(o.Shape.Levels)
	c.AddSource, c.ReplaceAttr, c.Color = o.AddSource, o.ReplaceAttr, f == Pretty && o.Color.on(w)
	return c, err
}

func (o *Options) jsonConfig() (format.Config, error) {
	return format.NewShape(format.JSONShape(o.Shape), o.AddSource)
}

func (o *Options) prettyConfig() (format.Config, error) {
	channels := make(map[string]format.LineFunc, len(o.Style.Channels))
	for name, f := range o.Style.Channels {
		channels[name] = f
	}
	return format.NewPretty(o.Style.Time, o.Style.Colors, channels)
}

func (o *Options) csvConfig() (format.Config, error) { return format.NewCSV(o.Columns) }

// Color says whether to colour the [Pretty] format.
type Color uint8

const (
	// ColorAuto decides for each writer, by the first of these that applies:
	// NO_COLOR is set; FORCE_COLOR or CLICOLOR_FORCE is set and not 0; TERM is
	// dumb; the writer is a terminal.
	ColorAuto Color = iota
	// ColorAlways colours whatever the writer and the environment are.
	ColorAlways
	// ColorNever writes no escape sequences.
	ColorNever
)

func (c Color) on(w io.Writer) bool {
	return c != ColorNever && console.WantsColor(w) || c == ColorAlways
}
