package value

import (
	"errors"
	"log/slog"
	"reflect"
	"weak"
)

// A weakError stands for an error from errors.New, without keeping it in memory.
//
// The text of such an error may be cut from a large string. It cannot simply be copied, since
// a handler may compare it with a sentinel such as io.EOF. But an error that can still be
// compared is one that the program still holds, so a weak pointer finds it.
type weakError struct {
	text     string
	original weak.Pointer[byte] // its real type is private to package errors
}

func weaken(err any, text string) weakError {
	return weakError{text, weak.Make((*byte)(reflect.ValueOf(err).UnsafePointer()))}
}

// LogValue returns the original error, or an equal one if nobody has kept that.
func (e weakError) LogValue() slog.Value {
	if p := e.original.Value(); p != nil {
		return slog.AnyValue(reflect.NewAt(newErrorType.Elem(), reflect.ValueOf(p).UnsafePointer()).Interface())
	}
	return slog.AnyValue(errors.New(e.text))
}
