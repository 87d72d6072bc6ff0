module github.com/slogway/slogway

go 1.25.0

require (
	github.com/lmittmann/tint v1.2.1
	golang.org/x/sys v0.47.0
	golang.org/x/term v0.45.0
)

require (
	github.com/samber/slog-multi v1.4.0
	gopkg.in/natefinch/lumberjack.v2 v2.2.1
)

require (
	github.com/samber/lo v1.49.1 // indirect
	golang.org/x/text v0.21.0 // indirect
)
