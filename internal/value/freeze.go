package value

import (
	"encoding"
	"log/slog"
	"reflect"
	"slices"
)

// Forms says in which ways a value will be written or shown. A value is never rendered
// in a form that nobody asks for, since that would run methods and read fields that the
// program does not expect its logger to touch.
type Forms uint8

// The forms.
const (
	AsJSON    Forms = 1 << iota // through encoding/json
	AsText                      // through fmt
	AsUnknown                   // in one of the two, by code that does not tell which
	ToHook                      // to a hook, which gets the original and may write it in any form
	ToPrinter                   // to a callback or rule of ours that gets the original, and may take its text
	ToForeign                   // to somebody else's handler, which cannot get the original back
)

// Readers describes the handlers that will read a value.
type Readers struct {
	Forms
	Redactors []*Redactor // those among them, parents first
}

// Unknown stands for handlers that are yet to be chosen.
func Unknown() Readers { return Readers{Forms: AsUnknown} }

// AttrSize is what an attr takes in a queue or a line, besides its strings.
const AttrSize = 40

// Freeze replaces the value of a with one that is written the same way, and that nothing
// the caller still holds can change. It returns the rough size of a in bytes.
//
// Plain data is copied and keeps its type. A value that has private state or that writes
// itself is replaced by a stand-in that holds its rendered forms. See [Thaw].
func (rs Readers) Freeze(a *slog.Attr) (size int) { return rs.freeze(a, true) }

// FreezeRecord returns a copy of r with frozen values, and its rough size in bytes.
func (rs Readers) FreezeRecord(r *slog.Record) (_ slog.Record, size int) {
	size = len(r.Message)
	frozen := MapAttrs(r, func(a slog.Attr) slog.Attr {
		size += rs.Freeze(&a)
		return a
	})
	return frozen, size
}

// Keep returns a in a state in which it can be bound to a handler later. It is like
// [Readers.Freeze], but leaves a value as it is if the stand-in might reach code that
// expects the caller's type, or if the forms to render are not known.
func (rs Readers) Keep(a slog.Attr) slog.Attr {
	rs.freeze(&a, rs.Forms&(AsUnknown|ToForeign) == 0)
	return a
}

// Bind is [Readers.Freeze] for an attr that is bound beneath a queue. slog's own handlers
// encode it at once, so they get the caller's type. Others may read it with each record.
func (rs Readers) Bind(a *slog.Attr) (size int) {
	return rs.freeze(a, rs.Forms&(AsUnknown|ToForeign) != ToForeign)
}

func (rs Readers) freeze(a *slog.Attr, render bool) (size int) {
	switch a.Value = Resolve(a.Value); a.Value.Kind() {
	case slog.KindString:
		size = len(a.Value.String())
	case slog.KindGroup:
		members := slices.Clone(a.Value.Group())
		for i := range members {
			size += rs.freeze(&members[i], render)
		}
		a.Value = slog.GroupValue(members...)
	case slog.KindAny:
		x, n, copied := copyOf(a.Value.Any())
		if !copied && render {
			s := rs.snapshot(x)
			x, n = s.standIn(), len(s.json)+len(s.text)
		}
		a.Value, size = slog.AnyValue(x), n
	}
	return AttrSize + len(a.Key) + size
}

// snapshot renders x for the readers. x may be a stand-in that was made for others.
func (rs Readers) snapshot(x any) *snapshot {
	s := &snapshot{original: x}
	if earlier, ok := x.(standIn); ok {
		*s = *earlier.frozen()
	}
	s.outdated = true
	s.render(rs.toRender(s.original))
	if rs.Forms&AsUnknown != 0 && s.has&AsText == 0 {
		// fmt would read a private map, and later the caller may be changing it.
		s.text, s.has = string(s.asJSON()), s.has|AsText
	}
	// A redactor beneath a queue must not search the original, which may be changing by then.
	for i, r := range rs.Redactors {
		if _, known := s.redactedBy(r, rs.Forms); !known {
			var hidden any
			if out, changed := r.Redact(x, rs.Forms); changed {
				hidden = Readers{rs.Forms, rs.Redactors[i+1:]}.snapshot(out).standIn()
			}
			s.redactions = append(slices.Clip(s.redactions), redaction{r, rs.Forms, hidden})
		}
	}
	return s
}

// toRender returns which of AsJSON and AsText may be tried on x now. For readers of an
// unknown form that is both, unless one of them would read what the other leaves alone.
func (f Forms) toRender(x any) Forms {
	forms := f & (AsJSON | AsText)
	if f&AsUnknown == 0 || x == nil {
		return forms
	}
	t := infoOf(reflect.TypeOf(x))
	_, marshalsText := x.(encoding.TextMarshaler)
	_, isError := x.(error)
	if !t.writesText || !t.locks || t.writesJSON || isError {
		forms |= AsJSON
	}
	if marshalsText || textEnds(printed(x), new(budget), 0, false) {
		forms |= AsText
	}
	return forms
}
