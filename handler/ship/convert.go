package ship

import (
	"bytes"
	"cmp"
	"encoding/json"
	"iter"
	"strconv"
	"time"

	"github.com/slogway/slogway/internal/value"
)

// A convertFunc appends a line to b in the form that a receiver expects, line end
// included.
//
// It works on encoded lines, on the worker's goroutine. A ReplaceAttr function could do
// the same, but would move all encoding to the goroutines that log.
type convertFunc func(b, line []byte) []byte

// toLogstash renames the time and the message to Logstash's keys. An attr with one
// of those keys gets "attr." before it, since in Logstash it would replace the field.
func toLogstash(b, line []byte) []byte {
	b = append(b, '{')
	var hasTime, hasMessage bool
	for key, value := range members(line) {
		switch name := string(key); {
		case !hasTime && !hasMessage && isTimeKey(key) && value[0] == '"': // Logstash does not accept a numeric time
			b, hasTime = append(b, `"@timestamp"`...), true
		case !hasMessage && (name == `"msg"` || name == `"message"`):
			b, hasMessage = append(b, `"message"`...), true
		case name == `"@timestamp"` || name == `"message"`:
			b = append(append(b, `"attr.`...), key[1:]...)
		default:
			b = append(b, key...)
		}
		b = append(append(append(b, ':'), value...), ',')
	}
	return append(closeObject(b), '\n')
}

// toClientLine writes a line of the client batch format.
func (t *receiverConfig) toClientLine(b, line []byte) []byte {
	channelKey, _ := t.channelKey.Load().(string)
	channelKey = cmp.Or(channelKey, `"channel"`)
	var logger, at, level, event []byte
	b = append(b, `{"context":{`...)
	for key, value := range members(line) {
		switch name := string(key); {
		case name == `"time"` && at == nil && event == nil:
			at = value
		case name == `"level"` && level == nil && event == nil:
			level = value
		case name == `"msg"` && event == nil:
			event = value
		case name == channelKey && name != `""` && logger == nil && value[0] == '"':
			logger = value
		default:
			b = appendMember(b, key, value)
		}
	}
	b = append(closeObject(b), ',')
	b = appendMember(b, `"logger"`, logger)
	b = appendMember(b, `"at"`, at)
	start := len(b)
	b = appendMember(b, `"level"`, level)
	for i := start; i < len(b); i++ {
		if 'A' <= b[i] && b[i] <= 'Z' {
			b[i] += 'a' - 'A'
		}
	}
	b = appendMember(b, `"event"`, event)
	return append(closeObject(b), '\n')
}

// splunkEventConverter returns a function that wraps a line in a Splunk event with
// the given members. A line that is not JSON becomes a string.
func splunkEventConverter(fields []byte, isJSON bool) convertFunc {
	return func(b, line []byte) []byte {
		b = append(append(b, '{'), fields...)
		if !isJSON {
			return append(appendString(append(b, `"event":`...), string(chomp(line))), "}\n"...)
		}
		if t, ok := timeOf(line); ok && t.Unix() >= 0 {
			b = strconv.AppendInt(append(b, `"time":`...), t.Unix(), 10)
			point := len(b)
			b = strconv.AppendInt(b, int64(1e6+t.Nanosecond()/1e3), 10) // the leading 1 pads to six digits
			b[point] = '.'
			b = append(b, ',')
		}
		return append(append(append(b, `"event":`...), chomp(line)...), "}\n"...)
	}
}

// isTimeKey reports whether one of the JSON formats keeps the time under key.
func isTimeKey(key []byte) bool {
	return string(key) == `"time"` || string(key) == `"@timestamp"` || string(key) == `"timestamp"`
}

// timeOf returns the time of the record in a line of JSON.
func timeOf(line []byte) (t time.Time, ok bool) {
	for key, value := range members(line) {
		if isTimeKey(key) {
			return t, t.UnmarshalJSON(value) == nil
		}
	}
	return t, false
}

// appendMember appends a member and a comma, unless there is no value.
func appendMember[T string | []byte](b []byte, key T, value []byte) []byte {
	if value == nil {
		return b
	}
	return append(append(append(append(b, key...), ':'), value...), ',')
}

func closeObject(b []byte) []byte { return append(bytes.TrimSuffix(b, []byte{','}), '}') }

func appendString(b []byte, s string) []byte {
	quoted, _ := json.Marshal(s) // a string always has a JSON form
	return append(b, quoted...)
}

// members yields the keys, in their quotes, and the values of a JSON object that
// has no white space between them. A value is never empty.
func members(object []byte) iter.Seq2[[]byte, []byte] {
	return func(yield func(key, value []byte) bool) {
		for i := 1; i < len(object) && object[i] == '"'; {
			colon := value.EndOfString(object, i)
			end := value.EndOfValue(object, colon+1)
			if end >= len(object) || end == colon+1 || !yield(object[i:colon], object[colon+1:end]) {
				return
			}
			i = end + 1
		}
	}
}
