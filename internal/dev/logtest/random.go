package logtest

import (
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"math/rand/v2"
	"net"
	"net/url"
	"strings"
	"time"
)

// A Random makes records on which slogway and slog agree: there is no NaN, no C1
// control, no level with a new name, and no group that turns out empty.
type Random struct{ *rand.Rand }

// NewRandom returns a Random with a fixed seed.
func NewRandom(seed uint64) Random { return Random{rand.New(rand.NewPCG(seed, 0))} }

func pick[T any](r Random, choices ...T) T { return choices[r.IntN(len(choices))] }

// Text returns a string with awkward characters at random places.
func (r Random) Text() string {
	var b strings.Builder
	for range pick(r, 0, 1, 1, 2, 3, 8) {
		b.WriteString("abcdefghijklmnopqrstuvwxyz"[:r.IntN(pick(r, 3, 9, 26))])
		if r.IntN(3) == 0 {
			b.WriteString(pick(r, `"`, `\`, " ", "=", "\n", "\r", "\t", "\x00", "\b", "\f", "\x1f", "\x1b[31m", `\x1b`, "\x7f", "<&>", ".",
				"é", "\u00a0", "日本語", "🙂", "\u2028", "\u2029", "\u202e", "\ufffd", "\ufffc", "\xff", "\xc2", "\xe6\x97", "!", "#", "[", "]"))
		}
	}
	return b.String()
}

// Time returns a time in the years 0 to 9999.
func (r Random) Time() time.Time {
	zone := pick(r, time.UTC, time.Local, time.FixedZone("", 5*3600+1800), time.FixedZone("W", -8*3600))
	unit := int64(math.Pow10(r.IntN(10)))
	return time.Unix(pick(r, 1_700_000_000, 1_700_000_001, r.Int64N(250e9), -r.Int64N(60e9)), r.Int64N(1e9)/unit*unit).In(zone)
}

type (
	valuer struct{ v slog.Value }
	user   struct {
		Name   string            `json:"name"`
		Tags   []string          `json:"tags,omitempty"`
		Extra  map[string]string `json:"extra"`
		Secret int               `json:"-"`
	}
	private   struct{ items []int }
	stringer  struct{ text *string }
	jsonError struct{ code *int }
	failing   struct{ cause *string }
)

func (v valuer) LogValue() slog.Value { return v.v }
func (s stringer) String() string     { return *s.text }
func (e jsonError) Error() string     { return fmt.Sprint("code ", *e.code) }
func (e jsonError) MarshalJSON() ([]byte, error) {
	return fmt.Appendf(nil, `{ "code": %d }`, *e.code), nil
}
func (f failing) MarshalText() ([]byte, error) { return nil, errors.New(*f.cause) }

func (r Random) value(depth int) slog.Value {
	text, n := r.Text(), r.IntN(1000)
	switch r.IntN(14) {
	case 0:
		return slog.Int64Value(pick[int64](r, 1, -1) * (r.Int64() >> r.IntN(64)))
	case 1:
		return slog.Uint64Value(r.Uint64() >> r.IntN(64))
	case 2:
		return slog.Float64Value(pick(r, 0, math.Copysign(0, -1), 1e21, 1e-6, 1e-7, 1e-10, r.NormFloat64()*math.Pow10(r.IntN(80)-40)))
	case 3:
		return slog.BoolValue(n%2 == 0)
	case 4:
		return slog.DurationValue(time.Duration(int64(math.Pow10(r.IntN(12))) - r.Int64N(2)))
	case 5:
		return slog.TimeValue(r.Time())
	case 6, 7:
		return slog.AnyValue(pick[any](r,
			nil, errors.New(text), fmt.Errorf("%s: %w", text, net.ErrClosed), errors.Join(net.ErrClosed, errors.New(text)),
			&url.Error{Op: "Get", URL: text, Err: net.ErrClosed}, jsonError{&n}, []byte(text), []int{n, 2}, []any{text, nil, 1.5},
			map[string]any{text: n, "m": map[int]bool{n: true}}, user{text, []string{text}, nil, n}, &user{Name: text},
			private{[]int{n}}, stringer{&text}, failing{new(string)}, net.IPv4(127, 0, 0, byte(n)), json.RawMessage(`{"a": 1}`),
			slog.Level(-8), time.Month(1+n%12), complex(1, 2), [2]string{text}, (*user)(nil), (*url.Error)(nil),
			&slog.Source{File: text + ".go", Line: n}))
	case 8:
		if depth < 3 {
			return slog.AnyValue(valuer{r.value(depth + 1)})
		}
	case 9:
		if depth < 3 {
			return slog.GroupValue(append(r.attrs(depth+1), slog.Int("last", n))...)
		}
	}
	return slog.StringValue(text)
}

func (r Random) attrs(depth int) (attrs []slog.Attr) {
	for range r.IntN(8 - 2*depth) {
		attrs = append(attrs, slog.Attr{Key: pick(r, "k", "key", "level", "msg", "time", "source", r.Text()), Value: r.value(depth)})
	}
	return attrs
}

// Record returns a record with the given program counter or none.
func (r Random) Record(pc uintptr) slog.Record {
	rec := slog.NewRecord(pick(r, r.Time(), r.Time(), time.Time{}), pick[slog.Level](r, -9, -4, 0, 0, 2, 4, 8, 13), r.Text(), pick(r, pc, pc, 0))
	rec.AddAttrs(r.attrs(0)...)
	return rec
}

// Chain returns a function that makes the same calls of WithAttrs and WithGroup
// on whatever handler it is given.
func (r Random) Chain() func(slog.Handler) slog.Handler {
	var steps []func(slog.Handler) slog.Handler
	for range r.IntN(5) {
		if name, attrs := pick(r, "g", "g"+r.Text()), r.attrs(1); r.IntN(2) == 0 {
			steps = append(steps, func(h slog.Handler) slog.Handler { return h.WithGroup(name) })
		} else {
			steps = append(steps, func(h slog.Handler) slog.Handler { return h.WithAttrs(append([]slog.Attr(nil), attrs...)) })
		}
	}
	return func(h slog.Handler) slog.Handler {
		for _, step := range steps {
			h = step(h)
		}
		return h
	}
}
