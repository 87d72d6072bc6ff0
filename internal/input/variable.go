package input

import (
	"errors"
	"net/url"
	"regexp"
	"unicode/utf8"
)

// ErrVariable is the error for a text in which [Variable] finds something.
var ErrVariable = errors.New("it holds a variable that was not expanded")

// Check returns [ErrEncoding] if s is not UTF-8, and [ErrVariable] if it holds a
// variable that was not expanded.
func Check(s string) error {
	switch {
	case !utf8.ValidString(s):
		return ErrEncoding
	case Variable(s) != "":
		return ErrVariable
	}
	return nil
}

// These patterns match variables. One in brackets that do not close runs to the end of
// the text.
const (
	shellVariable    = `\$[A-Za-z_]\w*|\$\{[^}]*\}?|\$\([^)]*\)?`
	templateVariable = `\{\{(?s:.*?)(\}\}|$)`
	windowsVariable  = `%[A-Za-z_]\w+%`
)

var (
	anyVariable   = regexp.MustCompile(shellVariable + "|" + templateVariable + "|" + windowsVariable)
	variableInURL = regexp.MustCompile(shellVariable + "|" + templateVariable)
)

// Variable returns the first part of s that a shell or a template engine was meant
// to replace, or "": $NAME, ${NAME}, $(NAME), %NAME% or {{ name }}.
func Variable(s string) string {
	if decoded, err := url.PathUnescape(s); err == nil && utf8.ValidString(decoded) {
		return variableInURL.FindString(s) // each % starts an escape, as in caf%C3%A9
	}
	return anyVariable.FindString(s)
}

// IsVariable reports whether the whole of s is one variable, as [Variable] finds them.
func IsVariable(s string) bool { return s != "" && Variable(s) == s }
