package ship

import (
	"errors"
	"net/smtp"
	"slices"
)

// smtpAuth is an smtp.Auth that uses the PLAIN mechanism, or else LOGIN, which net/smtp
// lacks.
type smtpAuth struct {
	user, password string
	answers        []string // the replies to the remaining LOGIN challenges
}

func plainAuth(user, password string) []byte { return []byte("\x00" + user + "\x00" + password) }

func (a *smtpAuth) Start(server *smtp.ServerInfo) (string, []byte, error) {
	switch {
	case slices.Contains(server.Auth, "PLAIN"):
		return "PLAIN", plainAuth(a.user, a.password), nil
	case slices.Contains(server.Auth, "LOGIN"):
		a.answers = []string{a.user, a.password}
		return "LOGIN", nil, nil
	}
	return "", nil, errNoAuth
}

func (a *smtpAuth) Next(_ []byte, more bool) ([]byte, error) {
	if !more {
		return nil, nil
	}
	if len(a.answers) == 0 {
		return nil, errors.New("the server asks for more than a name and a password")
	}
	answer := a.answers[0]
	a.answers = a.answers[1:]
	return []byte(answer), nil
}
