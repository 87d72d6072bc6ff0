package rolling

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/slogway/slogway/internal/console"
	"github.com/slogway/slogway/internal/fspath"
	"github.com/slogway/slogway/internal/node"
)

// A fileConfig holds the checked Options, and the state that all fileWriters of one
// Handler or File share.
type fileConfig struct {
	Options
	cal         calendar
	reporter    *node.Reporter
	housekeeper *housekeeper
	onStreak    func()          // is told when a streak begins; nil if there are to be none
	started     map[string]bool // the paths to which NoAppend has been applied
	header      []byte          // starts each file; guarded by writerSet.mu
	reserve     reserve         // guarded by writerSet.mu
}

// A pathSpec is a parsed path. It says where the files and their symlink go.
type pathSpec struct {
	given      string // the path as the program spelled it
	path, link template
	keys       []string // the keys of the placeholders, sorted and unique

	descriptor *console.Descriptor // takes the place of the files, for a path such as fd:3
}

// configure checks path and opts, and reports all their problems together.
func configure(path string, opts *Options) (*fileConfig, *pathSpec, error) {
	c := &fileConfig{started: map[string]bool{}}
	if opts != nil {
		c.Options = *opts
	}
	c.reporter = node.NewReporter(c.Handler.OnError)
	c.housekeeper = newHousekeeper(c)

	var dateErr error
	c.cal, dateErr = newCalendar(&c.Options)
	spec, pathErr := c.parsePath(path)
	t, _ := parseTemplate(path) // pathErr has its error
	if err := errors.Join(c.validate(len(t.keys) > 0), dateErr, pathErr, c.Handler.Check()); err != nil {
		return nil, nil, pathError(path, err)
	}
	return c, spec, nil
}

// pathError puts the package and the path before err, or before each of the errors that
// err joins. It returns nil for nil.
func pathError(path string, err error) error {
	if err == nil {
		return nil
	}
	if joined, ok := err.(interface{ Unwrap() []error }); ok {
		var errs []error
		for _, err := range joined.Unwrap() {
			errs = append(errs, pathError(path, err))
		}
		return errors.Join(errs...)
	}
	return fmt.Errorf("rolling: file %q: %w", path, err)
}

func (c *fileConfig) report(err error) {
	if err != nil {
		_ = c.reporter.Report(fmt.Errorf("rolling: %w", err))
	}
}

func (c *fileConfig) retry(err error, attempt int) bool {
	if c.Retry != nil {
		return c.Retry(err, attempt)
	}
	return attempt < 100
}

// parsePath parses a path, and checks that files can be written there.
func (c *fileConfig) parsePath(path string) (*pathSpec, error) {
	if path == "" {
		return nil, errors.New("the path is empty")
	}
	if fd, ok := console.DescriptorNumber(path); ok {
		return c.descriptorSpec(path, fd)
	}
	spec := &pathSpec{given: path}
	if _, base := filepath.Split(path); base == "" || base == "." || base == ".." {
		path += string(filepath.Separator) + "app"
	}
	var err error
	if spec.path, err = parseTemplate(path); err != nil {
		return nil, err
	}
	if spec.link, err = parseTemplate(c.Symlink); err != nil {
		return nil, fmt.Errorf("symlink: %w", err)
	}
	// The path is made absolute now, because the program may change its working folder
	// later. That happens after parsing, because the name of the folder may hold
	// braces.
	if !filepath.IsAbs(path) {
		first, err := fspath.Abs(spec.path.literals[0] + "x")
		if err != nil {
			return nil, err
		}
		spec.path.literals[0] = strings.TrimSuffix(first, "x")
	}
	spec.keys = slices.Compact(slices.Sorted(slices.Values(spec.path.keys)))
	if len(spec.keys) > maxKeys {
		return nil, fmt.Errorf("more than %d placeholders", maxKeys)
	}

	w, err := c.newWriter(spec, placeholderValues{})
	if err != nil {
		return nil, err
	}
	return spec, errors.Join(c.checkLink(spec, w), c.checkFolder(spec, w))
}

func (c *fileConfig) checkFolder(spec *pathSpec, w *fileWriter) error {
	if fixed := filepath.Dir(spec.path.literals[0] + "x"); c.NoMkdir {
		if _, err := os.Stat(fixed); err != nil {
			return fmt.Errorf("mkdir is off: %w", err)
		}
	}
	return c.checkWritable(&w.pattern)
}

func (c *fileConfig) checkLink(spec *pathSpec, w *fileWriter) error {
	if w.link == "" {
		return nil
	}
	if _, ours := w.parse(filepath.Base(w.link)); ours && filepath.Dir(w.link) == w.dir || !w.numbered && w.link == w.plainPath() {
		return fmt.Errorf("symlink %q is the name of a log file", c.Symlink)
	}
	for i, key := range spec.keys {
		var other placeholderValues
		other[i] = "x"
		if o, err := c.newWriter(spec, other); err == nil && o.link == w.link {
			return fmt.Errorf("symlink %q would serve every value of {%s}; put the placeholder in it, as in {%[2]s}.current.log", c.Symlink, key)
		}
	}
	for _, key := range spec.link.keys {
		if !slices.Contains(spec.keys, key) {
			return fmt.Errorf("symlink: {%s} is not in the path", key)
		}
	}
	return nil
}

// newWriter returns a fileWriter for the given values of the placeholders. It opens no
// file.
func (c *fileConfig) newWriter(spec *pathSpec, v placeholderValues) (*fileWriter, error) {
	w := &fileWriter{fileConfig: c, streak: streak{origin: time.Now()}, pattern: pattern{calendar: &c.cal}, descriptor: spec.descriptor}
	if w.descriptor != nil {
		return w, nil
	}
	value := func(key string) string {
		if i := slices.Index(spec.keys, key); i >= 0 {
			return v[i]
		}
		return ""
	}
	path, err := fspath.Abs(spec.path.expand(value))
	if err != nil {
		return nil, err
	}
	p, err := newPattern(path, c)
	if err != nil {
		return nil, err
	}
	w.pattern, w.link = p, spec.link.expand(value)
	if w.link == "" {
		return w, nil
	}
	if !filepath.IsAbs(w.link) {
		w.link = filepath.Dir(path) + string(filepath.Separator) + w.link
	}
	w.link, err = fspath.Abs(w.link)
	return w, err
}
