package value

import (
	"encoding"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"reflect"
	"strings"
)

// A snapshot holds the rendered forms of a value. It does not change once a stand-in has
// been made of it. A form that it lacks is rendered from the original when it is asked for.
type snapshot struct {
	original   any
	redactor   *Redactor // if not nil, it hides the secrets in every form
	outdated   bool      // the original may have changed since
	has        Forms
	json       json.RawMessage
	text       string
	message    string // of an error
	redactions []redaction

	// sealed is set for a bound value. It may be asked for another form long afterwards, when
	// a logger gets other outputs. Its owner may be changing it then, so only its own methods
	// read it. Without such a method, the name of its type is written.
	sealed bool
}

// A redaction is what a Redactor makes of a snapshot, or nil if it finds no secret.
type redaction struct {
	by     *Redactor
	forms  Forms // that were searched
	result any
}

func (s *snapshot) redactedBy(r *Redactor, forms Forms) (result any, known bool) {
	for _, done := range s.redactions {
		if done.by == r && forms&^done.forms == 0 {
			return done.result, true
		}
	}
	return nil, false
}

// render adds the given forms to s.
func (s *snapshot) render(forms Forms) {
	err, isError := s.original.(error)
	if isError && s.has == 0 && s.redactor == nil {
		s.message = ErrorText(err)
	}
	if _, marshals := s.original.(json.Marshaler); forms&AsJSON != 0 && (marshals || !isError || s.redactor != nil) {
		s.json = s.asJSON()
	}
	if forms&AsText != 0 {
		s.text = s.asText()
	}
	s.has |= forms
}

// forgetOriginal lets go of the caller's value, once every form that will be asked for has
// been rendered. An error that marshals itself stays, as its type decides how it is written.
func (s *snapshot) forgetOriginal() {
	_, isError := s.original.(error)
	_, marshals := s.original.(json.Marshaler)
	s.message, s.text = strings.Clone(s.message), strings.Clone(s.text)
	if !isError {
		s.original = nil
	} else if !marshals && s.redactor == nil {
		s.original = errors.New(s.message)
	}
}

func (s *snapshot) asJSON() json.RawMessage {
	if s.json != nil {
		return s.json
	}
	if s.redactor != nil {
		if out, changed := s.redactor.redactJSON(s.original); changed {
			return out
		}
	}
	if _, isError := s.original.(error); s.isSealed() && !isError && !infoOf(reflect.TypeOf(s.original)).writesJSON {
		if s.printsItself() {
			return marshal(s.asText())
		}
		return marshal(s.typeName())
	}
	return marshal(s.original)
}

func (s *snapshot) asText() string {
	if s.has&AsText != 0 {
		return s.text
	}
	if s.redactor != nil {
		if out, changed := s.redactor.redactText(s.original); changed {
			return out
		}
	}
	if _, isError := s.original.(error); isError && s.isSealed() && s.has != 0 {
		return s.message
	}
	if s.isSealed() && !s.printsItself() {
		return s.typeName()
	}
	text, _ := Text(s.original)
	return text
}

func (s *snapshot) isSealed() bool { return s.sealed && s.original != nil }

// printsItself reports whether the text of the original comes from a method.
func (s *snapshot) printsItself() bool {
	_, marshals := s.original.(encoding.TextMarshaler)
	return marshals || infoOf(reflect.TypeOf(s.original)).writesText
}

func (s *snapshot) typeName() string { return fmt.Sprintf("(%T)", s.original) }

// A standIn takes the place of a value in a record. It has the methods through which
// handlers would have written the value, and an error stays an error.
type standIn interface{ frozen() *snapshot }

func (s *snapshot) frozen() *snapshot { return s }

func (s *snapshot) standIn() any {
	_, isError := s.original.(error)
	_, marshals := s.original.(json.Marshaler)
	switch {
	case !isError || s.redactor != nil:
		return frozenValue{s}
	case marshals:
		return frozenJSONError{frozenError{s}}
	}
	return frozenError{s}
}

type frozenValue struct{ *snapshot }

func (v frozenValue) MarshalJSON() ([]byte, error) { return v.asJSON(), nil }
func (v frozenValue) String() string               { return v.asText() }

type frozenError struct{ *snapshot }

func (e frozenError) Error() string { return e.message }
func (e frozenError) Unwrap() error { return e.original.(error) }

func (e frozenError) Format(s fmt.State, verb rune) {
	if verb == 'v' && s.Flag('+') {
		_, _ = io.WriteString(s, e.asText())
	} else {
		_, _ = fmt.Fprintf(s, fmt.FormatString(s, verb), e.message)
	}
}

type frozenJSONError struct{ frozenError }

func (e frozenJSONError) MarshalJSON() ([]byte, error) { return e.asJSON(), nil }

// Thaw returns the caller's own value if v is a stand-in, and otherwise v. The program's
// callbacks get that value, since they may go by its type. What is redacted stays so.
func Thaw(v slog.Value) (_ slog.Value, thawed bool) {
	if inner, color := SplitTint(v); inner.Kind() == slog.KindAny {
		if s, ok := inner.Any().(standIn); ok && s.frozen().redactor == nil {
			return color.Apply(slog.AnyValue(s.frozen().original)), true
		}
	}
	return v, false
}

// Refreeze returns the stand-in that v was thawed from, if it is one of those given, and
// otherwise v. A value that a callback has left alone is so written as it was logged.
func Refreeze(v slog.Value, standIns ...slog.Value) slog.Value {
	inner, color := SplitTint(v)
	for _, frozen := range standIns {
		frozen, _ = SplitTint(frozen)
		// Two reflect.Values are equal if they come from copies of one interface value. The
		// values themselves may not be comparable.
		if original, _ := Thaw(frozen); inner.Kind() == slog.KindAny && reflect.ValueOf(inner.Any()) == reflect.ValueOf(original.Any()) {
			return color.Apply(frozen)
		}
	}
	return v
}
