package ship

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"maps"
	"net"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/slogway/slogway/handler"
	"github.com/slogway/slogway/internal/format"
	"github.com/slogway/slogway/internal/line"
	"github.com/slogway/slogway/internal/output"
)

// A receiverKind is a kind of receiver. Each is a bit, so that a parameter can list the
// kinds that it applies to.
type receiverKind uint8

const (
	web receiverKind = 1 << iota
	splunk
	socket
	mail

	anyKind = web | splunk | socket | mail
)

type scheme struct {
	kind   receiverKind
	secure bool // connections start with TLS
}

var schemes = map[string]scheme{
	"http": {web, false}, "https": {web, true},
	"splunk+http": {splunk, false}, "splunk+https": {splunk, true},
	"tcp": {socket, false}, "tls": {socket, true},
	"smtp": {mail, false}, "smtps": {mail, true},
}

// A targetURL is a receiver's URL while it is being parsed into a receiverConfig. It
// collects every problem in errs.
type targetURL struct {
	*receiverConfig
	scheme
	url      *url.URL // without credentials and query
	userinfo bool     // the URL has an "@"
	user     string
	isJSON   bool // the lines are JSON
	urlSettings
	errs []error
}

func (t *targetURL) fail(text string, args ...any) {
	t.errs = append(t.errs, fmt.Errorf(text, args...))
}

// read completes c from a URL, and returns every problem.
func (c *receiverConfig) read(out *output.Destination) []error {
	t := &targetURL{receiverConfig: c}
	if err := t.setURL(out.URL); err != nil {
		// The parameters are not checked, because what follows the "?" may be the rest
		// of a password, which no error may show.
		return []error{err}
	}
	if out.Format != nil {
		c.Handler.Format = *out.Format
	}
	t.checkFormat()
	t.setParams(out.Params)
	t.setTLS()
	t.checkOptions()
	c.secrets.add(c.Token, c.Password)
	switch t.kind {
	case web:
		t.setUpHTTP()
	case splunk:
		t.setUpSplunk()
	case socket:
		t.setUpSocket()
	case mail:
		t.setUpMail()
	}
	t.checkSpool()
	c.dropsInFlood = out.Drops
	return t.errs
}

const escapeHint = `in a password or token, write "," "/" and "?" as %2C, %2F and %3F`

// setURL reads a URL that has no query. Its errors repeat no part of it.
func (t *targetURL) setURL(text string) error {
	name, rest, isURL := strings.Cut(text, "://")
	name = strings.ToLower(name)
	if t.scheme = schemes[name]; !isURL || t.kind == 0 {
		return fmt.Errorf("want a URL that starts with one of %s://", strings.Join(slices.Sorted(maps.Keys(schemes)), "://, "))
	}
	// The credentials are cut off here, because net/url refuses many of the characters
	// that passwords are made of.
	if at := strings.LastIndexByte(rest, '@'); at >= 0 {
		if strings.Contains(rest[:at], "/") {
			return errors.New(`"@" in a path is written %40; ` + escapeHint)
		}
		user, password, _ := strings.Cut(rest[:at], ":")
		t.userinfo, t.user, rest = true, output.Unescape(user), rest[at+1:]
		if password != "" {
			t.Password = output.Unescape(password)
		}
	}
	u, err := url.Parse(name + "://" + rest)
	switch {
	case err != nil || !validPort(u.Port()) || strings.Count(u.Host, ":") > 1 && u.Host[0] != '[':
		return errors.New("want a host, a port from 1 to 65535 and a path, as in host:8080/logs or [::1]:8080; " + escapeHint)
	case u.Hostname() == "":
		return errors.New("the URL names no host")
	case strings.Contains(rest, "#"):
		return errors.New(`"#" is written %23`)
	case t.kind&(socket|mail) != 0 && strings.Trim(u.Path, "/") != "":
		return fmt.Errorf(`%s:// takes no path; parameters start with "?"`, name)
	}
	t.url, t.name = u, name+"://"+u.Host
	return nil
}

func validPort(port string) bool {
	n, err := strconv.ParseUint(port, 10, 16)
	return port == "" || err == nil && n > 0
}

func (t *targetURL) address(defaultPort string) string {
	return net.JoinHostPort(t.url.Hostname(), cmp.Or(t.url.Port(), defaultPort))
}

// checkOptions refuses the options that would be without effect.
func (t *targetURL) checkOptions() {
	for _, o := range []struct {
		name  string
		isSet bool
		kinds receiverKind
	}{
		{"Token", t.Token != "", web | splunk},
		{"Header", len(t.Header) > 0, web | splunk},
		{"Client", t.Client != nil, web | splunk},
		{"Body", t.Body != nil, web},
	} {
		if o.isSet && o.kinds&t.kind == 0 {
			t.fail("Options.%s does not apply to %s://", o.name, t.url.Scheme)
		}
	}
	if strings.ContainsFunc(t.Token+t.user+t.Password, unicode.IsControl) {
		t.fail("the user name, the password or the token holds a line break or another control character")
	}
}

// checkFormat checks the options of the line handler, and sets t.isJSON.
func (t *targetURL) checkFormat() {
	opts := t.Handler
	opts.OnError = func(err error) { t.fail("%w", err) }
	lines, ok := handler.New(io.Discard, &opts).(*line.Handler)
	t.isJSON = ok && lines.Style() == format.JSON
}

// needJSON records a problem with the setting named what, unless the lines are JSON.
func (t *targetURL) needJSON(what string) {
	if !t.isJSON {
		t.fail("%s needs a JSON format", what)
	}
}
