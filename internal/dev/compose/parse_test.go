package compose

import (
	"encoding/json"
	"errors"
	"regexp"
	"strconv"
	"strings"
)

// groupPrefix starts the name of every group, which tells it from a value that is an object.
const groupPrefix = "group"

// A pair is a key in a line, with its groups before it, and the text of its value.
type pair struct{ path, text string }

// parse returns the pairs of a line in the JSON or the text format, repeated keys included.
func parse(line string) ([]pair, error) {
	line, whole := strings.CutSuffix(line, "\n")
	switch {
	case !whole:
		return nil, errors.New("it has no end")
	case !strings.HasPrefix(line, "{"):
		return parseText(line)
	case !json.Valid([]byte(line)):
		return nil, errors.New("it is not JSON")
	}
	return parseObject("", line), nil
}

// parseObject needs valid JSON.
func parseObject(prefix, object string) (pairs []pair) {
	d := json.NewDecoder(strings.NewReader(object))
	for _, _ = d.Token(); d.More(); {
		token, _ := d.Token()
		key, _ := token.(string)
		var value json.RawMessage
		if _ = d.Decode(&value); strings.HasPrefix(key, groupPrefix) && value[0] == '{' {
			pairs = append(pairs, parseObject(prefix+key+".", string(value))...)
		} else {
			pairs = append(pairs, pair{prefix + key, strings.Trim(string(value), `"`)})
		}
	}
	return pairs
}

// errorMember matches the key of a member of an expanded error.
var errorMember = regexp.MustCompile(`^(.*key\d+)\.(type|message)$`)

func parseText(line string) (pairs []pair, err error) {
	for line != "" {
		key, rest, ok := strings.Cut(line, "=")
		if !ok {
			return nil, errors.New("a key has no value")
		}
		value, _, _ := strings.Cut(rest, " ")
		if strings.HasPrefix(rest, `"`) {
			if value, err = strconv.QuotedPrefix(rest); err != nil {
				return nil, err
			}
		}
		line = strings.TrimPrefix(rest[len(value):], " ")

		// An expanded error counts as one value, as it does in JSON.
		if m := errorMember.FindStringSubmatch(key); m == nil {
			pairs = append(pairs, pair{key, strings.Trim(value, `"`)})
		} else if m[2] == "message" {
			pairs = append(pairs, pair{m[1], value})
		}
	}
	return pairs, nil
}
