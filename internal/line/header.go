package line

import (
	"io"
	"io/fs"

	"github.com/slogway/slogway/internal/console"
	"github.com/slogway/slogway/internal/format"
	"github.com/slogway/slogway/internal/node"
)

// A HeaderSlot is embedded in a sink or a writer that starts files of its own, so
// that it learns the header of its format without adding to its API.
type HeaderSlot struct{ set func(header []byte) }

// NewHeaderSlot returns a HeaderSlot that gives the header to set.
func NewHeaderSlot(set func(header []byte)) HeaderSlot { return HeaderSlot{set} }

func (s HeaderSlot) headerSlot() HeaderSlot { return s }

// SetHeader tells a new sink the line that starts each file, if there is one. Only
// CSV has a header. Any sink but a [Stream] needs a [HeaderSlot] to get it.
func SetHeader(sink Sink, text []byte) {
	if text == nil {
		return
	}
	var owner any = sink
	stream, isStream := sink.(*Stream)
	if isStream {
		owner = stream.w
	}
	if o, ok := owner.(interface{ headerSlot() HeaderSlot }); ok {
		o.headerSlot().set(text)
	} else if isStream {
		stream.header = &header{text: text, rest: text}
	}
}

// A header is what a Stream has to write before its first line. Streams that lead
// to one place share it.
type header struct {
	text, rest []byte
	looked     bool // at whether the writer is a file in use
}

// writeTo writes what is left of h, unless w is a file that was not empty.
func (h *header) writeTo(w io.Writer) error {
	if !h.looked && holdsData(w) {
		h.rest = nil
	}
	if h.looked = true; len(h.rest) == 0 {
		return nil
	}
	n, err := console.WriteAll(w, h.rest, nil)
	h.rest = h.rest[n:]
	return err
}

func holdsData(w io.Writer) (holds bool) {
	if f, ok := w.(interface{ Stat() (fs.FileInfo, error) }); ok {
		_ = node.Catch(func() error {
			info, err := f.Stat()
			holds = err == nil && info.Mode().IsRegular() && info.Size() > 0
			return nil
		})
	}
	return holds
}

// Ending returns what ends a line of which only tail was written, in a format that
// has a header or not. For CSV, tail may also hold whole rows before that line.
func Ending(tail []byte, headed bool) string {
	switch {
	case headed:
		return format.EndRow(tail)
	case len(tail) == 0 || tail[len(tail)-1] == '\n':
		return ""
	}
	return "\n"
}
