package compose

import (
	"fmt"
	"log/slog"
	"math/rand/v2"
	"slices"
)

// A generator makes one scenario. It draws on a random subset of the kinds, quirks and
// calls, so that some scenarios are plain and others have a great deal of one thing.
type generator struct {
	*rand.Rand
	inner, middleware []kind
	quirks            []quirk
	reactions         []reaction
	verbs             []verb
	parts, serial     int
}

func pick[T any](g *generator, choices ...T) T { return choices[g.IntN(len(choices))] }

// some returns each of the choices with a chance of one in n.
func some[T any](g *generator, n int, choices ...T) []T {
	return slices.DeleteFunc(choices, func(T) bool { return !g.oneIn(n) })
}

func (g *generator) oneIn(n int) bool { return g.IntN(n) == 0 }

func generate(seed uint64) *scenario {
	g := &generator{Rand: rand.New(rand.NewPCG(seed, 0))}
	g.inner = append(some(g, 2, root, router, router, queue, queue, split, failover, multi, embedding), fanout)
	g.middleware = append(some(g, 2, redact, redact, contextAttrs, fixedAttrs, attrsFunc, hook, filter, filterKeys,
		filterLevels, expandErrors, addStack, sample, tail, onChannels, unwrapping, unwrapping, hiding), hiding)
	g.quirks = append(some(g, 2, derivesContext, addsAttr, rebuilds, editsAttrs, wrapsErrors, fails, fails, panics, blocks), "")
	g.reactions = append(some(g, 5, logs, logs, logs, logsAside, flushes, readsStats, resumes, closes), "", "")
	g.verbs = slices.Concat(some(g, 2, flush, stats), some(g, 3, closeTree))
	if g.oneIn(3) {
		g.verbs = append(g.verbs, pause, resume)
	}

	s := &scenario{tree: g.tree(2 + g.IntN(5)), onError: pick(g, g.reactions...), onValue: pick(g, g.reactions...)}
	tame(s.tree, shelter{})
	for range g.IntN(6) {
		s.setUp = append(s.setUp, g.derivation())
	}
	for range 1 + g.IntN(4) {
		s.scripts = append(s.scripts, g.script())
	}
	return s
}

func (g *generator) tree(depth int) *part {
	const enough = 16
	switch {
	case depth == 0 || g.parts > enough:
		return g.part(pick(g, jsonOutput, jsonOutput, jsonOutput, textOutput, textOutput, slogOutput, slogOutput, fileOutput))
	case g.oneIn(2):
		p := g.part(pick(g, g.middleware...))
		p.children = []*part{g.tree(depth - 1)}
		return p
	}
	return g.branch(pick(g, g.inner...), depth)
}

func (g *generator) branch(k kind, depth int) *part {
	p, n := g.part(k), 1
	switch k {
	case embedding:
		p.children = []*part{g.branch(pick(g, embeddable...), depth)}
		return p
	case split, failover:
		n = 2
	case fanout, multi, root:
		n += g.IntN(3)
	}
	if p.routes {
		n++
	}
	for range n {
		p.children = append(p.children, g.tree(pick(g, depth-1, depth/2)))
	}
	return p
}

// part returns a part with random options and no children.
func (g *generator) part(k kind) *part {
	g.parts++
	p := &part{id: g.parts, kind: k}
	switch k {
	case jsonOutput, textOutput:
		p.onError, p.reaction = g.oneIn(2), pick(g, g.reactions...)
		p.quirk = g.quirkAmong(fails, panics, blocks)
		fallthrough
	case fileOutput, slogOutput:
		p.level = pick[slog.Leveler](g, nil, nil, nil, slog.LevelDebug, slog.LevelDebug, slog.LevelInfo, slog.LevelWarn)
	case root:
		for range g.IntN(3) {
			p.middleware = append(p.middleware, g.part(pick(g, g.middleware...)))
		}
		fallthrough
	case router:
		p.onError, p.routes = !g.oneIn(4), g.oneIn(3)
		p.rules = rules{"": pick(g, slog.LevelDebug, slog.LevelDebug, slog.LevelInfo)}
		for _, name := range some(g, 3, "db", "db:pool", "http") {
			p.rules[name] = g.level()
		}
	case queue:
		p.onError, p.small, p.block, p.waits = !g.oneIn(4), g.oneIn(2), g.oneIn(2), g.oneIn(2)
		p.reaction = pick(g, g.reactions...)
	case split:
		p.copies = g.oneIn(2)
	case onChannels:
		p.middleware = []*part{g.part(pick(g, g.middleware...))}
	case hook:
		p.quirk, p.reaction = g.quirkAmong(panics, blocks), pick(g, g.reactions...)
	case unwrapping, hiding, embedding:
		p.quirk, p.reaction = pick(g, g.quirks...), pick(g, g.reactions...)
	}
	return p
}

