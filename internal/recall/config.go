package recall

import (
	"errors"
	"fmt"
	"log/slog"
	"regexp"
	"strings"
	"time"

	"github.com/slogway/slogway/envspec"
	"github.com/slogway/slogway/internal/input"
	"github.com/slogway/slogway/internal/level"
)

// The default limits.
const (
	defaultFrame = 256
	defaultTotal = 8 << 20
	defaultAge   = 5 * time.Minute
)

// A Setting says which records are kept, and within which limits. The zero value keeps none.
// A limit that is zero has its default.
type Setting struct {
	Levels level.Names // for the spec

	spec  envspec.Spec
	frame int   // the records of one frame
	total int64 // the bytes of all records
	age   time.Duration
}

// nothing is laid beneath the spec, so that "db:debug" keeps no other channel.
var nothing = envspec.Spec{}.WithDefault(level.Off)

// Off reports whether c keeps nothing.
func (c *Setting) Off() bool { return c.spec.String() == "" || c.spec.String() == nothing.String() }

// Set applies a text such as "debug?frame=100&total=4m&age=30s". What the text leaves out
// stays as it was. A bad item is skipped, and is named in the error.
func (c *Setting) Set(text string) error {
	spec, limits, _ := strings.Cut(input.Word(text), "?")
	errs := []error{c.setSpec(spec)}
	limits = nextLimit.ReplaceAllString(limits, "&$1")
	for item := range strings.SplitSeq(limits, "&") {
		if err := c.setLimit(item); err != nil {
			errs = append(errs, fmt.Errorf("limit %q: %w", input.Clean(item), err))
		}
	}
	if limits != "" && c.spec.String() == "" {
		errs = append(errs, errors.New(`no levels are named, so nothing is kept; write a spec before the "?"`))
	}
	return errors.Join(errs...)
}

var (
	// nextLimit matches the start of a limit that follows another sign than "&".
	nextLimit = regexp.MustCompile(`[,;?\s]+(\pL+\s*=)`)
	// strayLimit matches a limit in a spec, where frame=2 would be a rule for a channel.
	strayLimit = regexp.MustCompile(`(?i)(^|[,;&\s])(frame|total|age)\s*=\s*\d`)
)

func (c *Setting) setSpec(text string) (err error) {
	switch on, notBool := input.Bool(input.Word(text)); {
	case input.Word(text) == "":
	case notBool != nil:
		c.spec, err = c.parseSpec(text)
	case on:
		c.spec = nothing.WithDefault(slog.LevelDebug)
	default:
		c.spec = nothing
	}
	if strayLimit.MatchString(text) {
		err = errors.Join(err, errors.New(`limits follow a "?", as in debug?frame=100&age=30s`))
	}
	return err
}

// parseSpec is [envspec.Parse], but warns of items such as "db" and "all". They stand for
// info, which the rules seldom turn away, so they would keep nothing without a word.
func (c *Setting) parseSpec(text string) (envspec.Spec, error) {
	spec, err := envspec.ParseWith(text, c.Levels)
	if err == nil && strings.Count(spec.String(), "info") > strings.Count(strings.ToLower(text), "info") {
		err = errors.New("an item without a level means info, and keeps no debug record; write debug, or db:debug for one channel")
	}
	return spec, err
}

func (c *Setting) setLimit(item string) error {
	name, text, hasValue := strings.Cut(item, "=")
	name, text = strings.ToLower(input.Clean(name)), input.Word(text)
	switch {
	case text == "" && (hasValue || name == ""): // like an empty variable, it counts as unset
		return nil
	case input.Check(item) != nil:
		return input.Check(item)
	case name == "frame":
		return setPositive(&c.frame, text, input.Count)
	case name == "total":
		return setPositive(&c.total, text, input.Size)
	case name == "age" && text != "" && strings.Trim(text, "+.0123456789") == "":
		return errors.New("want a unit, as in 30s or 5m")
	case name == "age":
		return setPositive(&c.age, text, input.Duration)
	}
	return errors.New("unknown; the limits are frame, total and age")
}

func setPositive[T int | int64 | time.Duration](limit *T, text string, parse func(string) (T, error)) error {
	n, err := parse(text)
	switch {
	case err != nil:
		return err
	case n == 0:
		return errors.New("want more than 0")
	}
	*limit = n
	return nil
}
