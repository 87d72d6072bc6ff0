package ship

import (
	"bytes"
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"net"
	"strings"
)

type tlsSettings struct {
	ca, cert, key string // paths
	serverName    string
	insecure      bool
}

// setTLS applies the TLS parameters to Options.TLS, which it creates if it is nil.
func (t *targetURL) setTLS() {
	if t.TLS != nil || t.tls != (tlsSettings{}) {
		if !t.secure && t.kind != mail {
			t.fail("%s:// does not use TLS, but has settings for it", t.url.Scheme)
		}
		if t.Client != nil {
			t.fail("settings for TLS do not reach Options.Client; give them to its transport")
		}
	}
	if t.TLS == nil {
		t.TLS = new(tls.Config)
	}
	t.TLS.ServerName = cmp.Or(t.tls.serverName, t.TLS.ServerName)
	t.TLS.InsecureSkipVerify = t.TLS.InsecureSkipVerify || t.tls.insecure
	if t.kind&(socket|mail) != 0 { // net/http fills in the name itself
		t.TLS.ServerName = cmp.Or(t.TLS.ServerName, t.url.Hostname())
	}

	if t.tls.ca != "" {
		t.TLS.RootCAs = x509.NewCertPool()
		if pem, err := readPEM(t.tls.ca); err != nil {
			t.fail("ca_file: %w", err)
		} else if !t.TLS.RootCAs.AppendCertsFromPEM(pem) {
			t.fail("ca_file: %s holds no certificate in PEM form", t.tls.ca)
		}
	}
	if t.tls.cert != "" || t.tls.key != "" {
		cert, err := t.tls.clientCertificate()
		if err != nil {
			t.fail("cert_file and key_file: %w", err)
		}
		t.TLS.Certificates = []tls.Certificate{cert}
	}
}

func (s *tlsSettings) clientCertificate() (tls.Certificate, error) {
	if s.cert == "" {
		return tls.Certificate{}, errors.New("a key needs its certificate")
	}
	cert, err := readPEM(s.cert)
	if err != nil {
		return tls.Certificate{}, err
	}
	key, err := readPEM(cmp.Or(s.key, s.cert))
	if err != nil {
		return tls.Certificate{}, err
	}
	return tls.X509KeyPair(cert, key)
}

func readPEM(path string) ([]byte, error) {
	if strings.HasPrefix(path, "-----") {
		return nil, errors.New("want the path of a file, not its text") // the text may be a private key
	}
	text, err := readFile(path)
	return bytes.TrimPrefix(text, []byte("\ufeff")), err
}

// dial connects to address, with TLS unless config is nil. Closing raw never
// blocks, and ends whatever is under way on conn.
func dial(ctx context.Context, address string, config *tls.Config) (conn, raw net.Conn, err error) {
	if raw, err = new(net.Dialer).DialContext(ctx, "tcp", address); err != nil || config == nil {
		return raw, raw, err
	}
	secured := tls.Client(raw, config)
	if err := secured.HandshakeContext(ctx); err != nil {
		_ = raw.Close()
		return nil, nil, err
	}
	return secured, raw, nil
}
