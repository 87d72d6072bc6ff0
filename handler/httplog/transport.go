package httplog

import "net/http"

// Transport returns a RoundTripper that sends, through next, the ids of each
// request's context: the request id, and the trace in the headers it came in. It
// keeps any of those headers that the request already has. A nil next means
// [http.DefaultTransport].
func Transport(next http.RoundTripper) http.RoundTripper { return transport{next} }

type transport struct{ next http.RoundTripper }

func (t transport) base() http.RoundTripper {
	if t.next == nil {
		return http.DefaultTransport
	}
	return t.next
}

func (t transport) RoundTrip(r *http.Request) (*http.Response, error) {
	s := scopeOf(r.Context())
	if s == nil {
		return t.base().RoundTrip(r)
	}
	out := *r // a RoundTripper must not change the request it is given
	if out.Header = r.Header.Clone(); out.Header == nil {
		out.Header = http.Header{}
	}
	setIfAbsent := func(name, value string) (wasSet bool) {
		if wasSet = value != "" && out.Header.Get(name) == ""; wasSet {
			out.Header.Set(name, value)
		}
		return wasSet
	}
	setIfAbsent(s.cfg.IDHeader, s.id)
	if s.trace.parent == "" {
		setIfAbsent(s.cfg.TraceHeader, s.trace.id)
	} else if setIfAbsent("Traceparent", s.trace.parent) {
		setIfAbsent("Tracestate", s.trace.state)
	}
	return t.base().RoundTrip(&out)
}

// CloseIdleConnections lets [http.Client.CloseIdleConnections] reach the wrapped
// transport.
func (t transport) CloseIdleConnections() {
	if c, ok := t.base().(interface{ CloseIdleConnections() }); ok {
		c.CloseIdleConnections()
	}
}
