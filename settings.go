package slogway

import (
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/slogway/slogway/internal/input"
	"github.com/slogway/slogway/internal/level"
	"github.com/slogway/slogway/internal/output"
)

// Settings are what the person who runs a program has asked for, by flags or in a config
// file. As [Options.Override] they beat the environment. An empty field says nothing.
//
// In JSON, YAML and TOML the keys are level, format and output. The level and the output may
// be lists, and the level also a map from channels to levels. A key that the file lacks
// leaves its field as it was. Give Settings a key of its own in the program's config, and do
// not embed it, since its methods would then read the whole config.
type Settings struct {
	// Spec is a level, or rules as in LOG. If it gives a default level, it replaces LOG.
	// Otherwise it is laid over LOG.
	Spec string `json:"level,omitempty" yaml:"level,omitempty" toml:"level,omitempty" mapstructure:"level"`

	// Format replaces LOG_FORMAT.
	Format string `json:"format,omitempty" yaml:"format,omitempty" toml:"format,omitempty" mapstructure:"format"`

	// Output replaces LOG_OUTPUT. See also [FileOutput].
	Output string `json:"output,omitempty" yaml:"output,omitempty" toml:"output,omitempty" mapstructure:"output"`
}

// AddFlags defines -log-level, -log-format and -log-output in fs, or in [flag.CommandLine] if
// fs is nil. A flag that is not given leaves its field as it is.
//
// For package pflag, hand fs to its AddGoFlagSet.
func (s *Settings) AddFlags(fs *flag.FlagSet) {
	if fs == nil {
		fs = flag.CommandLine
	}
	fs.StringVar(&s.Spec, "log-level", s.Spec, "the `level` to log at, or rules such as warn,db:debug")
	fs.StringVar(&s.Format, "log-format", s.Format, "the `format` of the log: auto, json, text, pretty, csv or a template")
	fs.StringVar(&s.Output, "log-output", s.Output, "the `outputs` of the log: split, stdout, stderr, files or URLs, with commas between")
	fs.Lookup("log-output").DefValue = "" // a URL from a config file may hold a password
}

// UnmarshalJSON implements [json.Unmarshaler].
func (s *Settings) UnmarshalJSON(data []byte) error {
	return s.UnmarshalYAML(func(v any) error { return json.Unmarshal(data, v) })
}

// UnmarshalYAML is called by the common YAML packages.
func (s *Settings) UnmarshalYAML(unmarshal func(any) error) error {
	var v any
	if err := unmarshal(&v); err != nil {
		return err
	}
	return s.UnmarshalTOML(v)
}

// UnmarshalTOML is called by github.com/BurntSushi/toml, with the decoded table.
func (s *Settings) UnmarshalTOML(table any) error {
	members, ok := membersOf(table)
	if !ok && table != nil {
		return errors.New("slogway: settings: want the keys level, format and output")
	}
	next := *s
	var errs []error
	for _, key := range slices.Sorted(maps.Keys(members)) {
		if err := next.set(strings.ToLower(key), members[key]); err != nil {
			errs = append(errs, fmt.Errorf("slogway: setting %q: %w", key, err))
		}
	}
	if errs == nil {
		*s = next
	}
	return errors.Join(errs...)
}

// set takes one member of a config file. It passes over a key that is not ours, as decoders
// do, unless that looks like a mistake.
func (s *Settings) set(key string, v any) (err error) {
	switch {
	case v == nil:
	case key == "level":
		s.Spec, err = specText(v)
	case key == "format":
		s.Format, err = scalarText(v)
	case key == "output":
		s.Output, err = listText(v, output.Item)
	case key == "spec":
		err = errors.New(`unknown; did you mean "level"?`)
	default:
		if meant := input.Nearest(key, []string{"level", "format", "output"}); meant != "" {
			err = fmt.Errorf("unknown; did you mean %q?", meant)
		}
	}
	return err
}

// membersOf returns the members of a decoded map, whatever the types of its keys and values.
func membersOf(v any) (members map[string]any, ok bool) {
	m := reflect.ValueOf(v)
	if m.Kind() != reflect.Map {
		return nil, false
	}
	members = map[string]any{}
	for key, member := range m.Seq2() {
		members[fmt.Sprint(key)] = member.Interface()
	}
	return members, true
}

func specText(v any) (string, error) {
	levels, ok := membersOf(v)
	if !ok {
		return listText(v, func(item string) (string, error) { return item, nil })
	}
	var rules []string
	for _, name := range slices.Sorted(maps.Keys(levels)) {
		rule, err := ruleText(name, levels[name])
		if err != nil {
			return "", fmt.Errorf("%s: %w", name, err)
		}
		rules = append(rules, rule)
	}
	return strings.Join(rules, ","), nil
}

// ruleText returns the rule for one member of a map from channels to levels.
func ruleText(name string, v any) (string, error) {
	if _, nested := membersOf(v); nested {
		return "", errors.New(`want a level; a channel beneath it is one key, as in "db.pool"`)
	}
	word, err := scalarText(v)
	if _, notNumber := strconv.Atoi(word); notNumber == nil {
		_, err = level.Names(nil).Setting(word)
	}
	if strings.ContainsAny(name, " ,;=") {
		err = errors.New(`a rule cannot name a channel with a space or one of , ; = in it; write * in that place`)
	}
	if strings.EqualFold(name, "default") || strings.EqualFold(name, "root") {
		name = "*"
	}
	return name + "=" + word, err
}

// listText returns the text of a scalar, or the items of a list with commas between.
func listText(v any, item func(string) (string, error)) (string, error) {
	list := reflect.ValueOf(v)
	if list.Kind() != reflect.Slice {
		return scalarText(v)
	}
	items := make([]string, list.Len())
	for i := range items {
		text, err := scalarText(list.Index(i).Interface())
		if err == nil {
			items[i], err = item(text)
		}
		if err != nil {
			return "", fmt.Errorf("item %d: %w", i+1, err)
		}
	}
	return strings.Join(items, ","), nil
}

func scalarText(v any) (string, error) {
	switch v := v.(type) {
	case nil:
		return "", nil
	case string:
		return v, nil
	case int, int64, uint64, float64:
		return fmt.Sprint(v), nil
	case bool:
		if !v {
			return "off", nil // which YAML has turned into false
		}
	}
	return "", errors.New("want a string; if it is a template or a word in YAML, put quotes around it")
}
