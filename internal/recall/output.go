package recall

import (
	"context"
	"log/slog"
	"slices"
	"time"

	"github.com/slogway/slogway/internal/node"
	"github.com/slogway/slogway/internal/value"
)

// An output passes records on to one output, and before an error those that it has missed.
type output struct {
	*destination
	next slog.Handler
}

// A destination is the same for an output and all that are derived from it.
type destination struct {
	store    *Store
	number   int
	root     slog.Handler // the output with nothing bound
	recalled slog.Handler // root, with the attr of a recalled record
}

// Output returns the handler to put in the place of next, which is a [node.Node].
func (s *Store) Output(next slog.Handler) slog.Handler {
	d := &destination{s, int(s.numbered.Add(1)) - 1, next, next.WithAttrs([]slog.Attr{slog.Bool("recalled", true)})}
	return &output{d, next}
}

func (o *output) Handle(ctx context.Context, r slog.Record) error {
	if r.Level >= slog.LevelError {
		o.recall(ctx, r)
	}
	return o.next.Handle(ctx, r)
}

// recall writes what the output has missed of the work that the error belongs to. The
// output reports its own failures.
func (d *destination) recall(ctx context.Context, cause slog.Record) {
	records, dropped := d.store.take(d.store.bufferOf(ctx), d.number)
	if len(records) == 0 && dropped == 0 {
		return
	}
	write := func() error {
		if dropped > 0 {
			_ = d.root.Handle(node.RoutedAs(ctx, cause.Level), dropNotice(ctx, &cause, dropped))
		}
		d.write(records, cause.Level)
		return nil
	}
	if !node.IsExiting(ctx) {
		_ = write()
		return
	}
	// A stuck queue would have these records wait, and keep the last one from the other outputs.
	limited, cancel := context.WithTimeout(context.Background(), d.store.timeout/time.Duration(8*max(d.store.open.Load(), 1)))
	defer cancel()
	_ = node.Await(limited, d.root, write)
}

func (d *destination) write(records []kept, cause slog.Level) {
	var h slog.Handler
	for i := range records {
		k := &records[i]
		if i == 0 || k.bound != records[i-1].bound {
			h = k.bound.Apply(d.recalled)
		}
		r := value.ResolveRecord(&k.record)
		k.bound.KeepChannelUnique(&r)
		_ = h.Handle(node.RoutedAs(node.Detach(k.ctx), cause), r)
	}
}

// dropNotice returns the record that tells of n dropped ones. It has the attrs of the
// context, such as the id of a request. They are taken from the error, since the
// middleware has seen them there.
func dropNotice(ctx context.Context, cause *slog.Record, n int) slog.Record {
	notice := slog.NewRecord(time.Now(), slog.LevelWarn, "earlier records could not be kept for recall", 0)
	notice.AddAttrs(slog.Int("dropped", n))
	ids := value.ContextAttrs(ctx, nil)
	for a := range cause.Attrs {
		if a.Key != "dropped" && slices.ContainsFunc(ids, func(id slog.Attr) bool { return id.Key == a.Key }) {
			notice.AddAttrs(a)
		}
	}
	return notice
}

func (o *output) Enabled(ctx context.Context, l slog.Level) bool {
	return !node.Probed(ctx, l, o) && o.next.Enabled(ctx, l)
}

func (o *output) WithAttrs(attrs []slog.Attr) slog.Handler {
	if node.ProbedBy(attrs, o) {
		return o
	}
	return &output{o.destination, o.next.WithAttrs(attrs)}
}

func (o *output) WithGroup(name string) slog.Handler {
	return &output{o.destination, o.next.WithGroup(name)}
}

func (*output) Info() node.Info { return node.Info{} }

func (o *output) Unwrap() slog.Handler { return o.next }

func (o *output) Flush(ctx context.Context) error { return node.Flush(ctx, o.next) }

func (o *output) Shutdown(ctx context.Context) error { return node.Shutdown(ctx, o.next) }
