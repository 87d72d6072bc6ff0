package format

import (
	"fmt"
	"log/slog"
	"strings"
	"unicode/utf8"

	"github.com/lmittmann/tint"

	"github.com/slogway/slogway/internal/input"
	"github.com/slogway/slogway/internal/level"
	"github.com/slogway/slogway/internal/value"
)

// The colours are mid-tones from the fixed part of the 256-colour palette. The first 16
// depend on the theme, and some of them are unreadable on white or on black.
const (
	errorColor   = 167
	channelColor = 31
)

var levelColors = map[slog.Level]uint8{
	level.Trace: 244, slog.LevelDebug: 69, slog.LevelInfo: 34, slog.LevelWarn: 172, slog.LevelError: 196, level.Fatal: 201,
}

// Continuation lines start with indent. A record's first line never does, so logged
// text cannot pass for a new record.
const (
	indent = "    "
	gutter = indent + "│"
)

// prettyOptions are the parsed options of the pretty format.
type prettyOptions struct {
	time            timeFormat
	noTime, elapsed bool
	colors          levelTable[uint8]
	channels        map[string]LineFunc // by folded name
}

// NewPretty returns the pretty format with the options of a handler.Style.
func NewPretty(time string, colors map[slog.Level]uint8, channels map[string]LineFunc) (Config, error) {
	opts := &prettyOptions{colors: newLevelTable(levelColors, colors), channels: map[string]LineFunc{}}
	switch time = trim(time); strings.ToLower(time) {
	case "none":
		opts.noTime = true
	case "elapsed":
		opts.elapsed = true
	default:
		var err error
		if opts.time, err = parseTime(time, timeFormat{layout: "15:04:05.000"}); err != nil {
			return Config{}, fmt.Errorf("handler: style: %w", err)
		}
	}
	for name, f := range channels {
		if _, taken := opts.channels[fold(name)]; taken {
			return Config{}, fmt.Errorf("handler: style: channel %q is given twice", fold(name))
		}
		opts.channels[fold(name)] = f
	}
	p := channelAndAttrs()
	p.pretty = opts
	return Config{Syntax: Pretty, plan: p}, nil
}

// fold normalizes the name of a channel, so that names which a spec treats as the same
// channel are equal.
func fold(channel string) string { return strings.Map(input.Fold, channel) }

// lineFuncFor returns the LineFunc of a channel or of its nearest ancestor, or nil.
func (opts *prettyOptions) lineFuncFor(channel []byte) LineFunc {
	if len(opts.channels) == 0 {
		return nil
	}
	for name := fold(string(channel)); ; {
		f, ok := opts.channels[name]
		i := strings.LastIndexByte(name, ':')
		if ok || i <= 0 {
			return f
		}
		name = name[:i]
	}
}

func (b *Buffer) prettyLine(h *builtins) {
	start, channel := len(b.B), b.extracted.cells[0].text
	space := func() {
		if len(b.B) > start {
			b.B = append(b.B, ' ')
		}
	}
	b.prettyHead(h, channel)

	var more string // the lines of the message after its first
	if f := b.plan.pretty.lineFuncFor(channel); f != nil {
		space()
		b.funcLine(f, h)
	} else {
		message := h.message
		if h.overridden[messageField] {
			message = overrideText(h.overrides[messageField])
		}
		if spansLines(message) {
			message, more, _ = strings.Cut(message, "\n")
			message = strings.TrimSuffix(message, "\r")
		}
		if message != "" {
			space()
			b.B = value.AppendPrintable(b.B, message)
		}
		b.B = append(b.B, b.rest...)
		for _, leaf := range b.extracted.leaves { // collected in case the channel had a LineFunc
			b.groups = append(b.groups[:0], leaf.groups...)
			b.prettyField(leaf.Key, leaf.Value, leaf.tint)
		}
	}
	if source := prettySource(h); source.Key != "" {
		space()
		b.B = b.appendWords(b.B, words{faint: source})
	}
	// A line can start with a space if the time layout does, or if ReplaceAttr has
	// removed the built-in fields.
	if len(b.B) > start && b.B[start] == ' ' {
		b.B = append(b.B[:start], strings.TrimLeft(string(b.B[start:]), " ")...)
	}
	b.B = append(b.appendBlock(b.B, more, false), b.extracted.below...)
}

