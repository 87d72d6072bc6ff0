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

// Beneath is like [Children], but also finds those of our handlers that h hides.
func Beneath(h slog.Handler) []slog.Handler {
	info, ours := Of(h)
	return beneath(h, &info, ours)
}

func beneath(h slog.Handler, info *Info, ours bool) []slog.Handler {
	if info.Beneath != nil {
		return info.Beneath
	}
	if children := Children(h); ours || len(children) > 0 {
		return children
	}
	return search(h)
}

// All yields h and every handler beneath it with its Info, parents first. For a handler
// that is not ours, the Info has only the forms that it may read.
func All(h slog.Handler) iter.Seq2[slog.Handler, Info] {
	return func(yield func(slog.Handler, Info) bool) { visit(h, yield) }
}

func visit(h slog.Handler, yield func(slog.Handler, Info) bool) bool {
	info, ours := Of(h)
	if !ours {
		info.Forms = foreignForms(h)
	}
	return yield(h, info) && !slices.ContainsFunc(beneath(h, &info, ours), func(child slog.Handler) bool { return !visit(child, yield) })
}

func foreignForms(h slog.Handler) value.Forms {
	switch h.(type) {
	case *slog.JSONHandler:
		return value.ToForeign | value.AsJSON
	case *slog.TextHandler:
		return value.ToForeign | value.AsText
	}
	switch {
	case h == slog.DiscardHandler:
		return 0
	case len(Children(h)) > 0: // middleware, which leaves the writing to others
		return value.ToForeign | value.ToHook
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

// ChannelOf returns the channel that is bound to h, or "".
func ChannelOf(h slog.Handler) string {
	for _, info := range All(h) {
		if info.Channel != "" {
			return info.Channel
		}
	}
	return ""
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
