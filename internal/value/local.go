package value

import "context"

// A Local is what a handler keeps for one [Frame].
type Local interface {
	// End is called when the work of the frame has ended.
	End()
}

// A localList is the Locals of a frame. It is never changed.
type localList struct {
	owner any
	local Local
	rest  *localList
}

// FrameOf returns the innermost frame of ctx, or nil.
func FrameOf(ctx context.Context) *Frame {
	if l := layerOf(ctx); l != nil {
		return l.frame
	}
	return nil
}

// Local returns the Local of an owner, which is a pointer. The first time, that is the
// result of create.
func (f *Frame) Local(owner any, create func() Local) Local {
	for {
		all := f.locals.Load()
		for l := all; l != nil; l = l.rest {
			if l.owner == owner {
				return l.local
			}
		}
		f.locals.CompareAndSwap(all, &localList{owner, create(), all})
	}
}

// End tells the Locals of f that its work has ended. The end of the context does not say
// so: a request that has timed out is yet to log its error. f can still be used.
func (f *Frame) End() {
	for l := f.locals.Load(); l != nil; l = l.rest {
		l.local.End()
	}
}
