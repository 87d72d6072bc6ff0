package ship

import (
	"bytes"
	"context"
	"errors"
	"slices"
)

// ErrRejected is how a function given to [NewFunc] says that sending the same
// batch again would not help. The batch is then sent in parts, and only the
// records that are rejected on their own are lost.
var ErrRejected = errors.New("rejected")

// NewFunc returns a Handler that delivers each batch by calling send, which gets
// one line for each record, without its line end. send must not keep or change
// the lines, and must return when ctx ends. It is never called twice at once.
//
// An error has the batch retried, unless it wraps [ErrRejected]. A panic counts as
// a rejection. The options for HTTP, for TLS and for credentials are not used.
func NewFunc(send func(ctx context.Context, lines [][]byte) error, opts *Options) *Handler {
	c := newConfig(opts)
	c.name, c.identity, c.sender, c.callsProgram = "function", "function", funcSender(send), true
	return c.start(nil)
}

type funcSender func(context.Context, [][]byte) error

func (f funcSender) send(ctx context.Context, lines [][]byte) outcome {
	switch err := f(ctx, withoutLineEnds(lines)); {
	case err == nil:
		return delivered(lines)
	case errors.Is(err, ErrRejected):
		return outcome{err: err, next: divide}
	default:
		return outcome{err: err, next: retry}
	}
}

func (funcSender) close() {}

// withoutLineEnds returns lines without their line ends. Each is clipped, so the
// program may append to it.
func withoutLineEnds(lines [][]byte) [][]byte {
	out := make([][]byte, len(lines))
	for i, line := range lines {
		out[i] = slices.Clip(chomp(line))
	}
	return out
}

func chomp(line []byte) []byte { return bytes.TrimRight(line, "\r\n") }
