package format

import (
	"encoding/base64"
	"log/slog"
	"math"
	"net/netip"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"time"
)

// Plain data is marshaled here, in one pass and with none of the program's code run. The bytes
// are those of encoding/json. Whatever is not plain, such as a type with its own MarshalJSON, a
// NaN or a cycle, makes the functions return false, and is then left to that package.

// A value beyond one of these limits is left to the general path, which looks for cycles.
const (
	maxPlainDepth = 32
	maxPlainParts = 4096 // elements, members and fields, at all depths together
)

// A plainWriter appends one logged value.
type plainWriter struct {
	out   []byte
	depth int
	parts int
}

// appendPlain appends x as JSON if it is plain data, and otherwise returns b and false.
func appendPlain(b []byte, x any) (_ []byte, ok bool) {
	switch x.(type) {
	case error, *slog.Source: // slog has its own ways with these
		return b, false
	}
	m := plainWriter{out: b}
	if !m.any(x) {
		return b, false
	}
	return m.out, true
}

// any writes the most common types without reflection.
func (m *plainWriter) any(x any) bool {
	switch x := x.(type) {
	case nil:
		return m.null()
	case string:
		return m.string(x)
	case int:
		m.out = appendInt(m.out, int64(x))
		return true
	case bool:
		m.out = strconv.AppendBool(m.out, x)
		return true
	case netip.Addr:
		return m.address(x)
	case []string:
		return x == nil && m.null() || m.strings(x)
	case []any:
		return x == nil && m.null() || m.list(len(x), func(i int) bool { return m.any(x[i]) })
	case map[string]string:
		return marshalMap(m, x, m.string)
	case map[string]any:
		return marshalMap(m, x, m.any)
	}
	v := reflect.ValueOf(x)
	t := plainTypeOf(v.Type())
	return t != nil && m.value(t, v)
}

func (m *plainWriter) value(t *plainType, v reflect.Value) bool {
	switch t.kind {
	case reflect.String:
		return m.string(v.String())
	case reflect.Int:
		m.out = appendInt(m.out, v.Int())
	case reflect.Uint:
		m.out = strconv.AppendUint(m.out, v.Uint(), 10)
	case reflect.Bool:
		m.out = strconv.AppendBool(m.out, v.Bool())
	case reflect.Float32, reflect.Float64:
		return m.float(v.Float(), v.Type().Bits())
	case reflect.Struct:
		return m.object(t, v)
	case timeKind:
		when, _ := reflect.TypeAssert[time.Time](v)
		var err error
		m.out, err = when.AppendText(append(m.out, '"'))
		m.out = append(m.out, '"')
		return err == nil
	case addressKind:
		address, _ := reflect.TypeAssert[netip.Addr](v)
		return m.address(address)
	case reflect.Array:
		return m.list(v.Len(), func(i int) bool { return m.value(t.elem, v.Index(i)) })
	default:
		return v.IsNil() && m.null() || m.reference(t, v)
	}
	return true
}

// reference writes a value of a kind that can be nil, but is not.
func (m *plainWriter) reference(t *plainType, v reflect.Value) bool {
	switch t.kind {
	case reflect.Slice:
		return m.list(v.Len(), func(i int) bool { return m.value(t.elem, v.Index(i)) })
	case bytesKind:
		m.out = append(base64.StdEncoding.AppendEncode(append(m.out, '"'), v.Bytes()), '"')
		return true
	case reflect.Pointer:
		return m.enter(1) && m.value(t.elem, v.Elem()) && m.leave()
	case reflect.Map:
		if t.common {
			return m.any(v.Interface())
		}
		if v.Len() > maxPlainParts {
			return false
		}
		members := make(map[string]reflect.Value, v.Len())
		for key, member := range v.Seq2() {
			members[key.String()] = member
		}
		return marshalMap(m, members, func(member reflect.Value) bool { return m.value(t.elem, member) })
	}
	return m.any(v.Interface())
}

// enter goes into something that has n parts, and reports whether the value is within the limits.
func (m *plainWriter) enter(n int) bool {
	m.depth++
	m.parts += min(n, maxPlainParts+1)
	return m.depth <= maxPlainDepth && m.parts <= maxPlainParts
}

