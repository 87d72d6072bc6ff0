package handler

import (
	"context"
	"log/slog"
	"sync/atomic"

	"github.com/slogway/slogway/internal/node"
	"github.com/slogway/slogway/internal/value"
)

// Failover returns middleware that gives backup the records that the next handler
// loses, each once and as it was logged. That includes what a worker or a network
// output accepts and later fails to write, drops, or gives up on at Close. A record
// that is being retried, or that is in a spool, is not lost.
//
// The next handler still reports and counts its failures. A backup of slogway's that
// was given no level takes all levels. Flush and Close reach the next handler first
// and then the backup.
func Failover(backup slog.Handler) func(slog.Handler) slog.Handler {
	backup = guarded(backup) // guarded here, to be closed once
	readers, backlog := node.ReadersOf(backup), new(node.Backlog)
	return func(next slog.Handler) slog.Handler {
		next = guarded(next)
		return &failoverHandler{first: next, backup: backup, readers: readers, backlog: backlog, queued: node.Cover(next)}
	}
}

type failoverHandler struct {
	first, backup slog.Handler
	readers       value.Readers // of backup
	backlog       *node.Backlog
	queued        func() bool // first has a queue, so it may lose a record after Handle has returned
}

func (h *failoverHandler) Enabled(ctx context.Context, l slog.Level) bool {
	return !node.Probed(ctx, l, h) && h.first.Enabled(ctx, l)
}

func (h *failoverHandler) Handle(ctx context.Context, r slog.Record) error {
	firstCtx := ctx
	var fallback *node.Fallback
	if h.queued() {
		r = mapRecord(&r, watchLazy)
		firstCtx, fallback = h.backlog.Attach(ctx, &r, h.backup)
	}
	err := h.first.Handle(firstCtx, r.Clone())
	if err != nil && (node.Lost(err) > 0 || !node.Reported(err)) && fallback.Claim() {
		// The backup is told, as by a router, that the level has been judged.
		if ctx = node.Routed(ctx); !h.backup.Enabled(ctx, r.Level) {
			return err
		}
		return h.backup.Handle(ctx, r)
	}
	if fallback != nil {
		fallback.Keep(mapRecord(&r, dropUnasked), h.readers)
	}
	return nil
}

func (h *failoverHandler) WithAttrs(attrs []slog.Attr) slog.Handler {
	if node.ProbedBy(attrs, h) {
		return h
	}
	attrs = value.ResolveBound(nil, attrs)
	return h.over(h.first.WithAttrs(attrs), h.backup.WithAttrs(attrs))
}

func (h *failoverHandler) WithGroup(name string) slog.Handler {
	return h.over(h.first.WithGroup(name), h.backup.WithGroup(name))
}

func (h *failoverHandler) over(first, backup slog.Handler) slog.Handler {
	d := *h
	d.first, d.backup = first, backup
	return &d
}

func (h *failoverHandler) Unwrap() []slog.Handler { return []slog.Handler{h.first, h.backup} }

func (*failoverHandler) Info() node.Info { return node.Info{} }

func (h *failoverHandler) Flush(ctx context.Context) error { return h.drain(ctx, node.Flush) }

func (h *failoverHandler) Shutdown(ctx context.Context) error { return h.drain(ctx, node.Shutdown) }

func (h *failoverHandler) drain(ctx context.Context, drain node.Drain) error {
	return h.backlog.Drain(ctx, drain, h.first, h.backup)
}

// A watchedValue notes whether an output has asked for a value that may come from [Lazy]. If
// none has, the copy for the backup goes without it. It must not be computed for a backup
// that may never write it, nor after its log call.
type watchedValue struct {
	value slog.Value
	asked atomic.Bool
}

func (w *watchedValue) LogValue() slog.Value {
	w.asked.Store(true)
	return value.ResolveTinted(w.value)
}

// watchLazy leaves the program's own LogValuers alone, since a handler may go by their types.
func watchLazy(v slog.Value) slog.Value {
	if v.Kind() != slog.KindLogValuer {
		return v
	}
	switch v.LogValuer().(type) {
	case *lazyValue, *watchedValue:
	default:
		if !value.IsPending(v.LogValuer()) {
			return v
		}
	}
	return slog.AnyValue(&watchedValue{value: v})
}

func dropUnasked(v slog.Value) slog.Value {
	if v.Kind() == slog.KindLogValuer {
		if w, ok := v.LogValuer().(*watchedValue); ok && !w.asked.Load() {
			return slog.GroupValue()
		}
	}
	return v
}

func mapRecord(r *slog.Record, f func(slog.Value) slog.Value) slog.Record {
	return value.MapAttrs(r, func(a slog.Attr) slog.Attr { return value.MapValues(a, f) })
}
