package compose

import (
	"log/slog"
	"slices"
	"strings"
)

// A view is a logger or a record as the model sees it at one place in the tree. A copy can
// be changed without changing the original.
type view struct {
	channel string
	groups  string // those that are open, each with a dot after it
	fields  []field

	id      int
	level   slog.Level
	context []attr

	routed   bool // a router is above, so the channel is written once, at the top level
	judged   bool // the level has been judged, so an output of ours with none takes it
	lone     bool // a router above has taken INFO for an answer; see part.isLoneForeign
	optional bool // the record may come this way, but need not
}

// A field is an attr that is not a group.
type field struct {
	groups string
	attr
}

func (v view) add(groups string, attrs ...attr) view {
	for _, a := range attrs {
		if a.members != nil {
			v = v.add(groups+a.key+".", a.members...)
		} else {
			v.fields = append(slices.Clip(v.fields), field{groups, a})
		}
	}
	return v
}

func (v view) edit(f func(*field)) view {
	v.fields = slices.Clone(v.fields)
	for i := range v.fields {
		f(&v.fields[i])
	}
	return v
}

func (v view) derive(s step) view {
	switch {
	case s.verb == with:
		return v.add(v.groups, s.attrs...)
	case s.verb == withGroup:
		v.groups += s.name + "."
	case s.verb == child && v.channel != "":
		v.channel += ":" + s.name
	case s.verb == child || v.groups == "":
		v.channel = s.name
	default: // inside a group, "channel" is an ordinary key
		return v.add(v.groups, attr{key: "channel", token: s.name})
	}
	return v
}

func (v view) log(s step) view {
	v.id, v.level, v.context = s.id, s.level, s.context
	return v.add(v.groups, s.attrs...)
}

func (v view) withContextAttrs() view {
	for _, a := range v.context {
		if !slices.ContainsFunc(v.fields, func(f field) bool { return f.key == a.key }) {
			v = v.add("", a)
		}
	}
	return v
}

func (v view) isOn(channel string) bool { return strings.HasPrefix(v.channel+":", channel+":") }

// through returns what the middleware p makes of v. It is not for one that drops v.
func (v view) through(p *part) view {
	added := attr{key: p.key(), token: addedBy(p).Value.String()}
	switch {
	case p.is(contextAttrs, root):
		return v.withContextAttrs()
	case p.is(fixedAttrs, attrsFunc):
		return v.add("", added)
	case p.is(hook) && !p.refuses(v.id), p.quirk == addsAttr:
		return v.add(v.groups, added)
	case p.is(addStack) && v.level >= slog.LevelError:
		return v.add(v.groups, attr{key: "stack"})
	case p.is(filterKeys):
		v.fields = slices.DeleteFunc(slices.Clone(v.fields), func(f field) bool { return f.key == noiseKey })
	}
	return v.edit(func(f *field) {
		switch {
		case p.is(redact) && strings.HasPrefix(string(f.form), "secret"):
			f.token = redacted
		case p.is(expandErrors) && f.form == secretError: // its message is a string from here on
			f.form = plain
		case p.quirk == editsAttrs && f.key == editKey:
			f.token = edited
		}
	})
}

// applied returns the middleware that p applies to v, outermost first.
func (p *part) applied(v view) (parts []*part) {
	parts = []*part{p}
	if p.kind != onChannels || v.isOn("db") {
		for _, m := range p.middleware {
			parts = append(parts, m.applied(v)...)
		}
	}
	return parts
}

// next returns the children that p offers v to, and v as they get it. The backup of a
// failover is not among them.
func (p *part) next(v view) ([]*part, view) {
	children := p.children
	switch {
	case p.routes && v.isOn("db"), p.is(failover), p.is(split) && v.level < slog.LevelError:
		children = children[:1]
	case p.routes, p.is(split) && !p.copies:
		children = children[1:]
	}
	if p.rules != nil {
		v.routed, v.judged = true, true
		v.lone = v.lone || len(children) == 1 && children[0].isLoneForeign()
	}
	return children, v
}

// isLoneForeign reports whether Unwrap leads from p to a single handler, and that one is
// foreign. A router asks such a handler about INFO in place of DEBUG.
func (p *part) isLoneForeign() bool {
	return p.is(hiding, multi, slogOutput) || len(p.children) == 1 && p.children[0].isLoneForeign()
}

// takes reports whether p is enabled for v.
func (p *part) takes(v view) bool {
	switch {
	case p.isOutput() && p.level != nil:
		return v.level >= p.level.Level()
	case p.isOutput():
		return v.level >= slog.LevelInfo || v.judged && p.kind != slogOutput
	case p.rules != nil && v.level < p.rules.levelOf(v):
		return false
	case v.level == slog.LevelWarn && slices.ContainsFunc(p.applied(v), func(m *part) bool { return m.is(filterLevels) }):
		return false
	}
	children, v := p.next(v)
	if p.rules != nil && v.level < slog.LevelInfo && len(children) == 1 && children[0].isLoneForeign() &&
		children[0].takes(view{channel: v.channel, level: slog.LevelInfo}) {
		return true
	}
	return slices.ContainsFunc(children, func(c *part) bool { return c.takes(v) })
}

func (r rules) levelOf(v view) slog.Level {
	for _, name := range []string{"db:pool", "db", "http"} {
		if level, ok := r[name]; ok && v.isOn(name) {
			return level
		}
	}
	return r[""]
}
