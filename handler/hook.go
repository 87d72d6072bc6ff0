package handler

import (
	"context"
	"errors"
	"log/slog"
	"slices"

	"github.com/slogway/slogway/internal/node"
	"github.com/slogway/slogway/internal/stack"
	"github.com/slogway/slogway/internal/value"
)

// Filter returns middleware that passes the records for which keep returns true.
//
// keep sees a record as a line would show it: the channel and the bound attrs
// come first, and attrs are in their groups. The LogValuers among the record's
// own attrs are not yet resolved. keep must not change the attrs. It may log, and
// is called from many goroutines. If it panics, that is reported and the record
// passes.
func Filter(keep func(ctx context.Context, r slog.Record) bool) func(slog.Handler) slog.Handler {
	return func(next slog.Handler) slog.Handler {
		return wrap(&hookHandler{keep: keep, scope: new(stack.Scope)}, next)
	}
}

// Hook returns middleware that gives each record to f, and passes on the record
// that f returns, or drops it if ok is false.
//
// r is a copy that f may edit. bound has the attrs from With, in their groups;
// they are written already, and f must not change them. f may log, and is called
// from many goroutines. If it panics, that is reported and the record passes as
// it was.
func Hook(f func(ctx context.Context, r slog.Record, bound []slog.Attr) (_ slog.Record, ok bool)) func(slog.Handler) slog.Handler {
	return func(next slog.Handler) slog.Handler {
		return wrap(&hookHandler{edit: f, scope: new(stack.Scope)}, next)
	}
}

// A hookHandler has at most one of keep and edit.
type hookHandler struct {
	wrapper
	keep  func(context.Context, slog.Record) bool
	edit  func(context.Context, slog.Record, []slog.Attr) (slog.Record, bool)
	scope *stack.Scope // of their calls
	shown []slog.Attr  // bound, as edit gets it
}

// asLogged returns a copy of a with the values that the caller logged, also beneath a worker.
func asLogged(a slog.Attr) slog.Attr {
	return value.MapValues(a, func(v slog.Value) slog.Value {
		v, _ = value.SplitTint(v)
		v, _ = value.Thaw(v)
		return v
	})
}

func (h *hookHandler) Handle(ctx context.Context, r slog.Record) error {
	ok := true
	var failure error
	if h.keep != nil {
		failure = h.call("Filter", h.scope, func() {
			shown := slog.NewRecord(r.Time, r.Level, r.Message, r.PC)
			h.bound.Nest(&shown, &r, asLogged)
			ok = h.keep(ctx, shown)
		})
	} else if h.edit != nil {
		failure = h.call("Hook", h.scope, func() { r, ok = h.edited(ctx, &r) })
	}
	if !ok {
		return nil
	}
	err := h.next.Handle(ctx, r)
	if failure != nil {
		return errors.Join(failure, err)
	}
	return err
}

// edited returns what h.edit makes of r. A value that it leaves alone stays frozen.
func (h *hookHandler) edited(ctx context.Context, r *slog.Record) (_ slog.Record, ok bool) {
	var frozen []slog.Value
	out, ok := h.edit(ctx, value.MapAttrs(r, func(a slog.Attr) slog.Attr {
		return value.MapValues(a, func(v slog.Value) slog.Value {
			original, thawed := value.Thaw(v)
			if thawed {
				frozen = append(frozen, v)
			}
			return original
		})
	}), h.shown)
	if frozen != nil {
		out = value.MapAttrs(&out, func(a slog.Attr) slog.Attr {
			return value.MapValues(a, func(v slog.Value) slog.Value { return value.Refreeze(v, frozen...) })
		})
	}
	return out, ok && (out.Level == r.Level || h.next.Enabled(ctx, out.Level))
}

func (h *hookHandler) Info() node.Info {
	return node.Info{Reporter: h.reporter, Channel: h.bound.Channel, Forms: value.ToHook, ReadsRecord: true}
}

func (h *hookHandler) WithAttrs(attrs []slog.Attr) slog.Handler {
	if node.ProbedBy(attrs, h) {
		return h
	}
	attrs = value.ResolveBound(nil, attrs)
	d := derive(h, h.next.WithAttrs(attrs))
	d.bound.AddAttrs(attrs, asLogged)
	if d.edit != nil {
		var shown slog.Record
		d.bound.Nest(&shown, new(slog.Record), nil)
		d.shown = slices.Clip(slices.Collect(shown.Attrs))
	}
	return d
}

func (h *hookHandler) WithGroup(name string) slog.Handler {
	if name == "" {
		return h
	}
	d := derive(h, h.next.WithGroup(name))
	d.bound.AddGroup(name)
	return d
}
