package ship

import (
	"cmp"
	"context"
	"crypto/tls"
	"encoding/base64"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"net"
	netmail "net/mail"
	"net/smtp"
	"net/textproto"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/slogway/slogway/handler"
	"github.com/slogway/slogway/internal/line"
)

type mailSettings struct {
	from     *netmail.Address
	to       []*netmail.Address
	subject  string
	perHour  int
	startTLS *bool // nil: use STARTTLS if offered, and require it unless the server is local
}

// A mailSender sends each batch as one mail, by SMTP.
type mailSender struct {
	mailSettings
	digestLimits
	address        string
	hostname       string // of this machine
	tls            *tls.Config
	secure         bool // TLS comes first, not by STARTTLS
	local          bool
	user, password string
	sent           []time.Time // when each mail of the last hour was sent
}

func (t *targetURL) setUpMail() {
	hostname, _ := os.Hostname()
	m := &mailSender{
		mailSettings: t.mail,
		digestLimits: digestLimits{t.MaxRecords, t.MaxBytes},
		address:      t.address("587"),
		hostname:     cmp.Or(hostname, "localhost"),
		tls:          t.TLS,
		secure:       t.secure,
		local:        strings.EqualFold(t.url.Hostname(), "localhost") || net.ParseIP(t.url.Hostname()).IsLoopback(),
		user:         t.user,
		password:     t.Password,
	}
	if t.secure {
		m.address = t.address("465")
	}
	orDefault(&m.perHour, 20)
	if encode := base64.StdEncoding.EncodeToString; m.password != "" { // a server may repeat what it was sent
		t.secrets.add(encode([]byte(m.password)), encode(plainAuth(m.user, m.password)))
	}
	if m.from == nil {
		m.from, _ = address(t.user)
	}
	if len(t.errs) == 0 { // an earlier error would only cause more here
		t.errs = m.check()
	}
	if t.Worker.Batch > 0 {
		t.fail("batch does not apply to mail; a digest holds all that is waiting, up to max_records")
	}

	orDefault(&t.Worker.Interval, 5*time.Minute)
	t.Worker.Batch = math.MaxInt
	if t.Handler.Level == nil {
		t.Handler.Level = slog.LevelError
	}
	if t.isJSON && t.Handler.Format == handler.Auto {
		t.Handler.Format = handler.Text
	}
	t.sender, t.digest = m, true
}

func (m *mailSender) check() (errs []error) {
	plain := m.startTLS != nil && !*m.startTLS
	for _, c := range []struct {
		wrong   bool
		problem string
	}{
		{len(m.to) == 0, "mail needs a recipient: give to=ops@example.com"},
		{m.from == nil, "mail needs a sender: give from=app@example.com"},
		{m.user == "" && m.password != "", "a password needs a user name, as in smtp://user@host"},
		{m.user != "" && m.password == "", "a user name needs a password: give password_env or password_file"},
		{m.secure && m.startTLS != nil, "starttls does not apply to smtps://, which starts with TLS"},
		{plain && !m.local && m.password != "", "starttls=false would send the password in the clear"},
	} {
		if c.wrong {
			errs = append(errs, errors.New(c.problem))
		}
	}
	return errs
}

func address(s string) (*netmail.Address, error) {
	a, err := netmail.ParseAddress(s)
	if err != nil {
		return nil, errors.New(`want an address such as ops@example.com, and ";" between several`)
	}
	return a, nil
}

func addRecipients(t *targetURL, list string) error {
	for text := range strings.FieldsFuncSeq(list, func(r rune) bool { return r == ';' || r == ',' }) {
		if strings.TrimSpace(text) == "" {
			continue
		}
		a, err := address(text)
		if err != nil {
			return err
		}
		t.mail.to = append(t.mail.to, a)
	}
	return nil
}

