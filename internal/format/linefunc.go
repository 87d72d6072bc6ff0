package format

import (
	"bytes"
	"log/slog"
	"slices"
	"time"

	"github.com/slogway/slogway/internal/value"
)

// A LineFunc formats a whole record. It is the underlying type of handler.Formatter.
type LineFunc = func(b []byte, channel string, r slog.Record) []byte

// NewFunc returns the format whose lines f writes.
func NewFunc(f LineFunc) Config {
	p := channelAndAttrs()
	p.lineFunc = f
	return Config{Syntax: Func, plan: p}
}

func channelAndAttrs() *plan {
	return newPlan(field{kind: channelField, text: value.ChannelKey}, field{kind: attrsField})
}

// channel returns the channel of the record. The plan must be from channelAndAttrs.
func (b *Buffer) channel() string { return string(b.extracted.cells[0].text) }

// A leafAttr is an attr that is not a group, with the groups that enclose it.
type leafAttr struct {
	slog.Attr
	groups []string
	tint   value.Tint
}

// collects reports whether attrs are kept unencoded, for a LineFunc.
func (c *Config) collects() bool {
	return c.Syntax == Func || c.Syntax == Pretty && len(c.plan.pretty.channels) > 0
}

func (b *Buffer) collect(key string, v slog.Value) {
	b.extracted.leaves = append(b.extracted.leaves, leafAttr{slog.Attr{Key: key, Value: v}, slices.Clone(b.groups), b.attrTint})
}

// nest rebuilds the groups around leaves, and passes each resulting attr to add. The
// first depth groups, which all the leaves share, are left out.
func nest(leaves []leafAttr, depth int, add func(slog.Attr)) {
	for len(leaves) > 0 {
		first, n := leaves[0], 1
		if len(first.groups) > depth {
			name := first.groups[depth]
			for n < len(leaves) && len(leaves[n].groups) > depth && leaves[n].groups[depth] == name {
				n++
			}
			var members []slog.Attr
			nest(leaves[:n], depth+1, func(a slog.Attr) { members = append(members, a) })
			first.Attr = slog.Attr{Key: name, Value: slog.GroupValue(members...)}
		} else if first.Value.Kind() == slog.KindAny && !value.Prints(first.Value.Any()) {
			first.Value = slog.StringValue(value.TooDeep) // fmt would overflow the stack
		}
		add(first.Attr)
		leaves = leaves[n:]
	}
}

// funcLine writes the line that f returns for the record. If f panics, the record is
// written in the text format instead.
func (b *Buffer) funcLine(f LineFunc, h *builtins) {
	r := slog.NewRecord(h.time, h.level, h.message, h.pc)
	if h.overridden[timeField] {
		r.Time = time.Time{}
	}
	if h.overridden[messageField] {
		r.Message = overrideText(h.overrides[messageField])
	}
	nest(b.extracted.leaves, 0, func(a slog.Attr) { r.AddAttrs(a) })

	var text []byte
	channel := b.channel()
	b.scratch = slices.Grow(b.scratch[:0], 1024)
	if marker := value.Call(b.callbacks, func() { text = f(b.scratch, channel, r) }); marker != "" {
		text = b.fallbackLine(&r, channel, marker)
	}
	b.B = appendSanitized(b.B, bytes.TrimSuffix(bytes.TrimSuffix(text, []byte{'\n'}), []byte{'\r'}), false)
}

// fallbackLine returns r in the text format, with the marker of a LineFunc's panic.
func (b *Buffer) fallbackLine(r *slog.Record, channel, marker string) []byte {
	plain := Buffer{Config: &Config{Syntax: Text}}
	plain.textHead(r)
	if channel != "" {
		plain.attr(b.plan.selectors[0].key, slog.StringValue(channel))
	}
	for _, leaf := range b.extracted.leaves {
		plain.groups = leaf.groups
		plain.attr(leaf.Key, leaf.Value)
	}
	plain.groups = nil
	plain.attr("formatter", slog.StringValue(marker))
	return plain.B[1:]
}

// overrideText returns the text of a built-in field that ReplaceAttr has overridden, or
// "" if it removed the field.
func overrideText(a slog.Attr) string {
	if a.Key == "" {
		return ""
	}
	if value.IsScalar(a.Value.Kind()) {
		return a.Value.String()
	}
	text, _ := value.Text(a.Value.Any())
	return text
}
