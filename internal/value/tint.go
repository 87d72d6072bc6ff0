package value

import (
	"log/slog"
	"reflect"

	"github.com/lmittmann/tint"
)

// A Tint is the colour that tint.Attr has given to a value. The zero Tint is no colour.
//
// Package tint keeps the colour in a LogValuer around the value, so resolving the value
// loses it. Code that passes a value on takes the colour off, works on what is inside, and
// puts the colour back.
type Tint struct {
	Code uint8 // in the palette of 256
	Set  bool
}

// tintType is the type of that LogValuer, which is private to package tint.
var tintType = reflect.TypeOf(tint.Attr(0, slog.Attr{}).Value.Any())

// SplitTint returns v without its colour, and the colour. Of several, the outermost counts.
func SplitTint(v slog.Value) (_ slog.Value, color Tint) {
	for v.Kind() == slog.KindLogValuer && reflect.TypeOf(v.LogValuer()) == tintType {
		// If a later version of tint has no such field, only the colour is lost.
		if x := reflect.ValueOf(v.LogValuer()); !color.Set && x.Kind() == reflect.Struct {
			if code := x.FieldByName("Color"); code.CanUint() {
				color = Tint{uint8(code.Uint()), true}
			}
		}
		v = v.LogValuer().LogValue()
	}
	return v, color
}

// Apply returns v in the colour.
func (t Tint) Apply(v slog.Value) slog.Value {
	if !t.Set {
		return v
	}
	return tint.Attr(t.Code, slog.Attr{Value: v}).Value
}
