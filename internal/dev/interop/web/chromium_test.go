package web

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/coder/websocket"
	"github.com/coder/websocket/wsjson"

	"github.com/slogway/slogway/internal/dev/logtest"
)

// patience bounds each wait for another process.
const patience = time.Minute

// await returns once ready does, which watches another process.
func await(t *testing.T, what string, ready func() bool) {
	t.Helper()
	for end := time.Now().Add(patience); !ready(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(end) {
			t.Fatal("gave up waiting for ", what)
		}
	}
}

// A tab is a page of headless Chromium, driven by the DevTools protocol.
type tab struct {
	t      *testing.T
	conn   *websocket.Conn
	lastID int
}

func newTab(t *testing.T) *tab {
	path, err := exec.LookPath("chromium")
	if err != nil {
		t.Skip("chromium is not installed")
	}
	// Not t.TempDir, whose removal fails if a child of the browser still writes.
	profile, err := os.MkdirTemp("", "chromium")
	logtest.OK(t, err)
	cmd := exec.Command(path, "--headless", "--disable-gpu", "--disable-quic", "--no-first-run",
		"--disable-background-networking", "--disable-component-update", "--disable-sync",
		"--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", "--no-proxy-server",
		"--user-data-dir="+profile, "--remote-debugging-port=0", "about:blank")
	if os.Geteuid() == 0 {
		cmd.Args = append(cmd.Args, "--no-sandbox") // it does not start as root otherwise
	}
	start(t, cmd, func() { _ = os.RemoveAll(profile) })

	var address string
	await(t, "Chromium", func() bool { address = pageAddress(profile); return address != "" })
	conn, _, err := websocket.Dial(t.Context(), address, nil) //nolint:bodyclose // the library closes it
	logtest.OK(t, err)
	t.Cleanup(func() { _ = conn.CloseNow() })
	return &tab{t: t, conn: conn}
}

// start runs cmd until the test ends, and then calls after.
func start(t *testing.T, cmd *exec.Cmd, after func()) {
	logtest.OK(t, cmd.Start())
	t.Cleanup(func() {
		defer time.AfterFunc(10*time.Second, func() { _ = cmd.Process.Kill() }).Stop()
		_ = cmd.Process.Signal(os.Interrupt)
		_ = cmd.Wait()
		after()
	})
}

// pageAddress returns where the first page can be driven, or "" until it can.
func pageAddress(profile string) string {
	text, _ := os.ReadFile(filepath.Join(profile, "DevToolsActivePort"))
	port, _, complete := strings.Cut(string(text), "\n")
	if !complete {
		return ""
	}
	resp, err := http.Get("http://127.0.0.1:" + port + "/json/list")
	if err != nil {
		return ""
	}
	defer resp.Body.Close()
	var targets []struct{ Type, WebSocketDebuggerURL string }
	_ = json.NewDecoder(resp.Body).Decode(&targets) // the caller asks again
	for _, target := range targets {
		if target.Type == "page" {
			return target.WebSocketDebuggerURL
		}
	}
	return ""
}

func (p *tab) call(method string, params map[string]any) (result json.RawMessage, err error) {
	p.t.Helper()
	ctx, cancel := context.WithTimeout(p.t.Context(), patience)
	defer cancel()
	p.lastID++
	logtest.OK(p.t, wsjson.Write(ctx, p.conn, map[string]any{"id": p.lastID, "method": method, "params": params}))
	for {
		var reply struct {
			ID            int
			Result, Error json.RawMessage
		}
		if logtest.OK(p.t, wsjson.Read(ctx, p.conn, &reply)); reply.ID != p.lastID {
			continue
		}
		if reply.Error != nil {
			return nil, fmt.Errorf("%s: %s", method, reply.Error)
		}
		return reply.Result, nil
	}
}

// open loads a page.
func (p *tab) open(url string) {
	p.t.Helper()
	_, err := p.call("Page.navigate", map[string]any{"url": url})
	logtest.OK(p.t, err)
	await(p.t, url, func() bool {
		state, _ := p.try(`location.href + " " + document.readyState`) // it fails while pages change
		return state == url+" complete"
	})
}

// eval returns the value of a script, or of the promise that it gives, as text.
func (p *tab) eval(script string) string {
	p.t.Helper()
	text, err := p.try(script)
	logtest.OK(p.t, err)
	return text
}

func (p *tab) try(script string) (string, error) {
	p.t.Helper()
	raw, err := p.call("Runtime.evaluate", map[string]any{"expression": script, "awaitPromise": true, "returnByValue": true})
	if err != nil {
		return "", err
	}
	var outcome struct {
		Result           struct{ Value any }
		ExceptionDetails json.RawMessage
	}
	if logtest.OK(p.t, json.Unmarshal(raw, &outcome)); outcome.ExceptionDetails != nil {
		return "", fmt.Errorf("%s: %s", script, outcome.ExceptionDetails)
	}
	return fmt.Sprint(outcome.Result.Value), nil
}