func (m *mailSender) send(ctx context.Context, lines [][]byte) outcome {
	now := time.Now()
	m.sent = slices.DeleteFunc(m.sent, func(t time.Time) bool { return now.Sub(t) >= time.Hour })
	if len(m.sent) >= m.perHour {
		err := fmt.Errorf("max_mails=%d is used up for this hour", m.perHour)
		return outcome{err: err, next: retry, after: m.sent[0].Add(time.Hour).Sub(now)}
	}

	body, leftOut := m.abridge(lines)
	rejected, err := m.post(ctx, m.compose(body, len(lines), now))
	if isDenial(err) {
		return outcome{err: err, next: denied}
	}
	if isPermanent(err) {
		return refused(lines, err)
	}
	if err != nil {
		return outcome{err: err, next: retry}
	}
	m.sent = append(m.sent, now)
	lost := leftOut.To - leftOut.From
	if lost > 0 {
		rejected = errors.Join(rejected, errors.New("left out of a digest that had reached max_records or max_bytes"))
	}
	return outcome{done: len(lines), lost: lost, losses: []line.Range{leftOut}, err: rejected}
}

var (
	errNoStartTLS = errors.New("the server does not offer STARTTLS; to send in the clear, write starttls=false")
	errNoAuth     = errors.New("the server offers neither AUTH PLAIN nor AUTH LOGIN")
)

func isPermanent(err error) bool {
	var reply *textproto.Error
	return errors.As(err, &reply) && reply.Code >= 500
}

// isDenial reports whether err blames the login, for which SMTP has the codes from 530 to 538.
func isDenial(err error) bool {
	var reply *textproto.Error
	return errors.As(err, &reply) && reply.Code/10 == 53 || errors.Is(err, errNoStartTLS) || errors.Is(err, errNoAuth)
}

// post sends one message. If the server refuses some recipients but accepts others, the
// refusals are in rejected and err is nil.
func (m *mailSender) post(ctx context.Context, message []byte) (rejected, err error) {
	var config *tls.Config
	if m.secure {
		config = m.tls
	}
	conn, raw, err := dial(ctx, m.address, config)
	if err != nil {
		return nil, err
	}
	defer raw.Close()
	defer context.AfterFunc(ctx, func() { _ = raw.Close() })()

	c, err := m.newClient(conn)
	if err != nil {
		return nil, err
	}
	if err := c.Mail(m.from.Address); err != nil {
		return nil, fmt.Errorf("sender %s: %w", m.from.Address, err)
	}
	accepted := false
	for _, to := range m.to {
		err := c.Rcpt(to.Address)
		if err != nil && !isPermanent(err) {
			return nil, fmt.Errorf("recipient %s: %w", to.Address, err)
		}
		if accepted = accepted || err == nil; err != nil {
			rejected = errors.Join(rejected, fmt.Errorf("recipient %s: %w", to.Address, err))
		}
	}
	if !accepted {
		return nil, rejected
	}

	w, err := c.Data()
	if err != nil {
		return nil, err
	}
	if _, err := w.Write(message); err != nil {
		return nil, err
	}
	if err := w.Close(); err != nil {
		return nil, err
	}
	_ = c.Quit() // the server has taken the mail
	return rejected, nil
}

// newClient opens a session on conn, secures it and logs in.
func (m *mailSender) newClient(conn net.Conn) (*smtp.Client, error) {
	c, err := smtp.NewClient(conn, m.tls.ServerName)
	if err != nil {
		return nil, err
	}
	if err := c.Hello(m.hostname); err != nil {
		return nil, err
	}
	switch offered, _ := c.Extension("STARTTLS"); {
	case m.secure, m.startTLS != nil && !*m.startTLS:
	case offered:
		if err := c.StartTLS(m.tls); err != nil {
			return nil, fmt.Errorf("STARTTLS: %w", err)
		}
	case m.startTLS != nil || !m.local:
		return nil, errNoStartTLS
	}
	if m.user != "" {
		if err := c.Auth(&smtpAuth{user: m.user, password: m.password}); err != nil {
			return nil, fmt.Errorf("login: %w", err)
		}
	}
	return c, nil
}

func (*mailSender) close() {}
