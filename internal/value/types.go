package value

import (
	"encoding"
	"encoding/json"
	"fmt"
	"net/url"
	"reflect"
	"sync"
	"time"

	"github.com/slogway/slogway/internal/stack"
)

// A typeInfo is what is known about all values of one type.
type typeInfo struct {
	writesJSON    bool // has a method that encoding/json calls
	ptrWritesJSON bool // its pointer type has
	writesText    bool // has a method that fmt calls
	refers        bool // holds a pointer, map, slice or interface
	private       bool // holds an unexported field, not behind a reference
	text          bool // holds a string, not behind a reference
	open          bool // the type does not bound the depth of a value
	locks         bool // is, holds or points to a struct with a lock or an atomic variable
	jsonFields    []int
	methods       stack.Scope // in which its methods are called
}

var typeInfos sync.Map // reflect.Type → *typeInfo

var (
	timeType = reflect.TypeFor[time.Time]()
	urlType  = reflect.TypeFor[url.URL]()
)

func infoOf(t reflect.Type) *typeInfo {
	if s, ok := typeInfos.Load(t); ok {
		return s.(*typeInfo)
	}
	s := &typeInfo{
		writesJSON:    writesJSON(t),
		ptrWritesJSON: writesJSON(reflect.PointerTo(t)),
		writesText:    implements[error](t) || implements[fmt.Stringer](t) || implements[fmt.Formatter](t),
		locks:         locks(t),
		methods:       stack.Scope{Nests: true},
		open:          isOpen(t, map[reflect.Type]bool{}),
	}
	switch t.Kind() {
	case reflect.Pointer, reflect.Map, reflect.Slice, reflect.Interface, reflect.Func, reflect.Chan:
		s.refers = true
	case reflect.String:
		s.text = true
	case reflect.Array:
		elem := infoOf(t.Elem())
		s.refers, s.private, s.text = elem.refers, elem.private, elem.text
	case reflect.Struct:
		for i := 0; i < t.NumField() && t != timeType; i++ {
			f := t.Field(i)
			field := infoOf(f.Type)
			s.refers, s.text = s.refers || field.refers, s.text || field.text
			s.private = s.private || field.private || !f.IsExported()
			if (f.IsExported() || f.Anonymous) && f.Tag.Get("json") != "-" {
				s.jsonFields = append(s.jsonFields, i)
			}
		}
	}
	stored, _ := typeInfos.LoadOrStore(t, s)
	return stored.(*typeInfo)
}

func locks(t reflect.Type) bool {
	if t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	isSync := func(t reflect.Type) bool { return t.PkgPath() == "sync" || t.PkgPath() == "sync/atomic" }
	for i := 0; t.Kind() == reflect.Struct && i < t.NumField(); i++ {
		if f := t.Field(i).Type; f.Kind() == reflect.Pointer && isSync(f.Elem()) || f.Kind() != reflect.Pointer && locks(f) {
			return true
		}
	}
	return isSync(t)
}

func implements[I any](t reflect.Type) bool { return t.Implements(reflect.TypeFor[I]()) }

func writesJSON(t reflect.Type) bool {
	return implements[json.Marshaler](t) || implements[encoding.TextMarshaler](t)
}

// isOpen reports whether t holds an interface or itself. visited is true for
// the types on the way to t, and false for those already found closed.
func isOpen(t reflect.Type, visited map[reflect.Type]bool) bool {
	if onPath, ok := visited[t]; ok {
		return onPath
	}
	visited[t] = true
	defer func() { visited[t] = false }()
	switch t.Kind() {
	case reflect.Interface:
		return true
	case reflect.Pointer, reflect.Slice, reflect.Array, reflect.Map:
		return isOpen(t.Elem(), visited)
	case reflect.Struct:
		for i := range t.NumField() {
			if isOpen(t.Field(i).Type, visited) {
				return true
			}
		}
	}
	return false
}

// marshalsItself reports whether encoding/json would call a method of v.
func (s *typeInfo) marshalsItself(v reflect.Value) bool {
	return s.writesJSON || s.ptrWritesJSON && v.CanAddr()
}

// jsonEnds reports whether encoding/json gets through v within the budget.
func jsonEnds(v reflect.Value, b *budget, depth int) bool {
	if !v.IsValid() {
		return true
	}
	if v.Kind() == reflect.Interface {
		return jsonEnds(v.Elem(), b, depth)
	}
	s := infoOf(v.Type())
	if !s.open || s.marshalsItself(v) {
		return true
	}
	ends := func(part reflect.Value) bool { return b.take(depth) && jsonEnds(part, b, depth+1) }
	switch v.Kind() {
	case reflect.Pointer:
		return ends(v.Elem())
	case reflect.Struct:
		for _, i := range s.jsonFields {
			if !ends(v.Field(i)) {
				return false
			}
		}
		return true
	}
	return allElements(v, ends)
}

// textEnds reports whether fmt gets through v within the budget. Unless
// private is set, it also refuses to enter a map in an unexported field.
func textEnds(v reflect.Value, b *budget, depth int, private bool) bool {
	if !v.IsValid() {
		return true
	}
	if v.Kind() == reflect.Interface {
		return textEnds(v.Elem(), b, depth, private)
	}
	if s := infoOf(v.Type()); !s.refers || !s.open && private || s.writesText && v.CanInterface() {
		return true
	}
	ends := func(part reflect.Value) bool { return b.take(depth) && textEnds(part, b, depth+1, private) }
	switch v.Kind() {
	case reflect.Pointer:
		return depth > 0 || ends(v.Elem()) // further in, fmt prints the address
	case reflect.Struct:
		for i := range v.NumField() {
			if !ends(v.Field(i)) {
				return false
			}
		}
		return true
	case reflect.Map:
		if !private && !v.CanInterface() {
			return false
		}
	}
	return allElements(v, ends)
}

// allElements reports whether ok holds for all elements of v, if it has any.
func allElements(v reflect.Value, ok func(reflect.Value) bool) bool {
	switch v.Kind() {
	case reflect.Slice, reflect.Array:
		for i := range v.Len() {
			if !ok(v.Index(i)) {
				return false
			}
		}
	case reflect.Map:
		for it := v.MapRange(); it.Next(); {
			if !ok(it.Value()) {
				return false
			}
		}
	}
	return true
}
