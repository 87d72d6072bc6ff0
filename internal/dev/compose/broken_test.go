package compose

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/slogway/slogway/handler"
	"github.com/slogway/slogway/worker"
)

// sound returns a scenario that breaks no promise, and its redaction, for a test to replace.
func sound() (*scenario, *part) {
	output := &part{id: 4, kind: jsonOutput, quirk: fails, onError: true}
	redaction := &part{id: 3, kind: redact, children: []*part{output}}
	script := []step{
		{verb: withChannel, name: "db"},
		{verb: with, logger: 1, attrs: []attr{{key: "key1", form: plain, token: "value_1"}}},
		{verb: child, logger: 2, name: "pool"},
	}
	for id := 1; id <= 12; id++ {
		secret := attr{key: "key2", form: secretMap, token: fmt.Sprint("secret_", id)}
		script = append(script, step{verb: logRecord, logger: 3, id: id, attrs: []attr{secret}})
	}
	tree := &part{id: 1, kind: router, rules: rules{"": slog.LevelInfo}, onError: true, children: []*part{redaction}}
	return &scenario{tree: tree, scripts: [][]step{append(script, step{verb: flush})}}, redaction
}

type (
	standIn    = func(r *run, next slog.Handler) slog.Handler
	handleFunc = func(ctx context.Context, r slog.Record, next slog.Handler) error
)

// handling returns a stand-in that redacts as it should, and then calls handle.
func handling(handle handleFunc) standIn {
	return func(_ *run, next slog.Handler) slog.Handler {
		return handler.Redact(secretKey)((&conduct{kind: unwrapping, handle: handle}).wrap(next))
	}
}

// binding is a handler that passes bound attrs through a function.
type binding struct {
	slog.Handler
	edit func([]slog.Attr) []slog.Attr
}

func (b binding) WithAttrs(attrs []slog.Attr) slog.Handler {
	return binding{b.Handler.WithAttrs(b.edit(attrs)), b.edit}
}

func forgetting(key string) standIn {
	return func(_ *run, next slog.Handler) slog.Handler {
		return binding{handler.Redact(secretKey)(next), func(attrs []slog.Attr) []slog.Attr {
			return slices.DeleteFunc(attrs, func(a slog.Attr) bool { return a.Key == key })
		}}
	}
}

// deafToFlush is a worker whose Flush does nothing.
type deafToFlush struct{ *worker.Handler }

func (deafToFlush) Flush(context.Context) error { return nil }

func loseRecord5(ctx context.Context, r slog.Record, next slog.Handler) error {
	if idOf(r.Message) == 5 {
		return nil
	}
	return next.Handle(ctx, r)
}

func TestCheckerCatchesBrokenHandlers(t *testing.T) {
	if s, _ := sound(); execute(t, s) != nil {
		t.Fatalf("the scenario fails without a broken handler: %v", execute(t, s))
	}
	var held func() error
	for _, c := range []struct {
		name   string
		want   breach
		broken standIn
	}{
		{"loses a record", missing, handling(loseRecord5)},
		{"writes twice", twice, handling(func(ctx context.Context, r slog.Record, next slog.Handler) error {
			return errors.Join(next.Handle(ctx, r), next.Handle(ctx, r))
		})},
		{"makes up a record", unexpected, handling(func(ctx context.Context, r slog.Record, next slog.Handler) error {
			r.Message += "00"
			return next.Handle(ctx, r)
		})},
		{"swaps records", outOfOrder, handling(func(ctx context.Context, r slog.Record, next slog.Handler) error {
			if idOf(r.Message)%2 == 1 {
				held = func() error { return next.Handle(ctx, r) }
				return nil
			}
			return errors.Join(next.Handle(ctx, r), held())
		})},
		{"forgets a bound attr", wrongAttrs, forgetting("key1")},
		{"forgets the channel", wrongChannel, forgetting("channel")},
		{"does not redact", exposed, func(_ *run, next slog.Handler) slog.Handler { return next }},
		{"counts a record that is written", miscounted, handling(func(ctx context.Context, r slog.Record, next slog.Handler) error {
			return errors.Join(next.Handle(ctx, r), errors.New("false alarm"))
		})},
		{"repeats a failure", misreported, handling(func(ctx context.Context, r slog.Record, next slog.Handler) error {
			if err := next.Handle(ctx, r); err != nil {
				return errors.New(err.Error())
			}
			return nil
		})},
		{"has drops that the stats lack", wrongStats, func(r *run, next slog.Handler) slog.Handler {
			r.dropped.Add(1)
			return handler.Redact(secretKey)(next)
		}},
		{"does not flush", notDrained, func(_ *run, next slog.Handler) slog.Handler {
			return handler.Redact(secretKey)(deafToFlush{worker.New(next, &worker.Options{Interval: time.Minute})})
		}},
		{"never returns", hung, handling(func(context.Context, slog.Record, slog.Handler) error { select {} })},
		{"returns only at a time limit", hung, handling(func(ctx context.Context, r slog.Record, next slog.Handler) error {
			ctx, cancel := context.WithTimeout(ctx, timeLimit)
			defer cancel()
			<-ctx.Done()
			return next.Handle(ctx, r)
		})},
		{"leaves a goroutine", leaked, func(_ *run, next slog.Handler) slog.Handler {
			worker.New(slog.DiscardHandler, nil)
			return handler.Redact(secretKey)(next)
		}},
	} {
		t.Run(c.name, func(t *testing.T) {
			s, redaction := sound()
			redaction.standIn = c.broken
			problems := execute(t, s)
			if _, ok := find(problems, c.want); !ok {
				t.Errorf("want the problem %q, got %v", c.want, problems)
			}
		})
	}
}

func TestShrinkKeepsOnlyWhatFails(t *testing.T) {
	s, redaction := sound()
	redaction.standIn = handling(loseRecord5)
	small := shrink(s, time.Minute, func(c *scenario) bool {
		_, ok := find(execute(t, c), missing)
		return ok
	})
	if len(small.tree.all()) != 2 || len(small.scripts[0]) != 1 || !strings.Contains(small.String(), message(5)) {
		t.Errorf("want the broken handler, its output and one log call, got:\n%v", small)
	}
}

func TestSeedFixesScenario(t *testing.T) {
	first, again, other := generate(7).String(), generate(7).String(), generate(8).String()
	if first != again || first == other {
		t.Errorf("seed 7 gives\n%s\nand then\n%s\nand seed 8 gives\n%s", first, again, other)
	}
}
