package value

import (
	"encoding"
	"errors"
	"log/slog"
	"reflect"
	"slices"
	"strings"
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
	AsLater                     // as JSON or as text, by outputs that may take the place of the present ones
)

// eitherForm are the Forms under which a value may be written as JSON or as text.
const eitherForm = AsUnknown | AsLater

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
// Plain data is copied and keeps its type. Strings are copied too, since a short one may be
// cut from a large one, which it would keep in memory. A value that has private state or that
// writes itself is replaced by a stand-in that holds its rendered forms. See [Thaw].
func (rs Readers) Freeze(a *slog.Attr) (size int) {
	f := freezer{Readers: rs, render: true, detach: true}
	return f.freeze(a)
}

// FreezeWeakly is like [Readers.Freeze], and also lets go of the errors from errors.New.
// The value must pass through [Resolve] before a handler gets it.
func (rs Readers) FreezeWeakly(a *slog.Attr) (size int) {
	f := freezer{Readers: rs, render: true, detach: true, weak: true}
	return f.freeze(a)
}

// FreezeRecord returns a copy of r with values as from [Readers.FreezeWeakly], and its rough
// size in bytes. The copy must pass through [ResolveRecord] before a handler gets it.
func (rs Readers) FreezeRecord(r *slog.Record) (_ slog.Record, size int) {
	f := freezer{Readers: rs, render: true, detach: true, weak: true}
	room := len(r.Message)
	for a := range r.Attrs {
		if room += len(a.Key); a.Value.Kind() == slog.KindString {
			room += len(a.Value.String())
		}
	}
	f.text.Grow(room)
	frozen := MapAttrs(r, func(a slog.Attr) slog.Attr {
		size += f.freeze(&a)
		return a
	})
	frozen.Message = f.clone(r.Message)
	return frozen, size + len(r.Message)
}

// Keep returns a in a state in which it can be bound to a handler later. It is like
// [Readers.Freeze], but leaves a value as it is if the stand-in might reach code that
// expects the caller's type, or if the forms to render are not known.
func (rs Readers) Keep(a slog.Attr) slog.Attr {
	rs.Forms &^= AsLater // see snapshot.sealed
	f := freezer{Readers: rs, render: rs.Forms&(AsUnknown|ToForeign) == 0}
	f.freeze(&a)
	return a
}

// Seal is like [Readers.Keep], but never leaves a value that may change.
func (rs Readers) Seal(a slog.Attr) slog.Attr {
	f := freezer{Readers: Readers{Forms: rs.Forms & (AsJSON | AsText | AsUnknown)}, render: true}
	f.freeze(&a)
	return a
}

// Bind is [Readers.Freeze] for an attr that is bound beneath a queue. slog's own handlers
// encode it at once, so they get the caller's type. Others may read it with each record.
func (rs Readers) Bind(a *slog.Attr) (size int) {
	f := freezer{Readers: rs, render: rs.Forms&(AsUnknown|ToForeign) != ToForeign, detach: true}
	return f.freeze(a)
}

// A freezer freezes attrs for its readers.
type freezer struct {
	Readers
	render bool            // a value that cannot be copied gets a stand-in
	detach bool            // nothing of the caller's is kept that the readers can do without
	weak   bool            // an error from errors.New becomes a weakError
	text   strings.Builder // holds the copies of strings, so that they share an allocation
}

func (f *freezer) clone(s string) string {
	if !f.detach {
		return s
	}
	start := f.text.Len()
	f.text.WriteString(s)
	return f.text.String()[start:]
}

func (f *freezer) freeze(a *slog.Attr) (size int) {
	a.Key = f.clone(a.Key)
	var color Tint
	switch a.Value, color = SplitTint(ResolveTinted(a.Value)); a.Value.Kind() {
	case slog.KindString:
		a.Value, size = slog.StringValue(f.clone(a.Value.String())), len(a.Value.String())
	case slog.KindGroup:
		members := slices.Clone(a.Value.Group())
		for i := range members {
			size += f.freeze(&members[i])
		}
		a.Value = slog.GroupValue(members...)
	case slog.KindAny:
		var x any
		x, size = f.freezeAny(a.Value.Any())
		a.Value = slog.AnyValue(x)
	}
	a.Value = color.Apply(a.Value)
	return AttrSize + len(a.Key) + size
}

func (f *freezer) freezeAny(x any) (_ any, size int) {
	// The formats only write a value. All other readers may ask for the original.
	onlyWritten := f.detach && f.Forms&^(AsJSON|AsText) == 0 && len(f.Redactors) == 0
	if text, ok := FixedError(x); ok && onlyWritten {
		return errors.New(f.clone(text)), len(text)
	} else if ok && f.weak && reflect.TypeOf(x) == newErrorType {
		return weaken(x, f.clone(text)), len(text)
	}
	x, size, copied := copyOf(x)
	if copied || !f.render {
		return x, size
	}
	s := f.snapshot(x)
	if s.sealed = s.sealed || !f.detach; onlyWritten {
		s.forgetOriginal()
	}
	return s.standIn(), len(s.json) + len(s.text) + len(s.message)
}

// snapshot renders x for the readers. x may be a stand-in that was made for others.
func (rs Readers) snapshot(x any) *snapshot {
	s := &snapshot{original: x}
	if earlier, ok := x.(standIn); ok {
		*s = *earlier.frozen()
	}
	s.outdated = true
	s.render(s.toRender(rs.Forms))
	if rs.Forms&eitherForm != 0 && s.has&AsText == 0 {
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

// toRender is like the method of [Forms], but does not look at a sealed value.
func (s *snapshot) toRender(f Forms) Forms {
	if s.sealed && f&eitherForm != 0 {
		return AsJSON | AsText
	}
	return f.toRender(s.original)
}

// toRender returns which of AsJSON and AsText may be tried on x now. For readers of an
// unknown form that is both, unless one of them would read what the other leaves alone.
func (f Forms) toRender(x any) Forms {
	forms := f & (AsJSON | AsText)
	if f&eitherForm == 0 || x == nil {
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
