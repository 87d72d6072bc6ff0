package format

import (
	"bytes"
	"unicode"
	"unicode/utf8"
)

// RowEnd ends each row of CSV. It never occurs inside a cell, where a CR is escaped.
const RowEnd = "\r\n"

// NewCSV returns the CSV format with the given columns, or with the default columns if
// there are none.
func NewCSV(columns []string) (Config, error) {
	if len(columns) == 0 {
		columns = []string{"time", "level", "channel", "msg", "attrs"}
	}
	fields, err := parseLabeled("column", columns, fieldDefaults{time: timeFormat{layout: rfc3339Milli}})
	if err != nil {
		return Config{}, err
	}
	p := newPlan(fields...)
	for _, f := range fields {
		p.header = append(appendCell(p.header, []byte(f.label), textValue), ',')
	}
	p.header = append(p.header[:len(p.header)-1], RowEnd...)
	return Config{Syntax: CSV, plan: p}, nil
}

// Header returns the line that starts each file, or nil.
func (c *Config) Header() []byte {
	if c.plan == nil {
		return nil
	}
	return c.plan.header
}

func (b *Buffer) csvLine(h *builtins) {
	lineStart := len(b.B)
	for i := range b.plan.fields {
		if i > 0 {
			b.B = append(b.B, ',')
		}
		f, start, kind := &b.plan.fields[i], len(b.B), textValue
		if f.kind == attrsField {
			b.object()
		} else {
			kind = b.fieldValue(f, h)
		}
		b.scratch = append(b.scratch[:0], b.B[start:]...)
		b.B = appendCell(b.B[:start], b.scratch, kind)
	}
	if len(b.B) == lineStart {
		b.B = append(b.B, `""`...) // CSV readers would skip an empty line
	}
	b.B = append(b.B, '\r')
}

func appendCell(out, text []byte, kind valueKind) []byte {
	formula := kind != numberValue && isFormula(text)
	if !formula && isPlain(text) {
		return append(out, text...)
	}
	if out = append(out, '"'); formula {
		out = append(out, '\'')
	}
	return append(appendSanitized(out, text, true), '"')
}

// isFormula reports whether a spreadsheet might evaluate text as a formula. Some
// spreadsheets trim a cell first, and some treat full-width signs as ASCII.
func isFormula(text []byte) bool {
	for len(text) > 0 {
		r, size := utf8.DecodeRune(text)
		switch r {
		case '=', '+', '-', '@', '\t', '＝', '＋', '－', '＠':
			return true
		}
		if !unicode.IsSpace(r) && (r < utf8.RuneSelf || !unicode.Is(unicode.Cf, r)) {
			break
		}
		text = text[size:]
	}
	return false
}

// EndRow returns the text that completes a truncated last row, so that the next row
// starts cleanly. tail is the end of the CSV written so far.
func EndRow(tail []byte) string {
	if i := bytes.LastIndex(tail, []byte(RowEnd)); i >= 0 {
		tail = tail[i+len(RowEnd):]
	}
	switch {
	case bytes.Count(tail, []byte{'"'})%2 == 1:
		return `"` + RowEnd
	case len(tail) == 0 || tail[len(tail)-1] == '\n':
		return ""
	case tail[len(tail)-1] == '\r':
		return "\n"
	}
	return RowEnd
}
