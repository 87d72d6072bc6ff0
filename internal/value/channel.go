package value

import (
	"cmp"
	"log/slog"
	"reflect"
	"slices"
)

const (
	// ChannelKey is the usual key of the attr that names a logger's channel.
	ChannelKey = "channel"
	// NoChannelKey is the key of a tree in which no attr is read or written as the channel.
	NoChannelKey = "-"
	// RenamedPrefix goes before the key of an attr that would be mistaken for a field of the line.
	RenamedPrefix = "attr."
)

// A Channel follows the channel of a logger while attrs and groups are bound to it.
//
// A router is the one place where a program gives the key. The handlers above it find the key
// when they are built, and those beneath get it as a bound attr, from [Channel.Bind].
type Channel struct {
	Key     string // "" for ChannelKey
	Name    string
	Grouped bool // a group is open, so only a child can change Name
}

// KeyOf returns the Key for a key that a program has given.
func KeyOf(given string) string {
	if given == ChannelKey {
		return ""
	}
	return given
}

// AttrKey returns the key of the channel's attr, or "" if there is no such attr.
func (c *Channel) AttrKey() string {
	if c.Key == NoChannelKey {
		return ""
	}
	return cmp.Or(c.Key, ChannelKey)
}

// HasKey reports whether a has the key of the channel's attr.
func (c *Channel) HasKey(a *slog.Attr) bool { return a.Key == c.AttrKey() && a.Key != "" }

// A naming is the value of a bound attr that tells our handlers the key of channels, names a
// child, or names a channel that is not written. They pass it on unresolved.
// Others see the full name, or nothing if the attr has no key.
type naming struct {
	key          string // if not "", the Key of the channel
	parent, name string
	child        bool // name is beneath the logger's channel, also inside a group
	written      bool
}

func (n naming) LogValue() slog.Value {
	if !n.written {
		return slog.GroupValue()
	}
	return slog.StringValue(n.under(n.parent))
}

func (n naming) under(parent string) string {
	if parent == "" || n.name == "" {
		return parent + n.name
	}
	return parent + ":" + n.name
}

func namingIn(a slog.Attr) (n naming, ok bool) {
	if a.Value.Kind() == slog.KindLogValuer {
		n, ok = a.Value.LogValuer().(naming)
	}
	return n, ok
}

// Unwritten reports whether a is only meant for our handlers, and adds nothing to a line.
func Unwritten(a slog.Attr) bool {
	n, ok := namingIn(a)
	return ok && !n.written
}

// Attr returns the attr that puts a logger with the key of c on the named channel.
func (c *Channel) Attr(name string) slog.Attr {
	if c.Key == NoChannelKey {
		return slog.Any("", naming{name: name})
	}
	return slog.String(c.AttrKey(), name)
}

// ChildAttr returns the attr that puts a logger on the channel beneath c.
func (c *Channel) ChildAttr(name string) slog.Attr {
	return slog.Any(c.AttrKey(), naming{parent: c.Name, name: name, child: true, written: c.Key != NoChannelKey})
}

// Bind returns h with the key and the name of c bound to it.
func (c *Channel) Bind(h slog.Handler) slog.Handler {
	if c.Key != "" {
		h = h.WithAttrs([]slog.Attr{slog.Any("", naming{key: c.Key})})
	}
	if c.Name != "" {
		h = h.WithAttrs([]slog.Attr{c.Attr(c.Name)})
	}
	return h
}

// Note takes from a bound attr what it says of the channel, and reports whether it says
// anything. It runs no LogValuer.
func (c *Channel) Note(a *slog.Attr) bool {
	return (a.Key == ChannelKey || a.Key == "" || a.Key == c.Key) && c.note(a)
}

func (c *Channel) note(a *slog.Attr) bool {
	n, ok := namingIn(*a)
	switch {
	case !ok:
		return !c.Grouped && c.HasKey(a) && c.setName(a.Value)
	case n.key != "":
		c.Key = cmp.Or(c.Key, n.key) // the nearest router has told it first
	case n.child:
		c.Name = n.under(cmp.Or(c.Name, n.parent)) // the parent may have been bound further down
	default:
		c.Name = n.name
	}
	return true
}

func (c *Channel) setName(v slog.Value) (ok bool) {
	switch v, _ = SplitTint(v); {
	case v.Kind() == slog.KindString:
		c.Name = v.String()
	case v.Kind() == slog.KindAny && reflect.ValueOf(v.Any()).Kind() == reflect.String:
		c.Name = reflect.ValueOf(v.Any()).String()
	default:
		return false
	}
	return true
}

// NoteAll calls [Channel.Note] for each of attrs.
func (c *Channel) NoteAll(attrs []slog.Attr) {
	for i := range attrs {
		c.Note(&attrs[i])
	}
}

// Of returns the channel of a record: that of its logger, or else one that the call gives.
func (c *Channel) Of(r *slog.Record) string {
	key := c.AttrKey()
	if c.Name != "" || c.Grouped || key == "" {
		return c.Name
	}
	var given Channel
	for attrs, more := Attrs(r); len(attrs) > 0; attrs, more = more, nil {
		for i := range attrs {
			if attrs[i].Key == key {
				given.setName(attrs[i].Value)
			}
		}
	}
	return given.Name
}

// Rename gives another key to those of attrs that have the key of the channel, and reports
// whether there were any.
func (c *Channel) Rename(attrs []slog.Attr) (renamed bool) {
	for i := range attrs {
		if c.HasKey(&attrs[i]) {
			attrs[i].Key, renamed = RenamedPrefix+attrs[i].Key, true
		}
	}
	return renamed
}

// KeepChannelUnique renames the attrs of r that would repeat the key of the channel.
func (c *Channel) KeepChannelUnique(r *slog.Record) {
	if c.Name == "" || c.Grouped {
		return
	}
	key, suspect := c.AttrKey(), false
	for attrs, more := Attrs(r); len(attrs) > 0; attrs, more = more, nil {
		for i := range attrs {
			suspect = suspect || attrs[i].Key == key || attrs[i].Key == ""
		}
	}
	if suspect {
		attrs := ResolveBound(nil, slices.Collect(r.Attrs))
		c.Rename(attrs)
		*r = slog.NewRecord(r.Time, r.Level, r.Message, r.PC)
		r.AddAttrs(attrs...)
	}
}
