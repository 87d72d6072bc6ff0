package httplog

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"maps"
	"net/http"
	"slices"

	"github.com/slogway/slogway/internal/format"
)

type jsonObject = map[string]any

// parse returns the lines in body, and the number of bytes that repeating the request
// fields adds to their records. On an error it returns no lines.
func (in *ingestHandler) parse(body []byte) (lines []clientLine, repeated int, err error) {
	if format.NestsDeeper(body, in.MaxDepth) {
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

		items, fields := unpack(format.NormalizeNumbers(v))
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
			key, ok := messageKey(line)
			if !ok {
				return nil, 0, noMessage(line, len(lines)+1)
			}
			lines = append(lines, clientLine{fields, line, key})
		}
	}
}

// unpack returns the lines in v, which is a batch, an array of lines or a single line.
// For a batch it also returns the request fields, which are its other members.
func unpack(v any) (items []any, fields jsonObject) {
	switch v := v.(type) {
	case []any:
		return v, nil
	case jsonObject:
		if key, ok := batchKey(v); ok {
			items = itemsIn(v[key])
			delete(v, key)
			return items, v
		}
	}
	return []any{v}, nil
}

// itemsIn returns the elements of an array. Any other value but null counts as one.
func itemsIn(v any) []any {
	if items, isArray := v.([]any); isArray || v == nil {
		return items
	}
	return []any{v}
}

// batchKey returns the key under which v has its lines, if it is a batch.
func batchKey(v jsonObject) (string, bool) {
	_, hasMessage := messageKey(v)
	if lines, ok := v["lines"]; ok {
		// A single line may have a field "lines", and a batch a field "event", so the
		// place of the message decides which of the two v is.
		var first jsonObject
		if items := itemsIn(lines); len(items) > 0 {
			first, _ = items[0].(jsonObject)
		}
		_, firstHasMessage := usualMessageKey(first)
		return "lines", !hasMessage || firstHasMessage
	}
	if hasMessage {
		return "", false
	}
	spellings := format.Spellings{"lines", "logs", "entries", "records", "events", "messages", "items", "batch"}
	if key, ok := findKey(v, spellings, func(x any) bool { items, _ := x.([]any); return len(items) > 0 }); ok {
		return key, true
	}
	if _, isLine := findKey(v, slices.Concat(format.LevelKeys(), format.MessageKeys()), func(any) bool { return true }); isLine {
		return "", false
	}
	return findKey(v, spellings, func(x any) bool { return len(itemsIn(x)) == 0 })
}

// findKey returns the key of object that has the likeliest of the spellings and a value that fits.
func findKey(object jsonObject, spellings format.Spellings, fits func(any) bool) (string, bool) {
	keys := slices.Sorted(maps.Keys(object))
	if i := spellings.Find(keys, func(i int) bool { return fits(object[keys[i]]) }); i >= 0 {
		return keys[i], true
	}
	return "", false
}

// noMessage returns the refusal of a batch for its nth line.
func noMessage(line jsonObject, n int) error {
	if key, ok := findKey(line, format.MessageKeys(), func(any) bool { return true }); ok {
		return refusal(http.StatusBadRequest, "INVALID_LINE", "Line %d of the batch has no message: its %q is not a string.", n, key)
	}
	return refusal(http.StatusBadRequest, "INVALID_LINE",
		`Line %d of the batch has no message. Send it as "msg", or send an array of lines as "lines".`, n)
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
