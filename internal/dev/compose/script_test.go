package compose

import (
	"fmt"
	"log/slog"
	"slices"
	"strings"
)

// A scenario is a tree and what is done with it.
type scenario struct {
	tree    *part
	setUp   []step   // derives the loggers that the goroutines share
	scripts [][]step // one for each goroutine
	onError reaction // of every OnError function
	onValue reaction // of the LogValue method of a value in the form talking
}

// A verb is the call that a step makes.
type verb string

const (
	with        verb = "With"
	withGroup   verb = "WithGroup"
	withChannel verb = "With channel"
	child       verb = "Child"
	logRecord   verb = "Log"
	flush       verb = "Flush"
	pause       verb = "Pause"
	resume      verb = "Resume"
	stats       verb = "StatsOf"
	closeTree   verb = "Close"
)

// A step is one call on a logger, or on its handler.
type step struct {
	verb   verb
	logger int // an index into the goroutine's loggers, modulo their number

	name    string // of a group or a channel
	attrs   []attr
	id      int // of a record
	level   slog.Level
	context []attr
	output  int // to pause or resume, counted from 1; 0 for all
}

func (s step) derives() bool {
	return s.verb == with || s.verb == withGroup || s.verb == withChannel || s.verb == child
}

// Records that callbacks log are called echoes, and have the ids from firstEcho on.
const firstEcho = 10_000

func isScripted(id int) bool { return 0 < id && id < firstEcho }

func message(id int) string { return fmt.Sprint("record_", id) }

// idOf undoes message. It returns 0 for a record of slogway's own, such as a notice of drops.
func idOf(msg string) (id int) {
	_, _ = fmt.Sscanf(msg, "record_%d", &id)
	return id
}

// has reports whether any goroutine makes such a call.
func (s *scenario) has(v verb) bool {
	return slices.ContainsFunc(slices.Concat(s.scripts...), func(s step) bool { return s.verb == v })
}

// reacts reports whether any callback has one of the reactions.
func (s *scenario) reacts(how ...reaction) bool {
	return slices.Contains(how, s.onError) || slices.Contains(how, s.onValue) ||
		slices.ContainsFunc(s.tree.all(), func(p *part) bool { return slices.Contains(how, p.reaction) })
}

func (s *scenario) clone() *scenario {
	c := *s
	c.tree, c.setUp, c.scripts = s.tree.clone(), slices.Clone(s.setUp), slices.Clone(s.scripts)
	for i := range c.scripts {
		c.scripts[i] = slices.Clone(c.scripts[i])
	}
	return &c
}

func (s *scenario) String() string {
	var b strings.Builder
	b.WriteString(s.tree.outline(""))
	if s.onError != "" {
		fmt.Fprintln(&b, "OnError", s.onError)
	}
	if s.onValue != "" {
		fmt.Fprintln(&b, "a talking value", s.onValue)
	}
	shared := list(&b, "first", s.setUp, 1)
	for i, script := range s.scripts {
		list(&b, fmt.Sprint("goroutine ", i), script, shared)
	}
	return b.String()
}

// list writes steps that start with the given number of loggers, and returns the number
// that they end with.
func list(b *strings.Builder, title string, steps []step, loggers int) int {
	if len(steps) > 0 {
		fmt.Fprintf(b, "%s:\n", title)
	}
	for _, s := range steps {
		call := fmt.Sprintf("l%d.%s", s.logger%loggers, s.verb)
		switch s.verb {
		case with:
			call += fmt.Sprint(" ", s.attrs)
		case withGroup, withChannel, child:
			call += " " + s.name
		case logRecord:
			call += fmt.Sprint(" ", s.level, " ", message(s.id), " ", s.attrs, " context ", s.context)
		case pause, resume:
			call += fmt.Sprint(" output ", s.output)
		}
		if s.derives() {
			call = fmt.Sprintf("l%d = %s", loggers, call)
			loggers++
		}
		fmt.Fprintf(b, "    %s\n", call)
	}
	return loggers
}
