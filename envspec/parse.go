package envspec

import (
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/slogway/slogway/internal/input"
	"github.com/slogway/slogway/internal/level"
)

// Parse reads a spec. The Spec is usable even when the error is not nil: a bad
// item is skipped and the rest applies. The error joins one error for each bad
// item, and one for each name that looks like a misspelled level.
func Parse(text string) (Spec, error) { return ParseWith(text, nil) }

// ParseWith is like [Parse] for a program that has levels of its own. Their names count as
// levels, in any letter case, unless they are among the words for the usual ones. Such a name
// is still a channel after a sign, and beside a usual default level, as in "warn,audit".
func ParseWith(text string, levels map[slog.Level]string) (Spec, error) {
	if strings.Contains(text, "\x00") {
		return Spec{}, errors.New("envspec: the text holds NUL bytes; if it is UTF-16, save it as UTF-8")
	}
	items := input.SpecItems(text)
	p := specParser{names: levels, givesDefault: slices.ContainsFunc(items, func(item string) bool {
		_, isLevel := level.ParseWord(strings.ToLower(item))
		return isLevel
	})}
	var errs []error
	for _, item := range items {
		if err := p.item(item); err != nil {
			errs = append(errs, fmt.Errorf("envspec: item %q: %w", item, err))
		}
	}
	return p.spec, errors.Join(errs...)
}

// lookAlikes are the characters that word processors, input methods and shell escaping
// put in place of a spec's punctuation.
const lookAlikes = `\–—−，、；：＝`

// maxName is the most characters in the name of a rule. It bounds the cost of matching,
// which is the product of the lengths of the name and the channel.
const maxName = 256

type specParser struct {
	spec         Spec
	names        level.Names
	givesDefault bool // some item is one of the usual levels alone
	afterAllOff  bool // a bare level now means +level
}

func (p *specParser) item(item string) error {
	if strings.ContainsRune(item, utf8.RuneError) {
		return input.ErrEncoding
	}
	if strings.ContainsFunc(item, func(r rune) bool { return !unicode.IsPrint(r) }) {
		return errors.New("holds a character that does not print")
	}
	if strings.Contains(item, " ") {
		return errors.New(`a space before ":" may end an item or not; remove it, or write a comma`)
	}
	if i := strings.IndexAny(item, lookAlikes); i >= 0 {
		r, _ := utf8.DecodeRuneInString(item[i:])
		return fmt.Errorf("%q has no place in a spec, whose signs are , ; : = + - in ASCII", r)
	}
	item = strings.ToLower(item)
	if _, err := strconv.Atoi(item); err == nil {
		return fmt.Errorf("a level given as a number needs a name: write *=%s", item)
	}
	var sign byte
	if item[0] == '+' || item[0] == '-' {
		sign, item = item[0], item[1:]
	}

	name, word, hasLevel := p.cutLevel(item)
	if !hasLevel {
		return p.bare(sign, item)
	}
	if sign == '-' {
		return errors.New(`"-" turns a channel off, so it takes no level`)
	}
	word = p.names.Translate(word)
	if meant := level.Near(word); meant != "" && !strings.Contains(item, "=") { // only "=" takes synonyms
		return fmt.Errorf("unknown level %q; did you mean %q?", word, meant)
	}
	l, err := level.Parse(word)
	if err != nil {
		return err
	}
	return p.set(name, l)
}

// cutLevel splits an item into a name and a level, if it has both. After a colon a
// number is not a level, since "conn:1" is the name of a channel.
func (p *specParser) cutLevel(item string) (name, word string, ok bool) {
	if name, word, ok = strings.Cut(item, "="); ok {
		return name, word, true
	}
	i := strings.LastIndexByte(item, ':')
	if i < 0 {
		return "", "", false
	}
	name, word = item[:i], item[i+1:]
	_, isLevel := level.ParseWord(p.names.Translate(word))
	return name, word, isLevel || name == "" || word == ""
}

// bare applies an item that is a lone level or a lone name.
func (p *specParser) bare(sign byte, word string) error {
	if word == "" {
		return errors.New("a sign needs a name or a level after it")
	}
	if sign == 0 && !p.givesDefault {
		word = p.names.Translate(word)
	}
	if l, ok := level.ParseWord(word); ok {
		if sign == 0 && (!p.afterAllOff || l == level.Off) {
			return p.set("", l)
		}
		return p.toggle(l, sign != '-')
	}

	l := slog.LevelInfo
	if sign == '-' {
		l = level.Off
	}
	if err := p.set(word, l); err != nil {
		return err
	}
	if isDefault(word) {
		p.afterAllOff = sign == '-'
		return nil
	}
	if strings.HasSuffix(word, ".log") && word[0] != '@' {
		return fmt.Errorf("taken as a channel name; a file goes in LOG_OUTPUT (for a channel, write %s=%s)", word, level.Word(l))
	}
	if meant := level.Near(word[strings.LastIndexAny(word, ":./")+1:]); meant != "" && word[0] != '@' {
		return fmt.Errorf("taken as a channel name; did you mean %q? (if not, write %s=%s)", meant, word, level.Word(l))
	}
	return nil
}

func (p *specParser) toggle(l slog.Level, on bool) error {
	switch {
	case !slices.Contains(namedLevels[:], l):
		return errors.New("only trace, debug, info, warn, error and fatal can be turned on or off")
	case on:
		p.spec.def.turnOn(maskOf(l))
	default:
		p.spec.def.turnOff(maskOf(l))
	}
	return nil
}

// set gives the threshold l to a name, or to the default.
func (p *specParser) set(name string, l slog.Level) error {
	switch {
	case isDefault(name):
		p.spec.def.threshold, p.spec.hasLevel, p.afterAllOff = l, true, false
		if l == level.Off {
			p.spec.def = Levels{threshold: l}
		} else {
			p.spec.def.off &^= maskOf(l)
		}
	case input.Variable(name) != "":
		return input.ErrVariable
	case utf8.RuneCountInString(name) > maxName:
		return fmt.Errorf("the name is longer than %d characters", maxName)
	case name[0] == '#':
		return errors.New(`a name cannot start with "#", which starts a comment`)
	case name[0] == '@':
		path := strings.Trim(strings.TrimSuffix(strings.TrimPrefix(name[1:], "./"), "/..."), "/")
		if path == "" || strings.Contains(path, ":") {
			return errors.New(`"@" needs an import path, or a part of one, such as @internal/db`)
		}
		p.spec.packages.add(newPackageRule(path, l))
	case name[0] == '+' || name[0] == '-':
		return errors.New("more than one sign")
	case input.Fold(rune(name[len(name)-1])) == ':':
		return errors.New("the name ends in a separator")
	default:
		p.spec.rules.add(newRule(name, l))
	}
	return nil
}

func isDefault(name string) bool { return name == "all" || strings.Trim(name, "*") == "" }
