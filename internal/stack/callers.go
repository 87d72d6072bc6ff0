package stack

import (
	"context"
	"runtime"
	"slices"
)

// maxFrames is how many frames are read, counting those of the handlers.
const maxFrames = 256

type stackKey struct{}

// Keep returns a context through which [From] finds the present stack on any
// goroutine.
func Keep(ctx context.Context) context.Context { return context.WithValue(ctx, stackKey{}, present()) }

// From returns the stack from pc outward, or pc alone if that stack is gone.
func From(ctx context.Context, pc uintptr) []uintptr {
	var kept []uintptr
	if ctx != nil {
		kept, _ = ctx.Value(stackKey{}).([]uintptr)
	}
	for _, stack := range [...][]uintptr{kept, present()} {
		if i := slices.Index(stack, pc); i >= 0 {
			return stack[i:]
		}
	}
	return []uintptr{pc}
}

func present() []uintptr {
	stack := make([]uintptr, maxFrames)
	return stack[:runtime.Callers(3, stack)]
}
