package output

import (
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strings"

	"github.com/slogway/slogway/handler"
	"github.com/slogway/slogway/internal/input"
	"github.com/slogway/slogway/internal/level"
	"github.com/slogway/slogway/worker"
)

// A Param is a parameter of a network output, as it was written.
type Param string

// Cut returns the name of p in lower case, and its value decoded.
func (p Param) Cut() (name, value string, hasValue bool) { return cutParam(string(p)) }

// An Opener starts a network output. It applies wrap to the handler beneath the
// output's worker.
type Opener func(lines handler.Options, queue worker.Options, wrap func(slog.Handler) slog.Handler) slog.Handler

// A Checker reads the URL and the Params of a network output, and returns either
// its Opener or every problem. It opens no connection.
type Checker func(*Destination) (Opener, []error)

// networkSchemes are known before they are registered, so that an error can name
// the import that is missing.
var networkSchemes = []string{"http", "https", "splunk+http", "splunk+https", "tcp", "tls", "smtp", "smtps"}

var registered = map[string]Checker{}

// Register makes a scheme available. It is called from an init function.
func Register(scheme string, check Checker) { registered[scheme] = check }

// ParseURL reads one URL and the parameters that every output takes, which override
// queue. It leaves the other parameters in Params, for a Checker.
func ParseURL(text string, queue worker.Options) (*Destination, []error) {
	return new(Parser).parseURL(text, queue)
}

func (p *Parser) parseURL(text string, queue worker.Options) (*Destination, []error) {
	target, query := cutQuery(text)
	out := &Destination{Kind: Network, URL: target, Worker: queue, levels: p.Levels}
	errs := out.setParams(query)
	if !out.IsAsync() {
		errs = append(errs, errors.New("async=false: a network output is always asynchronous; to lose less, write overflow=block"))
	}
	return out, errs
}

func (p *Parser) parseNetwork(scheme, item string) (*Destination, []error) {
	check := registered[scheme]
	if check == nil {
		return nil, []error{fmt.Errorf("%s:// is registered by importing github.com/slogway/slogway/handler/ship", scheme)}
	}
	out, errs := p.parseURL(item, worker.Options{WaitLevel: level.Fatal})
	if holdsVariable(out) {
		return nil, append(errs, fmt.Errorf(`%w; a secret can come from token_env=NAME or password_env=NAME, and a "$" that is meant is written %%24`, input.ErrVariable))
	}
	open, problems := check(out)
	out.Open = open
	return out, append(errs, problems...)
}

// holdsVariable reports whether a URL holds a variable that was not expanded. Passwords
// may contain "$" and "%", so outside the host a variable counts only if it starts with
// "${", or is in capitals and fills a whole part of the URL.
func holdsVariable(out *Destination) bool {
	_, rest, _ := strings.Cut(out.URL, "://")
	host, _, _ := strings.Cut(rest[strings.LastIndexByte(rest, '@')+1:], "/")
	texts := []string{rest}
	for _, p := range out.Params {
		if name, _, _ := p.Cut(); !strings.HasSuffix(name, "_env") {
			texts = append(texts, string(p))
		}
	}
	parts := strings.FieldsFunc(strings.Join(texts, " "), func(r rune) bool { return strings.ContainsRune(` /:@="'`, r) })
	return input.Variable(host) != "" || slices.ContainsFunc(parts, func(part string) bool {
		return strings.HasPrefix(part, "${") || input.IsVariable(part) && part == strings.ToUpper(part)
	})
}

func isNetwork(scheme string) bool {
	return registered[scheme] != nil || slices.Contains(networkSchemes, scheme)
}

// GeneralParams returns the names of the parameters that every output takes.
func GeneralParams() []string { return paramsOf(Network) }
