package channels

import (
	"log/slog"
	"slices"

	"github.com/slogway/slogway/internal/value"
)

// A binding is what calls of With and WithGroup have added to a logger.
//
// A handler cannot take back an attr, so when a logger changes its channel, or
// its handler changes, the binding is applied anew to one that has none.
type binding struct {
	value.Bound
	plainChannel bool // an attr at the top level has the key of the channel, but names none
}

func bindingOf(b value.Bound) binding { return binding{b, b.HasPlainChannel()} }

// withAttrs returns b with attrs added. A handler that has b gets there by
// adding pass, unless rebind is set.
func (b binding) withAttrs(attrs []slog.Attr, readers value.Readers) (next binding, pass []slog.Attr, rebind bool) {
	next, pass = b, value.ResolveBound(nil, attrs)
	next.AddAttrs(pass, readers.Keep)
	channel, at := b.Channel, -1 // where in pass the channel was last named
	for i := 0; i < len(pass); i++ {
		if channel.Note(&pass[i]) {
			at, pass = i, slices.Delete(pass, i, i+1)
			i--
		} else if !b.Grouped && channel.HasKey(&pass[i]) {
			next.plainChannel = true
		}
	}
	if next.Name != "" && !b.Grouped {
		next.Rename(pass)
	}
	switch {
	case next.Channel == b.Channel:
		return next, pass, false
	case b.Name != "" || b.plainChannel || b.Grouped || next.Key != b.Key:
		return next, nil, true
	}
	return next, slices.Insert(pass, at, next.Attr(next.Name)), false
}
