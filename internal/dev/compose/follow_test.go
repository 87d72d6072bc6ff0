package compose

import "log/slog"

// A follower takes records down a tree as the model says, and matches them with what the
// sinks have seen.
type follower struct {
	*run
	unmatched map[*part]map[int]entry // by the id of the record
}

// A fate is what has become of one record beneath one part.
type fate struct {
	arrived bool    // at some sink
	missing []*part // sinks that lack it, with nothing on the way that may lose it

	// A part that loses a record counts it once, however many sinks are beneath. Which part
	// it was cannot always be told, so these bound the number of such counts.
	minCounted, maxCounted int

	// These say whether a failover above must give the record to its backup, or may.
	lost, perhapsLost bool
}

func (f *fate) add(other fate) {
	f.lost, f.perhapsLost = f.lost || other.lost, f.perhapsLost || other.perhapsLost
	f.arrived, f.missing = f.arrived || other.arrived, append(f.missing, other.missing...)
	f.minCounted, f.maxCounted = f.minCounted+other.minCounted, f.maxCounted+other.maxCounted
}

// follow returns the fate of a record that is offered to p.
func (f *follower) follow(p *part, v view) fate {
	if !p.takes(v) {
		if !v.lone || v.level >= slog.LevelInfo {
			return fate{}
		}
		v.optional = true // it depends on whether anything beneath the router asks again
	}
	result := f.enter(p, v)
	if !result.arrived && f.mayLose(p, v) {
		result.lost, result.perhapsLost = result.lost || result.missing != nil, true
		if result.missing != nil || result.minCounted > 0 {
			result.missing, result.minCounted = nil, 1
		}
		result.maxCounted = max(result.maxCounted, 1)
	}
	return result
}

// mayLose reports whether p may count v as lost although nothing has failed.
func (f *follower) mayLose(p *part, v view) bool {
	if !isScripted(v.id) {
		return true // any part may take an echo for part of a loop
	}
	if p.isOutput() && f.has(pause) && f.reacts(resumes, closes) {
		return true // held records that a callback releases count as its echoes
	}
	// A queue that blocks still drops while it is paused, or if it waits for its caller.
	return p.small && (!p.block || f.has(pause) || f.reacts(logs, flushes, resumes, closes))
}

func (f *follower) enter(p *part, v view) (result fate) {
	if p.isOutput() {
		return f.arrive(p, v)
	}
	for _, m := range p.applied(v) {
		switch {
		case m.is(filter) && m.picks(v.id):
			return fate{}
		case m.isWrapper() && m.refuses(v.id):
			return f.arrive(m, v)
		}
		v = v.through(m)
	}
	children, v := p.next(v)
	for _, child := range children {
		result.add(f.follow(child, v))
	}
	if p.is(failover) && (result.lost || result.perhapsLost || !isScripted(v.id)) {
		// A record that is held back fails too late for the backup, unless Close or Resume
		// has come first.
		v.optional = v.optional || !isScripted(v.id) || !result.lost || f.has(pause)
		v.judged = true
		backup := f.follow(p.children[1], v)
		// A backup that takes the level and then filters the record out has not failed.
		if p.children[1].takes(v) {
			result.lost, result.perhapsLost = false, false
		}
		result.add(backup)
	}
	return result
}

// arrive matches v with an entry of the sink p.
func (f *follower) arrive(p *part, v view) fate {
	e, ok := f.unmatched[p][v.id]
	switch {
	case !ok && v.optional:
		return fate{}
	case !ok:
		return fate{missing: []*part{p}}
	case p.isOutput():
		f.checkLine(p, e.line, v)
	}
	delete(f.unmatched[p], v.id)
	return fate{arrived: true, lost: e.refused}
}
