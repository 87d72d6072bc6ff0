// Package output reads the list of outputs in LOG_OUTPUT.
package output

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"strings"

	"github.com/slogway/slogway/envspec"
	"github.com/slogway/slogway/handler"
	"github.com/slogway/slogway/internal/console"
	"github.com/slogway/slogway/internal/input"
	"github.com/slogway/slogway/internal/level"
	"github.com/slogway/slogway/rolling"
	"github.com/slogway/slogway/worker"
)

// A Kind is a kind of output.
type Kind uint8

// The kinds. Each is a bit, so that a parameter can list those it applies to.
const (
	Split Kind = 1 << iota
	Stdout
	Stderr
	File
	Network
	// auto is Split on a terminal and File elsewhere. It takes the parameters of both.
	auto = Split | File
)

// A Destination is one parsed item of the list of outputs.
type Destination struct {
	Kind   Kind
	Format *handler.Format // nil to follow LOG_FORMAT
	Async  *bool           // nil for the default of the kind
	Worker worker.Options
	Drops  bool          // overflow=drop is written out
	Spec   *envspec.Spec // nil to follow LOG

	At   slog.Leveler // for Split
	Copy bool

	Path string // for File, as package rolling takes it
	File rolling.Options

	URL    string  // for Network, up to the "?"; it may hold secrets
	Params []Param // the parameters that are left for the Checker
	Open   Opener

	// These do not make the output fail. SpecErr lists the bad items of Spec, and Warning
	// whatever is valid but probably not what was meant.
	SpecErr, Warning error
	warnings         []error // until Parse puts them in Warning

	item   string      // as it was written
	levels level.Names // for the parameters
}

// SameOutput reports whether d and other differ at most in their specs, their formats and
// the way that they are written.
func (d *Destination) SameOutput(other *Destination) bool {
	essence := func(d *Destination) Destination {
		async := d.IsAsync()
		return Destination{
			Kind: d.Kind, Async: &async, Worker: d.Worker, Drops: d.Drops, At: d.At, Copy: d.Copy,
			Path: d.Path, File: d.File, URL: d.URL, Params: d.Params,
		}
	}
	mine, theirs := essence(d), essence(other)
	mine.File.Location, theirs.File.Location = nil, nil // a loaded zone caches the present
	return reflect.DeepEqual(mine, theirs) && d.File.Location.String() == other.File.Location.String() &&
		(d.File.Location == nil) == (other.File.Location == nil)
}

func (d *Destination) warn(err error) { d.warnings = appendError(d.warnings, err) }

// gatherWarnings puts prefix before SpecErr and before each warning.
func (d *Destination) gatherWarnings(prefix string) {
	var all []error
	if d.SpecErr != nil {
		d.SpecErr = fmt.Errorf("%s: log: %w", prefix, d.SpecErr)
	}
	for _, err := range d.warnings {
		all = append(all, fmt.Errorf("%s: %w", prefix, err))
	}
	d.Warning, d.warnings = errors.Join(all...), nil
}

// Parse is [Parser.Parse] with the zero Parser.
func Parse(source, text string) ([]*Destination, error) { return new(Parser).Parse(source, text) }

// A Parser reads lists of outputs. The zero value is ready for use.
type Parser struct {
	// Levels are the program's own names for levels.
	Levels level.Names

	// Open are the outputs in use. Their files are not checked again, since a process can
	// go on writing a file that it may no longer open.
	Open []*Destination
}

// Parse reads a list of outputs, and checks that its files can be written. It changes
// nothing on disk. The error lists every problem, each prefixed by source, and never
// shows what may be a password or a token.
func (p *Parser) Parse(source, text string) ([]*Destination, error) {
	if len(items(text)) > maxOutputs {
		return nil, fmt.Errorf("%s: more than %d outputs", source, maxOutputs)
	}
	list, splitFolders := itemsOnDisk(text)
	var outputs []*Destination
	var errs []error
	afterURL := false
	for i, item := range list {
		target, _ := cutQuery(item)
		scheme, isURL := schemeOf(target), strings.Contains(target, "://")
		_, isKeyword := keyword(target)
		isLocal := isKeyword || scheme == "file" || descriptorIn(target) != ""
		name := fmt.Sprintf("output %q", target)
		if !isLocal && (scheme != "" || afterURL || strings.Contains(target, "@")) {
			name = fmt.Sprintf("output %d", i+1) // the item may hold a password, or part of one
			afterURL = afterURL || isURL
		}

		out, problems := p.parse(item)
		if len(problems) == 0 && i > 0 && !isKeyword {
			problems = appendError(problems, checkCut(list[i-1], item))
		}
		for j := 0; j < len(outputs) && len(problems) == 0; j++ {
			problems = appendError(problems, out.conflict(outputs[j]))
		}
		if afterURL && len(problems) > 0 && !isLocal && !isURL {
			problems = []error{errors.New("not understood; a comma in a URL is written %2C")}
		}
		for _, err := range problems {
			errs = append(errs, fmt.Errorf("%s: %s: %w", source, name, err))
		}
		if out != nil {
			out.warn(splitFolders[i])
			out.gatherWarnings(source + ": " + name)
		}
		if len(problems) == 0 && out.Kind != 0 {
			outputs = append(outputs, out)
		}
	}
	for _, out := range outputs { // after the conflicts, since an image may link several logs to one stream
		out.resolveStream()
	}
	return outputs, errors.Join(errs...)
}

