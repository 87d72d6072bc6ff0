package httplog

import (
	"bufio"
	"errors"
	"io"
	"net"
	"net/http"
)

// A replyWriter records the status and the size of a reply, and keeps the request id in
// its header.
type replyWriter struct {
	http.ResponseWriter
	idHeader string
	id       string
	idValue  [1]string // backs the header's value, to save an allocation
	encoded  bool      // outer middleware has set Content-Encoding, and encodes the reply

	status   int // 0 until the reply has begun
	bytes    int64
	hijacked bool
}

// wrap makes w a wrapper of next, for the request of s. The result is a Hijacker only
// if next is one, since handlers test for that interface before they take over a
// connection.
func (w *replyWriter) wrap(next http.ResponseWriter, s *requestScope) trackedWriter {
	w.ResponseWriter, w.idHeader, w.id = next, s.cfg.IDHeader, s.id
	w.encoded = len(next.Header()["Content-Encoding"]) > 0
	w.setIDHeader()
	if _, ok := findWriter[http.Hijacker](next); ok {
		return hijacker{w}
	}
	return w
}

// findWriter returns the first writer that is a T, among w and the writers that it wraps.
func findWriter[T any](w http.ResponseWriter) (found T, ok bool) {
	for {
		if found, ok = w.(T); ok {
			return found, true
		}
		wrapper, wraps := w.(interface{ Unwrap() http.ResponseWriter })
		if !wraps {
			return found, false
		}
		w = wrapper.Unwrap()
	}
}

// A trackedWriter is a replyWriter, or a hijacker around one.
type trackedWriter interface {
	http.ResponseWriter
	tracker() *replyWriter
}

// track returns w if it is a trackedWriter, and otherwise wraps it in one.
func track(w http.ResponseWriter, s *requestScope) trackedWriter {
	if t, ok := w.(trackedWriter); ok {
		return t
	}
	return new(replyWriter).wrap(w, s)
}

func (w *replyWriter) tracker() *replyWriter { return w }

func (w *replyWriter) begun() bool { return w.status != 0 || w.hijacked }

// setIDHeader sets the request id in the header, unless the header has been sent. It is
// called before every write, because a handler may clear the header or, as a proxy
// does, add another id.
func (w *replyWriter) setIDHeader() {
	if !w.begun() {
		w.idValue[0] = w.id
		w.Header()[w.idHeader] = w.idValue[:]
	}
}

// noteStatus records the status of the reply, unless the reply has already begun.
func (w *replyWriter) noteStatus(status int) {
	if !w.begun() {
		w.status = status
	}
}

func (w *replyWriter) WriteHeader(status int) {
	w.setIDHeader()
	w.ResponseWriter.WriteHeader(status)
	if status >= http.StatusOK || status == http.StatusSwitchingProtocols {
		w.noteStatus(status)
	}
}

func (w *replyWriter) Write(p []byte) (int, error) {
	w.setIDHeader()
	return w.wrote(w.ResponseWriter.Write(p))
}

func (w *replyWriter) WriteString(s string) (int, error) {
	w.setIDHeader()
	return w.wrote(io.WriteString(w.ResponseWriter, s))
}

func (w *replyWriter) wrote(n int, err error) (int, error) {
	w.noteStatus(http.StatusOK)
	w.bytes += int64(n)
	return n, err
}

// ReadFrom passes src to the server's ReadFrom, which can send a file without copying
// it.
func (w *replyWriter) ReadFrom(src io.Reader) (int64, error) {
	next, ok := w.ResponseWriter.(io.ReaderFrom)
	if !ok {
		return io.Copy(struct{ io.Writer }{w}, src)
	}
	// The first bytes go through Write, so that w knows whether the reply has begun
	// even if src then panics. The server copies the same number of bytes to detect the
	// content type.
	const sniffLen = 512
	var head int64
	if !w.begun() {
		var err error
		if head, err = io.Copy(struct{ io.Writer }{w}, io.LimitReader(src, sniffLen)); err != nil || head < sniffLen {
			return head, err
		}
	}
	n, err := next.ReadFrom(src)
	w.bytes += n
	return head + n, err
}

func (w *replyWriter) Flush() { _ = w.FlushError() }

func (w *replyWriter) FlushError() error {
	w.setIDHeader()
	err := http.NewResponseController(w.ResponseWriter).Flush()
	if !errors.Is(err, http.ErrNotSupported) {
		w.noteStatus(http.StatusOK)
	}
	return err
}

// CloseNotify exists because some frameworks still assume that every writer has this
// deprecated method.
func (w *replyWriter) CloseNotify() <-chan bool {
	if next, ok := findWriter[interface{ CloseNotify() <-chan bool }](w.ResponseWriter); ok {
		return next.CloseNotify()
	}
	return nil
}

// Unwrap lets an [http.ResponseController] reach the wrapped writer.
func (w *replyWriter) Unwrap() http.ResponseWriter { return w.ResponseWriter }

// A hijacker is a replyWriter whose connection a handler can take over.
type hijacker struct{ *replyWriter }

func (w hijacker) Hijack() (net.Conn, *bufio.ReadWriter, error) {
	conn, rw, err := http.NewResponseController(w.ResponseWriter).Hijack()
	w.hijacked = w.hijacked || err == nil
	return conn, rw, err
}

// abort ends a reply that has begun and cannot be finished. The client gets what was
// written and then a broken stream, so it can tell that the reply is incomplete.
func (w *replyWriter) abort(r *http.Request) {
	if !w.hijacked {
		w.Flush()
	}
	if r.Context().Value(http.ServerContextKey) != nil { // only a server recovers this panic
		panic(http.ErrAbortHandler)
	}
}
