package output

import (
	"cmp"
	"errors"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/slogway/slogway/internal/fspath"
	"github.com/slogway/slogway/internal/input"
)

// Nearly any text is a valid file name, so a typo would send the log where nobody
// looks. The checks in this file refuse likely mistakes. They run before %XX is
// decoded, so every refused path can still be written with escapes.

// setPath reads the path of an output that is neither a keyword nor a URL. What looks like
// a mistake is none in the name of a folder that exists.
func (d *Destination) setPath(target string) error {
	p, err := cutPath(target)
	if err != nil {
		return err
	}
	folder := ""
	if err = p.check(); err != nil {
		if folder = p.existingFolder(); folder != "" {
			rest := p
			rest.text = "./" + p.text[len(folder):]
			err = rest.check()
		}
	}
	if err != nil {
		return err
	}
	if d.Path, err = p.template(folder); err != nil {
		return err
	}
	d.warn(p.lookalike(d.Path))
	if words := splitWords(p.text); !p.hasScheme && len(words) == 2 && words[0] == "console" && p.existingFolder() == "" {
		d.warn(errors.New(`this is the path of one file; outputs are separated by commas, and a path that is meant so can follow "file:"`))
	}
	return nil
}

// check refuses a path that is likely a mistake.
func (p typedPath) check() error {
	if p.isGenerated() {
		return nil
	}
	if !p.hasScheme {
		if err := checkBare(p.text); err != nil {
			return err
		}
	}
	if strings.Contains(p.text, "&") && strings.Contains(p.text, "=") {
		return errors.New(`parameters start with "?"`)
	}
	if err := cmp.Or(checkName(p.text), p.checkSigns()); err != nil {
		return fmt.Errorf(`%w; if the name is meant so, write "file:" before it and %%XX for that character`, err)
	}
	return nil
}

func cutFileScheme(target string) (string, error) {
	path, isURL := strings.CutPrefix(input.Clean(target[len("file:"):]), "//")
	if !isURL {
		return path, nil
	}
	if rest, ok := strings.CutPrefix(path, "localhost/"); ok {
		path = "/" + rest
	}
	switch {
	case strings.HasPrefix(path, "/") && hasDrive(path[1:]): // file:///C:/logs
		return path[1:], nil
	case strings.HasPrefix(path, "/"), strings.HasPrefix(path, "."), hasDrive(path), input.Variable(path) != "":
		return path, nil
	}
	return "", errors.New("a file URL names no host; write file:///absolute/path or file:relative/path")
}

var (
	hostAndPort = regexp.MustCompile(`^([\w.-]+\.[\w-]+|(?i:localhost)|\[[\w:.]+\]):\d+(/|$)`)
	assignment  = regexp.MustCompile(`^[A-Z]+_[A-Z_]+=`)
	domain      = regexp.MustCompile(`(?i)^[\w.-]+\.(com|net|org|io|local|internal)(/|$)|^\d+(\.\d+){3}(/|$)`)
)

