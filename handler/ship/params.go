package ship

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"net/http"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/slogway/slogway/internal/input"
	"github.com/slogway/slogway/internal/output"
)

// urlSettings are the parameters of a URL that have no field in Options.
type urlSettings struct {
	query  []string // the parameters that are passed on to the receiver, as written
	method string
	body   string
	gzip   bool
	fields []byte // JSON members around the records, each with a comma after it
	keys   bool   // the time and the message get Logstash's keys
	tls    tlsSettings
	mail   mailSettings
}

// A urlParam sets one parameter, for the kinds of receiver that take it.
type urlParam struct {
	kinds receiverKind
	set   func(t *targetURL, value string) error
}

var params = map[string]urlParam{
	"timeout":     {anyKind, func(t *targetURL, v string) error { return parseInto(&t.Timeout, v, duration) }},
	"max_records": {anyKind, func(t *targetURL, v string) error { return parseInto(&t.MaxRecords, v, output.Positive) }},
	"max_bytes":   {anyKind, func(t *targetURL, v string) error { return parseInto(&t.MaxBytes, v, size) }},
	"spool":       {anyKind, func(t *targetURL, v string) error { return parseInto(&t.Spool, v, output.Folder) }},
	"spool_size":  {anyKind, func(t *targetURL, v string) error { return parseInto(&t.SpoolSize, v, spoolSize) }},

	"ca_file":     {anyKind, func(t *targetURL, v string) error { t.tls.ca = v; return nil }},
	"cert_file":   {anyKind, func(t *targetURL, v string) error { t.tls.cert = v; return nil }},
	"key_file":    {anyKind, func(t *targetURL, v string) error { t.tls.key = v; return nil }},
	"server_name": {anyKind, func(t *targetURL, v string) error { t.tls.serverName = v; return nil }},
	"insecure":    {anyKind, func(t *targetURL, v string) error { return parseInto(&t.tls.insecure, v, input.Bool) }},

	// For HTTP the name is "bearer", because many services have a "token" parameter of
	// their own.
	"bearer":        {web, func(t *targetURL, v string) error { t.Token = v; return nil }},
	"token":         {splunk, func(t *targetURL, v string) error { t.Token = v; return nil }},
	"token_env":     {web | splunk, func(t *targetURL, v string) error { return parseInto(&t.Token, v, secretFromEnv) }},
	"token_file":    {web | splunk, func(t *targetURL, v string) error { return parseInto(&t.Token, v, secretFromFile) }},
	"password_env":  {web | mail, func(t *targetURL, v string) error { return parseInto(&t.Password, v, secretFromEnv) }},
	"password_file": {web | mail, func(t *targetURL, v string) error { return parseInto(&t.Password, v, secretFromFile) }},

	"header":      {web | splunk, header(func(v string) (string, error) { return v, nil })},
	"header_env":  {web | splunk, header(secretFromEnv)},
	"header_file": {web | splunk, header(secretFromFile)},
	"gzip":        {web | splunk, func(t *targetURL, v string) error { return parseInto(&t.gzip, v, input.Bool) }},
	"method":      {web, func(t *targetURL, v string) error { return parseInto(&t.method, v, oneOf("POST", "PUT", "PATCH")) }},
	"body":        {web, func(t *targetURL, v string) error { return parseInto(&t.body, v, oneOf("lines", "array", "client")) }},
	"field":       {web, addField},
	"keys":        {web | socket, func(t *targetURL, v string) (err error) { _, err = oneOf("logstash")(v); t.keys = true; return err }},

	"host":       {splunk, member("host")},
	"source":     {splunk, member("source")},
	"sourcetype": {splunk, member("sourcetype")},
	"index":      {splunk, member("index")},

	"from":      {mail, func(t *targetURL, v string) error { return parseInto(&t.mail.from, v, address) }},
	"to":        {mail, addRecipients},
	"subject":   {mail, func(t *targetURL, v string) error { t.mail.subject = v; return nil }},
	"every":     {mail, func(t *targetURL, v string) error { return parseInto(&t.Worker.Interval, v, duration) }},
	"max_mails": {mail, func(t *targetURL, v string) error { return parseInto(&t.mail.perHour, v, output.Positive) }},
	"starttls": {mail, func(t *targetURL, v string) error {
		t.mail.startTLS = new(bool)
		return parseInto(t.mail.startTLS, v, input.Bool)
	}},
}

var (
	switches   = []string{"gzip", "insecure", "starttls"} // these need no value to be turned on
	repeatable = []string{"header", "header_env", "header_file", "field", "to"}

	// sameAs maps the parameters that give the same setting to one name, so that only
	// one of them can be used.
	sameAs = map[string]string{"bearer": "token", "token_env": "token", "token_file": "token", "password_env": "password", "password_file": "password"}

	plainName = regexp.MustCompile(`^[a-z_-]{1,20}$`)
)

