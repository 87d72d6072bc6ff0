package value

import (
	"cmp"
	"net/url"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"sync"
	"unicode/utf8"
)

// Redacted stands in for a secret.
const Redacted = "[REDACTED]"

// A Redactor hides what values hold under certain keys.
type Redactor struct {
	keys    []string
	mention *regexp.Regexp // finds a key with a value, in text of unknown syntax
	types   sync.Map       // reflect.Type → *exposure
	unions  sync.Map       // *Redactor → *Redactor with the keys of both
}

// NewRedactor returns a Redactor for at least one key.
func NewRedactor(keys []string) *Redactor {
	r := new(Redactor)
	var patterns []string
	for _, key := range keys {
		key = lastSegment(key)
		r.keys = append(r.keys, key)
		patterns = append(patterns, regexp.QuoteMeta(strings.ToValidUTF8(key, "\ufffd")))
	}
	pattern := `(?i)(^|[^\pL\pN_])(` + strings.Join(patterns, "|") + `)[\\"' ]*[:=]`
	if r.Matches("password") {
		pattern += `|://[^/@\s]*:[^/@\s]+@` // in a URL
	}
	r.mention = regexp.MustCompile(pattern)
	return r
}

func lastSegment(key string) string {
	return key[strings.LastIndexByte(strings.TrimRight(key, "."), '.')+1:]
}

// Matches reports whether key is one of the keys, in any letter case. Of a key
// with dots, only the last part counts.
func (r *Redactor) Matches(key string) bool {
	for _, secret := range r.keys {
		if !endsDifferently(key, secret) && strings.EqualFold(lastSegment(key), secret) {
			return true
		}
	}
	return false
}

// endsDifferently is a quick test that two texts do not end alike in any letter case. It may miss
// a difference, and looks no further than the first byte outside ASCII.
func endsDifferently(a, b string) bool {
	const caseBit = 'a' - 'A'
	for i, j := len(a)-1, len(b)-1; i >= 0 && j >= 0 && a[i]|b[j] < utf8.RuneSelf; i, j = i-1, j-1 {
		if a[i]|caseBit != b[j]|caseBit {
			return true
		}
	}
	return false
}

// Redact returns a stand-in for x if x may show a secret in one of the forms. No form of
// the stand-in shows one. Redact never changes x.
func (r *Redactor) Redact(x any, forms Forms) (_ any, changed bool) {
	s := snapshot{original: x, redactor: r}
	var earlier *Redactor
	if frozen, ok := x.(standIn); ok {
		if result, known := frozen.frozen().redactedBy(r, forms); known {
			return cmp.Or(result, x), result != nil
		}
		if hide, decided := r.judgeOutdated(frozen.frozen(), forms); hide {
			return Redacted, true
		} else if decided {
			return x, false
		}
		s.original, earlier = frozen.frozen().original, frozen.frozen().redactor
	}
	if _, isError := s.original.(error); !isError && !r.exposureOf(printed(s.original)).possible {
		return x, false
	}

	if forms&(ToHook|AsLater) != 0 {
		forms |= AsUnknown
	}
	now := forms.toRender(s.original)
	if forms&ToPrinter != 0 {
		now |= AsUnknown.toRender(s.original) & AsText
	}
	changed = forms&AsUnknown != 0 && now != AsJSON|AsText // a form that cannot be searched yet
	if now&AsJSON != 0 {
		var found bool
		if s.json, found = r.redactJSON(s.original); found {
			s.has, changed = s.has|AsJSON, true
		}
	}
	if now&AsText != 0 {
		var found bool
		if s.text, found = r.redactText(s.original); found {
			s.has, changed = s.has|AsText, true
		}
	}
	if !changed {
		return x, false
	}
	out := s
	if earlier != nil {
		out = snapshot{original: s.original, redactor: r.union(earlier)}
	}
	out.render(now)
	return out.standIn(), true
}

