package format

import (
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"unicode"

	"github.com/slogway/slogway/internal/input"
	"github.com/slogway/slogway/internal/value"
)

// A field is one part of a record: a placeholder of a template, a column of CSV or a
// member of a JSON shape. All three are specified in the same notation.
type field struct {
	kind   fieldKind
	label  string // the column or key; in a template, the text before the field
	prefix []byte // in JSON, the label encoded; nil for attrs that are not nested
	text   string // the key of an attr, or the value of a constant
	cell   int
	time   timeFormat
	levels *levelNames
}

func (f *field) takesAttr() bool { return f.kind == channelField || f.kind == attrField }

type fieldKind uint8

const (
	// The first four kinds are the built-in fields that go through ReplaceAttr.
	timeField fieldKind = iota
	levelField
	sourceField
	messageField

	fileField
	lineField
	functionField
	channelField
	attrsField
	idField
	elapsedField
	attrField
	constantField
	ownLevelField // the program's own name for the level, if it has one
)

var fieldKinds = map[string]fieldKind{
	"time": timeField, "level": levelField, "channel": channelField, "msg": messageField, "message": messageField,
	"source": sourceField, "source.file": fileField, "source.line": lineField, "source.function": functionField,
	"attrs": attrsField, "id": idField, "elapsed": elapsedField,
}

// fieldDefaults say how a field is written if it has no option.
type fieldDefaults struct {
	time   timeFormat
	levels map[slog.Level]string
}

// parseField reads "name" or "name:option". The field's label is set to the name.
func parseField(spec string, d fieldDefaults) (f field, err error) {
	name, option, _ := strings.Cut(spec, ":")
	kind, isBuiltin := fieldKinds[strings.ToLower(trim(name))]
	if !isBuiltin {
		key := strings.TrimPrefix(trim(spec), ".")
		if key == "" {
			return f, errors.New("the name is missing")
		}
		return field{kind: attrField, label: key, text: key}, nil
	}

	f = field{kind: kind, label: trim(name)}
	switch option = trim(option); {
	case kind == timeField:
		f.time, err = parseTime(option, d.time)
	case kind == levelField:
		f.levels, err = newLevelNames(d.levels, option)
	case option != "":
		err = fmt.Errorf("%s takes no option", f.label)
	case kind == channelField:
		f.text = value.ChannelKey
	}
	return f, err
}

// parseLabeled reads a list of fields, each with an optional "label=" before it. Errors
// call an item by the noun what, such as "column".
func parseLabeled(what string, specs []string, d fieldDefaults) (fields []field, err error) {
	seen := map[string]bool{}
	for _, spec := range specs {
		f, problem := parseOneLabeled(spec, d)
		if problem == nil && seen[f.label] {
			problem = fmt.Errorf("the name %q is taken", f.label)
		}
		if problem != nil {
			err = errors.Join(err, fmt.Errorf("handler: %s %q: %w", what, spec, problem))
		}
		seen[f.label] = true
		fields = append(fields, f)
	}
	return fields, err
}

func parseOneLabeled(spec string, d fieldDefaults) (field, error) {
	label, rest, labeled := strings.Cut(spec, "=")
	if !labeled {
		rest = spec
	}
	f, err := parseField(rest, d)
	if labeled {
		f.label = trim(label)
	}
	switch {
	case err != nil:
		return f, err
	case f.label == "":
		return f, errors.New("the name before = is missing")
	case f.kind == attrField && strings.ContainsAny(f.text, ",{}"):
		return f, errors.New("want one field in each item, without braces")
	case strings.ContainsFunc(f.label, unicode.IsControl):
		return f, errors.New("the name holds a control character")
	}
	if labeled || f.kind != attrsField {
		f.prefix = append(appendJSONString(nil, ',', f.label), ':')
	}
	return f, nil
}

func trim(s string) string { return strings.TrimFunc(s, input.IsSpace) }
