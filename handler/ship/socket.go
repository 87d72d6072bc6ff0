package ship

import (
	"cmp"
	"context"
	"crypto/tls"
	"io"
	"net"
	"time"
)

// A socketSender writes batches to one TCP or TLS connection.
type socketSender struct {
	address string
	tls     *tls.Config // nil for plain TCP
	current *connection // nil while there is no connection
	buf     []byte
}

// A connection has a goroutine that reads from it, to notice when the receiver closes
// it. Otherwise the next write would succeed and its lines would be lost unnoticed.
type connection struct {
	conn, raw net.Conn
	ended     chan struct{}
	err       error // why the connection ended; set before ended is closed
}

func (t *targetURL) setUpSocket() {
	if t.url.Port() == "" {
		t.fail("%[1]s:// needs a port, as in %[1]s://host:5000", t.url.Scheme)
	}
	if t.userinfo || t.Password != "" {
		t.fail("%s:// takes no user name or password", t.url.Scheme)
	}
	t.setKeys()
	s := &socketSender{address: t.url.Host}
	if t.secure {
		s.tls = t.TLS
	}
	t.sender = s
}

func (s *socketSender) send(ctx context.Context, lines [][]byte) outcome {
	if err := s.connect(ctx); err != nil {
		return outcome{err: err, next: retry}
	}
	s.buf = s.buf[:0]
	for _, line := range lines {
		s.buf = append(s.buf, line...)
	}
	raw := s.current.raw
	defer context.AfterFunc(ctx, func() { _ = raw.Close() })()
	n, err := s.current.conn.Write(s.buf)
	if err == nil {
		return delivered(lines)
	}

	// A partly written line is sent again from its start, on the next connection.
	s.disconnect()
	done := 0
	for ; done < len(lines) && n >= len(lines[done]); done++ {
		n -= len(lines[done])
	}
	if done == len(lines) {
		return delivered(lines)
	}
	return outcome{done: done, err: err, next: retry}
}

// connect makes a connection, unless there is one that is still open.
func (s *socketSender) connect(ctx context.Context) error {
	if s.current != nil {
		select {
		case <-s.current.ended:
			s.disconnect()
		default:
			return nil
		}
	}
	began := time.Now()
	config, asked := noteCertificateRequest(s.tls)
	conn, raw, err := dial(ctx, s.address, config)
	if err != nil {
		return err
	}
	c := &connection{conn: conn, raw: raw, ended: make(chan struct{})}
	go func() {
		defer close(c.ended)
		_, err := io.Copy(io.Discard, conn)
		c.err = cmp.Or(err, io.EOF)
	}()
	if s.current = c; !*asked {
		return nil
	}

	// In TLS 1.3 the client finishes the handshake before the server has checked the
	// client's certificate. Lines written before a refusal would be lost, so this waits
	// long enough for a busy server to refuse.
	wait := time.Since(began) + time.Second
	if deadline, ok := ctx.Deadline(); ok {
		wait = min(wait, time.Until(deadline)/2)
	}
	select {
	case <-time.After(wait):
		return nil
	case <-c.ended:
		err = c.err
	case <-ctx.Done():
		err = ctx.Err()
	}
	s.disconnect()
	return err
}

// noteCertificateRequest returns a copy of given, which may be nil. A handshake with
// the copy sets *asked if the server requests a client certificate in TLS 1.3.
func noteCertificateRequest(given *tls.Config) (config *tls.Config, asked *bool) {
	if asked = new(bool); given == nil {
		return nil, asked
	}
	config = given.Clone()
	config.GetClientCertificate = func(request *tls.CertificateRequestInfo) (*tls.Certificate, error) {
		if *asked = request.Version >= tls.VersionTLS13; given.GetClientCertificate != nil {
			return given.GetClientCertificate(request)
		}
		for i := range given.Certificates {
			if c := &given.Certificates[i]; request.SupportsCertificate(c) == nil {
				return c, nil
			}
		}
		return new(tls.Certificate), nil // an empty certificate means that none is sent
	}
	return config, asked
}

func (s *socketSender) disconnect() {
	_ = s.current.raw.Close()
	<-s.current.ended
	s.current = nil
}

func (s *socketSender) close() {
	if s.current == nil {
		return
	}
	raw := s.current.raw
	defer time.AfterFunc(100*time.Millisecond, func() { _ = raw.Close() }).Stop()
	_ = s.current.conn.Close() // TLS writes a close alert, which a stalled receiver would block
	s.disconnect()
}