// checkBare refuses a target without "file:" that is probably not meant as a path.
func checkBare(target string) error {
	// A URL has its "@", and a spec its "=", before any "/". They do not end as a log does.
	first, _, inFolder := strings.Cut(target, "/")
	suspect := target
	if inFolder && hasLogExt(target) {
		suspect = first
	}
	switch scheme := schemeOf(target); {
	case !utf8.ValidString(target):
		return input.ErrEncoding
	case scheme == "fd":
		return errors.New("a descriptor needs its number, as in fd:3")
	case scheme != "" && strings.Contains(target, "://"):
		return unknownScheme(scheme)
	case strings.Contains(suspect, "@"):
		return errors.New(`it holds "@"; a URL needs its scheme, and such a path needs "file:"`)
	case hostAndPort.MatchString(target), domain.MatchString(target) && !hasLogExt(target):
		return errors.New(`it looks like a host; a URL needs its scheme, such as https:// or tcp://, and such a path needs "file:"`)
	case assignment.MatchString(target):
		return errors.New(`it looks like another line of an env file, whose line ends may be wrong; such a path needs "file:"`)
	case scheme != "" && hasLogExt(target) && !strings.Contains(target, "="):
		return fmt.Errorf(`%q is not a kind of output; a path that holds ":" needs "file:" before it`, scheme+":")
	case scheme != "" || strings.Contains(suspect, "=") || strings.Contains(filepath.Base(target), "="):
		return errors.New(`it looks like part of a spec; inside "log=", items are separated by ";", and parameters start with "?"`)
	case input.IsVariable(target):
		return input.ErrVariable
	case !strings.ContainsAny(target, `/.\`):
		return unknownOutput(target)
	}
	return nil
}

// splitWords splits path, in lower case, at what people put between outputs in place of a comma.
func splitWords(path string) []string {
	return strings.FieldsFunc(strings.ToLower(path), func(r rune) bool { return r == ';' || r == '|' || input.IsSpace(r) })
}

// checkName refuses a path that looks like several outputs, or has a placeholder for
// the date or the level. It then applies checkPath.
func checkName(path string) error {
	lower, words := strings.ToLower(path), splitWords(path)
	for i, word := range words {
		_, isKeyword := keywords[word]
		first, last := i == 0, i == len(words)-1
		if isKeyword && first != last || !last && hasLogExt(word) && !strings.HasPrefix(words[i+1], "#") || !first && strings.HasPrefix(word, "file:") {
			return errors.New("it looks like several outputs, which are separated by commas")
		}
	}
	for _, start := range []string{"{date}", "{date:", "{time}", "{time:", "{timestamp}", "{yy"} {
		if strings.Contains(lower, start) {
			return errors.New("a placeholder stands for an attr; for a date in the name, write ?every=daily")
		}
	}
	if strings.Contains(lower, "{level}") {
		return errors.New("a placeholder stands for an attr; for a file of errors, write ?log=error")
	}
	return checkPath(path)
}

// checkSigns refuses the characters that a name may hold on Unix, where they were more likely
// meant for a shell or are left over from one.
func (p typedPath) checkSigns() error {
	if p.escaped { // an escaped character is meant
		p.text = escapedByte.ReplaceAllString(strings.NewReplacer("%2F", "/", "%2f", "/").Replace(p.text), "_")
	}
	literals, _, err := fspath.CutPlaceholders(p.text)
	path := strings.Join(literals, "_")
	_, name := filepath.Split(path)
	switch {
	case err != nil:
		return err
	case strings.ContainsAny(path, "{}"): // only package rolling takes doubled braces
		return fspath.ErrBraces
	case strings.ContainsFunc(path, func(r rune) bool { return r < ' ' }):
		return errors.New("it holds a control character")
	case strings.Contains(name, "*"):
		return errors.New(`"*" looks like a wildcard, which is not expanded`)
	case redirection.MatchString(name):
		return errors.New(`it looks like a shell's redirection or pipe, or a <name> that was to be filled in`)
	case strings.Count(name, `"`)%2 == 1:
		return errors.New("it holds a quote that does not close")
	case strings.HasPrefix(name, ":") || colonAfterExt.MatchString(name):
		return errors.New(`":" looks like the start of a port or a parameter, and parameters start with "?"`)
	}
	return nil
}

var (
	escapedByte   = regexp.MustCompile(`%..`)
	redirection   = regexp.MustCompile(`(^|\s)[\d&]?[<>|]|<\w+>`)
	colonAfterExt = regexp.MustCompile(`(?i)\.(log|json|txt):[^.]*$`) // as in app.log:debug
)

// specifier matches the specifiers of strftime and systemd, such as %Y and %h.
var specifier = regexp.MustCompile(`%[A-Za-z]([^A-Za-z0-9]|$)`)

// checkPath refuses a path that was written for another system, or for a program
// that would have rewritten it.
func checkPath(path string) error {
	isHidden := func(r rune) bool { return unicode.Is(unicode.Cf, r) && !unicode.Is(unicode.Join_Control, r) }
	switch {
	case !utf8.ValidString(path):
		return input.ErrEncoding
	case input.Variable(path) != "":
		return fmt.Errorf("%s looks like a variable that was not expanded", input.Variable(path))
	case specifier.MatchString(path):
		return fmt.Errorf("%s is not expanded here (dates come from ?every= and ?date=)", specifier.FindString(path)[:2])
	case runtime.GOOS != "windows" && (hasDrive(path) || strings.Contains(path, `\`)):
		return errors.New(`it looks like a Windows path, but this system has no drives, and "/" between folders`)
	case strings.HasPrefix(path, "~") && !inHome(path):
		return errors.New(`of the forms of "~", only "~/" is expanded`)
	case strings.HasPrefix(path, "#") || strings.Contains(path, " #") || strings.Contains(path, "\t#"):
		return errors.New(`"#" looks like the start of a comment`)
	case strings.IndexFunc(path, input.IsQuote) == 0:
		return errors.New("it starts with a quote that does not close at its end")
	case strings.ContainsFunc(path, isHidden):
		return errors.New("it holds a character that does not print")
	}
	return nil
}

// CheckSocket refuses a text that is unlikely to be meant as the path of a socket.
func CheckSocket(path string) error {
	_, notBool := input.Bool(path)
	switch {
	case notBool == nil || slices.Contains([]string{"none", "null"}, strings.ToLower(path)):
		return errors.New("want the path of a socket, or nothing for none")
	case schemeOf(path) != "" || hostAndPort.MatchString(path) || strings.HasPrefix(path, ":"):
		return errors.New("want the path of a Unix socket, not an address")
	case strings.HasPrefix(path, "~"):
		return errors.New(`"~" is not expanded here`)
	case strings.HasSuffix(path, ","):
		return errors.New("it ends in a comma")
	}
	return checkPath(path)
}

func hasDrive(path string) bool {
	return len(path) > 2 && 'a' <= path[0]|0x20 && path[0]|0x20 <= 'z' && (path[1:3] == ":/" || path[1:3] == `:\`)
}

var logExts = []string{".log", ".json", ".jsonl", ".ndjson", ".csv", ".txt", ".out", ".err"}

func hasLogExt(path string) bool {
	return slices.Contains(logExts, strings.ToLower(filepath.Ext(path)))
}

func inHome(path string) bool { return len(path) > 1 && path[0] == '~' && os.IsPathSeparator(path[1]) }

// cutHome returns the home folder and the rest of a path that starts with "~/", which an
// env file leaves as it is. Any other path is all rest.
func cutHome(path string) (home, rest string, err error) {
	if !inHome(path) {
		return "", path, nil
	}
	home, err = os.UserHomeDir()
	return home, path[1:], err
}

// Unescape decodes %XX. Text that is not validly escaped, such as "100%", is
// taken as it stands.
func Unescape(s string) string {
	if decoded, err := url.PathUnescape(s); err == nil {
		return decoded
	}
	return s
}
