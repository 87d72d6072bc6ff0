package output

import (
	"fmt"
	"net/url"
	"path/filepath"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/slogway/slogway/internal/console"
	"github.com/slogway/slogway/internal/fspath"
	"github.com/slogway/slogway/rolling"
)

// noExtension follows a path that has no extension and must not be given one. A second
// "?" may follow it, so that parameters are appended to every literal path in one way.
const noExtension = "ext=" + rolling.NoExt

// Literal returns the item of a list that means exactly path. Parameters may be appended
// to it after a "?".
func Literal(path string) string {
	item := "file:" + escape(path)
	_, name := filepath.Split(path)
	if ext := filepath.Ext(name); name != "" && name != "." && name != ".." && (len(ext) < 2 || ext == name) {
		item += "?" + noExtension
	}
	return item
}

// escape returns path as it is written after "file:". It escapes whatever a list, an env
// file or a check for mistakes could give a meaning.
func escape(path string) string {
	var b strings.Builder
	switch {
	case strings.HasPrefix(path, "~"): // even %7E is the home folder
		b.WriteString("./")
	case strings.HasPrefix(path, "//"): // a host would follow
		b.WriteString("/%2F")
		path = path[2:]
	}
	for path != "" {
		r, size := utf8.DecodeRuneInString(path)
		if unicode.IsLetter(r) || unicode.IsDigit(r) || strings.ContainsRune("/.-_", r) {
			b.WriteRune(r)
		} else {
			for _, c := range []byte(path[:size]) {
				fmt.Fprintf(&b, "%%%02X", c)
			}
		}
		path = path[size:]
	}
	return b.String()
}

// A typedPath is the path of a file output as it was written.
type typedPath struct {
	text      string
	hasScheme bool // it followed "file:"
	escaped   bool // %XX stands for a byte
}

// cutPath returns the path in target, which may start with "file:".
func cutPath(target string) (typedPath, error) {
	if schemeOf(target) != "file" {
		return typedPath{text: target}, nil
	}
	text, err := cutFileScheme(target)
	return typedPath{text, true, Unescape(text) != text}, err
}

// unescape decodes a part of p.
func (p typedPath) unescape(part string) string {
	if p.escaped {
		return Unescape(part)
	}
	return part
}

// isGenerated reports whether a program has escaped p, so that it holds no typing mistake.
// Without a %2F or a stray byte, what url.PathEscape returns could as well have been typed.
func (p typedPath) isGenerated() bool {
	path := p.unescape(p.text)
	return p.escaped && (p.text == escape(path) ||
		p.text == url.PathEscape(path) && (strings.Contains(path, "/") || !utf8.ValidString(path)))
}

// existingFolder returns the longest start of p that names a folder that exists.
func (p typedPath) existingFolder() string {
	return fspath.ExistingFolder(p.text, func(start string) string {
		home, rest, _ := cutHome(p.unescape(start))
		return home + rest
	})
}

var doubleEscapedBraces = strings.NewReplacer("%7B", "{{", "%7b", "{{", "%7D", "}}", "%7d", "}}").Replace

// template returns p as package rolling takes it. There are no placeholders in folder,
// which is a start of p, and none are made of escaped braces.
func (p typedPath) template(folder string) (string, error) {
	rest := p.text[len(folder):]
	if p.escaped {
		rest = doubleEscapedBraces(rest)
	}
	path := rolling.Literal(p.unescape(folder)) + p.unescape(rest)
	if _, ok := console.DescriptorNumber(path); ok {
		return rolling.Literal(path), nil
	}
	if p.escaped && strings.HasPrefix(p.text, "~%2F") { // this is url.PathEscape of a folder named "~"
		return path, nil
	}
	return homeTemplate(path)
}

// homeTemplate expands a leading "~/" in a path that may have placeholders.
func homeTemplate(path string) (string, error) {
	home, rest, err := cutHome(path)
	return rolling.Literal(home) + rest, err
}

// lookalike returns a warning if p, which rolling is given as template, leads somewhere else
// than to a folder that exists under the very name that was typed.
func (p typedPath) lookalike(template string) error {
	if asTyped := (typedPath{text: p.text}).existingFolder(); p.unescape(asTyped) != asTyped {
		if p.text == escape(p.unescape(p.text)) && len(p.existingFolder()) >= len(asTyped) {
			return nil // this is how Literal spells the other folder, which exists too
		}
		return fmt.Errorf(`after "file:", %%XX stands for a byte, so the files are not in the folder %q; for that folder, write %s`,
			asTyped, typedPath{p.text[len(asTyped):], true, true}.in(asTyped))
	}
	folder := p.existingFolder()
	_, inFolder, _ := fspath.CutPlaceholders(folder)
	if _, keys, _ := fspath.CutPlaceholders(template); len(inFolder) > 0 && len(keys) > 0 && keys[0] == inFolder[0] {
		rest := p
		rest.text = p.text[len(folder):]
		return fmt.Errorf("{%s} stands for an attr, so the files are not in the folder %q; for that folder, write %s",
			keys[0], p.unescape(folder), rest.in(p.unescape(folder)))
	}
	return nil
}

// in returns the item that means p inside folder, which is taken literally but for a leading "~/".
func (p typedPath) in(folder string) string {
	item := "file:" + escape(folder)
	if inHome(folder) {
		item = "file:~" + escape(folder[1:])
	}
	if !p.escaped {
		return item + strings.ReplaceAll(p.text, "%", "%25")
	}
	return item + p.text
}
