package adopt

import (
	"bufio"
	"io"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"

	// These keep the programs, and what their tests need, in go.mod.
	_ "github.com/mccutchen/go-httpbin/v2/httpbin"
	_ "github.com/mochi-mqtt/server/v2/hooks/auth"
	_ "github.com/mochi-mqtt/server/v2/hooks/debug"
	_ "github.com/prometheus/common/promslog"
	_ "github.com/stretchr/testify/require"

	"github.com/slogway/slogway/internal/dev/logtest"
)

func TestMain(m *testing.M) { logtest.Main(m, nil) }

// An edit puts lines after the one line that holds a text, or in its place.
type edit struct {
	at      string
	replace bool
	lines   []string
}

const importSlogway = `"github.com/slogway/slogway"`

// adopt edits one file in a copy of a module, and returns the flag by which the go command
// uses that copy.
func adopt(t *testing.T, module, file string, edits ...edit) (flag string) {
	t.Helper()
	dir := t.TempDir()
	source := strings.TrimSpace(run(t, nil, "go", "list", "-m", "-f", "{{.Dir}}", module))
	logtest.OK(t, os.CopyFS(filepath.Join(dir, "copy"), os.DirFS(source)))

	path, changed := filepath.Join(dir, "copy", file), 0
	text := logtest.Read(t, path)
	for _, e := range edits {
		found := regexp.MustCompile(`.*`+regexp.QuoteMeta(e.at)+`.*\n`).FindAllStringIndex(text, -1)
		if len(found) != 1 {
			t.Fatalf("%d lines hold %q", len(found), e.at)
		}
		start, end := found[0][1], found[0][1]
		if e.replace {
			start = found[0][0]
		}
		text = text[:start] + strings.Join(e.lines, "\n") + "\n" + text[end:]
		changed += len(e.lines)
	}
	if changed > 5 {
		t.Fatalf("%d lines are changed", changed)
	}
	logtest.OK(t, os.WriteFile(path, []byte(text), 0o600))

	mod := logtest.Read(t, "../go.mod") + "\nreplace " + module + " => " + filepath.Join(dir, "copy") + "\n"
	logtest.OK(t, os.WriteFile(filepath.Join(dir, "adopted.mod"), []byte(mod), 0o600))
	logtest.OK(t, os.WriteFile(filepath.Join(dir, "adopted.sum"), []byte(logtest.Read(t, "../go.sum")), 0o600))
	return "-modfile=" + filepath.Join(dir, "adopted.mod")
}

// build returns a program as it was, and with the module that has adopted slogway.
func build(t *testing.T, adopted, pkg string) (before, after string) {
	t.Helper()
	before, after = filepath.Join(t.TempDir(), "before"), filepath.Join(t.TempDir(), "after")
	run(t, nil, "go", "build", "-o", before, pkg)
	run(t, nil, "go", "build", adopted, "-o", after, pkg)
	return before, after
}

func run(t *testing.T, env []string, command ...string) string {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), command[0], command[1:]...)
	cmd.Env = append(os.Environ(), env...)
	stdout, stderr, status := logtest.Run(t, cmd)
	if status != 0 {
		t.Fatalf("%s: status %d\n%s%s", command, status, stdout, stderr)
	}
	return stdout
}

var varying = regexp.MustCompile(`\d{4}-\d\d-\d\dT[\d:.+Z-]+|[\d.]+ms|duration_ms"?[=:][\d.e-]+|127\.0\.0\.1:\d+`)

// same checks that two runs have logged the same, but for times and ports.
func same(t *testing.T, before, after string) {
	t.Helper()
	logtest.Equal(t, "the run has logged", before != "", true)
	logtest.Equal(t, "the output", varying.ReplaceAllString(after, "…"), varying.ReplaceAllString(before, "…"))
}

// promslog is a library with a LevelVar, a writer, a ReplaceAttr and the key "component".
func TestPromslog(t *testing.T) {
	adopted := adopt(t, "github.com/prometheus/common", "promslog/slog.go",
		edit{at: "import (", lines: []string{`"cmp"`, importSlogway}},
		edit{at: "config.Format != nil", replace: true, lines: []string{
			`if h, err := slogway.New(&slogway.Options{Writer: config.Writer, Level: config.Level.lvl, ChannelKey: "component", AddSource: true, ` +
				`ReplaceAttr: logHandlerOpts.ReplaceAttr, Format: "text", Override: slogway.Settings{Format: cmp.Or(config.Format, NewFormat()).s}}); err == nil {`,
			`return slog.New(h)`,
			`} else if config.Format != nil && config.Format.s == "json" {`,
		}},
	)
	logtest.Contains(t, run(t, nil, "go", "test", adopted, "-count=1", "-v", "github.com/prometheus/common/promslog"), "--- PASS: TestDynamicLevels")

	before, after := build(t, adopted, "./testdata/metrics")
	for _, flags := range [][]string{nil, {"-log.level=debug", "-log.format=json"}, {"-log.format=logfmt"}} {
		same(t, run(t, nil, append([]string{before}, flags...)...), run(t, nil, append([]string{after}, flags...)...))
	}
	got := run(t, []string{"LOG=tsdb:debug"}, after, "-log.level=warn")
	logtest.Contains(t, got, "msg=step component=tsdb", "msg=done component=tsdb took=1s channel=email")
	logtest.Equal(t, "the other component logs", strings.Contains(got, "scrape"), false)
}

