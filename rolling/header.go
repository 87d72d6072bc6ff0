package rolling

import (
	"bytes"

	"github.com/slogway/slogway/internal/format"
	"github.com/slogway/slogway/internal/line"
)

// A CSV header is written together with the first record of a file. That write holds
// the file's lock, so only one of several processes finds the file empty.

// A headerReceiver lets handler.New pass on the header of its format. The alias keeps
// the embedded field out of the API of File.
type headerReceiver = line.HeaderSlot

func (s *writerSet) setHeader(header []byte) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.header = header
	s.csv.Store(true)
	for _, w := range s.writers {
		w.size = -1 // makes the next write inspect the file again
	}
}

// lineEnd returns the bytes that end a record, after which a new file may start. A line
// feed is not enough in CSV, where a row may hold some.
func (s *writerSet) lineEnd() []byte {
	if s.csv.Load() {
		return []byte(format.RowEnd)
	}
	return []byte{'\n'}
}

// headerDue returns the part of the header that the file lacks.
func (w *fileWriter) headerDue() []byte {
	switch {
	case w.special && !w.wroteHeader:
		return w.header
	case !w.special && w.empty:
		return w.header[w.size:]
	}
	return nil
}

// maxPartialRow is how many bytes inspectEnd reads to find the start of an incomplete
// CSV row.
const maxPartialRow = 1 << 20

// inspectEnd reads the end of a file that someone else wrote last. It returns whether
// the file has no records, and the text that would end an incomplete last line.
func (w *fileWriter) inspectEnd() (empty bool, ending string) {
	tail := func(n int64) []byte {
		text := make([]byte, min(n, w.size))
		read, _ := w.file.ReadAt(text, w.size-int64(len(text)))
		return text[:read]
	}
	switch {
	case w.size == 0:
		return true, ""
	case w.header == nil:
		return false, line.Ending(tail(1), false)
	case w.size <= int64(len(w.header)) && bytes.Equal(tail(w.size), w.header[:w.size]):
		return true, ""
	case string(tail(int64(len(format.RowEnd)))) == format.RowEnd:
		return false, ""
	}
	text := tail(maxPartialRow)
	if w.size > maxPartialRow && !bytes.Contains(text, []byte(format.RowEnd)) {
		return false, line.Ending(text, false) // there is no telling whether a quote is open
	}
	return false, line.Ending(text, true)
}
