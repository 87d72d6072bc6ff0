package value

import (
	"bytes"
	"encoding/json"
	"reflect"
	"slices"
)

// redactJSON returns the JSON of x without its secrets, if it has any. It leaves the
// writing to encoding/json, and takes out of the result what a search has found.
func (r *Redactor) redactJSON(x any) (_ json.RawMessage, found bool) {
	if err, ok := plainError(x); ok {
		if message, found := r.redactError(err); found {
			return quoteJSON(message), true
		}
		return nil, false
	}
	s := search{Redactor: r, reader: byJSON}
	switch _, found = s.walk(reflect.ValueOf(x), 0); {
	case s.spent:
		return quoteJSON(TooDeep), true
	case s.opaque:
		return quoteJSON(Redacted), true
	case !found:
		return nil, false
	}
	return s.edit(marshal(x))
}

// isInlined reports whether JSON shows the fields of f without the name of f.
func isInlined(f reflect.StructField) bool {
	t := f.Type
	if t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	return f.Anonymous && t.Kind() == reflect.Struct && jsonName(f) == f.Name
}

// marshaler searches a value that writes its own JSON.
func (s *search) marshaler(v reflect.Value) (found bool) {
	if !infoOf(v.Type()).writesJSON {
		v = v.Addr()
	}
	held, own := s.behind(v.Interface()), marshal(v.Interface())
	if own[0] == '"' {
		return s.distrust(unquoteJSON(own), held.holdsSecret())
	}
	s.names = appendNew(appendNew(s.names, held.names...), s.exposureOf(v).fields...)
	if held.opaque {
		_, underKey := (&search{Redactor: s.Redactor, names: s.names}).edit(own)
		s.opaque = s.opaque || !underKey
	}
	s.texts = append(s.texts, held.texts...)
	_, found = s.edit(own)
	return found
}

// distrust has a string hidden if it is known to be secret or mentions a key.
func (s *search) distrust(text string, secret bool) (found bool) {
	if found = text != "" && (secret || s.mention.MatchString(text)); found {
		s.texts = append(s.texts, text)
	}
	return found
}

// edit replaces the secrets in valid JSON, and leaves every other byte.
func (s *search) edit(in []byte) (out []byte, changed bool) {
	copied := 0
	hide := func(start, end int) {
		out = append(append(out, in[copied:start]...), `"`+Redacted+`"`...)
		copied, changed = end, true
	}
	for i := 0; i < len(in); {
		if in[i] != '"' {
			i++
			continue
		}
		start := i
		i = EndOfString(in, i)
		text, colon := unquoteJSON(in[start:i]), skipSpace(in, i)
		isKey := colon < len(in) && in[colon] == ':'
		if isKey && slices.Contains(s.keys, text) || !isKey && s.shows(text) {
			hide(start, i)
		}
		if isKey && (s.Matches(text) || slices.Contains(s.names, text)) {
			start = skipSpace(in, colon+1)
			i = EndOfValue(in, start)
			hide(start, i)
		}
	}
	if !changed {
		return in, false
	}
	return append(out, in[copied:]...), true
}

func skipSpace(b []byte, i int) int { return len(b) - len(bytes.TrimLeft(b[i:], " \t\r\n")) }

func unquoteJSON(quoted []byte) string {
	if bytes.IndexByte(quoted, '\\') < 0 {
		return string(quoted[1 : len(quoted)-1])
	}
	var s string
	_ = json.Unmarshal(quoted, &s) // it is valid
	return s
}
