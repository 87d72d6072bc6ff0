package output

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/slogway/slogway/envspec"
	"github.com/slogway/slogway/handler"
	"github.com/slogway/slogway/internal/input"
	"github.com/slogway/slogway/rolling"
)

const anyKind = Split | Stdout | Stderr | File | Network

// A paramSetter sets one parameter, for the kinds of output that take it.
type paramSetter struct {
	kinds Kind
	set   func(d *Destination, value string) error
}

var params = map[string]paramSetter{
	"format":   {anyKind, setFormat},
	"log":      {anyKind, setSpec},
	"async":    {anyKind, func(d *Destination, v string) error { d.Async = new(bool); return into(d.Async, v, input.Bool) }},
	"overflow": {anyKind, func(d *Destination, v string) error { return oneOf(&d.Worker.Block, v, overflows) }},
	"queue":    {anyKind, func(d *Destination, v string) error { return into(&d.Worker.Queue, v, Positive) }},
	"batch":    {anyKind, func(d *Destination, v string) error { return into(&d.Worker.Batch, v, Positive) }},
	"flush":    {anyKind, func(d *Destination, v string) error { return into(&d.Worker.Interval, v, interval) }},

	"at":   {Split, func(d *Destination, v string) (err error) { d.At, err = d.levels.Parse(v); return err }},
	"copy": {Split, func(d *Destination, v string) error { return into(&d.Copy, v, input.Bool) }},

	"size":     {File, func(d *Destination, v string) error { return into(&d.File.Size, v, input.Size) }},
	"every":    {File, func(d *Destination, v string) error { return into(&d.File.Every, v, every) }},
	"date":     {File, func(d *Destination, v string) error { d.File.Date = v; return nil }},
	"tz":       {File, func(d *Destination, v string) error { return into(&d.File.Location, v, zone) }},
	"ext":      {File, func(d *Destination, v string) error { d.File.Ext = v; return checkPath(v) }},
	"keep":     {File, func(d *Destination, v string) error { return into(&d.File.Keep, v, keep) }},
	"age":      {File, func(d *Destination, v string) error { return into(&d.File.Age, v, age) }},
	"total":    {File, func(d *Destination, v string) error { return into(&d.File.Total, v, input.Size) }},
	"own":      {File, func(d *Destination, v string) error { return into(&d.File.Own, v, input.Bool) }},
	"compress": {File, func(d *Destination, v string) error { return into(&d.File.Compress, v, compress) }},
	"symlink":  {File, setSymlink},
	"layout":   {File, func(d *Destination, v string) error { return oneOf(&d.File.Layout, v, layouts) }},
	"mode":     {File, func(d *Destination, v string) error { return into(&d.File.Mode, v, mode) }},
	"mkdir":    {File, func(d *Destination, v string) error { return into(&d.File.NoMkdir, v, not) }},
	"append":   {File, func(d *Destination, v string) error { return into(&d.File.NoAppend, v, not) }},
	"fsync":    {File, func(d *Destination, v string) error { return into(&d.File.Sync, v, input.Bool) }},
}

var (
	overflows = map[string]bool{"block": true, "drop": false}
	layouts   = map[string]rolling.Layout{"numbered": rolling.Numbered, "fixed": rolling.Fixed}
)

// switches are the parameters whose name alone turns them on.
var switches = []string{"async", "copy", "own", "compress", "symlink", "mkdir", "append", "fsync"}

// setParams applies a query such as "size=10m&keep=7".
func (d *Destination) setParams(query string) (errs []error) {
	given, kind := map[string]bool{}, d.Kind
	if d.isDescriptor() {
		kind = Stdout // it has no name to roll, so it takes only what a stream does
	}
	for pair := range strings.SplitSeq(query, "&") {
		typed, value, hasValue := cutParam(pair)
		name := ownName(typed, kind)
		if !hasValue && slices.Contains(switches, name) {
			value = "true"
		}
		switch p := params[name]; {
		case name == "" && value == "":
		case p.kinds&kind == 0 && kind == Network:
			d.Params = append(d.Params, Param(pair))
		case p.kinds&kind == 0:
			errs = append(errs, unknownParam(typed, kind))
		case given[name]:
			errs = append(errs, fmt.Errorf("%s is given twice", name))
		case value == "" && !hasValue:
			errs = append(errs, fmt.Errorf("%s needs a value", typed))
		case value == "": // like an empty variable, it counts as unset
		default:
			given[name] = true
			own, err := ownValue(typed, value)
			if err == nil {
				err = p.set(d, own)
			}
			if err != nil {
				errs = append(errs, fmt.Errorf("%s=%s: %w", typed, value, err))
			}
		}
	}
	d.Drops = given["overflow"] && !d.Worker.Block
	d.Worker.WriteThrough = d.Worker.WriteThrough || d.Kind&File != 0 && !given["async"] && !given["batch"] && !given["flush"]
	for _, name := range []string{"overflow", "queue", "batch", "flush"} {
		if given[name] && !d.IsAsync() && d.Kind != Network {
			errs = append(errs, fmt.Errorf("%s needs async=true", name))
		}
	}
	return errs
}

func cutParam(pair string) (name, value string, hasValue bool) {
	name, value, hasValue = strings.Cut(pair, "=")
	return strings.ToLower(input.Clean(name)), Unescape(input.Clean(value)), hasValue
}

// IsAsync reports whether the output is written by a worker.
func (d *Destination) IsAsync() bool {
	if d.Async != nil {
		return *d.Async
	}
	return d.Kind&(File|Network) != 0
}

func paramsOf(kind Kind) []string {
	return slices.DeleteFunc(slices.Sorted(maps.Keys(params)), func(name string) bool { return params[name].kinds&kind == 0 })
}

func into[T any](field *T, value string, parse func(string) (T, error)) (err error) {
	*field, err = parse(value)
	return err
}

func oneOf[T any](field *T, value string, choices map[string]T) error {
	choice, ok := choices[strings.ToLower(value)]
	if !ok {
		return errors.New("want " + strings.Join(slices.Sorted(maps.Keys(choices)), " or "))
	}
	*field = choice
	return nil
}

func setFormat(d *Destination, value string) error {
	d.Format = new(handler.Format)
	return SetFormat(d.Format, value)
}

// SetFormat sets f from the name of a format or from a template.
func SetFormat(f *handler.Format, text string) error {
	switch {
	case !utf8.ValidString(text):
		return input.ErrEncoding
	case input.IsVariable(text) && !strings.HasPrefix(text, "{{"): // "${FORMAT}" would turn every record into a "$"
		return fmt.Errorf("%s looks like a variable that was not expanded", text)
	case !strings.Contains(text, "{"):
		text = input.Word(text)
	}
	return f.UnmarshalText([]byte(text))
}

func setSpec(d *Destination, value string) error {
	spec, err := envspec.ParseWith(value, d.levels)
	d.Spec, d.SpecErr = &spec, err
	d.warn(d.levels.Surprises(value))
	return nil
}