// resolveStream turns a file that leads to a standard stream into that stream, so that it
// is protected, and not captured, like the stream itself.
func (d *Destination) resolveStream() {
	if d.Kind != File {
		return
	}
	set, _ := d.files()
	stream := cmp.Or(console.StreamAt(d.plainPath()), console.StreamAt(filepath.Join(set.dir, set.name+set.ext)))
	if fd, ok := console.DescriptorNumber(d.Path); ok {
		stream = console.StreamAt(fmt.Sprintf("/dev/fd/%d", fd))
	}
	if stream == nil {
		return
	}
	async := d.IsAsync()
	if d.Kind, d.Async = Stdout, &async; stream == console.Stderr {
		d.Kind = Stderr
	}
}

func appendError(errs []error, err error) []error {
	if err != nil {
		errs = append(errs, err)
	}
	return errs
}

func cutQuery(item string) (target, query string) {
	target, query, _ = strings.Cut(item, "?")
	return input.Clean(target), query
}

func (p *Parser) parse(item string) (*Destination, []error) {
	for _, open := range p.Open {
		if open.item == item && open.Kind == File {
			same := *open
			same.SpecErr = nil // it has been reported
			return &same, nil
		}
	}
	target, query := cutQuery(item)
	if isNetwork(schemeOf(target)) {
		return p.parseNetwork(schemeOf(target), item)
	}
	out := &Destination{Worker: worker.Options{Block: true, WaitLevel: slog.LevelError}, item: item, levels: p.Levels}
	kind, isKeyword := keyword(target)
	var literal bool
	switch fd := descriptorIn(target); {
	case isKeyword:
		out.Kind = kind
	case fd != "":
		if err := out.setDescriptor(fd); err != nil {
			return nil, []error{err}
		}
	default:
		if err := out.setPath(target); err != nil {
			return nil, []error{err}
		}
		out.Kind = File
		query, literal = strings.CutPrefix(query, noExtension+"?") // from Literal, with parameters after it
	}
	if out.Kind == auto {
		out.Path, out.File.Every, out.File.Keep = "logs/app.log", rolling.Daily, 10
	}

	errs := out.setParams(query)
	if literal && out.File.Ext == "" && !out.isNumbered() { // app.1 is a name of logrotate's, and not ours to prune
		out.File.Ext = rolling.NoExt
	}
	if out.Kind == auto {
		if out.Kind = File; console.IsTerminal(os.Stdout) {
			out.Kind = Split
		}
	}
	if out.Kind != File {
		return out, errs
	}
	opts := &out.File
	if len(errs) > 0 {
		opts = &rolling.Options{NoMkdir: opts.NoMkdir} // partly parsed options would cause false errors
	}
	return out, append(errs, causes(rolling.Check(out.Path, opts))...)
}

// causes returns the problems that package rolling lists in err, each without the
// path, which the caller names.
func causes(err error) (errs []error) {
	switch err := err.(type) { //nolint:errorlint // this takes apart one known layer
	case interface{ Unwrap() []error }:
		for _, err := range err.Unwrap() {
			errs = append(errs, causes(err)...)
		}
	case interface{ Unwrap() error }:
		errs = append(errs, err.Unwrap())
	}
	return errs
}

// schemePattern requires at least two characters, so that a Windows drive is not taken
// for a scheme.
var schemePattern = regexp.MustCompile(`^([A-Za-z][A-Za-z0-9+.-]+):`)

func schemeOf(target string) string {
	if m := schemePattern.FindStringSubmatch(target); m != nil {
		return strings.ToLower(m[1])
	}
	return ""
}
