package handler

import (
	"context"
	"log/slog"
	"os"
	"runtime/debug"
	"slices"

	"github.com/slogway/slogway/internal/node"
	"github.com/slogway/slogway/internal/value"
)

// Attrs returns middleware that adds attrs to each record, at the top level also
// under WithGroup. They are bound once, so a record pays only for their bytes.
// One with the key of the channel gets "attr." before that key.
func Attrs(attrs ...slog.Attr) func(slog.Handler) slog.Handler {
	attrs = value.Flatten(nil, attrs)
	return func(next slog.Handler) slog.Handler {
		next = guarded(next)
		channel := node.ChannelOf(next)
		return next.WithAttrs(channel.Beside(slices.Clone(attrs)))
	}
}

// AttrsFunc returns middleware that calls compute for each record, and adds the
// attrs that it returns in the way of [Context]. The function may be called from
// several goroutines at once, and must not add to the record itself.
func AttrsFunc(compute func(context.Context, slog.Record) []slog.Attr) func(slog.Handler) slog.Handler {
	if compute == nil {
		return Attrs()
	}
	return attrsSource{compute: compute}.middleware
}

// HostAttr returns "host", the name of this machine. If the system does not tell
// it, the result is the zero Attr, which handlers ignore.
func HostAttr() slog.Attr {
	name, err := os.Hostname()
	if err != nil {
		return slog.Attr{}
	}
	return slog.String("host", name)
}

// PIDAttr returns "pid", the id of this process.
func PIDAttr() slog.Attr { return slog.Int("pid", os.Getpid()) }

// RevisionAttr returns "revision", the commit that the program was built from,
// with "+dirty" after it if there were other changes. If the build recorded none,
// as by default under go run and go test, the result is the zero Attr.
func RevisionAttr() slog.Attr {
	var revision, dirty string
	if info, ok := debug.ReadBuildInfo(); ok {
		for _, s := range info.Settings {
			switch {
			case s.Key == "vcs.revision":
				revision = s.Value
			case s.Key == "vcs.modified" && s.Value == "true":
				dirty = "+dirty"
			}
		}
	}
	if revision == "" {
		return slog.Attr{}
	}
	return slog.String("revision", revision+dirty)
}
