package compose

import (
	"context"
	"fmt"
	"log/slog"
	"slices"

	"github.com/slogway/slogway"
	"github.com/slogway/slogway/channels"
	"github.com/slogway/slogway/handler"
	"github.com/slogway/slogway/splitfd"
	"github.com/slogway/slogway/worker"
)

// A conduct is what a foreign wrapper does, whichever type it has. It holds functions
// rather than the run, so that the wrapper has no handler in it but the one that it wraps.
type conduct struct {
	kind   kind
	edits  bool
	handle func(ctx context.Context, r slog.Record, next slog.Handler) error
}

type derivedKey struct{}

func (r *run) conductOf(p *part) *conduct {
	refusals := r.newSink(p)
	handle := func(ctx context.Context, rec slog.Record, next slog.Handler) error {
		id := idOf(rec.Message)
		if r.meddle(p, id); p.refuses(id) {
			refusals.add(entry{id: id, refused: true})
			return r.fail(p)
		}
		switch p.quirk {
		case derivesContext:
			derived, cancel := context.WithCancel(context.WithValue(ctx, derivedKey{}, p.id))
			defer cancel()
			ctx = derived
		case addsAttr:
			rec = rec.Clone()
			rec.AddAttrs(addedBy(p))
		case rebuilds, editsAttrs:
			attrs := slices.Collect(rec.Attrs)
			if p.quirk == editsAttrs {
				overwrite(attrs)
			}
			rec = slog.NewRecord(rec.Time, rec.Level, rec.Message, rec.PC)
			rec.AddAttrs(attrs...)
		}
		err := next.Handle(ctx, rec)
		if err != nil && p.quirk == wrapsErrors {
			return fmt.Errorf("wrapped: %w", err)
		}
		return err
	}
	return &conduct{p.kind, p.quirk == editsAttrs, handle}
}

func addedBy(p *part) slog.Attr { return slog.String(p.key(), "value_added") }

// overwrite edits attrs, and the members of their groups, without copying them.
func overwrite(attrs []slog.Attr) {
	for i, a := range attrs {
		if a.Value.Kind() == slog.KindGroup {
			overwrite(a.Value.Group())
		} else if a.Key == editKey {
			attrs[i].Value = slog.StringValue(edited)
		}
	}
}

// embeddable lists the kinds for which wrap has a type that embeds them.
var embeddable = []kind{root, router, queue, fanout, split}

// wrap returns a foreign handler in front of next.
func (c *conduct) wrap(next slog.Handler) slog.Handler {
	w := wrapper{c, next}
	switch c.kind {
	case hiding:
		return &w
	case unwrapping:
		return &openWrapper{w}
	}
	switch next := next.(type) {
	case *slogway.Handler:
		return &ownRoot{w, rootBase{next}}
	case *channels.Router:
		return &ownRouter{w, routerBase{next}}
	case *worker.Handler:
		return &ownWorker{w, workerBase{next}}
	case *handler.FanoutHandler:
		return &ownFanout{w, fanoutBase{next}}
	case *splitfd.Handler:
		return &ownSplit{w, splitBase{next}}
	}
	panic(fmt.Sprintf("no type embeds %T", next))
}

// A wrapper has the four methods of a handler and no others.
type wrapper struct {
	conduct *conduct
	next    slog.Handler
}

func (w *wrapper) Enabled(ctx context.Context, l slog.Level) bool { return w.next.Enabled(ctx, l) }

func (w *wrapper) Handle(ctx context.Context, r slog.Record) error {
	return w.conduct.handle(ctx, r, w.next)
}

func (w *wrapper) WithAttrs(attrs []slog.Attr) slog.Handler {
	if w.conduct.edits {
		overwrite(attrs)
	}
	return w.conduct.wrap(w.next.WithAttrs(attrs))
}

func (w *wrapper) WithGroup(name string) slog.Handler { return w.conduct.wrap(w.next.WithGroup(name)) }

type openWrapper struct{ wrapper }

func (w *openWrapper) Unwrap() slog.Handler { return w.next }

// These types inherit every method of one of our handlers but the four of the wrapper.
// Ours is embedded one level deeper, so that the wrapper's methods win.
type (
	rootBase   struct{ *slogway.Handler }
	routerBase struct{ *channels.Router }
	workerBase struct{ *worker.Handler }
	fanoutBase struct{ *handler.FanoutHandler }
	splitBase  struct{ *splitfd.Handler }

	ownRoot struct {
		wrapper
		rootBase
	}
	ownRouter struct {
		wrapper
		routerBase
	}
	ownWorker struct {
		wrapper
		workerBase
	}
	ownFanout struct {
		wrapper
		fanoutBase
	}
	ownSplit struct {
		wrapper
		splitBase
	}
)
