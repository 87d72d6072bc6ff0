package value

import (
	"bytes"
	"encoding/json"
	"errors"
	"math"
	"reflect"
	"sync"
)

// A marshaler is an encoding/json encoder that appends to a given slice.
type marshaler struct {
	enc *json.Encoder
	out []byte
}

func (m *marshaler) Write(p []byte) (int, error) {
	m.out = append(m.out, bytes.TrimSuffix(p, []byte{'\n'})...)
	return len(p), nil
}

var marshalers = sync.Pool{New: func() any {
	m := new(marshaler)
	m.enc = json.NewEncoder(m)
	m.enc.SetEscapeHTML(false)
	return m
}}

// AppendJSON appends x as slog.JSONHandler writes it. Where that is a string
// of the handler's own making, the text of an error or a marker, it appends
// nothing and returns the string with ok false.
func AppendJSON(b []byte, x any) (_ []byte, text string, ok bool) {
	if err, ok := plainError(x); ok {
		return b, ErrorText(err), false
	}
	v := reflect.ValueOf(x)
	if !jsonEnds(v, new(budget), 0) {
		return b, TooDeep, false
	}
	m := marshalers.Get().(*marshaler)
	m.out = b
	marker := Guard(x, func() error {
		err := m.enc.Encode(x)
		if err != nil && errors.As(err, new(*json.UnsupportedValueError)) {
			if spelled, changed := spellFloats(v, new(budget), 0); changed {
				return m.enc.Encode(spelled.Interface())
			}
		}
		return err
	})
	b, m.out = m.out, nil
	marshalers.Put(m)
	return b, marker, marker == ""
}

// marshal returns x as it appears in a line of JSON.
func marshal(x any) json.RawMessage {
	b, text, ok := AppendJSON(nil, x)
	if !ok {
		return quoteJSON(text)
	}
	return b
}

func quoteJSON(s string) []byte {
	b, _, _ := AppendJSON(nil, s)
	return b
}

// plainError returns x if it is an error with no JSON form of its own.
func plainError(x any) (error, bool) {
	err, isError := x.(error)
	_, marshals := x.(json.Marshaler)
	return err, isError && !marshals
}

// NonFinite returns the name of a float that JSON has no number for, or "".
func NonFinite(f float64) string {
	switch {
	case math.IsNaN(f):
		return "NaN"
	case math.IsInf(f, 1):
		return "+Inf"
	case math.IsInf(f, -1):
		return "-Inf"
	}
	return ""
}

var anyType = reflect.TypeFor[any]()

// spellFloats returns a value that marshals like v but has strings in place of
// NaN and the infinities, for which encoding/json would refuse all of v.
func spellFloats(v reflect.Value, b *budget, depth int) (_ reflect.Value, changed bool) {
	if !v.IsValid() || !v.CanInterface() || !b.take(depth/2) {
		return v, false
	}
	s := infoOf(v.Type())
	if s.marshalsItself(v) {
		if !s.writesJSON {
			v = v.Addr() // a copy would lose the method
		}
		return v, false
	}
	spell := func(part reflect.Value) reflect.Value {
		part, c := spellFloats(part, b, depth+1)
		changed = changed || c
		return part
	}
	var out reflect.Value
	switch v.Kind() {
	case reflect.Float32, reflect.Float64:
		name := NonFinite(v.Float())
		out, changed = reflect.ValueOf(name), name != ""
	case reflect.Pointer, reflect.Interface:
		out = spell(v.Elem())
	case reflect.Slice, reflect.Array:
		out = reflect.ValueOf(make([]any, v.Len()))
		for i := range v.Len() {
			out.Index(i).Set(spell(v.Index(i)))
		}
	case reflect.Map:
		out = reflect.MakeMap(reflect.MapOf(v.Type().Key(), anyType))
		for it := v.MapRange(); it.Next(); {
			out.SetMapIndex(it.Key(), spell(it.Value()))
		}
	case reflect.Struct:
		out = respellStruct(v, spell)
	}
	if !changed || !out.IsValid() {
		return v, false
	}
	return out, true
}

// respellStruct returns a struct with the names and tags of v's JSON fields and
// the values that spell gives, or the zero Value if no such type can be made.
func respellStruct(v reflect.Value, spell func(reflect.Value) reflect.Value) (out reflect.Value) {
	defer func() {
		if recover() != nil { // reflect.StructOf refuses some embedded fields
			out = reflect.Value{}
		}
	}()
	var fields []reflect.StructField
	var values []reflect.Value
	for _, i := range infoOf(v.Type()).jsonFields {
		f, part := v.Type().Field(i), spell(v.Field(i))
		fields = append(fields, reflect.StructField{Name: f.Name, Tag: f.Tag, Anonymous: f.Anonymous, Type: part.Type()})
		values = append(values, part)
	}
	out = reflect.New(reflect.StructOf(fields)).Elem()
	for i, part := range values {
		out.Field(i).Set(part)
	}
	return out
}