// prettyHead writes the time, the level and the channel.
func (b *Buffer) prettyHead(h *builtins, channel []byte) {
	opts := b.plan.pretty
	head := func(time slog.Attr, channel string) words {
		w := words{faint: time, first: b.prettyLevel(h)}
		if channel != "" {
			w.second = tint.Attr(channelColor, wordOf("["+channel+"]"))
		}
		return w
	}
	if opts.noTime || opts.elapsed || h.time.IsZero() || h.overridden[timeField] || h.overridden[levelField] {
		b.B = b.appendWords(b.B, head(b.prettyTime(h), string(channel)))
		return
	}

	const maxHeads = 256
	heads, look := b.colorizer().heads, headLook{b.Config, h.level, len(channel) > 0}
	s := heads[look]
	if s == nil {
		if len(heads) == maxHeads {
			clear(heads)
		}
		var name string
		if look.hasChannel {
			name = placeholder
		}
		made := stencilOf(b.appendWords(nil, head(wordOf(placeholder), name)))
		s, heads[look] = &made, &made
	}
	b.B = append(b.B, s[0]...)
	start := len(b.B)
	if b.B, _ = b.appendTime(b.B, h.time, &opts.time); len(b.B) == start { // as ".999" is at a whole second
		b.B = b.appendWords(b.B[:start-len(s[0])], head(slog.Attr{}, string(channel)))
		return
	}
	b.printableFrom(start)
	b.B = append(b.B, s[1]...)
	start = len(b.B)
	b.B = append(b.B, channel...)
	b.printableFrom(start)
	b.B = append(b.B, s[2]...)
}

func (b *Buffer) prettyTime(h *builtins) slog.Attr {
	switch opts := b.plan.pretty; {
	case opts.noTime:
		return slog.Attr{}
	case h.overridden[timeField]:
		return wordOf(overrideText(h.overrides[timeField]))
	case h.time.IsZero():
		return slog.Attr{}
	case opts.elapsed:
		return wordOf(fmt.Sprintf("%08.3fs", h.time.Sub(b.plan.start).Seconds()))
	default:
		b.scratch, _ = b.appendTime(b.scratch[:0], h.time, &opts.time)
		return wordOf(string(b.scratch))
	}
}

func (b *Buffer) prettyLevel(h *builtins) slog.Attr {
	a := slog.Any(slog.LevelKey, h.level) // tint has short names for slog's levels
	switch {
	case h.overridden[levelField]:
		a = wordOf(overrideText(h.overrides[levelField]))
	case b.ownName(h.level) != "":
		a = wordOf(b.ownName(h.level))
	case h.level == level.Trace:
		a = wordOf("TRC")
	case h.level == level.Fatal:
		a = wordOf("FTL")
	}
	return tint.Attr(b.plan.pretty.colors.at(h.level), a)
}

func prettySource(h *builtins) slog.Attr {
	switch {
	case h.source != nil && h.source.File != "":
		file := string(value.AppendPrintable(nil, h.source.File))
		return slog.Any(slog.SourceKey, &slog.Source{File: file, Line: h.source.Line})
	case h.source == nil && h.overridden[sourceField]:
		return wordOf(overrideText(h.overrides[sourceField]))
	}
	return slog.Attr{}
}

// prettyField writes an attr. A value of several lines is saved to be written below the
// record's first line. An error that has no colour of its own is red.
func (b *Buffer) prettyField(key string, v slog.Value, color value.Tint) {
	key = b.dotted(key)
	isError, named := false, namesError(key)
	switch v.Kind() {
	case slog.KindTime:
		v = slog.StringValue(string(b.clock.appendMilli(nil, v.Time())))
	case slog.KindAny:
		text, _ := value.Text(v.Any())
		_, isError = v.Any().(error)
		v, named = slog.StringValue(text), named && v.Any() != nil
	}
	if !color.Set && (isError || named) {
		color = value.Tint{Code: errorColor, Set: true}
	}
	if v.Kind() != slog.KindString || !spansLines(v.String()) {
		b.B = b.appendAttr(b.B, key, v, color)
		return
	}

	title := words{faint: wordOf(indent + string(appendWord(nil, key)) + ":")}
	if color.Set {
		title = words{first: tint.Attr(color.Code, title.faint)}
	}
	below := b.appendWords(append(b.extracted.below, '\n'), title)
	b.extracted.below = b.appendBlock(below, v.String(), isError)
}

// namesError reports whether any segment of a dotted key is "err" or "error".
func namesError(key string) bool {
	if !strings.Contains(key, "err") {
		return false
	}
	for name := range strings.SplitSeq(key, ".") {
		if name == "err" || name == "error" {
			return true
		}
	}
	return false
}

// spansLines reports whether s is text with a line break that is not at its end.
func spansLines(s string) bool {
	return strings.IndexByte(s, '\n') >= 0 && strings.Contains(strings.TrimRight(s, "\r\n"), "\n") && utf8.ValidString(s)
}

// appendBlock appends each line of text on a new line, behind the gutter.
func (b *Buffer) appendBlock(out []byte, text string, isError bool) []byte {
	for line := range strings.Lines(text) {
		line = strings.TrimSuffix(strings.TrimSuffix(line, "\n"), "\r")
		w := words{faint: wordOf(gutter), first: wordOf(strings.ReplaceAll(line, "\t", indent))}
		if isError {
			w.first = tint.Attr(errorColor, w.first)
		}
		out = b.appendWords(append(out, '\n'), w)
	}
	return out
}
