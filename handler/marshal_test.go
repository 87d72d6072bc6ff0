package handler_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"math"
	"math/rand/v2"
	"net"
	"net/netip"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/slogway/slogway/handler"
	"github.com/slogway/slogway/internal/dev/logtest"
)

type (
	Base struct {
		ID   int `json:"id"`
		Name string
	}
	hiddenBase struct{ Shown, hidden int } //nolint:unused // the marshaler has to skip it
	Other      struct{ Name, Extra string }
	tree       struct {
		Value    int
		Children []*tree `json:",omitempty"`
	}
	Ring struct {
		*Ring
		N int
	}
	word        string
	Count       int
	octet       byte
	timePointer *time.Time

	byValue   struct{ N int }
	byPointer struct{ N int }
	textKey   string
	neverZero struct{ N int }
)

func (v byValue) MarshalJSON() ([]byte, error)    { return fmt.Appendf(nil, `{ "v" : %d }`, v.N), nil }
func (p *byPointer) MarshalText() ([]byte, error) { return fmt.Append(nil, "p", p.N), nil }
func (k textKey) MarshalText() ([]byte, error)    { return []byte("key " + k), nil }
func (neverZero) IsZero() bool                    { return false }

// leafTypes have what reflect.StructOf cannot make: names, methods, embedding and private fields.
var leafTypes = typesOf(
	false, 0, int8(0), uint16(0), int64(0), uint64(0), uintptr(0), float32(0), 0.0, "", word(""), []byte{}, []octet{}, [2]byte{},
	time.Time{}, time.Second, netip.Addr{}, netip.Prefix{}, json.Number(""), byValue{}, byPointer{}, textKey(""), neverZero{}, tree{}, Ring{},
	timePointer(nil), map[string]any{}, map[string]string{}, []string{}, []any{},
	struct {
		Base
		hiddenBase
		Last bool
	}{},
	struct {
		*Base
		Count
	}{},
	struct {
		Base
		Other
	}{},
	struct {
		Base `json:"base"`
		Name int
	}{},
	struct {
		Base
		Name int
	}{},
	struct {
		time.Time
		N int
	}{},
)

func typesOf(values ...any) (types []reflect.Type) {
	for _, v := range values {
		types = append(types, reflect.TypeOf(v))
	}
	return append(types, reflect.TypeFor[any]())
}

func oneOf[T any](r *rand.Rand, choices ...T) T { return choices[r.IntN(len(choices))] }

func randomType(r *rand.Rand, depth int) reflect.Type {
	if depth == 0 {
		return oneOf(r, leafTypes...)
	}
	switch elem := randomType(r, r.IntN(depth)); r.IntN(7) {
	case 0:
		return reflect.PointerTo(elem)
	case 1:
		return reflect.SliceOf(elem)
	case 2:
		return reflect.ArrayOf(r.IntN(3), elem)
	case 3:
		return reflect.MapOf(oneOf(r, typesOf("", "", word(""), textKey(""), 0)[:5]...), elem)
	}
	fields := make([]reflect.StructField, r.IntN(4))
	for i := range fields {
		key := oneOf(r, "", "", fmt.Sprint("k", i), fmt.Sprint("é.", i), "same", "-", "F0", "a<b", "a'b")
		tag := key + oneOf(r, "", "", ",omitempty", ",omitzero", ",omitempty,omitzero", ",", ",string", ",other")
		fields[i] = reflect.StructField{Name: fmt.Sprint("F", i), Type: randomType(r, r.IntN(depth)), Tag: reflect.StructTag(`json:"` + tag + `"`)}
	}
	return reflect.StructOf(fields)
}

// fill gives v a random value. A quarter of all parts stay zero.
func fill(r *rand.Rand, v reflect.Value, depth int) {
	if depth == 0 || r.IntN(4) == 0 || !v.CanSet() && v.Type() != reflect.TypeFor[hiddenBase]() {
		return
	}
	fresh := func(t reflect.Type) reflect.Value {
		part := reflect.New(t).Elem()
		fill(r, part, depth-1)
		return part
	}
	switch v.Type() {
	case reflect.TypeFor[time.Time]():
		v.Set(reflect.ValueOf(time.Unix(oneOf[int64](r, 0, 1<<30, 1<<40), r.Int64N(1e9)).In(time.FixedZone("", oneOf(r, 0, 5400, 100_000)))))
		return
	case reflect.TypeFor[netip.Addr]():
		v.Set(reflect.ValueOf(netip.MustParseAddr(oneOf(r, "127.0.0.1", "::1", "::ffff:127.0.0.1", `fe80::1%a"b`))))
		return
	}
	switch v.Kind() {
	case reflect.Bool:
		v.SetBool(true)
	case reflect.Int, reflect.Int8, reflect.Int64:
		v.SetInt(r.Int64()>>r.IntN(64) - 100)
	case reflect.Uint8, reflect.Uint16, reflect.Uint64, reflect.Uintptr:
		v.SetUint(r.Uint64() >> r.IntN(64))
	case reflect.Float32, reflect.Float64:
		v.SetFloat(oneOf(r, 0.1, 1e-6, 1e-7, 1e21, 1e20, -12.5, math.Copysign(0, -1), r.NormFloat64()))
	case reflect.String:
		v.SetString(oneOf(r, "12", "a", "<b> & c", "a text that is longer than sixteen bytes", "q\"\\\n\x00", "\b\f", "ü\u2028\xff"))
	case reflect.Pointer:
		v.Set(fresh(v.Type().Elem()).Addr())
	case reflect.Interface:
		v.Set(fresh(randomType(r, 1)))
	case reflect.Slice:
		for v.Set(reflect.MakeSlice(v.Type(), 0, 0)); r.IntN(3) > 0; {
			v.Set(reflect.Append(v, fresh(v.Type().Elem())))
		}
	case reflect.Map:
		for v.Set(reflect.MakeMap(v.Type())); r.IntN(3) > 0; {
			v.SetMapIndex(fresh(v.Type().Key()), fresh(v.Type().Elem()))
		}
	case reflect.Array:
		for i := range v.Len() {
			fill(r, v.Index(i), depth-1)
		}
	case reflect.Struct:
		for i := range v.NumField() {
			fill(r, v.Field(i), depth-1)
		}
	}
}

