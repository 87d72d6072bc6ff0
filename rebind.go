package slogway

import (
	"log/slog"
	"slices"

	"github.com/slogway/slogway/handler"
	"github.com/slogway/slogway/internal/node"
	"github.com/slogway/slogway/internal/value"
)

// rebind returns t with the attrs and groups of the logger that has used old so far.
//
// The logger's values may be changing by now, so none is read again. An output that both trees
// have keeps the handler that was derived from it, and a new one gets the frozen values.
func (t *tree) rebind(old *boundTree) boundTree {
	oldRouters := []slog.Handler{old.next}
	if old.router == nil {
		oldRouters = node.Children(old.next)
	}
	derived, frozen := derivations{}, old.frozen()
	var mainBound *value.Bound
	for i, router := range oldRouters {
		rules := node.RulesOf(router)
		derived[old.routers[i]] = router
		if derived.add(rules.Route(frozen.Name), rules.Out()); old.routers[i] == old.main {
			mainBound = rules.Bound()
		}
	}

	routers := make([]slog.Handler, len(t.routers))
	for i, router := range t.routers {
		if routers[i] = derived[router]; routers[i] != nil {
			continue
		}
		rules, bound := node.RulesOf(router), frozen
		if router == t.main && t.hasHandlers {
			bound = mainBound // which has the values as the program's handlers need them
		}
		routers[i] = rules.Derive(bound, derived.of(rules.Route(frozen.Name), frozen))
	}
	return t.with(t.join(routers, frozen), *frozen)
}

// derivations maps handlers to those that one logger has derived from them.
type derivations map[slog.Handler]slog.Handler

func (d derivations) add(root, derived slog.Handler) {
	if d[root] = derived; isFanout(root) {
		children := node.Children(derived)
		for i, child := range node.Children(root) {
			d.add(child, children[i])
		}
	}
}

// of returns what has been derived from root, and binds the attrs to the parts that are new.
func (d derivations) of(root slog.Handler, bound *value.Bound) slog.Handler {
	switch {
	case d[root] != nil:
		return d[root]
	case !isFanout(root):
		return bound.Apply(root)
	}
	children := slices.Clone(node.Children(root))
	for i, child := range children {
		children[i] = d.of(child, bound)
	}
	return handler.Fanout(children...)
}

func isFanout(h slog.Handler) bool {
	_, ok := h.(*handler.FanoutHandler)
	return ok
}