func (m *plainWriter) leave() bool {
	m.depth--
	return true
}

// close ends and leaves an array or an object that began at start. Each of its parts has a comma
// before it, and the first of those becomes the opening bracket.
func (m *plainWriter) close(start int, opening, closing byte) bool {
	if len(m.out) == start {
		m.out = append(m.out, 0)
	}
	m.out[start] = opening
	m.out = append(m.out, closing)
	return m.leave()
}

func (m *plainWriter) list(n int, element func(int) bool) bool {
	start := len(m.out)
	if !m.enter(n) {
		return false
	}
	for i := range n {
		if m.out = append(m.out, ','); !element(i) {
			return false
		}
	}
	return m.close(start, '[', ']')
}

// strings is list for the most common slice.
func (m *plainWriter) strings(list []string) bool {
	if !m.enter(len(list)) {
		return false
	}
	out, start := m.out, len(m.out)
	for _, s := range list {
		before := len(out)
		if out = appendJSONString(out, ',', s); !escapesAlike(s, len(out)-before) {
			return false
		}
	}
	m.out = out
	return m.close(start, '[', ']')
}

func marshalMap[T any](m *plainWriter, members map[string]T, write func(T) bool) bool {
	if members == nil {
		return m.null()
	}
	if !m.enter(len(members)) {
		return false
	}
	type member struct {
		key   string
		value T
	}
	var room [8]member
	sorted := room[:0]
	for key, value := range members {
		sorted = append(sorted, member{key, value})
	}
	slices.SortFunc(sorted, func(a, b member) int { return strings.Compare(a.key, b.key) })

	start := len(m.out)
	for i := range sorted {
		if m.out = append(m.out, ','); !m.string(sorted[i].key) {
			return false
		}
		if m.out = append(m.out, ':'); !write(sorted[i].value) {
			return false
		}
	}
	return m.close(start, '{', '}')
}

func (m *plainWriter) object(t *plainType, v reflect.Value) bool {
	start := len(m.out)
	return m.enter(len(t.fields)) && m.fields(t, v) && m.close(start, '{', '}')
}

func (m *plainWriter) fields(t *plainType, v reflect.Value) bool {
	for i := range t.fields {
		f := &t.fields[i]
		switch part := v.Field(f.index); {
		case f.prefix == "": // an embedded struct, or a pointer to one
			if part = reflect.Indirect(part); part.IsValid() && !m.fields(f.plainType, part) {
				return false
			}
		case f.omitEmpty && isEmpty(part), f.omitZero && f.isZero(part):
		default:
			if m.out = append(m.out, f.prefix...); !m.value(f.plainType, part) {
				return false
			}
		}
	}
	return true
}

func isEmpty(v reflect.Value) bool {
	switch v.Kind() {
	case reflect.String, reflect.Slice, reflect.Map, reflect.Array:
		return v.Len() == 0
	}
	return v.Kind() != reflect.Struct && v.IsZero()
}

func (t *plainType) isZero(v reflect.Value) bool {
	if t.kind == timeKind {
		when, _ := reflect.TypeAssert[time.Time](v)
		return when.IsZero()
	}
	return v.IsZero()
}

func (m *plainWriter) null() bool {
	m.out = append(m.out, "null"...)
	return true
}

// escapesAlike reports whether s lacks the two characters that encoding/json escapes otherwise
// than slog does. written is the number of bytes that appendJSONString has made of s.
func escapesAlike(s string, written int) bool {
	return written == len(s)+len(`,""`) || !strings.ContainsAny(s, "\b\f")
}

// string needs m.out not to be empty, since it hands the last byte back to appendJSONString.
func (m *plainWriter) string(s string) bool {
	last := len(m.out) - 1
	m.out = appendJSONString(m.out[:last], m.out[last], s)
	return escapesAlike(s, len(m.out)-last)
}

func (m *plainWriter) float(f float64, bits int) bool {
	m.out = appendJSONFloat(m.out, f, bits)
	return !math.IsNaN(f) && !math.IsInf(f, 0)
}

func (m *plainWriter) address(a netip.Addr) bool {
	m.out = append(a.AppendTo(append(m.out, '"')), '"')
	return a.Zone() == "" // which may need escapes
}
