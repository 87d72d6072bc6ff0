package compose

import (
	"fmt"
	"log/slog"
	"slices"
	"strings"
)

// A kind says which handler a part stands for.
type kind string

// Outputs.
const (
	jsonOutput kind = "handler.NewJSON"
	textOutput kind = "handler.New(text)"
	fileOutput kind = "rolling.New"
	slogOutput kind = "slog.NewJSONHandler"
)

// Handlers that have others beneath them. A router's and a root's first child is the
// route of the channel "db" if part.routes is set.
const (
	root     kind = "slogway.New"
	router   kind = "channels.New"
	queue    kind = "worker.New"
	fanout   kind = "handler.Fanout"
	split    kind = "splitfd.New"
	failover kind = "handler.Failover"
	multi    kind = "slog.NewMultiHandler"
)

// Middleware. Each has one child, or none while it is in the middleware of another part.
const (
	redact       kind = "handler.Redact"
	contextAttrs kind = "handler.Context"
	fixedAttrs   kind = "handler.Attrs"
	attrsFunc    kind = "handler.AttrsFunc"
	hook         kind = "handler.Hook"
	filter       kind = "handler.Filter"
	filterKeys   kind = "handler.FilterKeys"
	filterLevels kind = "handler.FilterLevels"
	expandErrors kind = "handler.ExpandErrors"
	addStack     kind = "handler.AddStack"
	sample       kind = "handler.Sample"
	tail         kind = "handler.Tail"
	onChannels   kind = "handler.OnChannels"

	unwrapping kind = "foreign, with Unwrap"
	hiding     kind = "foreign, without Unwrap"
	embedding  kind = "foreign, embedding its child"
)

// A quirk is the awkward thing that a foreign handler, a writer or a hook does.
type quirk string

const (
	derivesContext quirk = "derives the context"
	addsAttr       quirk = "adds an attr"
	rebuilds       quirk = "rebuilds the record"
	editsAttrs     quirk = "edits attrs in place"
	wrapsErrors    quirk = "wraps errors"

	// These apply only to the records that the part picks.
	fails  quirk = "fails"
	panics quirk = "panics"
	blocks quirk = "blocks"
)

// A reaction is what a callback does besides its job.
type reaction string

const (
	logs       reaction = "logs to the tree"
	logsAside  reaction = "logs to an unrelated logger"
	flushes    reaction = "flushes the tree"
	readsStats reaction = "reads the stats"
	resumes    reaction = "resumes the tree"
	closes     reaction = "closes the tree"
)

// A part describes one handler of a tree. It is plain data, from which both the real
// handler and the model's expectations are made.
type part struct {
	id         int
	kind       kind
	children   []*part
	middleware []*part // of a root, or the one that onChannels applies

	quirk    quirk
	reaction reaction // of its Handle, its writer, its hook or its OnDrop
	onError  bool     // it has an OnError function of its own

	level  slog.Leveler // of an output; nil for the default
	rules  rules        // of a router or a root
	routes bool         // see the kinds
	copies bool         // a split sends errors to both sides
	small  bool         // a queue has room for only a few records
	block  bool         // a full queue makes its caller wait
	waits  bool         // a queue has its caller wait for an error to be written

	// standIn is built in the place of a middleware, without the model's knowledge.
	standIn func(r *run, next slog.Handler) slog.Handler
}

// rules give channels their lowest level. The channel "" stands for the default.
type rules map[string]slog.Level

func (r rules) spec() string {
	items := []string{r[""].String()}
	for _, name := range []string{"db", "db:pool", "http"} {
		if level, ok := r[name]; ok {
			items = append(items, name+"="+level.String())
		}
	}
	return strings.Join(items, ",")
}

func (p *part) is(kinds ...kind) bool { return slices.Contains(kinds, p.kind) }

func (p *part) isOutput() bool { return p.is(jsonOutput, textOutput, fileOutput, slogOutput) }

func (p *part) isWrapper() bool { return p.is(unwrapping, hiding, embedding) }

func (p *part) isOurs() bool { return !p.isWrapper() && !p.is(multi, slogOutput) }

// picks chooses about a quarter of the records, and different ones for each part.
func (p *part) picks(id int) bool { return (uint32(id*31+p.id)*2654435761)>>30 == 0 }

// refuses reports whether p fails or panics when it is given the record.
func (p *part) refuses(id int) bool {
	return (p.quirk == fails || p.quirk == panics) && id != 0 && p.picks(id)
}

// key is that of the attr that p adds, if it adds one.
func (p *part) key() string { return fmt.Sprint("added", p.id) }

// all returns p and every part beneath it, parents first.
func (p *part) all() []*part {
	parts := []*part{p}
	for _, below := range slices.Concat(p.middleware, p.children) {
		parts = append(parts, below.all()...)
	}
	return parts
}

func (p *part) clone() *part {
	c := *p
	c.children, c.middleware = slices.Clone(p.children), slices.Clone(p.middleware)
	for _, list := range [][]*part{c.children, c.middleware} {
		for i := range list {
			list[i] = list[i].clone()
		}
	}
	return &c
}

func (p *part) String() string {
	text := fmt.Sprintf("#%d %s", p.id, p.kind)
	note := func(set bool, what any) {
		if set {
			text += fmt.Sprint("; ", what)
		}
	}
	note(p.rules != nil, p.rules.spec())
	note(p.routes, "routes db to the first")
	note(p.level != nil, p.level)
	note(p.copies, "Copy")
	note(p.small, "small queue")
	note(p.block, "Block")
	note(p.waits, "WaitLevel")
	note(p.onError, "OnError")
	note(p.quirk != "", p.quirk)
	note(p.reaction != "", p.reaction)
	return text
}

// outline returns the tree with one part on each line.
func (p *part) outline(indent string) string {
	text := indent + p.String() + "\n"
	for _, m := range p.middleware {
		text += m.outline(indent + "  + ")
	}
	for _, child := range p.children {
		text += child.outline(indent + "    ")
	}
	return text
}
