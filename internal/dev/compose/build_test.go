package compose

import (
	"context"
	"fmt"
	"log/slog"
	"path/filepath"

	"github.com/slogway/slogway"
	"github.com/slogway/slogway/channels"
	"github.com/slogway/slogway/handler"
	"github.com/slogway/slogway/internal/dev/logtest"
	"github.com/slogway/slogway/rolling"
	"github.com/slogway/slogway/splitfd"
	"github.com/slogway/slogway/worker"
)

func noEnv(string) string { return "" }

// build returns the real handler for p.
func (r *run) build(p *part) slog.Handler {
	if p.isOutput() {
		return r.buildOutput(p)
	}
	var children []slog.Handler
	for _, child := range p.children {
		children = append(children, r.build(child))
	}
	if p.is(hiding, multi) {
		r.hidden = append(r.hidden, children...)
	}
	var routes map[string]slog.Handler
	if p.routes {
		routes, children = map[string]slog.Handler{"db": children[0]}, children[1:]
	}
	switch p.kind {
	case root:
		o := &slogway.Options{
			Spec: p.rules.spec(), Output: "none", Handlers: children, Routes: routes, EnvName: noEnv, OnError: r.onErrorOf(p),
		}
		for _, m := range p.middleware {
			o.Middleware = append(o.Middleware, r.middleware(m))
		}
		h, err := slogway.New(o)
		logtest.OK(r.t, err)
		return h
	case router:
		return channels.New(children[0], &channels.Options{Spec: p.rules.spec(), Routes: routes, EnvName: noEnv, OnError: r.onErrorOf(p)})
	case queue:
		return worker.New(children[0], r.workerOptions(p))
	case fanout:
		return handler.Fanout(children...)
	case split:
		return splitfd.New(&splitfd.Options{Low: children[0], High: children[1], Copy: p.copies})
	case failover:
		return handler.Failover(children[1])(children[0])
	case multi:
		return newMulti(children)
	}
	return r.middleware(p)(children[0])
}

func (r *run) buildOutput(p *part) slog.Handler {
	s := r.newSink(p)
	o := handler.Options{Format: handler.JSON, Level: p.level, OnError: r.onErrorOf(p)}
	switch p.kind {
	case slogOutput:
		return slog.NewJSONHandler(writer{r, s}, &slog.HandlerOptions{Level: p.level})
	case fileOutput:
		s.dir = r.t.TempDir()
		h, err := rolling.New(filepath.Join(s.dir, "app.log"), &rolling.Options{Size: 4 << 10, Handler: o})
		logtest.OK(r.t, err)
		return h
	case textOutput:
		o.Format = handler.Text
	}
	return handler.New(writer{r, s}, &o)
}

func (r *run) workerOptions(p *part) *worker.Options {
	o := &worker.Options{Batch: 1 + p.id%8, Block: p.block, OnError: r.onErrorOf(p)}
	o.OnDrop = func(n int) {
		r.dropped.Add(int64(n))
		r.react(p.reaction)
	}
	if p.small {
		o.Queue = 3
	}
	if p.waits {
		o.WaitLevel = slog.LevelError
	}
	return o
}

func (r *run) onErrorOf(p *part) func(error) {
	if !p.onError {
		return nil
	}
	return func(err error) {
		r.reports.Add(err)
		r.react(r.onError)
	}
}

func (r *run) middleware(p *part) func(slog.Handler) slog.Handler {
	if p.standIn != nil {
		return func(next slog.Handler) slog.Handler { return p.standIn(r, next) }
	}
	switch p.kind {
	case redact:
		return handler.Redact(secretKey)
	case contextAttrs:
		return handler.Context()
	case fixedAttrs:
		return handler.Attrs(addedBy(p))
	case attrsFunc:
		return handler.AttrsFunc(func(context.Context, slog.Record) []slog.Attr { return []slog.Attr{addedBy(p)} })
	case hook:
		return handler.Hook(func(_ context.Context, rec slog.Record, _ []slog.Attr) (slog.Record, bool) {
			id := idOf(rec.Message)
			rec.AddAttrs(addedBy(p))
			if r.meddle(p, id); p.refuses(id) {
				_ = r.fail(p) // a hook's only way to fail is to panic
			}
			return rec, true
		})
	case filter:
		return handler.Filter(func(_ context.Context, rec slog.Record) bool { return !p.picks(idOf(rec.Message)) })
	case filterKeys:
		return handler.FilterKeys("-" + noiseKey)
	case filterLevels:
		return handler.FilterLevels(slog.LevelDebug, slog.LevelInfo, slog.LevelError)
	case expandErrors:
		return handler.ExpandErrors()
	case addStack:
		return handler.AddStack(slog.LevelError)
	case sample: // no two records have the same message, so all pass
		return handler.Sample(nil)
	case tail:
		return new(handler.Tail).Wrap
	case onChannels:
		return handler.OnChannels("db", r.middleware(p.middleware[0]))
	case unwrapping, hiding, embedding:
		return r.conductOf(p).wrap
	}
	panic(fmt.Sprint("no middleware for ", p))
}
