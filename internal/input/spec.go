package input

import "strings"

// SpecItems cuts a spec into items, and leaves out its comments.
func SpecItems(text string) (items []string) {
	text = Unbracket(text)
	if strings.HasPrefix(text, "{") && strings.IndexByte(text, '}') == len(text)-1 { // a map in YAML or JSON
		text = text[1 : len(text)-1]
	}
	for line := range strings.FieldsFuncSeq(text, func(r rune) bool { return r == '\r' || r == '\n' }) {
		for part := range strings.FieldsFuncSeq(line, func(r rune) bool { return r == ',' || r == ';' }) {
			var comment bool
			if items, comment = appendItems(items, part); comment {
				break
			}
		}
	}
	return items
}

// appendItems appends the items in part, which is the text between two commas or
// semicolons, and reports whether a comment has begun. Spaces separate items, except
// around "=" and after ":".
func appendItems(items []string, part string) (_ []string, comment bool) {
	var item strings.Builder
	open := true // the item goes on with the next word
	for word := range strings.FieldsFuncSeq(strings.ReplaceAll(part, `":`, ":"), func(r rune) bool { return IsSpace(r) || IsQuote(r) }) {
		if comment = word[0] == '#'; comment {
			break
		}
		switch {
		case open || word[0] == '=':
		case word[0] == ':' && !strings.ContainsAny(item.String(), ":="):
			item.WriteByte(' ') // "db :debug" may be one item or two, and is refused
		default:
			items = append(items, item.String())
			item.Reset()
		}
		item.WriteString(word)
		open = strings.HasSuffix(word, "=") || strings.HasSuffix(word, ":")
	}
	if item.Len() > 0 {
		items = append(items, item.String())
	}
	return items, comment
}
