package format

import (
	"log/slog"
	"strconv"

	"github.com/slogway/slogway/internal/level"
	"github.com/slogway/slogway/internal/value"
)

// jsonLine is Append for plain JSON, the format that has to be fast.
func (b *Buffer) jsonLine(e *Encoder, r *slog.Record) {
	out, start := b.B, len(b.B)
	if !r.Time.IsZero() {
		out = append(out, `,"time":"`...)
		out = append(b.clock.appendNano(out, r.Time), '"')
	}
	if r.Level == slog.LevelInfo {
		out = append(out, `,"level":"INFO"`...)
	} else {
		out = append(out, `,"level":"`...)
		out = append(append(out, level.Name(r.Level)...), '"')
	}
	if b.AddSource {
		out = append(out, sourceOf(r.PC).json...)
	}
	b.B = appendJSONString(append(out, `,"msg"`...), ':', r.Message)
	b.resume(e)
	for attrs, more := value.Attrs(r); len(attrs) > 0; attrs, more = more, nil {
		for i := range attrs {
			b.jsonAttr(attrs[i].Key, attrs[i].Value)
		}
	}
	b.B[start] = '{'
	for range b.opened {
		b.B = append(b.B, '}')
	}
	b.B = append(b.B, '}', '\n')
}

// jsonAttr is attr for plain JSON. It writes the most common kinds of value straight
// into the spare capacity of b.B.
func (b *Buffer) jsonAttr(key string, v slog.Value) {
	kind, n := v.Kind(), len(b.B)
	if cap(b.B)-n < 2*len(window{}) || b.opened < len(b.groups) {
		b.attr(key, v)
		return
	}
	room := (*[2 * len(window{})]byte)(b.B[n:cap(b.B)])
	if !putShort((*window)(room[:]), key) {
		b.attr(key, v)
		return
	}
	at := len(key)&(2*maxShort-1) + 3
	d := (*window)(room[at:])
	room[0], d[0], n = ',', ':', n+at+1
	switch kind {
	case slog.KindString:
		if s := v.String(); putShort(d, s) {
			b.B = b.B[:n+len(s)+2]
		} else {
			b.B = appendLong(b.B[:n-1], ':', s)
		}
	case slog.KindInt64:
		b.B = appendInt(b.B[:n], v.Int64())
	case slog.KindDuration:
		b.B = appendInt(b.B[:n], int64(v.Duration()))
	case slog.KindBool:
		if v.Bool() {
			b.B = b.B[:n+copy(d[1:], "true")]
		} else {
			b.B = b.B[:n+copy(d[1:], "false")]
		}
	case slog.KindGroup:
		if start := len(b.B); key == "" || !b.jsonMembers(n, v.Group(), 1) {
			b.B = b.B[:start]
			b.attr(key, v)
		}
	case slog.KindAny:
		x := v.Any()
		if out, ok := appendPlain(b.B[:n], x); ok {
			b.B = out
		} else if text, ok := value.FixedError(x); ok {
			b.B = appendJSONString(b.B[:n-1], ':', text)
		} else {
			b.attr(key, v)
		}
	default:
		b.attr(key, v)
	}
}

// jsonMembers writes a group as an object at b.B[at:]. It returns false if the group
// needs the general walk, because it may be empty, be too large or run the program's
// code.
func (b *Buffer) jsonMembers(at int, members []slog.Attr, depth int) bool {
	const maxDepth, maxMembers = 4, 32
	if len(members) == 0 || len(members) > maxMembers || depth > maxDepth {
		return false
	}
	b.B = b.B[:at]
	for i := range members {
		switch a, kind := &members[i], members[i].Value.Kind(); {
		case value.IsScalar(kind):
			b.jsonAttr(a.Key, a.Value)
		case kind == slog.KindGroup && a.Key != "":
			if b.B = append(appendJSONString(b.B, ',', a.Key), ':'); !b.jsonMembers(len(b.B), a.Value.Group(), depth+1) {
				return false
			}
		default:
			return false
		}
	}
	b.B[at] = '{'
	b.B = append(b.B, '}')
	return true
}

// endJSON closes the open groups and the line that began at start.
func (b *Buffer) endJSON(start int) {
	if len(b.B) == start {
		b.B = append(b.B, 0)
	}
	b.B[start] = '{'
	for range b.opened + 1 {
		b.B = append(b.B, '}')
	}
}

func (b *Buffer) jsonField(key string, v slog.Value, kind slog.Kind) {
	out, before := b.B, byte(',')
	for ; b.opened < len(b.groups); b.opened++ {
		out, before = append(appendJSONString(out, before, b.groups[b.opened]), ':'), '{'
	}
	out = appendJSONString(out, before, key)
	if kind == slog.KindString {
		b.B = appendJSONString(out, ':', v.String())
		return
	}

	out = append(out, ':')
	switch kind {
	case slog.KindInt64:
		out = appendInt(out, v.Int64())
	case slog.KindDuration:
		out = appendInt(out, int64(v.Duration()))
	case slog.KindUint64:
		out = strconv.AppendUint(out, v.Uint64(), 10)
	case slog.KindBool:
		out = strconv.AppendBool(out, v.Bool())
	case slog.KindTime:
		out = append(b.clock.appendNano(append(out, '"'), v.Time()), '"')
	case slog.KindFloat64:
		if name := value.NonFinite(v.Float64()); name != "" {
			out = appendJSONString(out[:len(out)-1], ':', name)
		} else {
			out = appendJSONFloat(out, v.Float64(), 64)
		}
	default:
		start := len(out)
		if plain, ok := appendPlain(out, v.Any()); ok {
			out = plain
		} else if marshaled, text, ok := value.AppendJSON(out, v.Any()); ok {
			out = escapeUnsafe(marshaled, start)
		} else {
			out = appendJSONString(out[:start-1], ':', text)
		}
	}
	b.B = out
}