// setParams applies the parameters. Any value may be a secret, so no error shows one.
func (t *targetURL) setParams(list []output.Param) {
	given := map[string]bool{}
	for _, pair := range list {
		name, value, hasValue := pair.Cut()
		if !hasValue && slices.Contains(switches, name) {
			value = "true"
		}
		setting := cmp.Or(sameAs[name], name)
		switch p := params[name]; {
		case strings.Contains(name, "@"):
			t.fail(`a parameter's name holds "@"; %s`, escapeHint)
		case p.kinds&t.kind == 0 && t.kind == web:
			t.query = append(t.query, strings.TrimPrefix(input.Clean(string(pair)), "url."))
		case p.kinds&t.kind == 0 && plainName.MatchString(name):
			t.fail("unknown parameter %q; %s", name, output.Suggest(name, t.paramNames(), t.url.Scheme+"://"))
		case p.kinds&t.kind == 0:
			t.fail("unknown parameter; %s", output.Suggest(name, t.paramNames(), t.url.Scheme+"://"))
		case given[setting] && !slices.Contains(repeatable, name):
			t.fail("%s is given twice", setting)
		case value == "" && !hasValue:
			t.fail("%s needs a value", name)
		case value == "": // like an empty variable, it counts as unset
		default:
			given[setting] = true
			if err := p.set(t, value); err != nil {
				t.fail("%s: %w", name, err)
			}
		}
	}
}

// paramNames returns the names of the parameters that t takes, sorted.
func (t *targetURL) paramNames() []string {
	names := slices.DeleteFunc(slices.Collect(maps.Keys(params)), func(name string) bool { return params[name].kinds&t.kind == 0 })
	names = append(names, output.GeneralParams()...)
	slices.Sort(names)
	return names
}

func parseInto[T any](field *T, value string, parse func(string) (T, error)) error {
	parsed, err := parse(value)
	if err == nil {
		*field = parsed
	}
	return err
}

func oneOf(choices ...string) func(string) (string, error) {
	return func(s string) (string, error) {
		for _, choice := range choices {
			if strings.EqualFold(s, choice) {
				return choice, nil
			}
		}
		return "", errors.New("want " + strings.Join(choices, " or "))
	}
}

// duration parses a positive duration. It requires a unit, because timeout=10 would
// otherwise mean 10 ms and fail every attempt.
func duration(s string) (time.Duration, error) {
	d, err := input.Duration(s)
	if _, isNumber := strconv.ParseFloat(s, 64); isNumber == nil || err == nil && d == 0 {
		return 0, errors.New("want a duration above zero with its unit, as in 30s or 5m")
	}
	return d, err
}

// size reads max_bytes. Unlike in other sizes, a bare number is bytes, as the
// parameter's name says.
func size(s string) (int, error) {
	if _, err := strconv.ParseFloat(s, 64); err == nil {
		return output.Positive(s)
	}
	n, err := input.Size(s)
	if err == nil && (n == 0 || n > math.MaxInt32) {
		err = errors.New("want a size from 1b to 1g")
	}
	return int(n), err
}

// spoolSize reads spool_size like the size of a file.
func spoolSize(s string) (int64, error) {
	n, err := input.Size(s)
	if err == nil && n == 0 {
		err = errors.New("want 4k or more")
	}
	return n, err
}

// cutPair cuts "name:value" or "name=value".
func cutPair(s string) (name, value string, err error) {
	i := strings.IndexAny(s, ":=")
	if i <= 0 {
		return "", "", errors.New("want name:value")
	}
	return input.Clean(s[:i]), input.Clean(s[i+1:]), nil
}

// header returns the setter of a header whose value is found by lookup.
func header(lookup func(string) (string, error)) func(*targetURL, string) error {
	return func(t *targetURL, pair string) error {
		name, value, err := cutPair(pair)
		if err == nil {
			value, err = lookup(value)
		}
		if err != nil {
			return err
		}
		if t.Header == nil {
			t.Header = http.Header{}
		}
		t.Header.Set(name, value)
		return nil
	}
}

func addField(t *targetURL, pair string) error {
	name, value, err := cutPair(pair)
	if err != nil {
		return err
	}
	if name == "lines" {
		return fmt.Errorf("%q holds the records", name)
	}
	return member(name)(t, value)
}

// member returns the setter of a parameter that adds a member to t.fields.
func member(key string) func(*targetURL, string) error {
	return func(t *targetURL, value string) error {
		t.fields = append(appendString(t.fields, key), ':')
		t.fields = append(appendString(t.fields, value), ',')
		return nil
	}
}
