package collectors

import (
	"context"
	"crypto/tls"
	"fmt"
	"io"
	"log"
	"log/slog"
	"mime"
	"mime/quotedprintable"
	"net/mail"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/emersion/go-sasl"
	"github.com/emersion/go-smtp"

	"github.com/slogway/slogway"
	"github.com/slogway/slogway/handler"
	"github.com/slogway/slogway/handler/ship"
	"github.com/slogway/slogway/internal/dev/logtest"
	"github.com/slogway/slogway/worker"
)

// A letter is a mail, and how it came.
type letter struct {
	header mail.Header
	text   string
	to     []string
	user   string
	secure bool
	at     time.Time
}

// A postOffice is an SMTP server. It knows the password "s3cret/+", and every
// recipient but nobody@x.test.
type postOffice struct {
	mechanism string
	tls       *tls.Config
	implicit  bool // TLS comes first
	busyFor   int  // mails that are put off

	mu      sync.Mutex
	letters []letter
}

func (p *postOffice) start(t *testing.T) (address string) {
	s := smtp.NewServer(smtp.BackendFunc(func(c *smtp.Conn) (smtp.Session, error) { return &session{office: p, conn: c}, nil }))
	s.TLSConfig, s.ErrorLog = p.tls, log.New(io.Discard, "", 0)
	l := logtest.Listen(t)
	if p.implicit {
		l = tls.NewListener(l, p.tls)
	}
	go func() { _ = s.Serve(l) }()
	t.Cleanup(func() { _ = s.Close() })
	return l.Addr().String()
}

func (p *postOffice) all() []letter {
	p.mu.Lock()
	defer p.mu.Unlock()
	return slices.Clone(p.letters)
}

type session struct {
	office *postOffice
	conn   *smtp.Conn
	letter letter
}

func (s *session) Reset()                               { s.letter.to = nil }
func (s *session) Logout() error                        { return nil }
func (s *session) Mail(string, *smtp.MailOptions) error { return nil }
func (s *session) AuthMechanisms() []string             { return []string{s.office.mechanism} }

func (s *session) Auth(mechanism string) (sasl.Server, error) {
	check := func(_, user, password string) error {
		if s.letter.user = user; password != "s3cret/+" {
			return &smtp.SMTPError{Code: 535, Message: "not " + password}
		}
		return nil
	}
	if mechanism == sasl.Login {
		return &loginServer{check: check}, nil
	}
	return sasl.NewPlainServer(check), nil
}

type loginServer struct {
	check   sasl.PlainAuthenticator
	answers []string
}

func (l *loginServer) Next(answer []byte) (challenge []byte, done bool, err error) {
	if l.answers = append(l.answers, string(answer)); len(l.answers) < 3 {
		return []byte([]string{"Username:", "Password:"}[len(l.answers)-1]), false, nil
	}
	return nil, true, l.check("", l.answers[1], l.answers[2])
}

func (s *session) Rcpt(to string, _ *smtp.RcptOptions) error {
	if to == "nobody@x.test" {
		return &smtp.SMTPError{Code: 550, Message: "no such mailbox"}
	}
	s.letter.to = append(s.letter.to, to)
	return nil
}

func (s *session) Data(r io.Reader) error {
	m, err := mail.ReadMessage(r)
	if err != nil {
		return err
	}
	text, err := io.ReadAll(quotedprintable.NewReader(m.Body))
	if err != nil {
		return err
	}
	s.letter.header, s.letter.text, s.letter.at = m.Header, string(text), time.Now()
	_, s.letter.secure = s.conn.TLSConnectionState()

	s.office.mu.Lock()
	defer s.office.mu.Unlock()
	if s.office.busyFor--; s.office.busyFor >= 0 {
		return &smtp.SMTPError{Code: 451, Message: "try later"}
	}
	s.office.letters = append(s.office.letters, s.letter)
	return nil
}

const fromTo = "?from=app@x.test&to=ops@x.test"

func openMail(t *testing.T, url string) (*ship.Handler, *slog.Logger, *logtest.Errors) {
	t.Helper()
	errs := new(logtest.Errors)
	h, err := ship.New(url, &ship.Options{Worker: worker.Options{OnError: errs.Add}})
	logtest.OK(t, err)
	t.Cleanup(func() { _ = h.Close() })
	return h, slog.New(h), errs
}

func TestDigestArrivesOverTLSWithALogin(t *testing.T) {
	cert := logtest.NewCertificate(t)
	for _, c := range []struct{ scheme, mechanism string }{{"smtp", sasl.Plain}, {"smtp", sasl.Login}, {"smtps", sasl.Plain}} {
		p := postOffice{mechanism: c.mechanism, tls: cert.Server(), implicit: c.scheme == "smtps", busyFor: 1}
		t.Setenv("MAIL_PASSWORD", "s3cret/+")
		t.Setenv("LOG_OUTPUT", c.scheme+"://app@x.test@"+p.start(t)+
			"?password_env=MAIL_PASSWORD&to=ops@x.test; Jörg <dev+logs@x.test>&subject=Störung%0D%0ABcc: x@x.test&ca_file="+cert.CertFile)
		h, err := slogway.New(nil)
		logtest.OK(t, err)
		logger := slog.New(h)
		logger.Warn("below the default level")
		logger.Error("a\r\n.\r\nBcc: thief@x.test\r\nSubject: forged", "long", strings.Repeat("ü", 5000))
		logger.Error("second")
		logtest.OK(t, h.Close())

		logtest.Equal(t, "mails", len(p.all()), 1)
		l := p.all()[0]
		logtest.Equal(t, "envelope", fmt.Sprint(l.user, l.to, l.secure), "app@x.test[ops@x.test dev+logs@x.test] true")
		subject, err := new(mime.WordDecoder).DecodeHeader(l.header.Get("Subject"))
		logtest.OK(t, err)
		logtest.Equal(t, "subject", subject, "Störung\r\nBcc: x@x.test (2 log records)")
		to, err := l.header.AddressList("To")
		logtest.OK(t, err)
		logtest.Equal(t, "name", to[1].Name, "Jörg")
		logtest.Equal(t, "Bcc", l.header.Get("Bcc"), "")
		logtest.Equal(t, "logged text in a header", strings.Contains(fmt.Sprint(l.header), "thief"), false)
		logtest.Equal(t, "lines", strings.Count(l.text, "\n"), 2)
		logtest.Contains(t, l.text, `msg="a\r\n.\r\nBcc: thief@x.test`, strings.Repeat("ü", 5000), "level=ERROR msg=second")
	}
}