// judgeOutdated decides on a snapshot that was made before r was known, by its type and its
// rendered forms. Only an error is left to be searched, since errors seldom change.
func (r *Redactor) judgeOutdated(s *snapshot, forms Forms) (hide, decided bool) {
	if !s.outdated {
		return false, false
	}
	e := r.exposureOf(printed(s.original))
	if _, isError := s.original.(error); isError {
		return len(e.fields) > 0, false
	}
	forms = s.toRender(forms) | s.has
	return len(e.fields) > 0 || e.dynamic ||
		forms&AsText != 0 && r.mention.MatchString(s.asText()) || forms&AsJSON != 0 && r.mention.Match(s.asJSON()), true
}

func (r *Redactor) union(other *Redactor) *Redactor {
	both, ok := r.unions.Load(other)
	if !ok {
		both, _ = r.unions.LoadOrStore(other, NewRedactor(slices.Concat(r.keys, other.keys)))
	}
	return both.(*Redactor)
}

// RedactQuery hides the values of the secret parameters in the query of a URL. Such a
// query has no spaces, so a query in SQL stays whole.
func (r *Redactor) RedactQuery(query string) (_ string, changed bool) {
	var out []byte
	copied, start := 0, 0 // out stands for query[:copied]
	for param := range strings.SplitSeq(query, "&") {
		key, _, hasValue := strings.Cut(param, "=")
		if name, _ := url.QueryUnescape(key); hasValue && !strings.Contains(key, " ") && r.Matches(strings.TrimSuffix(name, "[]")) {
			out = append(append(out, query[copied:start+len(key)+1]...), Redacted...)
			copied = start + len(param)
		}
		start += len(param) + 1
	}
	if out == nil {
		return query, false
	}
	return string(out) + query[copied:], true
}

func (r *Redactor) redactURL(u url.URL) (text string, changed bool) {
	if _, set := u.User.Password(); set && r.Matches("password") {
		u.User, changed = url.UserPassword(u.User.Username(), Redacted), true
	}
	if query, found := r.RedactQuery(u.RawQuery); found {
		u.RawQuery, changed = query, true
	}
	if r.mention.MatchString(u.Fragment) {
		u.Fragment, changed = Redacted, true
	}
	return strings.ReplaceAll(u.String(), url.PathEscape(Redacted), Redacted), changed
}

// An exposure is what a Redactor can tell about values from their type alone.
type exposure struct {
	possible bool     // a value may show a secret
	dynamic  bool     // it holds a map or an interface
	fields   []string // the JSON names of the secret fields in the type, at any depth
}

func (r *Redactor) exposureOf(v reflect.Value) exposure {
	if !v.IsValid() {
		return exposure{}
	}
	if e, ok := r.types.Load(v.Type()); ok {
		return *e.(*exposure)
	}
	e := new(exposure)
	r.examine(v.Type(), e, map[reflect.Type]bool{})
	r.types.Store(v.Type(), e)
	return *e
}

func (r *Redactor) examine(t reflect.Type, e *exposure, done map[reflect.Type]bool) {
	if done[t] || t == timeType || t == reflect.PointerTo(timeType) || t.Kind() <= reflect.Complex128 { // these have no keys
		return
	}
	done[t] = true
	info := infoOf(t)
	e.possible = e.possible || info.writesJSON || info.ptrWritesJSON || info.writesText || t == urlType
	switch t.Kind() {
	case reflect.Interface:
		e.possible, e.dynamic = true, true
	case reflect.Map:
		e.possible, e.dynamic = true, true
		r.examine(t.Key(), e, done)
		r.examine(t.Elem(), e, done)
	case reflect.Pointer, reflect.Slice, reflect.Array:
		r.examine(t.Elem(), e, done)
	case reflect.Struct:
		// Few URLs have a password, so having the field for one does not count.
		for i := 0; i < t.NumField() && t != urlType; i++ {
			if field := t.Field(i); r.isSecret(field) {
				e.possible, e.fields = true, append(e.fields, jsonName(field))
			} else {
				r.examine(field.Type, e, done)
			}
		}
	}
}

func (r *Redactor) isSecret(f reflect.StructField) bool {
	return r.Matches(f.Name) || f.Tag != "" && r.Matches(jsonName(f))
}

func jsonName(f reflect.StructField) string {
	name, _, _ := strings.Cut(f.Tag.Get("json"), ",")
	return cmp.Or(name, f.Name)
}
