package ship_test

import (
	"bytes"
	"crypto/tls"
	"errors"
	"io"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/slogway/slogway/handler"
	"github.com/slogway/slogway/handler/ship"
	"github.com/slogway/slogway/internal/dev/logtest"
	"github.com/slogway/slogway/worker"
)

func accept(t *testing.T, l net.Listener) net.Conn {
	t.Helper()
	logtest.OK(t, l.(*net.TCPListener).SetDeadline(time.Now().Add(30*time.Second)))
	conn, err := l.Accept()
	logtest.OK(t, err)
	t.Cleanup(func() { _ = conn.Close() })
	return conn
}

// drain collects what all connections to l bring.
func drain(l net.Listener) *logtest.Writer {
	w := new(logtest.Writer)
	go func() {
		for {
			conn, err := l.Accept()
			if err != nil {
				return
			}
			_, _ = io.Copy(w, conn)
			_ = conn.Close()
		}
	}()
	return w
}

func TestSocketReceiverThatStartsLateGetsWhatWasQueued(t *testing.T) {
	t.Parallel()
	address := logtest.FreeAddress(t)
	r := open(t, "tcp://"+address+"?flush=0", ship.Options{})
	want := count(r.log, 0, 50)
	logtest.Await(t, "the report", func() bool { return strings.Contains(r.errs.String(), "retrying") })

	l, err := net.Listen("tcp", address)
	logtest.OK(t, err)
	defer l.Close()
	logtest.OK(t, r.Close())
	text, err := io.ReadAll(accept(t, l))
	logtest.OK(t, err)
	logtest.Equal(t, "messages", logtest.Messages(t, string(text)), want)
}

func TestNewConnectionNeverStartsInMidLine(t *testing.T) {
	t.Parallel()
	l := logtest.Listen(t)
	r := open(t, "tcp://"+l.Addr().String()+"?timeout=300ms&overflow=block", ship.Options{Worker: worker.Options{Timeout: time.Minute}})
	const records = 200 // more than the kernel's buffers hold
	count(r.log.With("pad", strings.Repeat("x", 70_001)), 0, records)

	// The first connection is not read until its write has timed out. On a busy
	// machine later ones may time out too.
	ignored := accept(t, l)
	received := 0
	for conn := accept(t, l); ; conn = accept(t, l) {
		go func() { _ = r.Close() }()
		for _, conn := range []net.Conn{ignored, conn} {
			text, err := io.ReadAll(conn)
			logtest.OK(t, err)
			received += len(logtest.Records(t, string(text[:bytes.LastIndexByte(text, '\n')+1])))
		}
		if received >= records {
			break
		}
	}
	logtest.OK(t, r.Close())
	logtest.Equal(t, "records", received, records)
}

func TestCloseEndsAWriteToAStalledSocket(t *testing.T) {
	t.Parallel()
	l := logtest.Listen(t)
	r := open(t, "tcp://"+l.Addr().String()+"?timeout=1h", ship.Options{Worker: worker.Options{Timeout: 200 * time.Millisecond}})
	count(r.log.With("pad", strings.Repeat("x", 70_001)), 0, 200)
	conn := accept(t, l)
	lost := handler.Lost(r.Close())
	text, err := io.ReadAll(conn)
	logtest.OK(t, err)
	logtest.Equal(t, "some lost", lost > 0, true)
	logtest.Equal(t, "received and lost", strings.Count(string(text), "\n")+lost, 200)
}

func TestTLSWithAClientCertificate(t *testing.T) {
	t.Parallel()
	server, client := logtest.NewCertificate(t), logtest.NewCertificate(t)
	config := server.Server()
	config.ClientAuth, config.ClientCAs = tls.RequireAndVerifyClientCert, client.Pool
	l := tls.NewListener(logtest.Listen(t), config)
	got := drain(l)
	url := "tls://" + l.Addr().String() + "?flush=0&"

	for query, want := range map[string]string{"": "unknown authority", "ca_file=" + server.CertFile: "certificate required"} {
		r := open(t, url+query, ship.Options{})
		r.log.Info("refused")
		logtest.Await(t, want, func() bool { return strings.Contains(r.errs.String(), want) })
		abandon(r)
		logtest.Equal(t, "lost", r.errs.Lost(), 1)
	}
	r := open(t, url+"ca_file="+server.CertFile+"&cert_file="+client.CertFile+"&key_file="+client.KeyFile, ship.Options{})
	r.log.Info("taken")
	logtest.OK(t, r.Close())
	logtest.Await(t, "the record", func() bool { return got.Writes() > 0 })
	logtest.Equal(t, "messages", logtest.Messages(t, got.String()), "taken")
}

func TestSlowRefusalOfACertificateLosesNothingSilently(t *testing.T) {
	t.Parallel()
	server, client := logtest.NewCertificate(t), logtest.NewCertificate(t)
	config := server.Server()
	config.ClientAuth = tls.RequireAnyClientCert
	config.VerifyConnection = func(tls.ConnectionState) error {
		time.Sleep(100 * time.Millisecond) // a server that has to look it up
		return errors.New("revoked")
	}
	l := tls.NewListener(logtest.Listen(t), config)
	drain(l)
	r := open(t, "tls://"+l.Addr().String()+"?flush=0&ca_file="+server.CertFile+"&cert_file="+client.CertFile+"&key_file="+client.KeyFile, ship.Options{})
	r.log.Info("refused")
	logtest.Await(t, "an outcome", func() bool { s := r.Stats(); return !s.Healthy || s.Written > 0 })
	abandon(r)
	logtest.Equal(t, "lost", r.errs.Lost(), 1)
}
