// Package format turns records into lines.
//
// The formats share the walk over a record's attrs, and differ in how they write one
// key and its value. Plain JSON and text are written in that one pass. Every other
// format has a plan, which arranges the line after the walk.
package format

import (
	"cmp"
	"log/slog"
	"slices"

	"github.com/slogway/slogway/internal/level"
	"github.com/slogway/slogway/internal/stack"
	"github.com/slogway/slogway/internal/value"
)

// A Syntax is the notation in which lines are written.
type Syntax uint8

// The syntaxes.
const (
	JSON Syntax = iota
	Text
	Pretty
	CSV
	Template
	Func // a LineFunc writes the line
)

// Config is what all encoders derived from one another have in common.
type Config struct {
	Syntax      Syntax
	plan        *plan // nil for plain JSON and text
	Color       bool  // for Pretty
	AddSource   bool
	ReplaceAttr func(groups []string, a slog.Attr) slog.Attr

	ownLevels levelTable[string] // see NameLevels
	callbacks *stack.Scope       // in which ReplaceAttr and a LineFunc run
}

// Forms returns the forms in which values are written.
func (c *Config) Forms() (forms value.Forms) {
	if c.ReplaceAttr != nil {
		forms = value.ToPrinter
	}
	switch {
	case c.attrsInJSON():
		return forms | value.AsJSON
	case c.Syntax == Func:
		return forms | value.AsUnknown
	case c.collects():
		return forms | value.AsUnknown | value.AsText
	}
	return forms | value.AsText
}

// CallsBack reports whether encoding calls a function from the options.
func (c *Config) CallsBack() bool { return c.ReplaceAttr != nil || c.collects() }

// Plain reports whether lines are JSON or text, written in one pass with no ReplaceAttr.
func (c *Config) Plain() bool { return c.plan == nil && c.ReplaceAttr == nil }

func (c *Config) attrsInJSON() bool { return c.Syntax == JSON || c.Syntax == CSV }

// An Encoder is a format with the attrs and groups bound to it. It is never
// changed once made.
type Encoder struct {
	*Config
	bound     []byte      // the latest bound attrs, encoded
	earlier   *boundChunk // those before them
	groups    []string    // from WithGroup
	opened    int         // how many of groups are open at the end of bound
	extracted *extracted  // the bound attrs that the plan writes elsewhere
}

// A boundChunk is encoded attrs that Encoders share, so that a long chain of WithAttrs calls
// does not copy them each time.
type boundChunk struct {
	earlier *boundChunk
	text    []byte
	size    int // of text and of all earlier chunks
}

// chunkSize is the size from which bound attrs become a chunk.
const chunkSize = 512

func (c *boundChunk) total() int {
	if c == nil {
		return 0
	}
	return c.size
}

func (c *boundChunk) appendTo(b []byte) []byte {
	start := len(b)
	b = slices.Grow(b, c.size)[:start+c.size]
	for ; c != nil; c = c.earlier {
		copy(b[start+c.size-len(c.text):], c.text)
	}
	return b
}

// NewEncoder returns an Encoder to which nothing is bound.
func NewEncoder(c Config) Encoder {
	c.callbacks = new(stack.Scope)
	return Encoder{Config: &c}
}

// A Buffer collects lines, and holds the scratch space for encoding them. The zero
// value is ready for use.
type Buffer struct {
	B []byte

	// Leave, if not nil, is called before encoding first runs the program's code, such
	// as a LogValue method, and Left is then set. This is reliable only if the Config
	// is Plain.
	Leave func()
	Left  bool

	*Config
	groups []string // the groups that enclose the next attr
	// opened counts the groups whose brace has been written. In JSON a group is opened
	// only at its first member, so an empty group is omitted.
	opened  int
	builtin bool // a built-in field is being written, outside all groups
	depth   int  // how deeply calls of attr are nested
	tooDeep bool // the groups from ReplaceAttr exceed value.MaxDepth
	clock   clock

	// The rest is used only with a plan.
	extracted extracted
	inCell    bool   // the value being written is for a cell
	rest      []byte // the attrs that no field has selected, encoded
	scratch   []byte
	keys      keyScanner
	tint      *colorizer
	attrTint  value.Tint // of the attr being written
}

