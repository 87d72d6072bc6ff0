package control

import (
	"errors"
	"fmt"
	"io"
	"net/http"
)

// ServeHTTP answers GET with the spec, the channels and the stats. The body of a POST
// or a PUT is one request, as on the socket.
//
// It refuses changes from web pages of another origin, but does not ask who is
// calling. Mount it where only operators can reach it.
func (c *Controller) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	resp, status := c.respondHTTP(w, r)
	w.Header().Set("Content-Type", "application/json")
	w.Header().Set("Cache-Control", "no-store")
	w.Header().Set("X-Content-Type-Options", "nosniff")
	w.WriteHeader(status)
	_, _ = w.Write(resp.line()) // it fails only if the client has gone
}

var sameOrigin http.CrossOriginProtection

func (c *Controller) respondHTTP(w http.ResponseWriter, r *http.Request) (_ response, status int) {
	switch r.Method {
	case http.MethodGet, http.MethodHead:
		resp := response{OK: true}
		c.addSpec(&resp)
		c.addChannels(&resp)
		c.addStats(&resp)
		return resp, http.StatusOK
	case http.MethodPost, http.MethodPut:
	default:
		w.Header().Set("Allow", "GET, HEAD, POST, PUT")
		return errorResponse(fmt.Errorf("method %s: want GET, POST or PUT", r.Method)), http.StatusMethodNotAllowed
	}
	if err := sameOrigin.Check(r); err != nil {
		return errorResponse(err), http.StatusForbidden
	}
	body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, int64(c.opts.MaxLine)))
	if errors.As(err, new(*http.MaxBytesError)) {
		return errorResponse(c.tooLong()), http.StatusRequestEntityTooLarge
	}
	if err != nil {
		return errorResponse(err), http.StatusBadRequest
	}
	resp := c.respond(string(body))
	if !resp.OK {
		return resp, http.StatusBadRequest
	}
	return resp, http.StatusOK
}

func (c *Controller) tooLong() error {
	return fmt.Errorf("the request is longer than %d bytes", c.opts.MaxLine)
}
