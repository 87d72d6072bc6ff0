package httplog

import (
	"bufio"
	"errors"
	"io"
	"net"
	"net/http"
)

// A writer notes what becomes of a reply, and sees that it has the request id.
type replyWriter struct {
	http.ResponseWriter
	idHeader string
	id       string
	idValue  [1]string // spares the header an allocation
	encoded  bool      // Content-Encoding was set further out, by what will do the encoding

	status   int // 0 until the reply has begun
	bytes    int64
	hijacked bool
}

// wrap makes w stand for next in the request of s. It returns w as a Hijacker only
// if next is one, since handlers tell by that whether they can take the connection.
func (w *replyWriter) wrap(next http.ResponseWriter, s *requestScope) http.ResponseWriter {
	w.ResponseWriter, w.idHeader, w.id = next, s.cfg.IDHeader, s.id
	w.encoded = len(next.Header()["Content-Encoding"]) > 0
	w.setIDHeader()
	if _, ok := find[http.Hijacker](next); ok {
		return hijacker{w}
	}
	return w
}

// find returns the first of w and the writers that it wraps to be a T.
func find[T any](w http.ResponseWriter) (found T, ok bool) {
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

// tracked is a writer, in either of its forms.
type tracked interface{ tracker() *replyWriter }

func (w *replyWriter) tracker() *replyWriter { return w }

func (w *replyWriter) begun() bool { return w.status != 0 || w.hijacked }

// stamp sets the id in the header, unless that has been sent. It is called again
// just before, because a handler may clear the header or, as a proxy does, add an
// id from elsewhere.
func (w *replyWriter) setIDHeader() {
	if !w.begun() {
		w.idValue[0] = w.id
		w.Header()[w.idHeader] = w.idValue[:]
	}
}

// began notes that the reply has a status, if it had none.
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

// ReadFrom keeps the server's way of sending files without copying them.
func (w *replyWriter) ReadFrom(src io.Reader) (int64, error) {
	next, ok := w.ResponseWriter.(io.ReaderFrom)
	if !ok {
		return io.Copy(struct{ io.Writer }{w}, src)
	}
	// The first bytes go through Write, so that it is known whether the reply has
	// begun even if src then panics. The server reads as many to sniff the type.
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

// CloseNotify is for frameworks that still take the deprecated method for granted.
func (w *replyWriter) CloseNotify() <-chan bool {
	if next, ok := find[interface{ CloseNotify() <-chan bool }](w.ResponseWriter); ok {
		return next.CloseNotify()
	}
	return nil
}

// Unwrap lets an [http.ResponseController] through.
func (w *replyWriter) Unwrap() http.ResponseWriter { return w.ResponseWriter }

type hijacker struct{ *replyWriter }

func (w hijacker) Hijack() (net.Conn, *bufio.ReadWriter, error) {
	conn, rw, err := http.NewResponseController(w.ResponseWriter).Hijack()
	w.hijacked = w.hijacked || err == nil
	return conn, rw, err
}

// cutShort ends a reply that has begun and cannot be finished. The client gets
// what was written, and then a broken stream, so it cannot take part for whole.
func (w *replyWriter) abort(r *http.Request) {
	if !w.hijacked {
		w.Flush()
	}
	if r.Context().Value(http.ServerContextKey) != nil { // else nothing would recover
		panic(http.ErrAbortHandler)
	}
}
