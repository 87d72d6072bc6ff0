package value

import (
	"log/slog"
	"time"
)

// A PackedRecord is a frozen record in memory that the next one can use again. It is for
// records that will probably never be written: packing plain values allocates nothing, and
// costs far less than [Readers.FreezeRecord]. The zero value is empty.
type PackedRecord struct {
	time    time.Time
	level   slog.Level
	pc      uintptr
	message int    // its length
	text    []byte // the message, and then the key of each attr and its value if that is a string
	attrs   []packedAttr
}

type packedAttr struct {
	key, text int        // their lengths; text is -1 unless the value is a string
	value     slog.Value // of any other kind
}

// Pack puts r in p, which is empty, and returns the rough number of bytes that p then holds.
func (rs *Readers) Pack(p *PackedRecord, r *slog.Record) (size int) {
	p.time, p.level, p.pc, p.message = r.Time, r.Level, r.PC, len(r.Message)
	p.text = append(p.text, r.Message...)
	r.Attrs(func(a slog.Attr) bool {
		p.text = append(p.text, a.Key...)
		p.attrs = append(p.attrs, packedAttr{})
		packed := &p.attrs[len(p.attrs)-1] // filling it in place spares a slow copy
		packed.key, packed.text = len(a.Key), -1
		switch kind := a.Value.Kind(); {
		case kind == slog.KindString:
			s := a.Value.String()
			p.text, packed.text = append(p.text, s...), len(s)
		case IsScalar(kind):
			packed.value = a.Value
		default:
			frozen := slog.Attr{Value: a.Value}
			size += rs.FreezeWeakly(&frozen)
			packed.value = frozen.Value
		}
		return true
	})
	return size + cap(p.text) + cap(p.attrs)*AttrSize
}

// Unpack returns the record in p, which shares no memory that [PackedRecord.Reset] gives to
// the next one. It must pass through [ResolveRecord] before a handler gets it.
func (p *PackedRecord) Unpack() slog.Record {
	text := string(p.text)
	cut := func(n int) (s string) {
		s, text = text[:n], text[n:]
		return s
	}
	r := slog.NewRecord(p.time, p.level, cut(p.message), p.pc)
	for _, packed := range p.attrs {
		a := slog.Attr{Key: cut(packed.key), Value: packed.value}
		if packed.text >= 0 {
			a.Value = slog.StringValue(cut(packed.text))
		}
		r.AddAttrs(a)
	}
	return r
}

// Reset empties p. It keeps only the memory of a record of ordinary size, since the next
// record is charged for all of it.
func (p *PackedRecord) Reset() {
	const maxText, maxAttrs = 512, 16
	clear(p.attrs)
	if p.text = p.text[:0]; cap(p.text) > maxText {
		p.text = nil
	}
	if p.attrs = p.attrs[:0]; cap(p.attrs) > maxAttrs {
		p.attrs = nil
	}
}
