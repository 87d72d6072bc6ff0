package channels

import (
	"errors"
	"fmt"
	"log/slog"
	"reflect"
	"strings"

	"github.com/slogway/slogway/envspec"
	"github.com/slogway/slogway/internal/input"
	"github.com/slogway/slogway/internal/level"
)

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
	r.code, err = envspec.ParseWith(o.Spec, o.LevelNames)
	note("Options.Spec", err)
	if fixed, ok := o.Level.(slog.Level); ok {
		r.code = r.code.WithDefault(fixed)
	} else if v := reflect.ValueOf(o.Level); v.IsValid() && (v.Kind() != reflect.Pointer || !v.IsNil()) {
		r.leveler = o.Level
		r.follow()
	}

	if name, text := input.Setting(o.EnvName, "LOG_LEVEL"); text != "" {
		l, err := level.Names(o.LevelNames).Setting(text)
		if note(name, err); err == nil {
			r.level = r.level.WithDefault(l)
		}
	}
	if o.Override != nil {
		r.spec = *o.Override
	} else if name, text := specVariable(o.EnvName); text != "" {
		r.spec, err = envspec.ParseWith(text, o.LevelNames)
		note(name, errors.Join(err, level.Names(o.LevelNames).Surprises(text)))
	} else if name, text := input.Setting(o.EnvName, "DEBUG"); text != "" {
		r.debugNames, r.debugAll, err = parseDebug(text)
		note(name, err)
	}
	first := r.after(0)
	first.start = first
	return first, errors.Join(errs...)
}

// specVariable returns LOG, or else LOGGER. Scripts also use LOGGER for the program that
// writes to syslog, so a path there is not taken for a spec.
func specVariable(rename func(string) string) (name, text string) {
	if name, text = input.Setting(rename, "LOG"); text != "" {
		return name, text
	}
	name, text = input.Setting(rename, "LOGGER")
	for _, start := range []string{"/", "./", "../", "~/", "logger -"} {
		if strings.HasPrefix(text, start) {
			return "", ""
		}
	}
	return name, text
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
