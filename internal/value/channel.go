package value

import (
	"log/slog"
	"reflect"
	"slices"
)

const (
	// ChannelKey is the key of the attr that names a logger's channel.
	ChannelKey = "channel"
	// RenamedChannelKey replaces ChannelKey in any other attr that would stand beside it.
	RenamedChannelKey = "attr.channel"
)

// ChannelAttr returns the attr for the named channel.
func ChannelAttr(name string) slog.Attr { return slog.String(ChannelKey, name) }

// A Child is the value by which channels.Child names a channel. It also counts inside a
// group, so our handlers pass it on unresolved. Other handlers see the full name.
type Child struct{ Parent, Name string }

// LogValue implements [slog.LogValuer].
func (c Child) LogValue() slog.Value { return slog.StringValue(c.under(c.Parent)) }

func (c Child) under(parent string) string {
	if parent == "" || c.Name == "" {
		return parent + c.Name
	}
	return parent + ":" + c.Name
}

func childIn(a slog.Attr) (c Child, ok bool) {
	if a.Key == ChannelKey && a.Value.Kind() == slog.KindLogValuer {
		c, ok = a.Value.LogValuer().(Child)
	}
	return c, ok
}

// A Channel follows the channel of a logger while attrs and groups are bound to it.
type Channel struct {
	Name    string
	Grouped bool // a group is open, so only a Child can change Name
}

// Note takes the channel from a bound attr if it names one, and reports whether it does.
// It runs no LogValuer.
func (c *Channel) Note(a slog.Attr) bool {
	if a.Key != ChannelKey {
		return false
	}
	if child, ok := childIn(a); ok {
		if c.Name == "" { // the parent was bound further down
			c.Name = child.Parent
		}
		c.Name = child.under(c.Name)
		return true
	}
	switch {
	case c.Grouped:
		return false
	case a.Value.Kind() == slog.KindString:
		c.Name = a.Value.String()
	case a.Value.Kind() == slog.KindAny && reflect.ValueOf(a.Value.Any()).Kind() == reflect.String:
		c.Name = reflect.ValueOf(a.Value.Any()).String()
	default:
		return false
	}
	return true
}

// NoteAll calls [Channel.Note] for each of attrs.
func (c *Channel) NoteAll(attrs []slog.Attr) {
	for i := range attrs {
		if attrs[i].Key == ChannelKey {
			c.Note(attrs[i])
		}
	}
}

// RenameChannels gives [RenamedChannelKey] to those of attrs that have [ChannelKey].
func RenameChannels(attrs []slog.Attr) {
	for i := range attrs {
		if attrs[i].Key == ChannelKey {
			attrs[i].Key = RenamedChannelKey
		}
	}
}

// KeepChannelUnique renames the attrs of r that would repeat [ChannelKey].
func (c *Channel) KeepChannelUnique(r *slog.Record) {
	if c.Name == "" || c.Grouped {
		return
	}
	suspect := false
	r.Attrs(func(a slog.Attr) bool {
		suspect = a.Key == ChannelKey || a.Key == ""
		return !suspect
	})
	if suspect {
		attrs := ResolveBound(nil, slices.Collect(r.Attrs))
		RenameChannels(attrs)
		*r = slog.NewRecord(r.Time, r.Level, r.Message, r.PC)
		r.AddAttrs(attrs...)
	}
}
