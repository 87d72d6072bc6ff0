package handler

import (
	"context"
	"log/slog"

	"github.com/slogway/slogway/internal/node"
	"github.com/slogway/slogway/internal/value"
)

// A rewriter is a handler that applies a rule to every attr, bound ones too. The
// attr that names the channel is exempt, or a router beneath would lose it.
type rewriter struct {
	wrapper
	forms    value.Forms     // in which the rule shows values
	redactor *value.Redactor // that of the rule, if it has one
	rule     value.Rule      // for the current group
}

func (h *rewriter) Handle(ctx context.Context, r slog.Record) error {
	for attrs, more := value.Attrs(&r); len(attrs) > 0; attrs, more = more, nil {
		for i := range attrs {
			if !value.IsScalar(attrs[i].Value.Kind()) || !h.rule.Spares(attrs[i].Key) {
				return h.rewrite(ctx, &r)
			}
		}
	}
	return h.next.Handle(ctx, r)
}

func (h *rewriter) rewrite(ctx context.Context, r *slog.Record) error {
	var buf [16]slog.Attr
	attrs, changed := buf[:0], false
	for a := range r.Attrs {
		a, edited := value.Rewrite(h.rule, a)
		if changed = changed || edited; !edited || !value.IsZero(a) {
			attrs = append(attrs, a)
		}
	}
	if changed {
		*r = slog.NewRecord(r.Time, r.Level, r.Message, r.PC)
		r.AddAttrs(attrs...)
	}
	return h.next.Handle(ctx, *r)
}

func (h *rewriter) Info() node.Info {
	return node.Info{Reporter: h.reporter, Redactor: h.redactor, Forms: h.forms}
}

func (h *rewriter) WithAttrs(attrs []slog.Attr) slog.Handler {
	if node.ProbedBy(attrs, h) {
		return h
	}
	var kept []slog.Attr
	channel := h.bound.Channel
	for _, a := range value.ResolveBound(nil, attrs) {
		if !channel.Note(&a) {
			a, _ = value.Rewrite(h.rule, a)
		}
		if !value.IsZero(a) {
			kept = append(kept, a)
		}
	}
	d := derive(h, h.next.WithAttrs(kept))
	d.bound.Channel = channel
	return d
}

func (h *rewriter) WithGroup(name string) slog.Handler {
	if name == "" {
		return h
	}
	d := derive(h, h.next.WithGroup(name))
	d.rule, d.bound.Grouped = h.rule.In(name), true
	return d
}

// FilterKeys returns middleware that keeps and drops attrs by key, in any letter
// case, among bound attrs and inside groups too. One string may list several
// keys, with commas.
//
// A key with a "-" before it is dropped. If any plain keys are given, all other
// attrs are dropped as well. The name of a group stands for all its members. The
// channel always stays.
func FilterKeys(keys ...string) func(slog.Handler) slog.Handler {
	list := parseNameList(keys)
	return func(next slog.Handler) slog.Handler { return wrap(&rewriter{rule: newKeyRule(list)}, next) }
}

type keyRule struct {
	nameList
	dropAll bool
	kept    *keyRule // for the members of an included group
}

func newKeyRule(list nameList) *keyRule {
	kept := &keyRule{nameList: nameList{exclude: list.exclude}}
	return &keyRule{nameList: list, kept: kept}
}

var dropAllKeys = &keyRule{dropAll: true}

func (k *keyRule) Spares(key string) bool {
	return !k.dropAll && !hasName(k.exclude, key) && (len(k.include) == 0 || hasName(k.include, key))
}

func (k *keyRule) Edit(a slog.Attr) (slog.Attr, bool) {
	if k.dropAll || hasName(k.exclude, a.Key) {
		return slog.Attr{}, true
	}
	if kind := a.Value.Kind(); len(k.include) == 0 || kind == slog.KindGroup || kind == slog.KindLogValuer {
		return a, false
	}
	if hasName(k.include, a.Key) {
		return a, false
	}
	return slog.Attr{}, true
}

func (k *keyRule) In(group string) value.Rule {
	switch {
	case hasName(k.exclude, group):
		return dropAllKeys
	case hasName(k.include, group):
		return k.kept
	}
	return k
}
