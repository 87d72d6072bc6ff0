package compose

import (
	"slices"
	"time"
)

// shrink returns the smallest variant of s that it finds in the given time for which
// stillFails is true.
func shrink(s *scenario, limit time.Duration, stillFails func(*scenario) bool) *scenario {
	deadline := time.Now().Add(limit)
	for from, progress := 0, false; ; {
		found := false
		for i, simplify := range simplifications(s) {
			if time.Now().After(deadline) {
				return s
			}
			if i < from { // these have just been tried on a scenario much like s
				continue
			}
			c := s.clone()
			simplify(c)
			if tame(c.tree, shelter{}); c.String() != s.String() && stillFails(c) {
				s, from, found, progress = c, i, true, true
				break
			}
		}
		if !found && !progress {
			return s
		} else if !found {
			from, progress = 0, false
		}
	}
}

// simplifications returns functions that each take something out of a clone of s.
func simplifications(s *scenario) (all []func(*scenario)) {
	for g := range s.scripts {
		all = append(all, func(c *scenario) { c.scripts = slices.Delete(c.scripts, g, g+1) })
	}
	all = append(all, func(c *scenario) { c.onError = "" }, func(c *scenario) { c.onValue = "" })
	for i, p := range s.tree.all() {
		for _, simplify := range simplerParts(p) {
			all = append(all, func(c *scenario) { simplify(c.tree.all()[i]) })
		}
	}
	for _, simplify := range simplerSteps(s.setUp) {
		all = append(all, func(c *scenario) { c.setUp = simplify(c.setUp) })
	}
	for g, script := range s.scripts {
		for _, simplify := range simplerSteps(script) {
			all = append(all, func(c *scenario) { c.scripts[g] = simplify(c.scripts[g]) })
		}
	}
	return all
}

func simplerParts(p *part) (all []func(*part)) {
	for i := range p.children {
		all = append(all, func(p *part) { *p = *p.children[i] })
		if p.is(fanout, multi, root) && len(p.children) > 1 && !p.routes {
			all = append(all, func(p *part) { p.children = slices.Delete(p.children, i, i+1) })
		}
	}
	if p.routes {
		all = append(all, func(p *part) { p.routes, p.children = false, p.children[1:] })
	}
	if p.is(root) {
		for i := range p.middleware {
			all = append(all, func(p *part) { p.middleware = slices.Delete(p.middleware, i, i+1) })
		}
	}
	return append(all,
		func(p *part) { p.quirk = "" },
		func(p *part) { p.reaction = "" },
		func(p *part) { p.level = nil },
		func(p *part) { p.small = false },
		func(p *part) { p.block, p.waits, p.copies = false, false, false },
	)
}

func simplerSteps(steps []step) (all []func([]step) []step) {
	for i, s := range slices.Backward(steps) {
		all = append(all,
			func(steps []step) []step { return slices.Delete(steps, i, i+1) },
			func(steps []step) []step { steps[i].logger = 0; return steps },
			func(steps []step) []step { steps[i].context = nil; return steps },
		)
		for j := range s.attrs {
			all = append(all, func(steps []step) []step {
				steps[i].attrs = slices.Delete(slices.Clone(s.attrs), j, j+1)
				return steps
			})
		}
	}
	return all
}
