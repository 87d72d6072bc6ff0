package handler

import (
	"context"
	"log/slog"

	slogmulti "github.com/samber/slog-multi"

	"github.com/slogway/slogway/internal/node"
	"github.com/slogway/slogway/internal/value"
)

// Failover returns middleware that gives backup the records that the next handler
// fails to write. Each record tries the next handler first, and that handler
// still reports its failure. A backup of slogway's that was given no level takes
// them all. Flush and Close reach both.
//
// A worker accepts a record before it is written, so put Failover beneath the
// worker, not above.
func Failover(backup slog.Handler) func(slog.Handler) slog.Handler {
	backup = guarded(backup) // guarded here, to be closed once
	return func(next slog.Handler) slog.Handler { return newFailover(guarded(next), backup) }
}

type failoverHandler struct {
	first, backup slog.Handler
	multi         slog.Handler
}

func newFailover(first, backup slog.Handler) *failoverHandler {
	return &failoverHandler{first: first, backup: backup, multi: slogmulti.Failover()(firstChoice{first}, secondChoice{backup})}
}

// firstChoice keeps slog-multi from turning to the backup for any other reason
// than a lost record.
type firstChoice struct{ slog.Handler }

func (firstChoice) Enabled(context.Context, slog.Level) bool { return true }

func (f firstChoice) Handle(ctx context.Context, r slog.Record) error {
	err := f.Handler.Handle(ctx, r)
	if err != nil && node.Reported(err) && node.Lost(err) == 0 {
		return nil
	}
	return err
}

// secondChoice tells the backup, as a router would, that the level has been judged.
type secondChoice struct{ slog.Handler }

func (s secondChoice) Enabled(ctx context.Context, l slog.Level) bool {
	return s.Handler.Enabled(node.Routed(ctx), l)
}

func (s secondChoice) Handle(ctx context.Context, r slog.Record) error {
	return s.Handler.Handle(node.Routed(ctx), r)
}

func (h *failoverHandler) Enabled(ctx context.Context, l slog.Level) bool {
	return !node.Probed(ctx, l, h) && h.first.Enabled(ctx, l)
}

func (h *failoverHandler) Handle(ctx context.Context, r slog.Record) error {
	return h.multi.Handle(ctx, r)
}

func (h *failoverHandler) WithAttrs(attrs []slog.Attr) slog.Handler {
	if node.ProbedBy(attrs, h) {
		return h
	}
	attrs = value.ResolveBound(nil, attrs)
	return newFailover(h.first.WithAttrs(attrs), h.backup.WithAttrs(attrs))
}

func (h *failoverHandler) WithGroup(name string) slog.Handler {
	return newFailover(h.first.WithGroup(name), h.backup.WithGroup(name))
}

func (h *failoverHandler) Unwrap() []slog.Handler { return []slog.Handler{h.first, h.backup} }

func (*failoverHandler) Info() node.Info { return node.Info{} }

func (h *failoverHandler) Flush(ctx context.Context) error { return node.Flush(ctx, h.first, h.backup) }

func (h *failoverHandler) Shutdown(ctx context.Context) error {
	return node.Shutdown(ctx, h.first, h.backup)
}
