package httplog

import (
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"

	"github.com/slogway/slogway/internal/input"
)

// origins is the set of origins whose pages may send logs, each spelled as a browser
// sends it.
type origins map[string]bool

const anyOrigin = "*"

// parseOrigins returns the good items even if the error is not nil.
func parseOrigins(items []string) (origins, error) {
	set := origins{}
	var errs []error
	for _, item := range items {
		if origin, ok := parseOrigin(item); !ok {
			errs = append(errs, fmt.Errorf(`httplog: origin %q: want a scheme and a host, such as "https://app.example.com", or "*"`, item))
		} else if origin != "" {
			set[origin] = true
		}
	}
	return set, errors.Join(errs...)
}

var defaultPorts = map[string]string{"http": ":80", "https": ":443"}

func parseOrigin(s string) (origin string, ok bool) {
	if s = strings.ToLower(input.Clean(s)); s == "" || s == anyOrigin {
		return s, true
	}
	u, err := url.Parse(s)
	if err != nil || u.Hostname() == "" || strings.TrimSuffix(s, "/") != u.Scheme+"://"+u.Host {
		return "", false
	}
	// A browser never sends a list or a pattern, and it sends international names in
	// Punycode, so such a host could never match.
	if strings.ContainsFunc(u.Host, func(r rune) bool { return r > '~' || strings.ContainsRune("*,;", r) }) {
		return "", false
	}
	return u.Scheme + "://" + strings.TrimSuffix(u.Host, defaultPorts[u.Scheme]), true
}

var sameOrigin http.CrossOriginProtection

// admit refuses a request from a page of another origin, unless that origin is listed.
// For a listed origin it sets the CORS headers of the reply.
func (o origins) admit(reply http.Header, r *http.Request) error {
	reply.Add("Vary", "Origin")
	switch origin := r.Header.Get("Origin"); {
	case o[origin]:
		reply.Set("Access-Control-Allow-Origin", origin)
		reply.Set("Access-Control-Allow-Credentials", "true")
	case o[anyOrigin]:
		reply.Set("Access-Control-Allow-Origin", anyOrigin)
	default:
		post := *r // Check would allow any OPTIONS request
		post.Method = http.MethodPost
		if sameOrigin.Check(&post) != nil {
			return refusal(http.StatusForbidden, "ORIGIN_NOT_ALLOWED", "The origin %.100q may not send logs.", origin)
		}
		return nil
	}
	reply.Add("Access-Control-Expose-Headers", "Retry-After")
	if r.Method == http.MethodOptions {
		reply.Set("Access-Control-Allow-Methods", http.MethodPost)
		reply["Access-Control-Allow-Headers"] = r.Header["Access-Control-Request-Headers"]
		reply.Set("Access-Control-Max-Age", "600")
	}
	return nil
}
