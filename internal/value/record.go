package value

import (
	"log/slog"
	"reflect"
	"slices"
	"unsafe"
)

// Attrs returns the attrs of r, in two parts that the caller must not change. The second is empty
// if the first is.
//
// [slog.Record.Attrs] copies the record and then each attr twice, which is an eighth of the time
// that a line of JSON takes. So the attrs are read in place, as long as a Record has the fields
// that it has had since Go 1.21.
func Attrs(r *slog.Record) (front, back []slog.Attr) {
	if !knowsRecord {
		return copyAttrs(r), nil
	}
	fields := (*recordFields)(unsafe.Pointer(r))
	return fields.front[:fields.nFront], fields.back
}

// copyAttrs is apart so that Attrs can be inlined.
//
//go:noinline
func copyAttrs(r *slog.Record) []slog.Attr { return slices.Collect(r.Attrs) }

// recordFields has the layout of a slog.Record.
type recordFields struct {
	_      [unsafe.Offsetof(slog.Record{}.PC) + unsafe.Sizeof(uintptr(0))]byte
	front  [5]slog.Attr
	nFront int
	back   []slog.Attr
}

var knowsRecord = func() bool {
	ours, theirs := reflect.TypeFor[recordFields](), reflect.TypeFor[slog.Record]()
	for i := 1; i < ours.NumField(); i++ {
		want := ours.Field(i)
		if got, ok := theirs.FieldByName(want.Name); !ok || got.Type != want.Type || got.Offset != want.Offset {
			return false
		}
	}
	return ours.Size() == theirs.Size()
}()
