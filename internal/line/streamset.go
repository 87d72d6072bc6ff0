package line

import (
	"bytes"
	"log/slog"
	"reflect"

	"github.com/slogway/slogway/internal/console"
	"github.com/slogway/slogway/internal/node"
)

// A StreamSet makes the streams that lead to one place take turns, and write one header
// between them. The zero value is empty.
type StreamSet struct{ streams []*Stream }

// Add adds the streams beneath a handler that has yet to write.
func (set *StreamSet) Add(h slog.Handler) {
	for h := range node.All(h) {
		if lines, ok := h.(*Handler); ok {
			if s, ok := lines.out.sink.(*Stream); ok {
				set.add(s)
			}
		}
	}
}

func (set *StreamSet) add(s *Stream) {
	for _, earlier := range set.streams {
		// Two reflect.Values are equal if they come from copies of one interface value.
		if reflect.ValueOf(s.w) != reflect.ValueOf(earlier.w) && !console.SameFile(s.w, earlier.w) {
			continue
		}
		s.mu, s.gate = earlier.mu, earlier.gate
		if s.header == nil {
			return
		}
		if earlier.header != nil && bytes.Equal(s.header.text, earlier.header.text) {
			s.header = earlier.header
			return
		}
	}
	set.streams = append(set.streams, s)
}
