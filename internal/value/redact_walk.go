package value

import (
	"encoding"
	"encoding/json"
	"fmt"
	"net/url"
	"reflect"
	"slices"
	"strconv"
	"strings"
)

// A reader is whose view of a value a search takes. Each sees other parts, and a search
// reads no part that its reader would leave alone.
type reader uint8

const (
	byJSON   reader = iota // encoding/json
	byFmt                  // fmt, under %+v
	byMethod               // a String or Marshal method of the value
	byError                // an Error method
)

// A search is the walk over a value that finds its secrets.
type search struct {
	*Redactor
	budget
	reader

	names  []string // JSON keys whose values are secret, besides the Redactor's own
	keys   []string // JSON keys that hold a secret themselves
	texts  []string // the secrets, as far as their text is known
	opaque bool     // there is also one whose text or place is not known
	unread bool     // a part was not read, so only the text can tell
}

// A part is a field, an element or a map entry. In the text of a value it is its label
// and then its own text.
type part struct {
	key, value reflect.Value // key is valid in a map
	label      string
	text       string // set if the value holds a secret
}

// walk reports whether v holds a secret. If so, a search byFmt also returns the text of v
// without it. The other searches note in s what has to be hidden.
func (s *search) walk(v reflect.Value, depth int) (text string, found bool) {
	if v.Kind() == reflect.Interface {
		v = v.Elem()
	}
	if !s.exposureOf(v).possible || !s.take(depth) {
		return "", false
	}
	if text, found, done := s.leaf(v, depth); done {
		return text, found
	}

	var parts []part
	visit := func(p part, secret bool) {
		hit := secret
		if secret {
			p.text = Redacted
			s.note(p.value)
		} else {
			p.text, hit = s.walk(p.value, depth+1)
		}
		if found = found || hit; !hit {
			p.text = ""
		}
		if s.reader == byFmt {
			parts = append(parts, p)
		}
	}
	switch v.Kind() {
	case reflect.Pointer:
		if text, found = s.walk(v.Elem(), depth+1); found {
			return "&" + text, true
		}
	case reflect.Slice, reflect.Array:
		for i := 0; i < v.Len() && !s.spent && !isByteSlice(v); i++ {
			visit(part{value: v.Index(i)}, false)
		}
	case reflect.Map:
		for it := v.MapRange(); !s.spent && it.Next(); {
			p := part{key: it.Key(), value: it.Value()}
			var inKey bool
			p.label, inKey = s.walkKey(p.key, depth+1)
			found = found || inKey
			visit(p, s.isSecretKey(p.key))
		}
	case reflect.Struct:
		for i := range v.NumField() {
			if s.reader == byJSON && !slices.Contains(infoOf(v.Type()).jsonFields, i) {
				continue
			}
			f := v.Type().Field(i)
			secret := s.isSecret(f)
			if secret {
				s.names = appendNew(s.names, jsonName(f))
				s.opaque = s.opaque || s.reader == byJSON && isInlined(f)
			}
			visit(part{value: v.Field(i), label: f.Name}, secret)
		}
	}
	if found && s.reader == byFmt && !s.spent {
		text = s.join(v.Kind(), parts)
	}
	return text, found
}

// leaf deals with a value whose parts the reader does not go through, if v is one.
func (s *search) leaf(v reflect.Value, depth int) (text string, found, done bool) {
	t := infoOf(v.Type())
	switch s.reader {
	case byJSON:
		if t.marshalsItself(v) && v.CanInterface() {
			return "", s.marshaler(v), true
		}
		if v.Type() == urlType {
			query, fragment := v.FieldByName("RawQuery").String(), v.FieldByName("Fragment").String()
			_, hasSecret := s.RedactQuery(query)
			inQuery, inFragment := s.distrust(query, hasSecret), s.distrust(fragment, false)
			return "", inQuery || inFragment, true
		}
	case byFmt:
		switch {
		case t.writesText && v.CanInterface():
			text, found = s.selfWritten(v.Interface())
			return text, found, true
		case t.writesJSON && isByteSlice(v):
			text, found = s.redactRawJSON(v.Bytes())
			return text, found, true
		case v.Type() == urlType && s.mention.MatchString(v.FieldByName("RawQuery").String()):
			return Redacted, true, true
		}
		return "", false, v.Kind() == reflect.Pointer && depth > 0 // fmt prints the address
	default:
		if hasField := len(s.exposureOf(v).fields) > 0; s.mayBeGuarded(v, hasField) {
			s.opaque, s.unread = s.opaque || hasField, true
			return "", hasField, true
		}
	}
	return "", false, false
}

