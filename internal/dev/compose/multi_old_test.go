//go:build !go1.26

package compose

import (
	"context"
	"errors"
	"log/slog"
	"slices"
)

// A tee takes the place of slog.MultiHandler, which came with Go 1.26, so that a seed
// gives the same scenario with either version.
type tee struct{ handlers []slog.Handler }

func newMulti(handlers []slog.Handler) slog.Handler { return &tee{handlers} }

func (t *tee) Enabled(ctx context.Context, l slog.Level) bool {
	return slices.ContainsFunc(t.handlers, func(h slog.Handler) bool { return h.Enabled(ctx, l) })
}

func (t *tee) Handle(ctx context.Context, r slog.Record) (err error) {
	for _, h := range t.handlers {
		if h.Enabled(ctx, r.Level) {
			err = errors.Join(err, h.Handle(ctx, r.Clone()))
		}
	}
	return err
}

func (t *tee) WithAttrs(attrs []slog.Attr) slog.Handler {
	return t.derive(func(h slog.Handler) slog.Handler { return h.WithAttrs(attrs) })
}

func (t *tee) WithGroup(name string) slog.Handler {
	return t.derive(func(h slog.Handler) slog.Handler { return h.WithGroup(name) })
}

func (t *tee) derive(with func(slog.Handler) slog.Handler) slog.Handler {
	d := new(tee)
	for _, h := range t.handlers {
		d.handlers = append(d.handlers, with(h))
	}
	return d
}
