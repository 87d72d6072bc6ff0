package format

import (
	"cmp"
	"log/slog"
	"strings"
	"time"

	"github.com/slogway/slogway/internal/value"
)

// A plan says where in a line the parts of a record go. It is never changed once made.
//
// A record is written in two steps. The walk over its attrs puts those that a field
// selects into cells, and encodes the rest. Then the fields are written in order.
type plan struct {
	fields    []field
	selectors []selector
	special   keySet // holds every key that is selected or reserved
	cells     int
	attrs     bool              // some field writes the attrs that are not selected
	source    bool              // some field needs the source
	renamed   map[string]string // by reserved key
	start     time.Time         // the origin of elapsed times

	unique   bool           // for JSON
	header   []byte         // for CSV
	tail     string         // for Template: the text after the last field
	pretty   *prettyOptions // for Pretty
	lineFunc LineFunc       // for Func
}

// A selector sends the attr with a given dotted key to a cell.
type selector struct {
	key     string
	cell    int
	channel bool // only a string value is selected
}

func newPlan(fields ...field) *plan {
	p := &plan{fields: fields, renamed: map[string]string{}, start: time.Now()}
	for i := range fields {
		switch f := &fields[i]; f.kind {
		case attrsField:
			p.attrs = true
		case sourceField, fileField, lineField, functionField:
			p.source = true
		case channelField, attrField:
			f.cell = p.cellFor(f.text, f.kind == channelField)
		}
	}
	return p
}

func (p *plan) cellFor(key string, channel bool) int {
	for _, s := range p.selectors {
		if s.key == key && s.channel == channel {
			return s.cell
		}
	}
	p.addSelector(selector{key, p.cells, channel})
	p.cells++
	return p.cells - 1
}

func (p *plan) addSelector(s selector) {
	p.selectors = append(p.selectors, s)
	for key, more := s.key, true; more; _, key, more = strings.Cut(key, ".") {
		p.special.add(key) // each dot may end the name of a group
	}
}

// withChannelKey returns a copy of p that selects the channel by another key.
func (p *plan) withChannelKey(key string) *plan {
	next := *p
	next.selectors = nil
	for _, s := range p.selectors {
		if s.channel {
			s.key = key
		}
		next.addSelector(s)
	}
	return &next
}

// reserve gives top-level attrs with these keys another key, so that they are not
// mistaken for fields.
func (p *plan) reserve(keys ...string) {
	for _, key := range keys {
		p.renamed[key] = value.RenamedPrefix + key
		p.special.add(key)
	}
}

// avoidReserved returns the key under which a top-level attr is written.
func (p *plan) avoidReserved(key string) string { return cmp.Or(p.renamed[key], key) }

func (p *plan) readsAttrs() bool { return p.attrs || p.cells > 0 }

// plannedLine is Append for a format that has a plan.
func (b *Buffer) plannedLine(e *Encoder, r *slog.Record) {
	p := e.plan
	var h builtins
	b.readBuiltins(&h, r)

	if b.rest = b.rest[:0]; p.readsAttrs() {
		start := len(b.B)
		b.extracted.set(e.extracted, p.cells)
		b.resume(e)
		for _, name := range e.groups {
			b.extracted.noteKey(name)
		}
		direct := e.attrsInJSON() && e.ReplaceAttr == nil && p.attrs
		for attrs, more := value.Attrs(r); len(attrs) > 0; attrs, more = more, nil {
			for i := range attrs {
				a := &attrs[i]
				// This is special.has and noteKey, with the key hashed once.
				if word, bit := bitOf(a.Key); direct && p.special[word]&bit == 0 && b.hasShortcut(a.Value.Kind()) {
					b.extracted.mayRepeat = b.extracted.mayRepeat || b.extracted.keys[word]&bit != 0
					b.extracted.keys[word] |= bit
					b.jsonAttr(a.Key, a.Value) // a shortcut past attr
				} else {
					b.attr(a.Key, a.Value)
				}
			}
		}
		for range b.opened {
			b.B = append(b.B, '}')
		}
		b.rest, b.B = append(b.rest, b.B[start:]...), b.B[:start]
		b.groups, b.opened = b.groups[:0], 0
	}

	switch e.Syntax {
	case JSON:
		b.shapedLine(&h)
	case CSV:
		b.csvLine(&h)
	case Template:
		b.templateLine(&h)
	case Pretty:
		b.prettyLine(&h)
	default:
		b.funcLine(p.lineFunc, &h)
	}
	b.B = append(b.B, '\n')
	b.release()
}

// hasShortcut reports whether jsonAttr usually writes such a value itself. If it leaves it to attr,
// the key is noted twice, which costs a needless search for repeated keys.
func (b *Buffer) hasShortcut(kind slog.Kind) bool {
	return (kind == slog.KindString || kind == slog.KindInt64 || kind == slog.KindDuration || kind == slog.KindBool) && b.opened == len(b.groups)
}

// place writes a resolved attr, or stores it in the cell of the field that selects it.
func (b *Buffer) place(key string, v slog.Value, kind slog.Kind) {
	if b.builtin {
		b.write(key, v, kind)
		return
	}
	if b.plan.special.has(key) {
		if b.fillCells(key, v, kind) {
			return
		}
		if len(b.groups) == 0 {
			key = b.plan.avoidReserved(key)
		}
	}
	if !b.plan.attrs && !b.inCell && kind != slog.KindGroup { // a group's member may be selected
		return
	}
	start := len(b.B)
	b.extracted.noteKey(key)
	b.write(key, v, kind)
	if kind == slog.KindAny && len(b.B) > start && strings.IndexByte("]}", b.B[len(b.B)-1]) >= 0 {
		b.extracted.mayRepeat = true // marshaled JSON may repeat keys too
	}
}

// fillCells gives an attr to the fields that select it, and reports whether there are any.
// A JSON shape never selects a group.
func (b *Buffer) fillCells(key string, v slog.Value, kind slog.Kind) (selected bool) {
	if b.Syntax == JSON && kind == slog.KindGroup {
		return false
	}
	for _, s := range b.plan.selectors {
		if isPath(s.key, b.groups, key) && (!s.channel || kind == slog.KindString) {
			b.fill(&b.extracted.cells[s.cell], key, v)
			selected = true
		}
	}
	return selected
}

func (b *Buffer) fill(c *cell, key string, v slog.Value) {
	start, outer := len(b.B), b.inCell
	b.inCell = true
	if kind := b.bare(key, v); kind != absent {
		c.text, c.kind = append(c.text[:0], b.B[start:]...), kind
	}
	b.B, b.inCell = b.B[:start], outer
}

// isPath reports whether path equals groups and key joined by dots.
func isPath(path string, groups []string, key string) bool {
	for _, g := range groups {
		if !strings.HasPrefix(path, g) || !strings.HasPrefix(path[len(g):], ".") {
			return false
		}
		path = path[len(g)+1:]
	}
	return path == key && key != ""
}

// maxIdle is the most bytes of scratch space that are kept between records.
const maxIdle = 64 << 10

// release drops the references to logged values, and any scratch space that has grown
// beyond maxIdle.
func (b *Buffer) release() {
	if len(b.extracted.leaves) > 0 {
		clear(b.extracted.leaves)
	}
	if max(cap(b.rest), cap(b.scratch), b.extracted.size(), cap(b.extracted.leaves)*value.AttrSize) > maxIdle {
		b.rest, b.scratch, b.extracted, b.keys = nil, nil, extracted{}, keyScanner{}
	}
}
