package httplog

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"net/http"
)

type jsonObject = map[string]any

// parse returns the lines in body, and the number of bytes that repeating the request
// fields adds to their records. On an error it returns no lines.
func (in *ingestHandler) parse(body []byte) (lines []clientLine, repeated int, err error) {
	if nestsDeeper(body, in.MaxDepth) {
		return nil, 0, refusal(http.StatusBadRequest, "TOO_DEEP", "The limit is %d levels of nesting.", in.MaxDepth)
	}
	if len(bytes.TrimSpace(body)) == 0 {
		return nil, 0, refusal(http.StatusBadRequest, "INVALID_JSON", "The body is empty.")
	}
	dec := json.NewDecoder(bytes.NewReader(body))
	dec.UseNumber()
	for {
		var v any
		if err := dec.Decode(&v); err == io.EOF {
			return lines, repeated, nil
		} else if err != nil {
			return nil, 0, invalidJSON(body, err)
		}

		items, fields := unpack(normalizeNumbers(v))
		if len(items) > in.MaxLines-len(lines) {
			return nil, 0, refusal(http.StatusRequestEntityTooLarge, "TOO_MANY_LINES", "The limit is %d lines a batch.", in.MaxLines)
		}
		if len(fields) > 0 && len(items) > 0 {
			text, _ := json.Marshal(fields) // it came from JSON
			if len(text) > (in.MaxBytes-repeated)/len(items) {
				return nil, 0, refusal(http.StatusRequestEntityTooLarge, "BODY_TOO_LARGE",
					"The limit is %d bytes for the request fields times the number of lines.", in.MaxBytes)
			}
			repeated += len(text) * len(items)
		}
		for _, item := range items {
			line, ok := item.(jsonObject)
			if !ok {
				return nil, 0, refusal(http.StatusBadRequest, "INVALID_LINE", "Line %d of the batch is not a JSON object.", len(lines)+1)
			}
			lines = append(lines, clientLine{fields, line})
		}
	}
}

// unpack returns the lines in v, which is a batch, an array of lines or a single line.
// For a batch it also returns the request fields, which are its members other than
// "lines".
func unpack(v any) (items []any, fields jsonObject) {
	switch v := v.(type) {
	case []any:
		return v, nil
	case jsonObject:
		lines, hasLines := v["lines"]
		items, isArray := lines.([]any)
		if !isArray && lines != nil {
			items = []any{lines}
		}
		// A single line may have a field "lines", and a batch a field "event", so the
		// place of the message decides which of the two v is.
		if hasLines && (!hasMessage(v) || len(items) > 0 && hasMessage(items[0])) {
			delete(v, "lines")
			return items, v
		}
	}
	return []any{v}, nil
}

func hasMessage(v any) bool {
	line, _ := v.(jsonObject)
	_, ok := messageKey(line)
	return ok
}

// normalizeNumbers converts the integers in v to int64. Other numbers keep their
// digits, but one too large for a float64 becomes a string: a collector might refuse
// it, and with it a whole batch of the server's own records.
func normalizeNumbers(v any) any {
	switch v := v.(type) {
	case json.Number:
		if n, err := v.Int64(); err == nil {
			return n
		}
		if _, err := v.Float64(); err != nil {
			return v.String()
		}
	case []any:
		for i := range v {
			v[i] = normalizeNumbers(v[i])
		}
	case jsonObject:
		for key := range v {
			v[key] = normalizeNumbers(v[key])
		}
	}
	return v
}

func invalidJSON(body []byte, err error) error {
	var syntax *json.SyntaxError
	if !errors.As(err, &syntax) {
		return refusal(http.StatusBadRequest, "INVALID_JSON", "The JSON ends too soon.")
	}
	// The offset in a Decoder's error does not count from the start of its input, so
	// the bad value is found and parsed again alone.
	dec := json.NewDecoder(bytes.NewReader(body))
	for dec.Decode(new(json.RawMessage)) == nil {
		continue
	}
	at := dec.InputOffset()
	if errors.As(json.Unmarshal(body[at:], new(json.RawMessage)), &syntax) {
		at += max(syntax.Offset-1, 0)
	}
	line := 1 + bytes.Count(body[:at], []byte("\n"))
	return refusal(http.StatusBadRequest, "INVALID_JSON", "Line %d of the body is not JSON: %v.", line, err)
}

// nestsDeeper reports whether the brackets of JSON text go deeper than limit.
func nestsDeeper(text []byte, limit int) bool {
	depth, quoted := 0, false
	for i := 0; i < len(text) && depth <= limit; i++ {
		switch c := text[i]; {
		case c == '"':
			quoted = !quoted
		case quoted:
			if c == '\\' {
				i++
			}
		case c == '[' || c == '{':
			depth++
		case c == ']' || c == '}':
			depth--
		}
	}
	return depth > limit
}
