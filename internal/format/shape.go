package format

import (
	"log/slog"
	"slices"
	"time"
)

// A JSONShape has the fields of handler.Shape, which documents them.
type JSONShape struct {
	Fields []string
	Levels map[slog.Level]string
	Unique bool
}

// NewShape returns the JSON format in a shape. addSource matters only if the
// shape lists no fields.
func NewShape(s JSONShape, addSource bool) (Config, error) {
	if len(s.Fields) == 0 {
		if len(s.Levels) == 0 && !s.Unique {
			return Config{Syntax: JSON}, nil
		}
		if s.Fields = []string{"time", "level", "msg"}; addSource {
			s.Fields = []string{"time", "level", "source", "msg"}
		}
	}
	fields, err := parseShape(s)
	if err != nil {
		return Config{}, err
	}
	return shapeOf(fields, s.Unique), nil
}

func parseShape(s JSONShape) ([]field, error) {
	return parseLabeled("field", s.Fields, fieldDefaults{timeFormat{layout: time.RFC3339Nano}, s.Levels})
}

func shapeOf(fields []field, unique bool) Config {
	if !slices.ContainsFunc(fields, func(f field) bool { return f.kind == attrsField }) {
		fields = append(fields, field{kind: attrsField})
	}
	p := newPlan(fields...)
	p.unique = unique
	if slices.ContainsFunc(fields, func(f field) bool { return f.prefix == nil }) { // the attrs are not nested
		for _, f := range fields {
			if f.prefix != nil {
				p.reserve(f.label)
			}
		}
	}
	return Config{Syntax: JSON, plan: p}
}

func (b *Buffer) shapedLine(h *builtins) {
	if b.plan.unique && b.extracted.mayRepeat {
		b.rest = b.keys.keepLast(b.rest)
	}
	lineStart := len(b.B)
	for i := range b.plan.fields {
		f, start := &b.plan.fields[i], len(b.B)
		if f.takesAttr() && b.extracted.cells[f.cell].kind == absent {
			continue
		}
		b.B = append(b.B, f.prefix...)
		switch {
		case f.kind != attrsField:
			if b.fieldValue(f, h) == absent {
				b.B = b.B[:start]
			}
		case f.prefix == nil:
			b.B = append(b.B, b.rest...)
		case len(b.rest) > 0:
			b.object()
		default:
			b.B = b.B[:start]
		}
	}
	b.endJSON(lineStart)
}

// object writes the attrs that no field has selected as a JSON object.
func (b *Buffer) object() {
	start := len(b.B)
	b.B = append(b.B, b.rest...)
	b.endJSON(start)
}
