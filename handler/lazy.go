package handler

import (
	"context"
	"log/slog"
	"time"

	"github.com/slogway/slogway/internal/node"
	"github.com/slogway/slogway/internal/stack"
	"github.com/slogway/slogway/internal/value"
)

// Lazy returns a value that f computes when a handler first needs it. f is not
// called for a record that is disabled, filtered or sampled out, and is called
// once however many outputs write the value. If it panics, the value is a marker.
//
// Handlers need a value that is bound by With at once.
func Lazy[T any](f func() T) slog.LogValuer {
	return &lazyValue{compute: func() any { return f() }}
}

type lazyValue struct {
	gate    stack.Gate // a sync.Once would deadlock if compute logged this value
	compute func() any // nil once it has run
	value   slog.Value
}

func (l *lazyValue) LogValue() slog.Value {
	v := slog.StringValue("!ERROR:value is still being computed")
	l.gate.Do(func() {
		if compute := l.compute; compute != nil {
			l.compute = nil
			marker := value.Call(new(stack.Scope), func() { l.value = value.ResolveTinted(slog.AnyValue(compute())) })
			if marker != "" {
				l.value = slog.StringValue(marker)
			}
		}
		v = l.value
	}, nil)
	return v
}

// Timer returns a value that is the time from now until it is logged.
//
//	defer log.Info("imported", "took", handler.Timer())
//
// Pass it with the record. Bound by With, it stops at that call.
func Timer() slog.LogValuer { return timerValue{time.Now()} }

type timerValue struct{ start time.Time }

func (t timerValue) LogValue() slog.Value { return slog.DurationValue(time.Since(t.start)) }

// TimerMillis is like [Timer], but the value is a number of milliseconds in every
// format, with the microseconds as its decimals.
//
//	defer log.Info("imported", "took_ms", handler.TimerMillis())
func TimerMillis() slog.LogValuer { return millisValue{time.Now()} }

type millisValue struct{ start time.Time }

func (t millisValue) LogValue() slog.Value {
	return slog.Float64Value(float64(time.Since(t.start).Microseconds()) / 1000)
}

// MessageFrom returns middleware that takes the attr with the given key out of a
// record, and makes its value the message. With [Lazy], and placed after the
// filters, that gives messages that are computed only if they are written.
//
// Bound attrs and the members of groups do not count.
func MessageFrom(key string) func(slog.Handler) slog.Handler {
	return func(next slog.Handler) slog.Handler { return wrap(&messageHandler{key: key}, next) }
}

type messageHandler struct {
	wrapper
	key string
}

func (h *messageHandler) Handle(ctx context.Context, r slog.Record) error {
	for a := range r.Attrs {
		if a.Key == h.key {
			return h.next.Handle(ctx, h.move(&r))
		}
	}
	return h.next.Handle(ctx, r)
}

// move uses the first attr under the key, and keeps any others.
func (h *messageHandler) move(r *slog.Record) slog.Record {
	out, moved := slog.NewRecord(r.Time, r.Level, "", r.PC), false
	for a := range r.Attrs {
		if moved || a.Key != h.key {
			out.AddAttrs(a)
			continue
		}
		if v := value.Resolve(a.Value); value.IsScalar(v.Kind()) {
			out.Message = v.String()
		} else {
			out.Message, _ = value.Text(v.Any())
		}
		moved = true
	}
	return out
}

func (h *messageHandler) Info() node.Info {
	return node.Info{Reporter: h.reporter, Forms: value.AsText, ReadsRecord: true}
}

func (h *messageHandler) WithAttrs(attrs []slog.Attr) slog.Handler { return withAttrs(h, attrs) }

func (h *messageHandler) WithGroup(name string) slog.Handler {
	return derive(h, h.next.WithGroup(name))
}
