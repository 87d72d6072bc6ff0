package channels

import (
	"errors"
	"fmt"
	"log/slog"
	"strconv"
	"strings"

	"github.com/slogway/slogway/envspec"
	"github.com/slogway/slogway/internal/input"
	"github.com/slogway/slogway/internal/level"
	"github.com/slogway/slogway/internal/stack"
)

// rules are the layers of specs that a Router goes by. They are never changed,
// only replaced by a later version.
type rules struct {
	version uint32 // never 0, which stands for no cached verdicts
	optIn   bool

	debugNames envspec.Spec // DEBUG's names at debug, and those it takes back off
	spec       envspec.Spec // LOG
	level      envspec.Spec // LOG_LEVEL
	code       envspec.Spec
	debugAll   envspec.Spec // DEBUG=*

	sites *stack.SiteCache[envspec.Levels] // nil unless there are rules for packages
}

var silent = envspec.Resolve("", envspec.Spec{}.WithDefault(level.Off))

// levels returns the levels that pass on a channel.
func (r *rules) levels(channel string) envspec.Levels {
	debugAll := r.debugAll
	if r.debugNames.Covers(channel) {
		if levels := envspec.Resolve(channel, r.debugNames); levels.Contains(slog.LevelDebug) {
			return levels
		}
		debugAll = envspec.Spec{}
	}
	if r.optIn && channel != "" && !r.spec.Covers(channel) && !r.code.Covers(channel) {
		return silent
	}
	return envspec.Resolve(channel, r.spec, r.level, r.code, debugAll)
}

// mayPass reports whether a record at level l on the channel can pass, wherever it
// is logged.
func (r *rules) mayPass(channel string, levels envspec.Levels, l slog.Level) bool {
	if levels.Contains(l) {
		return true
	}
	if channel != "" || r.sites == nil {
		return false
	}
	inSpec, _ := r.spec.AnyPackage()
	inCode, _ := r.code.AnyPackage()
	return inSpec.Contains(l) || inCode.Contains(l)
}

// passesAt reports whether the rules for packages, if there are any, let through a record
// without a channel that is logged at pc.
func (r *rules) passesAt(pc uintptr, l slog.Level) bool {
	return r.sites == nil || r.levelsAt(pc).Contains(l)
}

// levelsAt returns the levels that pass for records without a channel that are
// logged at pc. r.sites is not nil.
func (r *rules) levelsAt(pc uintptr) *envspec.Levels {
	if levels := r.sites.Get(pc); levels != nil {
		return levels
	}
	return r.sites.Put(pc, envspec.ResolvePackage(stack.Package(pc), r.spec, r.level, r.code, r.debugAll))
}

// after returns a copy of r that is ready to replace the given version.
func (r rules) after(version uint32) *rules {
	r.version, r.sites = max(version+1, 1), nil
	_, inSpec := r.spec.AnyPackage()
	if _, inCode := r.code.AnyPackage(); inSpec || inCode {
		r.sites = new(stack.SiteCache[envspec.Levels])
	}
	return &r
}

// readRules reads the options and the environment. The rules are usable even if
// the error is not nil.
func readRules(o *Options) (*rules, error) {
	r := rules{optIn: o.OptIn}
	var errs []error
	note := func(source string, err error) {
		if err != nil {
			errs = append(errs, fmt.Errorf("%s: %w", source, err))
		}
	}

	var err error
	r.code, err = envspec.Parse(o.Spec)
	note("Options.Spec", err)

	if name, text := input.Setting(o.EnvName, "LOG_LEVEL"); text != "" {
		r.level, err = parseLevel(text)
		note(name, err)
	}
	if o.Override != nil {
		r.spec = *o.Override
	} else if name, text := input.Setting(o.EnvName, "LOG", "LOGGER"); text != "" {
		r.spec, err = envspec.Parse(text)
		note(name, err)
	} else if name, text := input.Setting(o.EnvName, "DEBUG"); text != "" {
		r.debugNames, r.debugAll, err = parseDebug(text)
		note(name, err)
	}
	return r.after(0), errors.Join(errs...)
}

func parseLevel(text string) (envspec.Spec, error) {
	text = input.Word(text)
	if err := input.Check(text); err != nil {
		return envspec.Spec{}, fmt.Errorf("%q: %w", text, err)
	}
	l, err := level.Parse(text)
	_, notNumber := strconv.Atoi(text)
	switch {
	case strings.ContainsAny(text, ",;:="):
		return envspec.Spec{}, fmt.Errorf("%q: only one level belongs here; rules for channels go in LOG", text)
	case err != nil:
		return envspec.Spec{}, err
	case notNumber == nil && l > 0 && level.Word(l) == strconv.Itoa(int(l)):
		// Python's 10 and pino's 30 would silence even errors.
		return envspec.Spec{}, fmt.Errorf("loggers disagree on what %s means; write a level's name, or for slog's number, info+%d", text, l)
	}
	return envspec.Spec{}.WithDefault(l), nil
}

// parseDebug rewrites the list in DEBUG as specs.
func parseDebug(text string) (names, all envspec.Spec, err error) {
	var items []string
	var errs []error
	isSeparator := func(r rune) bool { return r == ',' || r == ';' || input.IsQuote(r) || input.IsSpace(r) }
	for item := range strings.FieldsFuncSeq(input.Unbracket(text), isSeparator) {
		if item[0] == '#' { // a comment
			break
		}
		name, takeBack := strings.CutPrefix(item, "-")
		on, notBool := input.Bool(name)
		_, isLevel := level.ParseWord(strings.ToLower(name))
		switch {
		case strings.Contains(name, "=") || isLevel && notBool != nil:
			errs = append(errs, fmt.Errorf("item %q: only names belong here; levels go in LOG", item))
		case strings.HasPrefix(name, "@"):
			errs = append(errs, fmt.Errorf("item %q: only names belong here; packages go in LOG", item))
		case notBool == nil || strings.Trim(name, "*") == "" || strings.EqualFold(name, "all"):
			if all = (envspec.Spec{}); !takeBack && (on || notBool != nil) {
				all, _ = envspec.Parse("debug")
			}
		case takeBack:
			items = append(items, name+"=off")
		default:
			items = append(items, name+"=debug")
		}
	}
	names, err = envspec.Parse(strings.Join(items, ","))
	return names, all, errors.Join(append(errs, err)...)
}