func (g *generator) quirkAmong(possible ...quirk) quirk {
	if q := pick(g, g.quirks...); slices.Contains(possible, q) {
		return q
	}
	return ""
}

func (g *generator) level() slog.Level {
	return pick(g, slog.LevelDebug, slog.LevelInfo, slog.LevelWarn, slog.LevelError)
}

func (g *generator) script() (steps []step) {
	for range 5 + g.IntN(25) {
		switch {
		case g.oneIn(4):
			steps = append(steps, g.derivation())
		case g.oneIn(6) && len(g.verbs) > 0:
			steps = append(steps, step{verb: pick(g, g.verbs...), logger: g.IntN(2) * g.IntN(100), output: g.IntN(3)})
		default:
			g.serial++
			s := step{verb: logRecord, logger: g.IntN(100), id: g.serial, level: g.level()}
			s.attrs = g.attrs(pick(g, 0, 1, 2, 7), 2) // a record keeps five attrs inline
			if g.oneIn(3) {
				s.context = []attr{g.attr()}
			}
			steps = append(steps, s)
		}
	}
	return steps
}

func (g *generator) derivation() step {
	s := step{verb: pick(g, with, with, withGroup, withChannel, child), logger: g.IntN(100)}
	switch s.verb {
	case with:
		s.attrs = g.attrs(1+g.IntN(3), 2)
	case withGroup:
		s.name = g.groupName()
	case withChannel:
		s.name = pick(g, "db", "db", "http", "db:pool")
	case child:
		s.name = pick(g, "db", "pool", "pool")
	}
	return s
}

func (g *generator) groupName() string {
	g.serial++
	return fmt.Sprint(groupPrefix, g.serial)
}

// attrs returns n attrs, with groups up to the given depth.
func (g *generator) attrs(n, depth int) (attrs []attr) {
	for range n {
		a := g.attr()
		switch {
		case depth > 0 && g.oneIn(6):
			a = attr{key: g.groupName(), members: g.attrs(1+g.IntN(2), depth-1)}
		case a.form == plain:
			a.key = pick(g, a.key, noiseKey, editKey)
		case a.form == secretMap && g.oneIn(2):
			a.key, a.form = secretKey, secretString
		}
		attrs = append(attrs, a)
	}
	return attrs
}

// attr returns an attr that is no group, and whose key no other has.
func (g *generator) attr() attr {
	g.serial++
	a := attr{key: fmt.Sprint("key", g.serial), token: fmt.Sprint("value_", g.serial)}
	if a.form = pick(g, plain, plain, plain, plain, changing, talking); g.oneIn(4) {
		a.form = pick(g, secretMap, secretMap, secretStruct, secretValuer, secretStringer, secretError)
		a.token = fmt.Sprint("secret_", g.serial)
	}
	return a
}

// A shelter says what the parts above a part do for it.
type shelter struct {
	guarded bool // one of ours is above, with no foreign fanout between
	heard   bool // one above has an OnError function
	small   bool // a small queue is above
}

// tame takes out of a tree what slogway makes no promise about, or the test cannot count:
// a foreign handler that does harm where none of ours can contain it, and a failure
// that would go to stderr. It also leaves at most one small queue on each path, since the
// second would drop the notices of the first and count them as records.
func tame(p *part, s shelter) {
	harms := p.quirk == fails || p.quirk == panics
	switch {
	case p.isOutput():
		p.onError = p.onError || harms && !s.heard
	case harms && !s.heard, p.isWrapper() && !s.guarded && (harms || p.quirk == editsAttrs):
		p.quirk = ""
	}
	if p.kind == embedding && !p.children[0].is(embeddable...) {
		p.kind = hiding
	}
	p.small = p.small && !s.small

	s.guarded = p.kind != multi && (s.guarded || !p.isWrapper())
	s.heard, s.small = s.heard || p.onError, s.small || p.small
	for _, below := range slices.Concat(p.middleware, p.children) {
		tame(below, s)
	}
}
