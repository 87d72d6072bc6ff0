// Package node is what slogway's handlers know of one another.
//
// Each of them is a [Node] and describes itself in an [Info]. Anybody else's handler is
// put inside a [Guard], which is a Node on its behalf. The package also has what all
// outputs share: the way they drain, pause, count records and report failures.
package node

import (
	"context"
	"log/slog"
	"sync/atomic"

	"github.com/slogway/slogway/internal/level"
	"github.com/slogway/slogway/internal/stack"
	"github.com/slogway/slogway/internal/value"
)

// A Node is a handler of this module. It does not panic, reports its own failures, never
// edits the attrs that it is given, and answers a probe (see [Probed]). One that wraps
// other handlers returns them from an Unwrap method, and they are Nodes too.
type Node interface {
	slog.Handler

	// Info is asked when a tree is built, derived or inspected, and never for a record.
	Info() Info

	// Flush returns once all that was logged before is written, here and beneath.
	Flush(context.Context) error

	// Shutdown also releases what the Node and those beneath it hold. It is safe twice.
	Shutdown(context.Context) error
}

// Info describes a [Node]. The zero value fits middleware that only passes records on.
type Info struct {
	// Hidden lists the handlers beneath a guard that Unwrap does not lead to.
	Hidden []slog.Handler

	// Decider, if it is not nil, gives the same answers to Enabled in fewer steps.
	Decider slog.Handler

	// Channel is the channel that is bound to the Node, if it keeps track of that.
	Channel value.Channel

	// Reporter delivers the Node's failures, if it has any of its own.
	Reporter *Reporter

	// Output is set if the Node writes records itself.
	Output Output

	// Router is set if the Node lets records through by rules.
	Router RuleSet

	// Meter is set if the Node is no output, but can hold or lose records. They count as
	// those of the first output beneath it.
	Meter *Meter

	// Replay, if it is not nil, passes on the records that the Node holds back.
	Replay func()

	// Queue is set for a worker, and is the same for all that are derived from it.
	Queue *stack.Scope

	// Covered is set if the Node can lose a record after its Handle has returned. [Cover]
	// makes it true once a Failover stands above the Node.
	Covered *atomic.Bool

	// Queued is set with Covered if the Node is no queue, but queues may come to stand beneath
	// it. It tells whether they have.
	Queued *atomic.Bool

	// Spans is set if all that the Node does with a record is to hand it to these
	// handlers. A worker can then encode for them in batches.
	Spans []Span

	// Forms says in which ways the Node itself writes or shows values.
	Forms value.Forms

	// Redactor is set if the Node hides secrets.
	Redactor *value.Redactor

	// ReadsRecord is set if the Node would act differently on a record whose attrs have
	// been moved into a group.
	ReadsRecord bool

	// FollowsRouter is set for an output that has no level of its own. See [Routed].
	FollowsRouter bool
}

// An Output is a [Node] that writes records and can be paused.
type Output interface {
	Node
	Meter() *Meter
	// Resume writes what the pause of its Meter holds.
	Resume()
}

// A RuleSet is the rules of a [Node].
type RuleSet interface {
	// Bound returns what has been bound to the Node.
	Bound() *value.Bound
	// Takes reports whether a record on the channel would be passed on, if it is logged at
	// level l and at pc. The channel is as from [value.Channel.Of].
	Takes(ctx context.Context, channel string, l slog.Level, pc uintptr) bool
	// Route returns the child of the Node that gets the records of the channel.
	Route(channel string) slog.Handler
	// Out returns what the Node has derived from the child for its own channel.
	Out() slog.Handler
	// Derive returns a Node like this one that has bound, and out in the place of Out.
	Derive(bound *value.Bound, out slog.Handler) slog.Handler
	// Epoch returns how often a successor has started with other rules.
	Epoch() uint64
	// Levels returns the program's own names for levels.
	Levels() level.Names
	// Succeed makes the rules of a new Node those that are steered through old. If keep is
	// set, they start as those of old are now.
	Succeed(old RuleSet, keep bool)
}

// A Span is a handler and the levels, From through To, that go to it.
type Span struct {
	Handler  slog.Handler
	From, To slog.Level
}

// A Link joins an exported handler to its [Node], so that Info stays out of the public
// API. The handler embeds the Link under an unexported name.
type Link struct{ to Exported }

// Exported is the [Node] of an exported handler.
type Exported interface {
	Node
	Self() slog.Handler
}

// LinkTo returns the Link to n.
func LinkTo(n Exported) Link { return Link{n} }

func (l Link) linked() Exported { return l.to }

// Of returns the Info of h, and whether h is a handler of this module. A program's type
// that embeds one is not, since its own methods may do anything.
func Of(h slog.Handler) (info Info, ours bool) {
	if n, ok := h.(Node); ok {
		return n.Info(), true
	}
	if n := linkIn(h); n != nil && n.Self() == h {
		return n.Info(), true
	}
	return Info{}, false
}

// linkIn returns the Node of h or of a handler that h embeds, or nil.
func linkIn(h slog.Handler) Exported {
	defer func() { _ = recover() }() // the embedded pointer may be nil
	if l, ok := h.(interface{ linked() Exported }); ok {
		return l.linked()
	}
	return nil
}
