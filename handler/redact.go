package handler

import (
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/slogway/slogway/internal/node"
	"github.com/slogway/slogway/internal/value"
)

// Redact returns middleware that writes "[REDACTED]" in place of whatever is
// under one of the keys, in any letter case. One string may list several, with
// commas or spaces. Of a key with dots, only the last part counts.
//
// It looks at any depth: in bound attrs, groups and the results of LogValuers, in
// maps, slices and pointers, at struct fields by Go name and by json tag, and in
// what MarshalJSON returns. It never changes the caller's value, and passes on as
// it is one that has nothing to hide.
//
// Where a secret cannot be told from the rest of a value, as in the result of a String
// method, all of that value is hidden. It works the same above and beneath a worker.
//
// Messages, strings and byte slices are not searched, except that a string with the
// key "query" is read as the query of a URL, which is how package httplog logs one.
func Redact(keys ...string) func(slog.Handler) slog.Handler {
	keys, keysErr := parseSecretKeys(keys)
	var redactor *value.Redactor
	if len(keys) > 0 {
		redactor = value.NewRedactor(keys)
	}
	return func(next slog.Handler) slog.Handler {
		h := wrap(&rewriter{redactor: redactor}, next)
		if _ = h.reporter.Report(keysErr); redactor == nil {
			return h.next
		}
		h.rule = &redactRule{Redactor: redactor, forms: node.ReadersOf(h.next).Forms}
		return h
	}
}

// parseSecretKeys errs on the side of hiding: an item with spaces may be one key or
// several, so it counts as both.
func parseSecretKeys(lists []string) (keys []string, err error) {
	for _, item := range listItems(lists) {
		if strings.ContainsFunc(item, unicode.IsControl) || !utf8.ValidString(item) {
			err = errors.Join(err, fmt.Errorf("handler: Redact: key %q: not plain UTF-8 text, so it may match nothing", item))
		}
		keys = append(keys, item)
		if words := strings.Fields(item); len(words) > 1 {
			keys = append(keys, listItems(words)...)
		}
	}
	if len(keys) == 0 {
		err = errors.New("handler: Redact: no keys were given, so nothing is redacted")
	}
	return keys, err
}

type redactRule struct {
	*value.Redactor
	forms value.Forms
	all   bool // inside a group with a secret name
}

func (r *redactRule) Spares(key string) bool { return !r.all && key != "query" && !r.Matches(key) }

func (r *redactRule) Edit(a slog.Attr) (slog.Attr, bool) {
	kind := a.Value.Kind()
	if a.Key == "" && (kind == slog.KindGroup || kind == slog.KindLogValuer || value.IsZero(a)) {
		return a, false
	}
	if r.all || r.Matches(a.Key) {
		return slog.String(a.Key, value.Redacted), true
	}
	if kind == slog.KindString && a.Key == "query" {
		if query, changed := r.RedactQuery(a.Value.String()); changed {
			return slog.String(a.Key, query), true
		}
	}
	if kind == slog.KindAny {
		if x, changed := r.Redact(a.Value.Any(), r.forms); changed {
			return slog.Any(a.Key, x), true
		}
	}
	return a, false
}

func (r *redactRule) In(group string) value.Rule {
	if r.Matches(group) {
		return &redactRule{r.Redactor, r.forms, true}
	}
	return r
}
