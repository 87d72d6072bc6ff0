package value

import (
	"encoding"
	"errors"
	"fmt"
	"reflect"
	"strconv"
	"unicode"
	"unicode/utf8"

	"github.com/slogway/slogway/internal/stack"
)

// Guard calls f, which runs methods of x. If f fails, panics or logs its way back here
// without end, Guard returns the marker to write in place of x.
func Guard(x any, f func() error) (marker string) {
	if x == nil {
		x = &x // nil has no methods, so any type will do
	}
	failure := Call(&infoOf(reflect.TypeOf(x)).methods, func() {
		if err := f(); err != nil {
			marker = "!ERROR:" + fmt.Sprint(err)
		}
	})
	if failure == "" {
		return marker
	}
	if v := reflect.ValueOf(x); v.Kind() == reflect.Pointer && v.IsNil() {
		return "<nil>"
	}
	return failure
}

// Call is like [Guard] for a callback, which has a scope of its own.
func Call(scope *stack.Scope, f func()) (marker string) {
	defer func() {
		if p := recover(); p != nil {
			marker = "!PANIC: " + Describe(p)
		}
	}()
	if !scope.Call(f) {
		return looping
	}
	return ""
}

// Describe prints the value of a panic, which may be as hostile as any other.
func Describe(p any) (s string) {
	defer func() {
		if recover() != nil {
			s = fmt.Sprintf("(%T)", p)
		}
	}()
	if !Prints(p) {
		return TooDeep
	}
	return fmt.Sprint(p)
}

var (
	newErrorType  = reflect.TypeOf(errors.ErrUnsupported)
	wrapErrorType = reflect.TypeOf(fmt.Errorf("%w", errors.ErrUnsupported))
)

// FixedError returns the text of x if it is an error whose text was fixed when it was made.
func FixedError(x any) (text string, ok bool) {
	if t := reflect.TypeOf(x); (t == newErrorType || t == wrapErrorType) && !reflect.ValueOf(x).IsNil() {
		return x.(error).Error(), true
	}
	return "", false
}

// ErrorText returns the text of err, or a marker.
func ErrorText(err error) (text string) {
	if text, ok := FixedError(err); ok {
		return text
	}
	if marker := Guard(err, func() error { text = err.Error(); return nil }); marker != "" {
		return marker
	}
	return text
}

// Text returns x as slog.TextHandler spells it before quoting, or a marker.
// isBytes is set for a byte slice, which is always quoted.
func Text(x any) (text string, isBytes bool) {
	if text, ok := FixedError(x); ok {
		return text, false
	}
	marker := Guard(x, func() error {
		if m, ok := x.(encoding.TextMarshaler); ok {
			b, err := m.MarshalText()
			text = string(b)
			return err
		}
		switch v := reflect.ValueOf(x); {
		case isByteSlice(v):
			text, isBytes = string(v.Bytes()), true
		case Prints(x):
			text = fmt.Sprintf("%+v", x)
		default:
			text = TooDeep
		}
		return nil
	})
	if marker != "" {
		return marker, false
	}
	return text, isBytes
}

// Prints reports whether package fmt would come to an end with x.
func Prints(x any) bool { return textEnds(printed(x), new(budget), 0, true) }

// printed returns the value that fmt prints for x.
func printed(x any) reflect.Value {
	if v, ok := x.(reflect.Value); ok {
		return v
	}
	return reflect.ValueOf(x)
}

func isByteSlice(v reflect.Value) bool {
	return v.Kind() == reflect.Slice && v.Type().Elem().Kind() == reflect.Uint8
}

// AppendPrintable appends s with Go escapes in place of whatever could end a
// line, drive a terminal or reorder the text around it.
func AppendPrintable(b []byte, s string) []byte {
	plain := 0
	for plain < len(s) && ' ' <= s[plain] && s[plain] <= '~' {
		plain++
	}
	for b, s = append(b, s[:plain]...), s[plain:]; s != ""; {
		r, n := utf8.DecodeRuneInString(s)
		if r == utf8.RuneError && n == 1 || unicode.In(r, unicode.Cc, unicode.Zl, unicode.Zp, unicode.Bidi_Control) {
			quoted := strconv.Quote(s[:n])
			b = append(b, quoted[1:len(quoted)-1]...)
		} else {
			b = append(b, s[:n]...)
		}
		s = s[n:]
	}
	return b
}
