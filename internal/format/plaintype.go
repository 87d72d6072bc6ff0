package format

import (
	"encoding"
	"encoding/json"
	"net/netip"
	"reflect"
	"slices"
	"strings"
	"sync"
	"time"
	"unicode"
)

// A plainType says how a [plainWriter] writes the values of one type.
type plainType struct {
	kind   reflect.Kind // Int and Uint stand for all sizes
	elem   *plainType
	fields []plainField
	common bool // it is a map that needs no reflection
}

// These kinds follow those of package reflect.
const (
	timeKind = reflect.UnsafePointer + 1 + iota
	addressKind
	bytesKind
)

type plainField struct {
	*plainType
	index               int
	prefix              string // a comma, the key and a colon; "" for an embedded struct
	omitEmpty, omitZero bool
}

var plainTypes sync.Map // reflect.Type → *plainType

// plainTypeOf returns nil unless all values of t are plain, as far as their type tells.
func plainTypeOf(t reflect.Type) *plainType {
	known, ok := plainTypes.Load(t)
	if !ok {
		c := typeCompiler{types: map[reflect.Type]*plainType{}}
		plain := c.compile(t)
		if c.refused {
			plain = nil
		}
		known, _ = plainTypes.LoadOrStore(t, plain)
	}
	return known.(*plainType)
}

// A typeCompiler compiles one type and those in it.
type typeCompiler struct {
	types   map[reflect.Type]*plainType // also the unfinished ones, since a type may hold itself
	refused bool
}

func (c *typeCompiler) refuseIf(unusual bool) { c.refused = c.refused || unusual }

func (c *typeCompiler) compile(t reflect.Type) *plainType {
	if plain := c.types[t]; plain != nil {
		return plain
	}
	plain := &plainType{kind: t.Kind()}
	c.types[t] = plain
	switch t {
	case reflect.TypeFor[time.Time]():
		plain.kind = timeKind
		return plain
	case reflect.TypeFor[netip.Addr]():
		plain.kind = addressKind
		return plain
	}
	if t.Kind() != reflect.Pointer { // a pointer's methods are checked with its element
		c.refuseIf(marshals(t) || marshals(reflect.PointerTo(t)) || t == reflect.TypeFor[json.Number]())
	}

	switch t.Kind() {
	case reflect.String, reflect.Bool, reflect.Float32, reflect.Float64, reflect.Interface:
	case reflect.Int, reflect.Int8, reflect.Int16, reflect.Int32, reflect.Int64:
		plain.kind = reflect.Int
	case reflect.Uint, reflect.Uint8, reflect.Uint16, reflect.Uint32, reflect.Uint64, reflect.Uintptr:
		plain.kind = reflect.Uint
	case reflect.Pointer, reflect.Array:
		plain.elem = c.compile(t.Elem())
		c.refuseIf(t.Kind() == reflect.Pointer && t.Name() != "") // it lacks the methods of its element
	case reflect.Slice:
		if plain.elem = c.compile(t.Elem()); t.Elem().Kind() == reflect.Uint8 {
			plain.kind = bytesKind
		}
	case reflect.Map:
		plain.elem = c.compile(t.Elem())
		plain.common = t == reflect.TypeFor[map[string]any]() || t == reflect.TypeFor[map[string]string]()
		c.refuseIf(t.Key().Kind() != reflect.String)
	case reflect.Struct:
		plain.fields = c.fieldsOf(t, map[string]bool{}, nil)
	default:
		c.refused = true
	}
	return plain
}

func marshals(t reflect.Type) bool {
	return t.Implements(reflect.TypeFor[json.Marshaler]()) || t.Implements(reflect.TypeFor[encoding.TextMarshaler]())
}

// fieldsOf compiles the fields of the struct t. If t is embedded, outer are the structs around it,
// and keys has the keys that they have taken so far. Fields that share a key are refused, since
// encoding/json has rules of precedence for them.
func (c *typeCompiler) fieldsOf(t reflect.Type, keys map[string]bool, outer []reflect.Type) (fields []plainField) {
	if c.refuseIf(slices.Contains(outer, t)); c.refused {
		return nil
	}
	for i := range t.NumField() {
		f := t.Field(i)
		tag, inner := f.Tag.Get("json"), f.Type
		key, rest, _ := strings.Cut(tag, ",")
		if inner.Kind() == reflect.Pointer {
			inner = inner.Elem()
		}
		switch {
		case tag == "-" || !f.IsExported() && !f.Anonymous:
			continue
		case f.Anonymous && key == "" && inner.Kind() == reflect.Struct:
			embedded := &plainType{fields: c.fieldsOf(inner, keys, append(slices.Clip(outer), t))}
			fields = append(fields, plainField{plainType: embedded, index: i})
			continue
		case key == "":
			key = f.Name
		}
		options := strings.Split(rest, ",")
		field := plainField{c.compile(f.Type), i, `,"` + key + `":`, slices.Contains(options, "omitempty"), slices.Contains(options, "omitzero")}
		knowsZero := reflect.PointerTo(inner).Implements(reflect.TypeFor[interface{ IsZero() bool }]())
		c.refuseIf(!f.IsExported() || keys[key] || strings.ContainsFunc(key, isUnusualInKey) || slices.Contains(options, "string"))
		c.refuseIf(field.omitZero && field.kind != timeKind && (knowsZero || field.kind == reflect.Interface))
		keys[key], fields = true, append(fields, field)
	}
	return fields
}

func isUnusualInKey(r rune) bool {
	return !unicode.IsLetter(r) && !unicode.IsDigit(r) && !strings.ContainsRune("_-.@$/: ", r)
}
