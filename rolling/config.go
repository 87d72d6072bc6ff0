package rolling

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/slogway/slogway/internal/node"
)

// A config is checked Options, with what all streams of one log share.
type config struct {
	Options
	cal      calendar
	reporter *node.Reporter
	mill     *mill
	started  map[string]bool // the logs that NoAppend has dealt with
	header   []byte          // starts each file; guarded by set.mu
}

// A place is where the files and the link of a log go.
type place struct {
	given      string // the path as the program spelled it
	path, link template
	keys       []string // of the placeholders, without repeats
}

// configure checks path and opts, and reports all their problems together.
func configure(path string, opts *Options) (*config, *place, error) {
	c := &config{started: map[string]bool{}}
	if opts != nil {
		c.Options = *opts
	}
	c.reporter = node.NewReporter(c.Handler.OnError)
	c.mill = newMill(c)

	var dateErr error
	c.cal, dateErr = newCalendar(&c.Options)
	place, placeErr := c.locate(path)
	if err := errors.Join(c.validate(strings.Contains(path, "{")), dateErr, placeErr, c.Handler.Check()); err != nil {
		return nil, nil, pathError(path, err)
	}
	return c, place, nil
}

func pathError(path string, err error) error {
	if err == nil {
		return nil
	}
	if joined, ok := err.(interface{ Unwrap() []error }); ok { // each line gets the prefix
		var errs []error
		for _, err := range joined.Unwrap() {
			errs = append(errs, pathError(path, err))
		}
		return errors.Join(errs...)
	}
	return fmt.Errorf("rolling: file %q: %w", path, err)
}

func (c *config) report(err error) {
	if err != nil {
		_ = c.reporter.Report(fmt.Errorf("rolling: %w", err))
	}
}

func (c *config) retry(err error, attempt int) bool {
	if c.Retry != nil {
		return c.Retry(err, attempt)
	}
	return attempt < 100
}

// locate reads a path, and checks that files can be written there.
func (c *config) locate(path string) (*place, error) {
	if path == "" {
		return nil, errors.New("the path is empty")
	}
	pl := &place{given: path}
	if _, base := filepath.Split(path); base == "" || base == "." || base == ".." {
		path += string(filepath.Separator) + "app"
	}
	var err error
	if pl.path, err = parseTemplate(path); err != nil {
		return nil, err
	}
	if pl.link, err = parseTemplate(c.Symlink); err != nil {
		return nil, fmt.Errorf("symlink: %w", err)
	}
	// The program may change its working folder later, so that is settled now.
	// It is added after parsing since it may hold braces.
	if !filepath.IsAbs(path) {
		first, err := filepath.Abs(pl.path.literals[0] + "x")
		if err != nil {
			return nil, err
		}
		pl.path.literals[0] = strings.TrimSuffix(first, "x")
	}
	pl.keys = slices.Compact(slices.Sorted(slices.Values(pl.path.keys)))
	if len(pl.keys) > maxKeys {
		return nil, fmt.Errorf("more than %d placeholders", maxKeys)
	}

	s, err := c.newStream(pl, values{})
	if err != nil {
		return nil, err
	}
	return pl, errors.Join(c.checkLink(pl, s), c.checkFolder(pl, s))
}

func (c *config) checkFolder(pl *place, s *stream) error {
	if fixed := filepath.Dir(pl.path.literals[0] + "x"); c.NoMkdir {
		if _, err := os.Stat(fixed); err != nil {
			return fmt.Errorf("mkdir is off: %w", err)
		}
	}
	return c.probe(&s.pattern)
}

func (c *config) checkLink(pl *place, s *stream) error {
	if s.link == "" {
		return nil
	}
	if _, ours := s.parse(filepath.Base(s.link)); ours && filepath.Dir(s.link) == s.dir || !s.numbered && s.link == s.plainPath() {
		return fmt.Errorf("symlink %q is the name of a log file", c.Symlink)
	}
	for i, key := range pl.keys {
		var other values
		other[i] = "x"
		if o, err := c.newStream(pl, other); err == nil && o.link == s.link {
			return fmt.Errorf("symlink %q would serve every value of {%s}; put the placeholder in it, as in {%[2]s}.current.log", c.Symlink, key)
		}
	}
	for _, key := range pl.link.keys {
		if !slices.Contains(pl.keys, key) {
			return fmt.Errorf("symlink: {%s} is not in the path", key)
		}
	}
	return nil
}

// newStream returns the stream for some values of the placeholders.
func (c *config) newStream(pl *place, v values) (*stream, error) {
	value := func(key string) string {
		if i := slices.Index(pl.keys, key); i >= 0 {
			return v[i]
		}
		return ""
	}
	p, err := newPattern(filepath.Clean(pl.path.expand(value)), c)
	if err != nil {
		return nil, err
	}
	s := &stream{config: c, pattern: p, link: pl.link.expand(value)}
	if s.link != "" && !filepath.IsAbs(s.link) {
		s.link = filepath.Join(p.dir, s.link)
	}
	return s, nil
}