// Size returns the bytes that the bound attrs add to each line.
func (e *Encoder) Size() int { return e.earlier.total() + len(e.bound) + e.extracted.size() }

// Grouped reports whether the attrs of a record go inside a group.
func (e *Encoder) Grouped() bool { return len(e.groups) > 0 }

// WithGroup returns an Encoder that puts later attrs in a group.
func (e *Encoder) WithGroup(name string) Encoder {
	if e.plan != nil && !e.Grouped() {
		name = e.plan.avoidReserved(name)
	}
	next := *e
	next.groups = append(slices.Clip(e.groups), name)
	return next
}

// WithChannelKey returns an Encoder that takes the attr with the given key for the channel,
// or no attr if the key is "".
func (e *Encoder) WithChannelKey(key string) Encoder {
	next := *e
	if e.plan != nil {
		config := *e.Config
		config.plan = e.plan.withChannelKey(key)
		next.Config = &config
	}
	return next
}

// WithAttrs returns an Encoder that adds attrs to each line. It uses the spare
// capacity of b.
func (e *Encoder) WithAttrs(b *Buffer, attrs []slog.Attr) Encoder {
	if e.plan != nil {
		if !e.plan.readsAttrs() {
			return *e
		}
		b.extracted.set(e.extracted, e.plan.cells)
	}
	start := len(b.B)
	b.Config = e.Config
	next := *e
	if len(e.bound) >= chunkSize {
		next.earlier, next.bound = &boundChunk{e.earlier, e.bound, e.earlier.total() + len(e.bound)}, nil
	}
	b.resumeAfterChunks(&next)
	for i := range attrs {
		b.attr(attrs[i].Key, attrs[i].Value)
	}
	next.bound, next.opened = slices.Clone(b.B[start:]), b.opened
	b.B = b.B[:start]
	if e.plan != nil {
		next.extracted = b.snapshotExtracted(e.extracted)
	}
	return next
}

// Append adds the line for r to b.
//
// Every field is written with a separator before it. The first separator is replaced or
// removed at the end, when it is known which field comes first.
func (e *Encoder) Append(b *Buffer, r *slog.Record) {
	if b.Config != e.Config {
		b.Config = e.Config
	}
	if e.Syntax == JSON && e.Plain() {
		b.jsonLine(e, r)
		return
	}
	start := len(b.B)
	b.groups, b.opened = b.groups[:0], 0
	switch {
	case e.plan != nil:
		b.plannedLine(e, r)
		return
	case e.ReplaceAttr != nil:
		b.replacedHead(r)
	default:
		b.textHead(r)
	}

	b.resume(e)
	for attrs, more := value.Attrs(r); len(attrs) > 0; attrs, more = more, nil {
		for i := range attrs {
			b.attr(attrs[i].Key, attrs[i].Value)
		}
	}

	if e.Syntax == JSON {
		b.endJSON(start)
	} else if len(b.B) > start && b.B[start] == ' ' {
		b.B = slices.Delete(b.B, start, start+1)
	}
	b.B = append(b.B, '\n')
}

// resume writes the bound attrs of e, and continues inside the groups of e.
func (b *Buffer) resume(e *Encoder) {
	if e.earlier != nil {
		b.B = e.earlier.appendTo(b.B)
	}
	b.resumeAfterChunks(e)
}

func (b *Buffer) resumeAfterChunks(e *Encoder) {
	b.groups, b.opened = b.groups[:0], e.opened
	if len(e.bound) > 0 {
		b.B = append(b.B, e.bound...)
	}
	if len(e.groups) > 0 {
		b.groups = append(b.groups, e.groups...)
	}
}

// builtinAttrs are the built-in fields of a record, as ReplaceAttr returned them. They
// are indexed by fieldKind, which is also the order in which they are written.
type builtinAttrs [messageField + 1]slog.Attr

func (b *Buffer) replaceBuiltins(r *slog.Record, withSource bool) (h builtinAttrs) {
	b.builtin = true
	if !r.Time.IsZero() {
		h[timeField] = b.replace(slog.Time(slog.TimeKey, r.Time))
	}
	h[levelField] = b.replace(slog.Any(slog.LevelKey, r.Level))
	if withSource {
		src := sourceOf(r.PC).Source // a copy, which ReplaceAttr may edit
		h[sourceField] = b.replace(slog.Any(slog.SourceKey, &src))
	}
	h[messageField] = b.replace(slog.String(slog.MessageKey, r.Message))
	b.builtin = false
	return h
}

