package output

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/slogway/slogway/handler"
	"github.com/slogway/slogway/internal/input"
	"github.com/slogway/slogway/internal/level"
)

// People bring the words of other loggers. A word that can mean only one thing is taken,
// and any other gets a message with the right one.

var keywords = map[string]Kind{"split": Split, "stdout": Stdout, "stderr": Stderr, "auto": auto, "none": 0}

// keywordSynonyms are apart from keywords because a path such as "off site/app.log" may
// start with one.
var keywordSynonyms = map[string]Kind{"-": Stdout, "console": Split, "terminal": Split, "off": 0, "discard": 0}

// keyword returns the kind of output that target names, if it is one word.
func keyword(target string) (kind Kind, ok bool) {
	word := strings.ToLower(target)
	if kind, ok = keywords[word]; !ok {
		kind, ok = keywordSynonyms[word]
	}
	return kind, ok
}

// unknownOutput returns the error for a word that is neither a keyword nor a path.
func unknownOutput(word string) error {
	word = strings.ToLower(word)
	_, notLevel := level.Parse(word)
	near := input.Nearest(word, slices.Concat(slices.Sorted(maps.Keys(keywords)), []string{"console", "terminal", "discard"}))
	switch {
	case word == "both" || word == "all":
		return errors.New("list the console and the file with a comma between them, as in split,logs/app.log")
	case word == "file" || word == "files":
		return errors.New("a file needs its path, as in file:logs/app.log")
	case word == "null" || word == "false": // either may be how a config file spells "unset"
		return errors.New(`unknown output; for no output at all, write "none"`)
	case word == "out" || word == "err":
		near = "std" + word
	case word == "":
	case isDigits(strings.TrimLeft(word, ">&fd")):
		return errors.New("unknown output; a descriptor is written as in fd:3")
	case notLevel == nil:
		return errors.New("it is a level, which goes in LOG or LOG_LEVEL")
	case !strings.Contains(word, "{") && new(handler.Format).UnmarshalText([]byte(word)) == nil:
		return errors.New("it is a format, which goes in LOG_FORMAT, or after an output as in stdout?format=json")
	}
	if near != "" {
		return fmt.Errorf("unknown output; did you mean %q?", near)
	}
	return errors.New("unknown output; want split, stdout, stderr, auto, none, fd:3, file:PATH, a path or a URL")
}

func isDigits(s string) bool { return s != "" && strings.Trim(s, "0123456789") == "" }

// unknownScheme returns the error for a URL that no output takes.
func unknownScheme(scheme string) error {
	if near := input.Nearest(scheme, append([]string{"file"}, networkSchemes...)); near != "" {
		return fmt.Errorf("unknown scheme %q; did you mean %q?", scheme, near)
	}
	return fmt.Errorf("unknown scheme %q; want file, or with handler/ship one of %s", scheme, strings.Join(networkSchemes, ", "))
}

// fileSynonyms maps other loggers' names for the parameters of a file to ours. The keys
// are as squeeze returns them.
var fileSynonyms = map[string]string{
	"frequency": "every", "dateformat": "date", "datepattern": "date", "timezone": "tz", "extension": "ext",
	"maxsize": "size", "maxfilesize": "size", "maxbytes": "size", "maxage": "age",
	"count": "keep", "maxbackups": "keep", "backupcount": "keep", "backups": "keep",
	"gzip": "compress", "compression": "compress", "zippedarchive": "compress",
}

const (
	adviceToRoll  = "write every=daily to roll by time, or size=10m to roll by size"
	adviceToPrune = "write keep=7 to keep 7 files besides the active one, or age=7d to keep 7 days"
	adviceToCount = "loggers disagree on whether it counts the active file; " + adviceToPrune
)

// fileAdvice is for the names that mean different things to different loggers. The keys
// are as squeeze returns them.
var fileAdvice = map[string]string{
	"maxfiles": adviceToCount, "maxfile": adviceToCount, "retention": adviceToPrune, "maxdays": adviceToPrune,
	"rotate": adviceToRoll + "; " + adviceToPrune, "rotation": adviceToRoll, "interval": adviceToRoll, "period": adviceToRoll,
	"limit.count": "write keep=7, with own=true to prune only what this process wrote",
	"sync":        "write async=false to write before each call returns, or fsync=true to wait for the disk",
	"utc":         "write tz=UTC", "localtime": "write tz=local or tz=UTC",
}

// squeeze makes one spelling of max_size, max-size and maxsize.
var squeeze = strings.NewReplacer("_", "", "-", "").Replace

// ownName returns our name for a parameter of an output of the given kind.
func ownName(name string, kind Kind) string {
	if name == "level" {
		return "log"
	}
	if kind&File == 0 {
		return name
	}
	return cmp.Or(fileSynonyms[squeeze(name)], name)
}

// ownValue returns the value that our parameter needs in order to mean what the named one does.
func ownValue(name, value string) (string, error) {
	switch name = squeeze(name); {
	case !isNumber(value):
	case name == "maxbytes":
		value += "b"
	case name == "maxsize" || name == "maxfilesize":
		return "", errors.New("some loggers count it in bytes and some in megabytes; write a unit, as in size=100m")
	}
	return value, nil
}

// unknownParam returns the error for a name that an output of the given kind does not take.
// It does not show the value, which may be a secret.
func unknownParam(name string, kind Kind) error {
	known := paramsOf(kind)
	advice := Suggest(name, known, "this output")
	if kind&File != 0 {
		near := input.Nearest(squeeze(name), slices.Sorted(maps.Keys(fileSynonyms)))
		if near != "" && input.Nearest(name, known) == "" {
			advice = fmt.Sprintf("did you mean %q?", fileSynonyms[near])
		}
		advice = cmp.Or(fileAdvice[squeeze(name)], advice)
	}
	return fmt.Errorf("unknown parameter %q; %s", name, advice)
}

// Suggest returns the end of the message for an unknown parameter: the one of the known
// names that was probably meant, or else all that the output takes. It never repeats name.
func Suggest(name string, known []string, output string) string {
	if len(known) == 0 {
		return output + " takes none"
	}
	if near := input.Nearest(name, append(slices.Clip(known), "level")); near != "" {
		return fmt.Sprintf("did you mean %q?", near)
	}
	return output + " takes " + strings.Join(known, ", ")
}