// mayBeGuarded reports whether v, which lies behind a method, is state that only that
// method may read. Errors do not change once they are made, so more of them is read.
func (s *search) mayBeGuarded(v reflect.Value, hasSecretField bool) bool {
	switch {
	case v.Kind() == reflect.Struct && infoOf(v.Type()).locks, v.Type() == urlType: // a URL's secrets are in its text
		return true
	case v.CanInterface():
		return false
	case v.Kind() == reflect.Map:
		return s.reader != byError
	}
	return v.Kind() == reflect.Pointer && !hasSecretField && (s.reader != byError || !implements[error](v.Type()))
}

// walkKey is walk for the key of a map.
func (s *search) walkKey(key reflect.Value, depth int) (text string, found bool) {
	if s.reader != byJSON {
		if text, found = s.walk(key, depth); !found {
			text = ""
		}
		return text, found
	}
	if key.Kind() != reflect.String && key.CanInterface() && implements[encoding.TextMarshaler](key.Type()) {
		if _, found = s.selfWritten(key.Interface()); found {
			text, _ = Text(key.Interface())
			s.keys = append(s.keys, text)
		}
	}
	return "", found
}

func (s *search) isSecretKey(key reflect.Value) bool {
	if key.Kind() == reflect.Interface {
		key = key.Elem()
	}
	switch {
	case !key.IsValid():
		return false
	case key.Kind() == reflect.String && s.Matches(key.String()):
		return true
	case !key.CanInterface():
		return false
	case s.reader == byJSON && implements[encoding.TextMarshaler](key.Type()):
		text, _ := Text(key.Interface())
		return s.Matches(text)
	}
	return s.reader != byJSON && infoOf(key.Type()).writesText && s.Matches(printPart(key))
}

// note keeps the text of a secret that lies behind a method, which may write it anywhere.
func (s *search) note(secret reflect.Value) {
	if s.reader < byMethod {
		return
	}
	for i := 0; i < 2 && (secret.Kind() == reflect.Interface || secret.Kind() == reflect.Pointer); i++ {
		secret = secret.Elem()
	}
	if secret.Kind() == reflect.Slice && secret.Type().Elem().Kind() == reflect.String { // as in a header or a query
		for i := range secret.Len() {
			s.note(secret.Index(i))
		}
	}
	switch {
	case !secret.IsValid() || secret.Kind() != reflect.Struct && secret.IsZero():
		return
	case secret.Kind() == reflect.String:
		quoted := strconv.Quote(secret.String()) // as under %q
		s.texts = appendNew(s.texts, secret.String(), quoted[1:len(quoted)-1])
		return
	case secret.CanInt():
		s.texts = append(s.texts, fmt.Sprint(secret.Int()))
	case isByteSlice(secret) && secret.Len() > 0:
		s.texts = append(s.texts, string(secret.Bytes()))
	}
	s.opaque = true
}

// behind searches a value that writes itself, for what its methods could show.
func (r *Redactor) behind(x any) *search {
	s := &search{Redactor: r, reader: byMethod}
	if err, ok := x.(error); ok {
		s.reader = byError
		for cause := range Chain(err) {
			if _, fixed := FixedError(cause); !fixed {
				s.walk(reflect.ValueOf(cause), 0)
			}
		}
	} else {
		s.walk(reflect.ValueOf(x), 0)
	}
	s.opaque = s.opaque || s.spent
	return s
}

