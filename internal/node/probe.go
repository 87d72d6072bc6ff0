package node

import (
	"context"
	"log/slog"
	"math"
	"reflect"
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

// A probe finds our handlers beneath one that has no Unwrap, such as slog.MultiHandler.
// Such a handler still has to pass on calls of Enabled or of WithAttrs, and the probe
// travels in those: as a value of the context, and as an attr that others ignore.
type probe struct {
	mu    sync.Mutex
	found []slog.Handler
}

type probeKey struct{}

// The levels of a probe. At the low one no sibling is enabled, which could end the
// search early. The high one gets past a filter.
const lowProbe, highProbe slog.Level = math.MinInt32, math.MaxInt32 - 1

// LogValue returns an empty group, which handlers leave out.
func (*probe) LogValue() slog.Value { return slog.GroupValue() }

func (p *probe) add(h slog.Handler) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if !slices.Contains(p.found, h) {
		p.found = append(p.found, h)
	}
}

// search returns those of our handlers that the foreign handler h passes calls to.
func search(h slog.Handler) []slog.Handler {
	if !mayHoldHandler(reflect.TypeOf(h), map[reflect.Type]bool{}) {
		return nil
	}
	p := new(probe)
	ctx := context.WithValue(context.Background(), probeKey{}, p)
	_ = Catch(func() error { h.Enabled(ctx, lowProbe); return nil })
	_ = Catch(func() error { h.Enabled(ctx, highProbe); return nil })
	_ = Catch(func() error { h.WithAttrs([]slog.Attr{slog.Any("", p)}); return nil })
	p.mu.Lock()
	defer p.mu.Unlock()
	return slices.Clone(p.found)
}

// searchInTime is search for a Flush or Shutdown. h may hold a lock that is stuck, or that
// belongs to the caller.
func searchInTime(ctx context.Context, h slog.Handler) ([]slog.Handler, error) {
	if !mayHoldHandler(reflect.TypeOf(h), map[reflect.Type]bool{}) {
		return nil, nil
	}
	ctx, cancel := context.WithTimeout(ctx, time.Second)
	defer cancel()
	var found []slog.Handler
	if err := Await(ctx, h, func() error { found = search(h); return nil }); err != nil {
		return nil, err
	}
	return found, nil
}

// mayHoldHandler reports whether a value of type t has room for one of our handlers.
// Handlers that have none are spared the probe.
func mayHoldHandler(t reflect.Type, seen map[reflect.Type]bool) bool {
	if t == nil || seen[t] {
		return false
	}
	seen[t] = true
	switch t.Kind() {
	case reflect.Interface:
		return t.Implements(reflect.TypeFor[slog.Handler]())
	case reflect.Pointer, reflect.Slice, reflect.Array, reflect.Map:
		return mayHoldHandler(t.Elem(), seen)
	case reflect.Struct:
		for i := range t.NumField() {
			if mayHoldHandler(t.Field(i).Type, seen) {
				return true
			}
		}
	}
	return t == reflect.TypeFor[atomic.Value]() || t == reflect.TypeFor[sync.Map]()
}

// Probed reports whether a call of Enabled on h is a probe, and if so answers it.
// Enabled then returns false, so that the probe goes on to the siblings of h.
func Probed(ctx context.Context, l slog.Level, h slog.Handler) bool {
	return (l == lowProbe || l == highProbe) && answer(ctx, h)
}

func answer(ctx context.Context, h slog.Handler) bool {
	if ctx == nil {
		return false
	}
	p, ok := ctx.Value(probeKey{}).(*probe)
	if ok {
		p.add(h)
	}
	return ok
}

// ProbedBy is like [Probed] for a call of WithAttrs, which then returns h itself.
func ProbedBy(attrs []slog.Attr, h slog.Handler) bool {
	for i := range attrs {
		if a := &attrs[i]; a.Key == "" && a.Value.Kind() == slog.KindLogValuer {
			if p, ok := a.Value.LogValuer().(*probe); ok {
				p.add(h)
				return true
			}
		}
	}
	return false
}
