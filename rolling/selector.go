package rolling

import (
	"log/slog"
	"slices"
	"sync"

	"github.com/slogway/slogway/internal/line"
	"github.com/slogway/slogway/internal/value"
)

// maxKeys is the most placeholders that a path may have.
const maxKeys = 4

// placeholderValues are the values that a record has for the placeholders, in the order
// of pathSpec.keys. A missing value is "".
type placeholderValues [maxKeys]string

// A fileSelector is the [line.Picker] for a path with placeholders. It sends each
// record to the files for its values.
type fileSelector struct {
	*outputCache
	bound placeholderValues // from the attrs of WithAttrs
}

// An outputCache holds an output for each recent set of values. All fileSelectors of
// one Handler share it.
type outputCache struct {
	writers *writerSet
	keys    []string
	lines   *line.Handler

	mu    sync.Mutex
	cache map[placeholderValues]*line.Outlet
}

func (p fileSelector) With(attrs []slog.Attr) line.Picker {
	for _, a := range attrs {
		p.readAttr(a)
	}
	return p
}

func (p fileSelector) Pick(r slog.Record) *line.Outlet {
	for a := range r.Attrs {
		p.readAttr(a)
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	out := p.cache[p.bound]
	if out == nil {
		if len(p.cache) >= 1024 {
			clear(p.cache) // an output holds no open file, and is cheap to make again
		}
		out = p.lines.NewOutlet(newFileSink(p.writers, p.bound))
		p.cache[p.bound] = out
	}
	return out
}

// readAttr stores the value of a if its key is that of a placeholder. It looks inside a
// group only if the group has no key, since its members are then inlined.
func (p *fileSelector) readAttr(a slog.Attr) {
	i := slices.Index(p.keys, a.Key)
	if i < 0 && a.Key != "" {
		return
	}
	switch v := value.Resolve(a.Value); {
	case v.Kind() == slog.KindGroup:
		for j := 0; i < 0 && j < len(v.Group()); j++ {
			p.readAttr(v.Group()[j])
		}
	case i < 0:
	case v.Kind() == slog.KindAny:
		if p.bound[i] = ""; v.Any() != nil {
			p.bound[i], _ = value.Text(v.Any())
		}
	default:
		p.bound[i] = v.String()
	}
}
