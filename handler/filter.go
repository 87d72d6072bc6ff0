package handler

import (
	"context"
	"log/slog"
	"reflect"
	"slices"
	"strings"

	"github.com/slogway/slogway/internal/node"
	"github.com/slogway/slogway/internal/value"
)

// FilterLevels returns middleware that passes only records at exactly one of the
// levels. It enables no level that the next handler does not take.
func FilterLevels(levels ...slog.Level) func(slog.Handler) slog.Handler {
	levels = slices.Clone(levels)
	return func(next slog.Handler) slog.Handler { return wrap(&levelFilter{levels: levels}, next) }
}

type levelFilter struct {
	wrapper
	levels []slog.Level
}

func (h *levelFilter) Enabled(ctx context.Context, l slog.Level) bool {
	return !node.Probed(ctx, l, h) && slices.Contains(h.levels, l) && h.next.Enabled(ctx, l)
}

func (h *levelFilter) Handle(ctx context.Context, r slog.Record) error {
	if !slices.Contains(h.levels, r.Level) { // a router may have asked about another level
		return nil
	}
	return h.next.Handle(ctx, r)
}

func (h *levelFilter) WithAttrs(attrs []slog.Attr) slog.Handler { return withAttrs(h, attrs) }

func (h *levelFilter) WithGroup(name string) slog.Handler { return derive(h, h.next.WithGroup(name)) }

// FilterTags returns middleware that passes records by their tags, in any letter
// case. A record needs one of the plain tags, if any are given, and must have
// none of those with a "-" before them. One string may list several, with commas.
//
// The tags of a record are in its attrs named "tag" or "tags", bound ones too.
// Such an attr holds a string, which may also be a list, or a slice of strings.
func FilterTags(tags ...string) func(slog.Handler) slog.Handler {
	list := parseNameList(tags)
	return func(next slog.Handler) slog.Handler {
		return wrap(&tagFilter{bound: tagMatch{list: &list, included: len(list.include) == 0}}, next)
	}
}

type tagFilter struct {
	wrapper
	bound tagMatch
}

// A tagMatch is the verdict on the tags seen so far.
type tagMatch struct {
	list               *nameList
	included, excluded bool
}

func (m *tagMatch) addAttr(a slog.Attr) {
	if a.Key != "" && a.Key != "tag" && a.Key != "tags" {
		return
	}
	switch v := value.Resolve(a.Value); {
	case a.Key == "" && v.Kind() == slog.KindGroup:
		for _, member := range v.Group() {
			m.addAttr(member)
		}
	case a.Key == "":
	case v.Kind() == slog.KindString:
		m.addTags(v.String())
	case v.Kind() == slog.KindAny:
		x := reflect.ValueOf(v.Any())
		if x.Kind() != reflect.Slice && x.Kind() != reflect.Array {
			m.addValue(x)
			return
		}
		for i := range x.Len() {
			m.addValue(x.Index(i))
		}
	}
}

func (m *tagMatch) addValue(x reflect.Value) {
	if x.Kind() == reflect.Interface {
		x = x.Elem()
	}
	if x.Kind() == reflect.String {
		m.addTags(x.String())
	}
}

func (m *tagMatch) addTags(tags string) {
	for tag := range strings.SplitSeq(tags, ",") {
		tag = strings.TrimSpace(tag)
		m.included = m.included || hasName(m.list.include, tag)
		m.excluded = m.excluded || hasName(m.list.exclude, tag)
	}
}

func (h *tagFilter) Enabled(ctx context.Context, l slog.Level) bool {
	return !node.Probed(ctx, l, h) && !h.bound.excluded && h.next.Enabled(ctx, l)
}

func (h *tagFilter) Handle(ctx context.Context, r slog.Record) error {
	m := h.bound
	for a := range r.Attrs {
		m.addAttr(a)
	}
	if m.excluded || !m.included {
		return nil
	}
	return h.next.Handle(ctx, r)
}

func (h *tagFilter) Info() node.Info { return node.Info{Reporter: h.reporter, ReadsRecord: true} }

func (h *tagFilter) WithAttrs(attrs []slog.Attr) slog.Handler {
	if node.ProbedBy(attrs, h) {
		return h
	}
	attrs = value.ResolveBound(nil, attrs)
	d := derive(h, h.next.WithAttrs(attrs))
	for _, a := range attrs {
		d.bound.addAttr(a)
	}
	return d
}

func (h *tagFilter) WithGroup(name string) slog.Handler { return derive(h, h.next.WithGroup(name)) }
