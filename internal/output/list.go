package output

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/slogway/slogway/internal/input"
)

// maxOutputs is the most items that a list may have. Each has a queue of its own.
const maxOutputs = 100

// IsEmpty reports whether text lists no output, not even "none".
func IsEmpty(text string) bool { return len(items(text)) == 0 }

var (
	// These match the two sides of the comma in size=1,5m and queue=10,000.
	beforeDigits = regexp.MustCompile(`\?.*=\s*[\d.]*\d$`)
	afterDigits  = regexp.MustCompile(`^\d+(\.\d+)? ?[A-Za-z]*\s*(&|$)`)
)

// items splits text, which may be a YAML list, at commas and line ends.
func items(text string) (items []string) {
	for _, rest := range lines(text) {
		for rest != "" {
			var item string
			if item, rest = cutItem(rest); item != "" {
				items = append(items, item)
			}
		}
	}
	return items
}

func lines(text string) []string {
	lines := strings.FieldsFunc(input.Unbracket(text), func(r rune) bool { return r == '\n' || r == '\r' })
	for i, line := range lines {
		lines[i] = strings.TrimPrefix(strings.TrimFunc(line, input.IsSpace), "- ")
	}
	return lines
}

// cutItem cuts the first item from a line. A comma inside a number does not end it, so
// that the error can name the parameter.
func cutItem(line string) (item, rest string) {
	item, rest, _ = strings.Cut(line, ",")
	for inNumber := beforeDigits.MatchString(item); inNumber; {
		next, after, _ := strings.Cut(rest, ",")
		if inNumber = afterDigits.MatchString(next); inNumber {
			item, rest = line[:len(item)+len(",")+len(next)], after
		}
	}
	return input.Clean(item), rest
}

// itemsOnDisk is like items, but heeds a folder that exists with "," or "?" in its name. If
// the pieces of a path through it are outputs, they stay so, and the first has a warning at
// its index. Otherwise the path is one item.
func itemsOnDisk(text string) (list []string, warnings map[int]error) {
	warnings = map[int]error{}
	for _, rest := range lines(text) {
		for rest != "" {
			item, after := cutItem(rest)
			if item == "" {
				rest = after
				continue
			}
			if folder, literal, tail := cutSplitFolder(rest); folder != "" {
				whole, afterWhole := cutItem(literal + tail)
				if areOutputs(rest[:len(rest)-len(afterWhole)]) {
					target, _ := cutQuery(whole)
					warnings[len(list)] = fmt.Errorf(`a path ends at "," or "?", so the files are not in the folder %q; for that folder, write %s`, folder, target)
				} else {
					item, after = whole, afterWhole
				}
			}
			list, rest = append(list, item), after
		}
	}
	return list, warnings
}

// cutSplitFolder reports the folder that line starts with, if that exists and has "," or "?"
// in its path. It also returns the item that line starts with, spelled so that the folder is
// literal, up to its own "," or "?"; and the rest of the line.
func cutSplitFolder(line string) (folder, literal, tail string) {
	p, err := cutPath(strings.TrimLeftFunc(line, input.IsSpace))
	typed := p.existingFolder()
	if err != nil || !strings.ContainsAny(typed, ",?") {
		return "", "", ""
	}
	folder, p.text = p.unescape(typed), p.text[len(typed):]
	if end := strings.IndexAny(p.text, ",?"); end >= 0 {
		p.text, tail = p.text[:end], p.text[end:]
	}
	return folder, p.in(folder), tail
}

// areOutputs reports whether each item of text is valid by itself.
func areOutputs(text string) bool {
	return !slices.ContainsFunc(items(text), func(item string) bool {
		_, problems := new(Parser).parse(item)
		return len(problems) > 0
	})
}

// checkCut refuses an item that could name a file, but is more likely the rest of a
// spec or a template that a comma has split from the item before it.
func checkCut(before, item string) error {
	_, query := cutQuery(before)
	name, value, _ := cutParam(query[strings.LastIndexByte(query, '&')+1:])
	target, _ := cutQuery(item)
	if schemeOf(target) != "" || hasLogExt(target) || strings.HasSuffix(target, "/") || strings.ContainsAny(item[:1], "/.~") {
		return nil
	}
	switch {
	case name == "log" || name == "level":
		return errors.New(`it looks like part of a spec; inside "log=", items are separated by ";", and such a path needs "file:"`)
	case name == "format" && strings.Contains(value, "{"):
		return errors.New(`it looks like part of a template; inside "format=", a comma is written %2C, and such a path needs "file:"`)
	}
	return nil
}
