package value

import (
	"net/url"
	"reflect"
	"strings"
)

// copyOf returns a value like x that nothing can change, and its rough size in bytes. If
// x is not plain data, it returns x and false.
func copyOf(x any) (_ any, size int, ok bool) {
	if text, ok := FixedError(x); ok || x == nil {
		return x, len(text), true
	}
	if u, ok := x.(*url.URL); ok && u != nil { // it has methods, but they hide no state
		clone := *u
		return &clone, cloneStrings(reflect.ValueOf(&clone).Elem()), true
	}
	var c copier
	if v, ok := c.copy(reflect.ValueOf(x), 0); ok {
		return v.Interface(), c.size, true
	}
	return x, 0, false
}

// A copier makes deep copies of plain data.
type copier struct {
	budget
	size int // bytes in the copy, roughly
}

// copy returns a value equal to v that shares nothing mutable with it. It
// gives up at state that only the value's own methods may touch.
func (c *copier) copy(v reflect.Value, depth int) (_ reflect.Value, ok bool) {
	t := v.Type()
	s := infoOf(t)
	c.size += int(t.Size())
	switch {
	case !c.take(depth), s.private && v.CanAddr():
		return v, false
	case !s.refers && !s.text:
		return v, true
	case !s.refers:
		out := reflect.New(t).Elem()
		out.Set(v)
		c.size += cloneStrings(out)
		return out, true
	case t.Kind() != reflect.Struct && t.Kind() != reflect.Array && v.IsNil():
		return v, true
	case t.Kind() == reflect.Interface:
		return c.copy(v.Elem(), depth)
	case isByteSlice(v):
		c.size += v.Len()
		return reflect.AppendSlice(reflect.MakeSlice(t, 0, v.Len()), v), true
	case s.writesJSON, s.writesText, s.private:
		return v, false
	}

	var out reflect.Value
	ok = true
	deep := func(part reflect.Value) reflect.Value {
		if ok {
			part, ok = c.copy(part, depth+1)
		}
		return part
	}
	switch t.Kind() {
	case reflect.Pointer:
		if elem := deep(v.Elem()); ok {
			out = reflect.New(t.Elem()).Convert(t)
			out.Elem().Set(elem)
		}
	case reflect.Slice, reflect.Array:
		if out = reflect.New(t).Elem(); t.Kind() == reflect.Slice {
			out = reflect.MakeSlice(t, v.Len(), v.Len())
		}
		for i := 0; i < v.Len() && ok; i++ {
			if elem := deep(v.Index(i)); ok {
				out.Index(i).Set(elem)
			}
		}
	case reflect.Map:
		out = reflect.MakeMapWithSize(t, v.Len())
		for it := v.MapRange(); ok && it.Next(); {
			out.SetMapIndex(deep(it.Key()), deep(it.Value()))
		}
	case reflect.Struct:
		out = reflect.New(t).Elem()
		ok = len(s.jsonFields) == t.NumField() // a field kept out of JSON is not ours to read
		for i := 0; i < t.NumField() && ok; i++ {
			if field := deep(v.Field(i)); ok {
				out.Field(i).Set(field)
			}
		}
	default: // a func or a chan, of which only the address is ever written
		return v, true
	}
	return out, ok
}

// cloneStrings gives v, which is addressable, strings of its own, and adds up their lengths.
// It follows no references, and leaves a string in an unexported field as it is.
func cloneStrings(v reflect.Value) (n int) {
	switch v.Kind() {
	case reflect.String:
		if v.CanSet() {
			v.SetString(strings.Clone(v.String()))
		}
		return v.Len()
	case reflect.Struct:
		for i := range v.NumField() {
			n += cloneStrings(v.Field(i))
		}
	case reflect.Array:
		for i := range v.Len() {
			n += cloneStrings(v.Index(i))
		}
	}
	return n
}
