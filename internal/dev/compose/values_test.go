package compose

import (
	"fmt"
	"log/slog"
	"regexp"
	"strings"
)

// Keys that some part of a tree acts on. All others are used once in a scenario.
const (
	secretKey = "password" // redact hides it
	noiseKey  = "noise"    // filterKeys drops it
	editKey   = "edit"     // a handler that edits attrs overwrites it
)

// Each value holds a token, by which it is known again in any format.
const (
	redacted = "[REDACTED]"
	edited   = "value_edited"
	tooLate  = "value_changed_after_the_call"
)

var tokenPattern = regexp.MustCompile(`(value|secret)_\w+|\[REDACTED\]`)

func tokensIn(text string) string { return strings.Join(tokenPattern.FindAllString(text, -1), " ") }

// A form is the Go type in which a token is logged.
type form string

const (
	plain    form = "string"
	changing form = "map that changes"
	talking  form = "talking LogValuer"

	secretString   form = "secret string"
	secretMap      form = "secret in a map"
	secretStruct   form = "secret in a struct"
	secretValuer   form = "secret from a LogValuer"
	secretStringer form = "secret in a Stringer"
	secretError    form = "secret in an error"
)

// An attr describes a [slog.Attr]. One that has members is a group.
type attr struct {
	key     string
	form    form
	token   string
	members []attr
}

func (a attr) String() string {
	if a.members != nil {
		return fmt.Sprint(a.key, "=", a.members)
	}
	return fmt.Sprintf("%s=%s(%s)", a.key, a.token, a.form)
}

type (
	login       struct{ Password string }
	loginText   struct{ Password string }
	loginError  struct{ Details map[string]any }
	valuerFunc  func() slog.Value
	changeLater []map[string]string
)

func (l loginText) String() string        { return "login " + l.Password }
func (e *loginError) Error() string       { return fmt.Sprint("refused ", e.Details[secretKey]) }
func (f valuerFunc) LogValue() slog.Value { return f() }

// change does what a program may do to its maps once the call that took them has returned.
func (maps *changeLater) change() {
	for _, m := range *maps {
		m["state"] = tooLate
	}
}

// realize makes new values for attrs, and adds to later the maps that are to change.
func (r *run) realize(attrs []attr, later *changeLater) []slog.Attr {
	var out []slog.Attr
	for _, a := range attrs {
		var v any = a.token
		switch a.form {
		case changing:
			m := map[string]string{"state": a.token}
			v, *later = m, append(*later, m)
		case talking:
			v = valuerFunc(func() slog.Value { r.react(r.onValue); return slog.StringValue(a.token) })
		case secretMap:
			v = map[string]any{"inner": map[string]string{secretKey: a.token}}
		case secretStruct:
			v = &struct{ Logins []login }{[]login{{a.token}}}
		case secretValuer:
			v = valuerFunc(func() slog.Value { return slog.AnyValue(login{a.token}) })
		case secretStringer:
			v = loginText{a.token}
		case secretError:
			v = &loginError{map[string]any{secretKey: a.token}}
		}
		if a.members != nil {
			v = slog.GroupValue(r.realize(a.members, later)...)
		}
		out = append(out, slog.Any(a.key, v))
	}
	return out
}