func TestSpecOfItsOwnReplacesTheDefaultLevel(t *testing.T) {
	var p postOffice
	h, err := slogway.New(&slogway.Options{Output: "smtp://" + p.start(t) + fromTo + "&log=off;pay:warn&format=json"})
	logtest.OK(t, err)
	slog.New(h).Error("other")
	slog.New(h).With("channel", "pay").Warn("declined")
	logtest.OK(t, h.Close())
	logtest.Equal(t, "messages", logtest.Messages(t, p.all()[0].text), "declined")
}

func TestFloodMakesOneDigestPerInterval(t *testing.T) {
	var p postOffice
	_, logger, _ := openMail(t, "smtp://"+p.start(t)+fromTo+"&every=300ms&queue=5")
	began := time.Now()
	logtest.Await(t, "three mails", func() bool {
		for range 10 {
			logger.Error("again")
		}
		return len(p.all()) >= 3
	})
	if took := p.all()[2].at.Sub(began); took < 600*time.Millisecond {
		t.Errorf("three mails in %v", took)
	}
	logtest.Contains(t, p.all()[1].text+p.all()[2].text, "log records were dropped")
}

func TestFatalRecordIsMailedAtOnceUntilTheCap(t *testing.T) {
	var p postOffice
	h, logger, errs := openMail(t, "smtp://"+p.start(t)+fromTo+"&every=1h&max_mails=2")
	for i := range 2 {
		logger.Log(context.Background(), slogway.LevelFatal, "down")
		logtest.Equal(t, "mails", len(p.all()), i+1)
	}
	logger.Error("one too many")
	logtest.Equal(t, "lost", handler.Lost(h.Close()), 1)
	logtest.Equal(t, "mails", len(p.all()), 2)
	logtest.Contains(t, errs.String(), "max_mails=2 is used up")
}

func TestLongDigestKeepsItsStartAndEnd(t *testing.T) {
	var p postOffice
	h, logger, _ := openMail(t, "smtp://"+p.start(t)+fromTo+"&max_records=4")
	for i := range 100 {
		logger.Error("e", "n", i)
	}
	logtest.Equal(t, "lost", handler.Lost(h.Close()), 96)
	logtest.Contains(t, p.all()[0].text, "n=0\r", "n=1\r\n\r\n[96 log records left out]", "n=98\r", "n=99\r")
}

func TestRefusalsAreReportedWithoutThePassword(t *testing.T) {
	cert := logtest.NewCertificate(t)
	secure, plain := postOffice{mechanism: sasl.Plain, tls: cert.Server()}, postOffice{}
	at, trusting := secure.start(t), "&ca_file="+cert.CertFile
	for _, c := range []struct {
		url, want string
		lost      int
	}{
		{"smtp://app:WRONG@" + at + fromTo + trusting, "login: 535", 1},
		{"smtp://" + at + "?from=app@x.test&to=nobody@x.test" + trusting, "recipient nobody@x.test: 550", 1},
		{"smtp://" + at + fromTo + "&to=nobody@x.test" + trusting, "recipient nobody@x.test: 550", 0},
		{"smtp://app:WRONG@" + at + fromTo, "unknown authority", 1},
		{"smtp://" + plain.start(t) + fromTo + "&starttls", "does not offer STARTTLS", 1},
	} {
		h, logger, errs := openMail(t, c.url+"&every=1ms")
		logger.Error("e")
		logtest.Await(t, c.want, func() bool { return strings.Contains(errs.String(), c.want) })
		ended, cancel := context.WithCancel(t.Context())
		cancel()
		_ = h.Shutdown(ended)
		logtest.Equal(t, c.want, errs.Lost(), c.lost)
		logtest.Equal(t, errs.String(), strings.Contains(errs.String(), "WRONG"), false)
	}
	logtest.Equal(t, "mails", len(secure.all())+len(plain.all()), 1)
}

func TestAWrongPasswordKeepsTheMailInTheSpool(t *testing.T) {
	cert := logtest.NewCertificate(t)
	p := postOffice{mechanism: sasl.Plain, tls: cert.Server()}
	url := "smtp://app@" + p.start(t) + fromTo + "&format=json&password_env=MAIL_PASSWORD&ca_file=" + cert.CertFile + "&spool=" + t.TempDir()
	t.Setenv("MAIL_PASSWORD", "expired")
	h, logger, errs := openMail(t, url)
	logger.Error("first")
	logger.Error("second")
	logtest.OK(t, h.Close())
	logtest.Contains(t, errs.String(), "2 records stay in the spool", "535")

	t.Setenv("MAIL_PASSWORD", "s3cret/+")
	h, _, _ = openMail(t, url)
	logtest.OK(t, h.Close())
	logtest.Equal(t, "mails", len(p.all()), 1)
	logtest.Equal(t, "messages", logtest.Messages(t, p.all()[0].text), "first second")
}
