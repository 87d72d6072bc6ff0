package slogway

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"strconv"

	"github.com/slogway/slogway/channels"
	"github.com/slogway/slogway/envspec"
	"github.com/slogway/slogway/handler"
	"github.com/slogway/slogway/internal/input"
	"github.com/slogway/slogway/internal/level"
	"github.com/slogway/slogway/internal/output"
)

// A config is the part of a Handler that Reload can change, as the overrides, the environment
// and the options have decided it.
type config struct {
	override Settings
	spec     *envspec.Spec // in the place of LOG; nil if the overrides give none
	targets  []target

	badItems error // in the overrides' specs; they are skipped
	warnings error
}

// A target says what to open for one output.
type target struct {
	*output.Destination
	format handler.Format
	writer io.Writer // takes the place of stdout, if it is not nil
}

// about puts the name of a setting before its error, which may be nil.
func about(source string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("slogway: %s: %w", source, err)
}

// readFixed sets in o what the environment overrides for the life of a Handler, and checks o.
func readFixed(o *Options) error {
	var errs []error
	if name, text := input.Setting(o.EnvName, "SERVICE_NAME"); text != "" {
		o.Service = input.Word(text)
		errs = append(errs, about(fmt.Sprintf("%s: %q", name, text), input.Check(text)))
	}
	if name, path := input.Setting(o.EnvName, "LOG_CONTROL"); path != "" { // attach listens there
		errs = append(errs, about(fmt.Sprintf("%s: socket %q", name, path), output.CheckSocket(path)))
	}
	return errors.Join(errs...)
}

// readConfig changes nothing. It does not check again that the outputs in open can be written.
func readConfig(o *Options, override Settings, open []*branch) (*config, error) {
	c := &config{override: override}
	c.readSpec(o)

	lines := o.lines()
	var formatErr error
	if name, text := setting(o, "the log format", override.Format, "LOG_FORMAT"); text != "" {
		formatErr = about(name, output.SetFormat(&lines.Format, text))
	}
	return c, errors.Join(formatErr, about("Options", lines.Check()), c.readOutputs(o, lines.Format, open))
}

// setting returns an override and what to call it, or if that is empty, the variable.
func setting(o *Options, name, override, variable string) (source, text string) {
	if text = input.Clean(override); text != "" {
		return name, text
	}
	return input.Setting(o.EnvName, variable)
}

func (c *config) readSpec(o *Options) {
	const source = "the log level"
	text, names := input.Word(c.override.Spec), level.Names(o.Shape.Levels)
	if text == "" {
		return
	}
	var spec envspec.Spec
	if l, err := names.Setting(text); err == nil {
		spec = spec.WithDefault(l)
	} else if _, notNumber := strconv.Atoi(text); notNumber == nil {
		c.badItems = about(source, err)
	} else {
		spec, err = envspec.ParseWith(text, names)
		c.badItems, c.warnings = about(source, err), about(source, names.Surprises(text))
	}
	if !hasDefault(spec) {
		onlyLog := func(name string) string {
			if name != "LOG" && name != "LOGGER" {
				return ""
			}
			if o.EnvName != nil {
				return o.EnvName(name)
			}
			return name
		}
		warn := func(err error) { c.warnings = errors.Join(c.warnings, err) }
		spec = channels.New(nil, &channels.Options{EnvName: onlyLog, LevelNames: names, OnError: warn}).Spec().With(spec)
	}
	c.spec = &spec
}

// hasDefault reports whether spec gives a default level, so that none beneath it counts.
func hasDefault(spec envspec.Spec) bool {
	return envspec.Resolve("", spec) == envspec.Resolve("", spec, spec.WithDefault(level.Off))
}

func (c *config) readOutputs(o *Options, format handler.Format, open []*branch) error {
	const overridden = "the log output"
	name, text := setting(o, overridden, c.override.Output, "LOG_OUTPUT")
	if output.IsEmpty(text) {
		name, text = input.Setting(o.EnvName, "LOG_OUTPUT")
	}
	if output.IsEmpty(text) {
		name, text = "Options.Output", o.Output
	}
	var writer io.Writer
	if output.IsEmpty(text) {
		if text = "split"; o.Writer != nil {
			text = "stdout"
		}
		if o.Writer != os.Stdout { // which may be protected
			writer = o.Writer
		}
	}

	parser := output.Parser{Levels: o.Shape.Levels}
	for _, b := range open {
		parser.Open = append(parser.Open, b.Destination)
	}
	outputs, err := parser.Parse("slogway: "+name, text)
	for _, out := range outputs {
		c.targets = append(c.targets, target{out, *cmp.Or(out.Format, &format), writer})
		if c.warnings = errors.Join(c.warnings, out.Warning); name == overridden {
			c.badItems = errors.Join(c.badItems, out.SpecErr)
		} else {
			c.warnings = errors.Join(c.warnings, out.SpecErr)
		}
	}
	return err
}

// sameOutput reports whether what was opened for t can serve other. Their specs may differ,
// since a router in front of the output applies those.
func (t target) sameOutput(other target) bool {
	return t.format == other.format && (t.writer == nil) == (other.writer == nil) && t.SameOutput(other.Destination)
}
