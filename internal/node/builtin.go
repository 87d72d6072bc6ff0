package node

import (
	"context"
	"log/slog"
	"os"
	"reflect"

	"github.com/slogway/slogway/internal/console"
)

// IsBuiltin reports whether h is the handler that slog.Default starts with.
func IsBuiltin(h slog.Handler) bool {
	t := reflect.TypeOf(h)
	return t.Kind() == reflect.Pointer && t.Elem().PkgPath() == "log/slog" && t.Elem().Name() == "defaultHandler"
}

// builtin makes slog's first default handler safe to keep. That handler writes
// through package log, and slog.SetDefault points package log at the new
// default. If the old handler is part of the new, the first record deadlocks.
// So once the default has changed, records go straight to stderr instead.
type builtin struct{ original, direct slog.Handler }

func newBuiltin(h slog.Handler) builtin {
	return builtin{h, slog.NewTextHandler(console.Writer(os.Stderr), nil)}
}

func (b builtin) Enabled(ctx context.Context, l slog.Level) bool { return b.original.Enabled(ctx, l) }

func (b builtin) Handle(ctx context.Context, r slog.Record) error {
	if IsBuiltin(slog.Default().Handler()) {
		return b.original.Handle(ctx, r)
	}
	return b.direct.Handle(ctx, r)
}

func (b builtin) WithAttrs(attrs []slog.Attr) slog.Handler {
	return builtin{b.original.WithAttrs(attrs), b.direct.WithAttrs(attrs)}
}

func (b builtin) WithGroup(name string) slog.Handler {
	return builtin{b.original.WithGroup(name), b.direct.WithGroup(name)}
}
