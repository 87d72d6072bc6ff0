package rolling

import (
	"bytes"
	"context"
	"errors"
	"io"
)

// A File is a rolling log for any handler or logger to write through. It is safe
// for concurrent use, and does not buffer.
//
// Given to handler.New in the CSV format, it starts each new file with the header.
type File struct {
	headerReceiver
	out *fileSink
}

var _ io.WriteCloser = (*File)(nil)

// Open returns a File for path, which cannot have placeholders. Like [New], it
// checks that files can be written, and creates the first at the first write.
func Open(path string, opts *Options) (*File, error) {
	c, spec, err := configure(path, opts)
	if err != nil {
		return nil, err
	}
	if len(spec.keys) > 0 {
		return nil, pathError(path, errors.New("a File sees no attrs, so its path cannot have placeholders"))
	}
	s := newWriterSet(c, spec)
	return &File{s.headerReceiver, newFileSink(s, placeholderValues{})}, nil
}

// Write appends p. Whole lines that together fit in a file go in one file, so a
// record of several lines stays together. Anything else may be cut between
// lines, but never inside one. After an error, n counts only whole lines.
func (f *File) Write(p []byte) (n int, err error) { return f.out.Write(p) }

// Write implements [File.Write]. It also makes a fileSink an io.Writer, so that it can
// be passed to handler.New, which then calls only WriteLines.
func (s *fileSink) Write(p []byte) (n int, err error) {
	if len(p) == 0 {
		return 0, nil
	}
	lengths := []int{len(p)}
	if s.Size > 0 && int64(len(p)) > s.Size || p[len(p)-1] != '\n' || s.midLine.Load() {
		lengths = nil
		for l := range bytes.SplitAfterSeq(p, s.lineEnd()) {
			if len(l) > 0 {
				lengths = append(lengths, len(l))
			}
		}
		s.midLine.Store(p[len(p)-1] != '\n')
	}
	lost, err := s.WriteLines(p, lengths)
	if lost == 0 && err != nil {
		_ = s.reporter.Report(err)
		err = nil
	}
	for _, length := range lengths[:len(lengths)-lost] {
		n += length
	}
	return n, err
}

// Rotate is like [Handler.Rotate].
func (f *File) Rotate() error { return f.out.rotate() }

// Reopen is like [Handler.Reopen].
func (f *File) Reopen(path string) error { return f.out.reopen(path) }

// Flush does nothing, since a File does not buffer.
func (f *File) Flush(ctx context.Context) error { return f.out.Flush(ctx) }

// Close is like [Handler.Close].
func (f *File) Close() error { return f.out.shutdown(context.Background()) }
