package ship

import (
	"errors"
	"fmt"
	"html"
	"io"
	"io/fs"
	"net/url"
	"os"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/slogway/slogway/internal/input"
)

// secrets are the texts that no error may show, the longest first.
type secrets []string

func (s *secrets) add(texts ...string) {
	for _, text := range texts {
		for _, form := range escapedForms(text) {
			if form != "" && !slices.Contains(*s, form) {
				*s = append(*s, form)
			}
		}
	}
	slices.SortFunc(*s, func(a, b string) int { return len(b) - len(a) })
}

// escapedForms returns text and its escaped forms, in which a receiver may repeat it in
// JSON, a URL or HTML.
func escapedForms(text string) []string {
	inner := func(quoted string) string { return quoted[1 : len(quoted)-1] }
	quoted := inner(strconv.Quote(text))
	return []string{
		text, quoted, strings.ReplaceAll(quoted, "/", `\/`), inner(string(appendString(nil, text))),
		url.QueryEscape(text), url.PathEscape(text), html.EscapeString(text),
	}
}

// addIfLong adds the texts that are long enough to be keys. Redacting a short one, such
// as the "logs" of a path, would only garble errors.
func (s *secrets) addIfLong(texts ...string) {
	const shortestKey = 8
	s.add(slices.DeleteFunc(slices.Clone(texts), func(text string) bool { return len(text) < shortestKey })...)
}

func (s secrets) redact(text string) string {
	for _, secret := range s {
		text = strings.ReplaceAll(text, secret, "***")
	}
	return text
}

// redactError returns err if its text shows no secret. Otherwise it returns an error with the
// redacted text, which does not wrap err.
func (s secrets) redactError(err error) error {
	text := fmt.Sprint(err) // fmt recovers a panic in the Error method
	if redacted := s.redact(text); redacted != text {
		return errors.New(redacted)
	}
	return err
}

// The errors of secretFromEnv and secretFromFile do not repeat their argument, which
// may be the secret itself, given to the wrong parameter.

func secretFromEnv(name string) (string, error) {
	if _, secret := input.Env(nil, strings.TrimPrefix(name, "$")); secret != "" {
		return secret, nil
	}
	return "", errors.New("no variable of that name is set")
}

func secretFromFile(path string) (string, error) {
	text, err := readFile(path)
	if pathErr := (*fs.PathError)(nil); errors.As(err, &pathErr) {
		err = pathErr.Err
	}
	switch secret := input.Clean(string(text)); {
	case err != nil:
		return "", err
	case secret == "":
		return "", errors.New("the file is empty")
	case strings.ContainsFunc(secret, unicode.IsControl):
		return "", errors.New("want a file of one line, in UTF-8")
	default:
		return secret, nil
	}
}

// readFile reads a small file, whose path may start with "~/".
func readFile(path string) ([]byte, error) {
	if rest, ok := strings.CutPrefix(path, "~/"); ok {
		home, err := os.UserHomeDir()
		if err != nil {
			return nil, err
		}
		path = home + "/" + rest
	}
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	const limit = 4 << 20
	text, err := io.ReadAll(io.LimitReader(f, limit))
	if len(text) == limit {
		return nil, errors.New("the file is too large")
	}
	return text, err
}
