package main

// assumedImports are the packages that a fragment may use without importing them.
var assumedImports = []string{
	"bytes", "cmp", "context", "database/sql", "encoding/json", "errors", "expvar", "flag", "fmt", "io", "log", "log/slog",
	"net/http", "os", "os/signal", "runtime", "strings", "syscall", "time",

	modulePath,
	modulePath + "/channels",
	modulePath + "/channels/control",
	modulePath + "/envspec",
	modulePath + "/handler",
	modulePath + "/handler/httplog",
	modulePath + "/handler/ship",
	modulePath + "/rolling",
	modulePath + "/splitfd",
	modulePath + "/worker",

	"go.opentelemetry.io/otel/trace",
}

// assumedNames are the variables that a fragment may use without declaring them,
// and their types.
var assumedNames = map[string]string{
	"ctx": "context.Context",
	"h":   "slog.Handler",
}

// assumedOnPage adds to assumedNames for the fragments of one page, or overrides it.
var assumedOnPage = map[string]map[string]string{
	"docs/context.md":       {"spanAttrs": "func(context.Context) []slog.Attr"},
	"docs/configuration.md": {"logFile": "*string"},
	"docs/files.md":         {"logFile": "*string", "logDir": "*string"},
	"docs/control.md":       {"h": "*slogway.Handler"},
	"docs/existing.md":      {"h": "*slogway.Handler"},
	"docs/health.md":        {"h": "*slogway.Handler"},
	"docs/http.md": {
		"db":       "*sql.DB",
		"getUser":  "func(http.ResponseWriter, *http.Request) error",
		"mux":      "*http.ServeMux",
		"r":        "*http.Request",
		"signedIn": "func(*http.Request) (string, error)",
	},
	"docs/middleware.md": {"describe": "func() string"},
	"docs/ship.md": {
		"publish": "func(context.Context, [][]byte) error",
		"token":   "string",
	},
}
