package web

import (
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/slogway/slogway/handler"
	"github.com/slogway/slogway/handler/httplog"
	"github.com/slogway/slogway/internal/dev/logtest"
)

func TestMain(m *testing.M) { logtest.Main(m, nil) }

// startWebapp runs the example, and returns its address and a search of its log.
func startWebapp(t *testing.T) (url string, grep func(string) string) {
	dir := t.TempDir()
	program := filepath.Join(dir, "webapp")
	if out, err := exec.Command("go", "build", "-C", "../../../../examples/webapp", "-o", program).CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	cmd := exec.Command(program, "-addr", "127.0.0.1:0")
	cmd.Dir = dir
	start(t, cmd, func() { logtest.Equal(t, "exit status", cmd.ProcessState.ExitCode(), 0) })

	grep = func(part string) (found string) {
		text, _ := os.ReadFile(filepath.Join(dir, "logs", "webapp.log")) // it may be yet to come
		for line := range strings.Lines(string(text)) {
			if strings.Contains(line, part) && strings.HasSuffix(line, "\n") {
				found += line
			}
		}
		return found
	}
	await(t, "the example", func() bool { return grep("listening") != "" })
	return regexp.MustCompile(`http://[\d.:]+`).FindString(grep("listening")) + "/", grep
}

func TestReferenceOnThePageFindsAllThatTheRequestDid(t *testing.T) {
	page := newTab(t)
	url, grep := startWebapp(t)
	page.open(url)

	for _, c := range []struct{ user, shown, cause string }{
		{"2", "There is no such user. (USER_NOT_FOUND)", "no row"},
		{"3", "Internal Server Error (INTERNAL_SERVER_ERROR)", "connection to the database was reset"},
	} {
		page.eval(`document.querySelector('[data-user="` + c.user + `"]').click()`)
		await(t, "the reference", func() bool { return page.eval(`document.getElementById("ref").checkVisibility()`) == "true" })
		ref := page.eval(`document.getElementById("ref").innerText`)
		logtest.Equal(t, "the page", page.eval(`document.getElementById("result").innerText`), c.shown)

		await(t, "the page's own record", func() bool { return strings.Contains(grep(ref), "call failed") })
		var story []string
		for _, r := range logtest.Records(t, grep(ref)) {
			story = append(story, fmt.Sprint(r["channel"], " ", r["msg"], " ", r["user_id"] == c.user))
		}
		logtest.Equal(t, "records", strings.Join(story, "; "),
			"db query true; http request failed true; http request true; client:api call failed false")
		logtest.Contains(t, grep(ref), c.cause)
	}

	page.eval(`document.getElementById("throw").click(); void Promise.reject(new Error("a broken promise"))`)
	await(t, "the uncaught errors", func() bool { return grep("a bug in the page") != "" && grep("a broken promise") != "" })
	logtest.Contains(t, grep("a bug in the page"), `"level":"ERROR"`, `"channel":"client:uncaught"`, `"from_client":true`, "app.js")

	page.eval(`import("/static/log.js").then(m => m.log("page", "info", "last words"))`)
	page.open("about:blank")
	await(t, "the record of a closing page", func() bool { return grep("last words") != "" })
}

func TestBrowserOfAnotherOrigin(t *testing.T) {
	page := newTab(t)
	home := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, "<!doctype html>") }))
	defer home.Close()

	var w logtest.Writer
	logger := slog.New(handler.NewJSON(&w, nil))
	mux := http.NewServeMux()
	mux.Handle("/unlisted", httplog.Ingest(&httplog.IngestOptions{Logger: logger}))
	mux.Handle("/listed", httplog.Ingest(&httplog.IngestOptions{Logger: logger, Origins: []string{home.URL}}))
	service := httptest.NewServer(mux)
	defer service.Close()

	page.open(home.URL + "/")
	post := func(path, event, init string) string {
		return page.eval(fmt.Sprintf(`(async () => {
			const body = JSON.stringify({app: "shop", lines: [{logger: "cart", at: new Date().toISOString(), level: "info", event: %q, context: {}}]});
			const gzip = await new Response(new Blob([body]).stream().pipeThrough(new CompressionStream("gzip"))).blob();
			return fetch(%q, {method: "POST", %s}).then(reply => reply.status, () => "blocked");
		})()`, event, service.URL+path, init))
	}
	// These are the options with which the npm package structured-client-logging calls fetch.
	const withCookies = `body, mode: "cors", credentials: "include", headers: {"Content-Type": "application/json"}`
	logtest.Equal(t, "listed", post("/listed", "json", withCookies), "204")
	logtest.Equal(t, "listed, in gzip", post("/listed", "gzip", `body: gzip, headers: {"Content-Encoding": "gzip"}`), "204")
	logtest.Equal(t, "unlisted", post("/unlisted", "preflight", withCookies), "blocked")
	logtest.Equal(t, "unlisted, with no preflight", post("/unlisted", "simple", `body, mode: "no-cors"`), "0")
	logtest.Equal(t, "records", logtest.Messages(t, w.String()), "json gzip")
}
