package format

import (
	"log/slog"
	"maps"
	"slices"
	"strings"

	"github.com/slogway/slogway/internal/level"
)

// severities are syslog's names for levels, which both Google and Datadog accept.
var severities = map[slog.Level]string{
	level.Trace: "DEBUG", slog.LevelDebug: "DEBUG", slog.LevelInfo: "INFO", slog.LevelInfo + 2: "NOTICE",
	slog.LevelWarn: "WARNING", slog.LevelError: "ERROR", level.Fatal: "CRITICAL",
}

// preset parses the fields of a built-in shape, which are known to be valid.
func preset(levels map[slog.Level]string, addSource bool, fields, sourceFields []string) []field {
	if addSource {
		fields = slices.Concat(fields, sourceFields)
	}
	parsed, _ := parseShape(JSONShape{Fields: fields, Levels: levels})
	return parsed
}

// severityPreset is preset for a service that takes only syslog's names. A program's own
// name is the severity if it is one of those, and is always written as "level_name".
func severityPreset(names map[slog.Level]string, addSource bool, fields, sourceFields []string) []field {
	levels, own := maps.Clone(severities), ownLevels(names)
	for l, name := range own {
		if name = strings.ToUpper(name); slices.Contains([]string{"NOTICE", "CRITICAL", "ALERT", "EMERGENCY"}, name) {
			levels[l] = name
		}
	}
	parsed := preset(levels, addSource, fields, sourceFields)
	if len(own) > 0 {
		parsed = append(parsed, field{kind: ownLevelField, label: "level_name", prefix: []byte(`,"level_name":`)})
	}
	return parsed
}

// NewGCP returns the JSON that the agents of Google Cloud Logging read. The
// level is always one of the names in its LogSeverity.
func NewGCP(addSource bool, levels map[slog.Level]string) Config {
	c := shapeOf(severityPreset(levels, addSource,
		[]string{"time:utc", "severity=level", "message=msg"},
		[]string{"logging.googleapis.com/sourceLocation=source"},
	), true)
	c.plan.reserve("timestamp", "timestampSeconds", "timestampNanos") // the agents prefer these to time
	return c
}

// NewECS returns JSON in the Elastic Common Schema.
func NewECS(addSource bool) Config {
	// In the schema, service, host and error are objects, and an index that maps them
	// as objects refuses a document with a string there. Attrs with those keys
	// therefore move to a member of the object.
	fields := preset(nil, addSource,
		[]string{
			"@timestamp=time:utc:rfc3339milli", "log.level=level:lower", "message=msg", "ecs.version=msg",
			"log.logger=channel", "service.name=service", "host.name=host", "error.message=error",
		},
		[]string{"log.origin.file.name=source.file", "log.origin.file.line=source.line", "log.origin.function=source.function"},
	)
	version := &fields[slices.IndexFunc(fields, func(f field) bool { return f.label == "ecs.version" })]
	version.kind, version.text = constantField, "1.12.0"

	c := shapeOf(fields, true)
	for _, f := range c.plan.fields {
		if f.kind == attrField { // a program may also use the schema's own name
			c.plan.addSelector(selector{key: f.label, cell: f.cell})
		}
	}
	return c
}

// NewDatadog returns the JSON that Datadog reads with no pipeline.
func NewDatadog(addSource bool, levels map[slog.Level]string) Config {
	c := shapeOf(severityPreset(levels, addSource,
		[]string{"timestamp=time:utc:rfc3339milli", "status=level:lower", "message=msg", "logger.name=channel"},
		[]string{"logger.method_name=source.function", "logger.file=source.file", "logger.line=source.line"},
	), true)
	// Datadog would read attrs with these keys as the date or the status of the record.
	c.plan.reserve("@timestamp", "_timestamp", "Timestamp", "eventTime", "date", "published_date", "severity", "level")
	return c
}
