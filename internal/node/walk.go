package node

import (
	"fmt"
	"iter"
	"log/slog"
	"slices"
	"strings"

	"github.com/slogway/slogway/internal/stack"
	"github.com/slogway/slogway/internal/value"
)

// Children returns the handlers that h returns from Unwrap.
func Children(h slog.Handler) []slog.Handler {
	defer func() { _ = recover() }() // an Unwrap that panics tells nothing
	switch h := h.(type) {
	case interface{ Unwrap() slog.Handler }:
		if next := h.Unwrap(); next != nil {
			return []slog.Handler{next}
		}
	case interface{ Unwrap() []slog.Handler }:
		return h.Unwrap()
	}
	return nil
}

// All yields h and every handler beneath it with its Info, parents first. For a handler
// that is not ours, the Info has only the forms that it may read.
func All(h slog.Handler) iter.Seq2[slog.Handler, Info] {
	return func(yield func(slog.Handler, Info) bool) { visit(h, false, yield) }
}

func visit(h slog.Handler, guarded bool, yield func(slog.Handler, Info) bool) bool {
	info, beneath, guarded := inspect(h, guarded)
	return yield(h, info) && !slices.ContainsFunc(beneath, func(child slog.Handler) bool { return !visit(child, guarded, yield) })
}

// inspect returns the Info of h and the handlers beneath it, and whether those are guarded.
// It probes only what is not: a guard has done that when it was made. What a guard has found
// is older than the guard, so no walk goes in a circle.
func inspect(h slog.Handler, guarded bool) (_ Info, beneath []slog.Handler, _ bool) {
	info, ours := Of(h)
	if beneath = Children(h); !ours {
		info.Forms = foreignForms(h)
		if embedded := linkIn(h); embedded != nil && slices.Equal(beneath, Children(embedded.Self())) {
			beneath = []slog.Handler{embedded.Self()} // the Unwrap is that handler's, and passes over it
		} else if !guarded && len(beneath) == 0 {
			beneath = search(h)
		}
	}
	return info, append(slices.Clip(beneath), info.Hidden...), guarded || ours
}

func foreignForms(h slog.Handler) value.Forms {
	switch h.(type) {
	case *slog.JSONHandler:
		return value.ToForeign | value.AsJSON
	case *slog.TextHandler:
		return value.ToForeign | value.AsText
	}
	if h == slog.DiscardHandler {
		return 0
	}
	return value.ToForeign | value.AsUnknown
}

// Has reports whether h or a handler beneath it is of type T.
func Has[T slog.Handler](h slog.Handler) bool {
	for h := range All(h) {
		if _, ok := h.(T); ok {
			return true
		}
	}
	return false
}

// ReadersOf describes how the values given to any of the handlers will be read.
func ReadersOf(handlers ...slog.Handler) (readers value.Readers) {
	for _, h := range handlers {
		for _, info := range All(h) {
			readers.Forms |= info.Forms
			if info.Redactor != nil && !slices.Contains(readers.Redactors, info.Redactor) {
				readers.Redactors = append(readers.Redactors, info.Redactor)
			}
		}
	}
	return readers
}

// ChannelOf returns the channel that is bound to h. One that only some of the outputs have
// is theirs, and not that of h.
func ChannelOf(h slog.Handler) value.Channel {
	return value.Channel{Key: ChannelKeyOf(h), Name: channelOf(h, false)}
}

// ChannelKeyOf returns the [value.Channel.Key] of the handlers under h.
func ChannelKeyOf(h slog.Handler) string {
	for _, info := range All(h) {
		if info.Channel.Key != "" || info.Router != nil {
			return info.Channel.Key
		}
	}
	return ""
}

func channelOf(h slog.Handler, guarded bool) (name string) {
	info, beneath, guarded := inspect(h, guarded)
	if info.Channel.Name != "" {
		return info.Channel.Name
	}
	for i, child := range beneath {
		if own := channelOf(child, guarded); i == 0 {
			name = own
		} else if own != name {
			return ""
		}
	}
	return name
}

// DeriveEach returns what with makes of each of the handlers, in a new slice.
func DeriveEach(handlers []slog.Handler, with func(slog.Handler) slog.Handler) []slog.Handler {
	derived := make([]slog.Handler, len(handlers))
	for i, h := range handlers {
		derived[i] = with(h)
	}
	return derived
}

// RulesOf returns the rules of the first router under h, or nil.
func RulesOf(h slog.Handler) RuleSet {
	for _, info := range All(h) {
		if info.Router != nil {
			return info.Router
		}
	}
	return nil
}

// QueueOf identifies the queue of a worker, also one that h embeds. It is nil for others.
func QueueOf(h slog.Handler) *stack.Scope {
	if n := linkIn(h); n != nil {
		return n.Info().Queue
	}
	return nil
}

// Leaves returns the handlers under h that wrap no others, as far as Unwrap tells.
func Leaves(h slog.Handler) (leaves []slog.Handler) {
	for _, child := range Children(h) {
		leaves = append(leaves, Leaves(child)...)
	}
	if leaves == nil {
		return []slog.Handler{h}
	}
	return leaves
}

// Name names the outputs under h, for use in an error.
func Name(h slog.Handler) string {
	var names []string
	for _, leaf := range Leaves(h) {
		if _, ok := leaf.(fmt.Stringer); ok {
			names = append(names, fmt.Sprint(leaf))
		} else {
			names = append(names, fmt.Sprintf("handler %T", leaf))
		}
	}
	return strings.Join(names, ", ")
}