func lineWith(h func(io.Writer) slog.Handler, v any) string {
	var b strings.Builder
	r := slog.NewRecord(time.Time{}, slog.LevelInfo, "m", 0)
	r.AddAttrs(slog.Any("v", v), slog.GroupAttrs("g", slog.Any("v", v)))
	_ = h(&b).Handle(nil, r) //nolint:staticcheck // neither handler reads the context
	return b.String()
}

func TestValuesOfGeneratedTypesAreWrittenAsBySlog(t *testing.T) {
	ours := func(w io.Writer) slog.Handler { return handler.NewJSON(w, nil) }
	theirs := func(w io.Writer) slog.Handler { return slog.NewJSONHandler(w, nil) }
	for seed := range uint64(5000) {
		r := rand.New(rand.NewPCG(seed, 0))
		v := reflect.New(randomType(r, 3))
		fill(r, v.Elem(), 5)
		for _, v := range []any{v.Interface(), v.Elem().Interface()} {
			if _, isTime := v.(time.Time); !isTime { // which is no matter for encoding/json
				logtest.Equal(t, fmt.Sprintf("seed %d, %T", seed, v), lineWith(ours, v), lineWith(theirs, v))
			}
		}
	}

	deep, wide := &tree{}, make([]string, 200_000)
	for range 40 {
		deep = &tree{Children: []*tree{deep}}
	}
	for i := range wide {
		wide[i] = "element"
	}
	for _, v := range []any{deep, [][]string{wide, wide}, net.IPv6loopback, []error{errors.ErrUnsupported}, []any{func() {}}, complex(1, 2)} {
		logtest.Equal(t, fmt.Sprintf("%T is the same", v), lineWith(ours, v) == lineWith(theirs, v), true)
	}
}

func TestPlainValuesDoNotAllocate(t *testing.T) {
	type order struct {
		Base
		Items []string
		At    time.Time
		From  netip.Addr
		Note  *string `json:",omitempty"`
		Flags map[string]any
	}
	flags := map[string]any{"region": "eu", "tries": 3, "share": 0.5}
	for _, format := range []handler.Format{handler.JSON, handler.ECS} {
		l := slog.New(handler.New(io.Discard, &handler.Options{Format: format}))
		for _, v := range []any{[]string{"a", "b"}, netip.IPv6Loopback(), flags, &order{Items: []string{"tea"}, At: time.Now(), Flags: flags}} {
			logtest.NoAllocs(t, fmt.Sprintf("%T as %s", v, format), func() { l.LogAttrs(t.Context(), slog.LevelInfo, "m", slog.Any("v", v)) })
		}
	}
	l := slog.New(handler.New(io.Discard, &handler.Options{Format: handler.Pretty, Color: handler.ColorAlways})).With("channel", "db")
	logtest.NoAllocs(t, "pretty", func() { logtest.FiveAttrs(l) })
}

func TestAWideValueIsRefusedBeforeItIsCopied(t *testing.T) {
	cyclic := map[string]any{}
	for i := range 10_000 {
		cyclic[fmt.Sprint(i)] = i
	}
	cyclic["!"] = cyclic
	for _, v := range []any{make([]any, 5<<20), cyclic} {
		var b strings.Builder
		slog.New(handler.NewJSON(&b, nil)).Info("m", "v", v)
		logtest.Equal(t, fmt.Sprintf("%T gets a short line", v), b.Len() < 200, true)
		logtest.Contains(t, b.String(), "too large")
	}
}

func TestPrettyLeavesOutATimeThatFormatsToNothing(t *testing.T) {
	lineAt := func(when time.Time) string {
		var b strings.Builder
		h := handler.New(&b, &handler.Options{Format: handler.Pretty, Color: handler.ColorAlways, Style: handler.Style{Time: ".999"}})
		logtest.OK(t, h.Handle(t.Context(), slog.NewRecord(when, slog.LevelInfo, "m", 0)))
		return b.String()
	}
	logtest.Equal(t, "the line", lineAt(time.Unix(1, 0)), lineAt(time.Time{}))
}
