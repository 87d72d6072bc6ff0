package web

import (
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	coder "github.com/coder/websocket"
	gorilla "github.com/gorilla/websocket"

	"github.com/slogway/slogway/handler"
	"github.com/slogway/slogway/handler/httplog"
	"github.com/slogway/slogway/internal/dev/logtest"
)

// echoes send one message back.
var echoes = map[string]httplog.HandlerFunc{
	"coder": func(w http.ResponseWriter, r *http.Request) error {
		conn, err := coder.Accept(w, r, nil)
		if err != nil {
			return err
		}
		defer func() { _ = conn.CloseNow() }()
		kind, message, err := conn.Read(r.Context())
		if err != nil {
			return err
		}
		return conn.Write(r.Context(), kind, message)
	},
	"gorilla": func(w http.ResponseWriter, r *http.Request) error {
		conn, err := new(gorilla.Upgrader).Upgrade(w, r, w.Header()) // it sends only the headers that it is given
		if err != nil {
			return err
		}
		defer conn.Close()
		kind, message, err := conn.ReadMessage()
		if err != nil {
			return err
		}
		return conn.WriteMessage(kind, message)
	},
}

func TestWebSocketsWorkThroughTheMiddleware(t *testing.T) {
	for name, echo := range echoes {
		t.Run(name, func(t *testing.T) {
			var w logtest.Writer
			server := httptest.NewServer(httplog.Middleware(echo, &httplog.Options{Logger: slog.New(handler.NewJSON(&w, nil))}))
			defer server.Close()

			conn, resp, err := gorilla.DefaultDialer.Dial(strings.Replace(server.URL, "http", "ws", 1), http.Header{"X-Request-Id": {"r1"}})
			logtest.OK(t, err)
			defer resp.Body.Close()
			defer conn.Close()
			logtest.Equal(t, "id", resp.Header.Get("X-Request-Id"), "r1")
			logtest.OK(t, conn.WriteMessage(gorilla.TextMessage, []byte("hello")))
			_, message, err := conn.ReadMessage()
			logtest.OK(t, err)
			logtest.Equal(t, "echo", string(message), "hello")

			await(t, "the access line", func() bool { return w.Writes() > 0 })
			logtest.Equal(t, "records", logtest.Messages(t, w.String()), "request")
			logtest.Contains(t, w.String(), `"level":"INFO"`, `"status":101`, `"hijacked":true`, `"request_id":"r1"`)
		})
	}
}
