package format

import (
	"errors"
	"fmt"
	"strings"
	"unicode/utf8"
)

// maxFieldBytes limits the fields of a template together, with their braces. Each attr of a
// record may be compared with every field. The text between the fields is only copied, so
// like a message it has no limit.
const maxFieldBytes = 4 << 10

// NewTemplate returns the format for a text with fields in braces.
func NewTemplate(text string) (Config, error) {
	if strings.ContainsAny(text, "\r\n") {
		return Config{}, errors.New("a template must be one line")
	}
	text = strings.TrimSuffix(text, `\n`) // a line end is added anyway
	var fields []field
	var literal strings.Builder
	fieldBytes := 0
	for rest := text; rest != ""; {
		column := func() int { return utf8.RuneCountInString(text[:len(text)-len(rest)]) + 1 }
		switch {
		case strings.HasPrefix(rest, "{{"), strings.HasPrefix(rest, "}}"):
			literal.WriteByte(rest[0])
			rest = rest[2:]
		case strings.HasPrefix(rest, `\t`):
			literal.WriteByte('\t')
			rest = rest[2:]
		case rest[0] == '}':
			return Config{}, fmt.Errorf("the } at column %d closes nothing; write }} for a brace", column())
		case rest[0] == '{':
			spec, after, closed := strings.Cut(rest[1:], "}")
			if !closed || strings.Contains(spec, "{") {
				return Config{}, fmt.Errorf("unclosed { at column %d; write {{ for a brace", column())
			}
			if fieldBytes += len(rest) - len(after); fieldBytes > maxFieldBytes {
				return Config{}, fmt.Errorf("the fields together are longer than %d bytes", maxFieldBytes)
			}
			f, err := parseField(spec, fieldDefaults{time: timeFormat{layout: rfc3339Milli}})
			if err != nil {
				return Config{}, fmt.Errorf("{%s}: %w", spec, err)
			}
			f.label = literal.String()
			literal.Reset()
			fields, rest = append(fields, f), after
		default:
			literal.WriteByte(rest[0])
			rest = rest[1:]
		}
	}
	if len(fields) == 0 {
		return Config{}, ErrNoFields
	}
	p := newPlan(fields...)
	p.tail = literal.String()
	return Config{Syntax: Template, plan: p}, nil
}

// ErrNoFields is the error for a text with no field, which is probably not meant as a
// template.
var ErrNoFields = errors.New("there is no field in braces")

// templateLine writes the line of a template. If an empty field stands between two
// spaces, or between a space and an end of the line, one space is dropped.
func (b *Buffer) templateLine(h *builtins) {
	p, lineStart := b.plan, len(b.B)
	gap := false // an empty field has followed a space or the start of the line
	for i := range p.fields {
		f := &p.fields[i]
		spaced := b.literal(f.label, gap) || len(b.B) == lineStart
		start := len(b.B)
		if f.kind != attrsField {
			b.fieldValue(f, h)
		} else if len(b.rest) > 0 {
			b.B = append(b.B, b.rest[1:]...)
		}
		b.printableFrom(start)
		gap = spaced && len(b.B) == start
	}
	if b.literal(p.tail, gap); gap && p.tail == "" && len(b.B) > lineStart {
		b.B = b.B[:len(b.B)-1]
	}
}

// literal writes text from the template, without its leading space if gap is set. It
// reports whether the line now ends in a space from the template.
func (b *Buffer) literal(text string, gap bool) (spaced bool) {
	if gap {
		text = strings.TrimPrefix(text, " ")
	}
	b.B = append(b.B, text...)
	return gap && text == "" || strings.HasSuffix(text, " ")
}
