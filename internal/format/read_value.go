package format

import (
	"bytes"
	"encoding/json"
	"log/slog"
	"strconv"

	"github.com/slogway/slogway/internal/value"
)

const (
	// maxGroupPath limits the dotted name of a group that is read from a line, and with that
	// the depth of groups. The text formats repeat the name before each member, so a short
	// line could otherwise make a huge one.
	maxGroupPath = 128

	// maxDataDepth keeps a value that is read from a line well within [value.MaxDepth].
	maxDataDepth = 64
)

// membersOf returns the keys and the values of a valid JSON object. No value is empty.
func membersOf(object []byte) (keys []string, values [][]byte) {
	for rest := object; rest[0] != '}'; {
		if rest = bytes.TrimSpace(rest[1:]); rest[0] == '}' {
			break
		}
		keyEnd := value.EndOfString(rest, 0)
		start := keyEnd + bytes.IndexByte(rest[keyEnd:], ':') + 1
		end := value.EndOfValue(rest, start)
		keys, values = append(keys, unquote(rest[:keyEnd])), append(values, bytes.TrimSpace(rest[start:end]))
		rest = rest[end:]
	}
	return keys, values
}

// unquote returns the string in a valid JSON value, or "" if it is of another type.
func unquote(text []byte) string {
	if text[0] != '"' {
		return ""
	}
	if bytes.IndexByte(text, '\\') < 0 {
		return string(text[1 : len(text)-1])
	}
	var s string
	_ = json.Unmarshal(text, &s) // it is valid
	return s
}

// readAttr returns the attr for a member of valid JSON. path is the length of the dotted name
// of the groups around it.
//
// An object becomes a group, unless a handler would inline it for having no key, or omit it for
// being empty. Those objects become maps, and arrays become slices, which a redaction can search.
func readAttr(key string, text []byte, path int) slog.Attr {
	switch path += len(key) + 1; {
	case text[0] == '"':
		return slog.String(key, unquote(text))
	case text[0] == '{' && key != "" && path <= maxGroupPath:
		keys, values := membersOf(text)
		if len(keys) == 0 {
			break
		}
		members := make([]slog.Attr, len(keys))
		for i := range keys {
			members[i] = readAttr(keys[i], values[i], path)
		}
		return slog.GroupAttrs(key, members...)
	case text[0] == '-' || '0' <= text[0] && text[0] <= '9':
		return slog.Attr{Key: key, Value: readNumber(string(text))}
	}
	if NestsDeeper(text, maxDataDepth) {
		return slog.String(key, string(text))
	}
	dec := json.NewDecoder(bytes.NewReader(text))
	dec.UseNumber()
	var data any
	_ = dec.Decode(&data) // it is valid
	return slog.Any(key, NormalizeNumbers(data))
}

// readNumber returns a JSON number as one of slog's kinds if that keeps all its digits.
func readNumber(text string) slog.Value {
	if n, err := strconv.ParseInt(text, 10, 64); err == nil {
		return slog.Int64Value(n)
	}
	if n, err := strconv.ParseUint(text, 10, 64); err == nil {
		return slog.Uint64Value(n)
	}
	if f, err := strconv.ParseFloat(text, 64); err == nil && string(appendJSONFloat(nil, f, 64)) == text {
		return slog.Float64Value(f)
	}
	return slog.AnyValue(NormalizeNumbers(json.Number(text)))
}

// NormalizeNumbers converts the integers in v to int64. Other numbers keep their
// digits, but one too large for a float64 becomes a string: a collector might refuse
// it, and with it a whole batch of the program's own records.
func NormalizeNumbers(v any) any {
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
			v[i] = NormalizeNumbers(v[i])
		}
	case map[string]any:
		for key := range v {
			v[key] = NormalizeNumbers(v[key])
		}
	}
	return v
}

// NestsDeeper reports whether the brackets of JSON text go deeper than limit.
func NestsDeeper(text []byte, limit int) bool {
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