func (b *Buffer) replacedHead(r *slog.Record) {
	h := b.replaceBuiltins(r, b.AddSource)
	if l, ok := levelIn(h[levelField].Value); ok {
		h[levelField].Value = slog.StringValue(cmp.Or(b.ownName(l), level.Name(l)))
	}
	b.builtin = true
	for _, a := range h {
		b.write(a.Key, a.Value, a.Value.Kind())
	}
	b.builtin = false
}

func levelIn(v slog.Value) (l slog.Level, ok bool) {
	if v.Kind() == slog.KindAny {
		l, ok = v.Any().(slog.Level)
	}
	return l, ok
}

// attr resolves an attr, passes it through ReplaceAttr and writes it.
func (b *Buffer) attr(key string, v slog.Value) {
	kind := v.Kind()
	if value.IsScalar(kind) {
		if b.Plain() { // a shortcut past write
			if b.Syntax == JSON {
				b.jsonField(key, v, kind)
			} else {
				b.textField(key, v, kind)
			}
			return
		}
	} else if b.depth == 0 { // a group's members were resolved with the group
		if b.Leave != nil && !b.Left {
			b.Left = true
			b.Leave()
		}
		if kind != slog.KindAny {
			v = b.resolve(v)
			kind = v.Kind()
		}
	}
	outer := b.attrTint
	if kind == slog.KindLogValuer {
		v, kind = b.takeTint(v)
	}
	if b.ReplaceAttr != nil && kind != slog.KindGroup {
		replaced := b.replace(slog.Attr{Key: key, Value: v})
		key, v, kind = replaced.Key, replaced.Value, replaced.Value.Kind()
		if kind == slog.KindLogValuer {
			v, kind = b.takeTint(v)
		}
	}
	if b.plan != nil {
		b.place(key, v, kind)
	} else {
		b.write(key, v, kind)
	}
	b.attrTint = outer
}

// replace returns the resolved result of ReplaceAttr for a. If ReplaceAttr panics, the
// value becomes a marker that says so.
func (b *Buffer) replace(a slog.Attr) slog.Attr {
	if b.ReplaceAttr == nil {
		return a
	}
	var groups []string
	if !b.builtin {
		groups = slices.Clip(b.groups)
	}
	given := a.Value
	var thawed bool
	a.Value, thawed = value.Thaw(given)
	if marker := value.Call(b.callbacks, func() { a = b.ReplaceAttr(groups, a) }); marker != "" {
		a.Value = slog.StringValue(marker)
	}
	if a.Value = b.resolve(a.Value); thawed {
		a.Value = value.Refreeze(a.Value, given)
	}
	return a
}

// write writes a resolved value of the given kind.
func (b *Buffer) write(key string, v slog.Value, kind slog.Kind) {
	switch kind {
	case slog.KindGroup:
		b.group(key, v.Group())
		return
	case slog.KindAny:
		switch x := v.Any().(type) {
		case nil:
			if key == "" {
				return // the zero Attr
			}
		case *slog.Source:
			b.source(key, x)
			return
		}
	}
	switch b.Syntax {
	case JSON, CSV:
		b.jsonField(key, v, kind)
	case Text, Template:
		b.textField(key, v, kind)
	default:
		if b.collects() {
			b.collect(key, v)
		} else {
			b.prettyField(key, v, b.attrTint)
		}
	}
}

func (b *Buffer) group(key string, members []slog.Attr) {
	if b.depth > value.MaxDepth {
		b.tooDeep = true
		b.write(key, slog.StringValue(value.TooDeep), slog.KindString)
		return
	}
	outer := len(b.groups)
	if key != "" {
		b.groups = append(b.groups, key)
	}
	b.depth++
	for i := 0; i < len(members) && !b.tooDeep; i++ {
		b.attr(members[i].Key, members[i].Value)
	}
	b.depth--
	b.tooDeep = b.tooDeep && b.depth > 0
	b.groups = b.groups[:outer]
	if b.opened > outer {
		b.B = append(b.B, '}')
		b.opened = outer
	}
}