func (s *search) holdsSecret() bool { return s.opaque || len(s.texts) > 0 }

// selfWritten returns the text of a value that has a method for that, without its secrets.
// Mostly there is no telling where in the text they are, and all of it is hidden.
func (r *Redactor) selfWritten(x any) (text string, found bool) {
	if u, ok := x.(*url.URL); ok && u != nil {
		return r.redactURL(*u)
	}
	if err, ok := x.(error); ok {
		return r.redactError(err)
	}
	if r.behind(x).holdsSecret() {
		return Redacted, true
	}
	text, _ = Text(x)
	return Redacted, r.mention.MatchString(text)
}

// redactError returns the message of err without the secrets that err and its causes hold.
// It does not look for keys in the message, since "bad password: too short" is no secret.
func (r *Redactor) redactError(err error) (message string, found bool) {
	s := r.behind(err)
	if !s.holdsSecret() && !s.unread {
		return "", false
	}
	text, _ := Text(err) // under %+v it may say more
	if s.opaque || s.unread && r.mention.MatchString(text) {
		return Redacted, true
	}
	found = s.shows(text)
	for cause := range Chain(err) {
		found = found || s.shows(ErrorText(cause))
	}
	slices.SortFunc(s.texts, func(a, b string) int { return len(b) - len(a) }) // one may hold another
	var pairs []string
	for _, secret := range s.texts {
		pairs = append(pairs, secret, Redacted)
	}
	return strings.NewReplacer(pairs...).Replace(ErrorText(err)), found
}

func (s *search) shows(text string) bool {
	return slices.ContainsFunc(s.texts, func(secret string) bool { return strings.Contains(text, secret) })
}

// redactText returns the [Text] of x without its secrets, if it has any.
func (r *Redactor) redactText(x any) (text string, found bool) {
	if _, ok := x.(encoding.TextMarshaler); ok {
		return r.selfWritten(x)
	}
	s := search{Redactor: r, reader: byFmt}
	if text, found = s.walk(printed(x), 0); s.spent {
		return TooDeep, true
	}
	return text, found
}

// join puts the brackets of a container around the texts of its parts.
func (s *search) join(kind reflect.Kind, parts []part) string {
	texts := make([]string, len(parts))
	for i, p := range parts {
		if p.label == "" && p.key.IsValid() {
			p.label = printPart(p.key)
		}
		if texts[i] = p.text; p.text == "" {
			texts[i] = printPart(p.value)
		}
		if kind == reflect.Struct || kind == reflect.Map {
			texts[i] = p.label + ":" + texts[i]
		}
	}
	switch kind {
	case reflect.Struct:
		return "{" + strings.Join(texts, " ") + "}"
	case reflect.Map:
		slices.Sort(texts)
		return "map[" + strings.Join(texts, " ") + "]"
	}
	return "[" + strings.Join(texts, " ") + "]"
}

// printPart returns v as fmt writes it inside another value.
func printPart(v reflect.Value) (text string) {
	if v.Kind() == reflect.Interface && !v.IsNil() {
		v = v.Elem()
	}
	t := infoOf(v.Type())
	switch {
	case v.Kind() == reflect.Pointer && !v.IsNil() && (!t.writesText || !v.CanInterface()):
		return fmt.Sprintf("%#x", v.Pointer())
	case !textEnds(v, new(budget), 1, true):
		return TooDeep
	}
	if marker := Call(&t.methods, func() { text = fmt.Sprintf("%+v", v) }); marker != "" {
		return marker
	}
	return text
}

func (r *Redactor) redactRawJSON(raw []byte) (text string, found bool) {
	if !json.Valid(raw) {
		return Redacted, r.mention.Match(raw)
	}
	raw, found = (&search{Redactor: r}).edit(raw)
	return string(raw), found
}

func appendNew(list []string, items ...string) []string {
	for _, item := range items {
		if !slices.Contains(list, item) {
			list = append(list, item)
		}
	}
	return list
}
