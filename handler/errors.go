package handler

import (
	"encoding/json"
	"log/slog"
	"reflect"

	"github.com/slogway/slogway/internal/value"
)

// ExpandErrors returns middleware that writes each attr whose value is an error,
// bound ones and those in groups too, as a group of these:
//
//	type     the Go type, such as "*fs.PathError"
//	message  the result of Error
//	details  the error itself, if it has a MarshalJSON method
//	causes   the type and message of each error that it wraps, depth first
//	stack    the innermost stack that it carries
//
// An error carries a stack if it has a method named StackTrace, Callers or Stack
// that returns program counters or text.
func ExpandErrors() func(slog.Handler) slog.Handler {
	return func(next slog.Handler) slog.Handler {
		return wrap(&rewriter{rule: errorRule{}, forms: value.ToPrinter}, next)
	}
}

type errorRule struct{}

type errorCause struct {
	Type    string `json:"type"`
	Message string `json:"message"`
}

func (e errorRule) In(string) value.Rule { return e }

func (errorRule) Spares(string) bool { return true }

func (errorRule) Edit(a slog.Attr) (slog.Attr, bool) {
	if a.Value.Kind() != slog.KindAny {
		return a, false
	}
	err, ok := a.Value.Any().(error)
	if !ok {
		return a, false
	}
	original := reflect.ValueOf(value.Original(err))
	if original.Kind() == reflect.Pointer && original.IsNil() {
		return a, false
	}

	members := []slog.Attr{slog.String("type", original.Type().String()), slog.String("message", value.ErrorText(err))}
	if _, ok := err.(json.Marshaler); ok {
		members = append(members, slog.Any("details", err))
	}
	var causes []errorCause
	var stack string
	outermost := true
	for cause := range value.Chain(err) {
		if !outermost {
			causes = append(causes, errorCause{reflect.TypeOf(cause).String(), value.ErrorText(cause)})
		}
		if carried := carriedStack(cause); carried != "" {
			stack = carried
		}
		outermost = false
	}
	if causes != nil {
		members = append(members, slog.Any("causes", causes))
	}
	if stack != "" {
		members = append(members, slog.String(stackAttrKey, stack))
	}
	return slog.GroupAttrs(a.Key, members...), true
}

// carriedStack returns the stack of err itself, or "". Libraries give their stacks
// types of their own, so no interface would match them.
func carriedStack(err error) (stack string) {
	v := reflect.ValueOf(err)
	// With constant names the linker can still drop the methods that nobody calls.
	for _, method := range [...]reflect.Value{v.MethodByName("StackTrace"), v.MethodByName("Callers"), v.MethodByName("Stack")} {
		if stack != "" || !method.IsValid() || method.Type().NumIn() != 0 || method.Type().NumOut() != 1 {
			continue
		}
		_ = value.Guard(err, func() error { stack = stackText(method.Call(nil)[0]); return nil })
	}
	return stack
}

func stackText(v reflect.Value) string {
	switch {
	case v.Kind() == reflect.String:
		return v.String()
	case v.Kind() != reflect.Slice:
		return ""
	case v.Type().Elem().Kind() == reflect.Uint8:
		return string(v.Bytes())
	case v.Type().Elem().Kind() != reflect.Uintptr:
		return ""
	}
	pcs := make([]uintptr, min(v.Len(), maxStackFrames+1))
	for i := range pcs {
		pcs[i] = uintptr(v.Index(i).Uint())
	}
	return formatStack(pcs)
}