// Mochi is a broker that hands each hook a logger with the key "hook", and also gives that key
// in its own calls.
func TestMochi(t *testing.T) {
	adopted := adopt(t, "github.com/mochi-mqtt/server/v2", "server.go",
		edit{at: "import (", lines: []string{importSlogway}},
		edit{at: "log := slog.New(", lines: []string{
			`if h, err := slogway.New(&slogway.Options{Writer: os.Stdout, Format: "text", ChannelKey: "hook"}); err == nil {`,
			`log = slog.New(h)`,
			`}`,
		}},
	)
	before, after := build(t, adopted, "./testdata/broker")
	usual := run(t, nil, after)
	same(t, run(t, nil, before), usual)
	logtest.Contains(t, usual, "hook=allow-all-auth")
	logtest.Equal(t, "a hook logs at debug", strings.Contains(usual, "level=DEBUG"), false)

	got := run(t, []string{"LOG=debug=debug,-allow-all-auth"}, after)
	logtest.Contains(t, got, `level=DEBUG msg="retained message on topic" hook=debug`, "mochi mqtt starting")
	logtest.Equal(t, "the other hook is named", strings.Contains(got, "allow-all-auth"), false)
}

// go-httpbin is a server with flags and variables of its own. Its components are its routes,
// which it names in each call.
func TestHTTPBin(t *testing.T) {
	adopted := adopt(t, "github.com/mccutchen/go-httpbin/v2", "httpbin/cmd/cmd.go",
		edit{at: "import (", lines: []string{importSlogway}},
		edit{at: "return slog.New(handler)", replace: true, lines: []string{
			`if h, err := slogway.New(&slogway.Options{Writer: out, Level: level, ChannelKey: "route", Override: slogway.Settings{Format: logFormat}, ` +
				`EnvName: func(name string) string { return strings.TrimSuffix(name, "LOG_LEVEL") }}); err == nil {`,
			`handler = h`,
			`}`,
			`return slog.New(handler)`,
		}},
	)
	before, after := build(t, adopted, "github.com/mccutchen/go-httpbin/v2/cmd/go-httpbin")
	for _, flags := range [][]string{nil, {"-log-format=json"}, {"-log-level=DEBUG"}} {
		env := "LOG_FORMAT=text"
		if len(flags) > 0 && flags[0] == "-log-level=DEBUG" {
			env = "LOG_LEVEL=ERROR" // which its flag beats
		}
		same(t, serve(t, before, env, flags...), serve(t, after, env, flags...))
	}
	got := serve(t, after, "LOG=/status=warn")
	logtest.Contains(t, got, "listening on", "200 GET /uuid", "404 GET /status")
	logtest.Equal(t, "that route logs at info", strings.Contains(got, "200 GET /status"), false)
}

// serve returns what go-httpbin logs for three requests.
func serve(t *testing.T, program, env string, flags ...string) string {
	t.Helper()
	address := logtest.FreeAddress(t)
	host, port, _ := net.SplitHostPort(address)
	cmd := exec.CommandContext(t.Context(), program, append(flags, "-host", host, "-port", port)...)
	cmd.Env = append(os.Environ(), env)
	pipe, err := cmd.StderrPipe()
	logtest.OK(t, err)
	logtest.OK(t, cmd.Start())
	log := bufio.NewReader(pipe)
	first, err := log.ReadString('\n')
	logtest.OK(t, err)

	for _, path := range []string{"/uuid", "/status/200", "/status/404"} {
		logtest.Await(t, "an answer", func() bool {
			resp, err := http.Get("http://" + address + path)
			return err == nil && resp.Body.Close() == nil
		})
	}
	logtest.OK(t, cmd.Process.Signal(syscall.SIGTERM))
	rest, err := io.ReadAll(log)
	logtest.OK(t, err)
	logtest.OK(t, cmd.Wait())
	return first + string(rest)
}
