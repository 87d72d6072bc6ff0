package handler_test

import (
	"bytes"
	"fmt"
	"log/slog"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/slogway/slogway/handler"
	"github.com/slogway/slogway/internal/dev/logtest"
)

func TestMain(m *testing.M) { logtest.Main(m, nil) }

// rewrite uses all that a ReplaceAttr may do, short of emptying a group.
func rewrite(groups []string, a slog.Attr) slog.Attr {
	switch {
	case a.Key == "k":
		return slog.Attr{}
	case a.Key == "key":
		return slog.String("in", strings.Join(groups, "/"))
	case a.Key == slog.MessageKey:
		return slog.Group("message", slog.Attr{Key: "text", Value: a.Value}, "key", 1)
	case a.Key == slog.TimeKey && len(groups) == 0:
		return slog.Attr{}
	case a.Key == "function":
		a.Key = "func"
	}
	if src, ok := a.Value.Any().(*slog.Source); ok && len(groups) == 0 && src.Function != "" {
		src.File = "short.go"
	}
	return a
}

func TestLinesAreThoseOfSlog(t *testing.T) {
	var pc [1]uintptr
	runtime.Callers(1, pc[:])
	for seed := range uint64(4000) {
		random := logtest.NewRandom(seed)
		theirOpts := slog.HandlerOptions{AddSource: seed&1 != 0}
		if seed&2 != 0 {
			theirOpts.ReplaceAttr = rewrite
		}
		var got, want bytes.Buffer
		opts := handler.Options{Format: handler.JSON, AddSource: theirOpts.AddSource, ReplaceAttr: theirOpts.ReplaceAttr}
		var theirs slog.Handler = slog.NewJSONHandler(&want, &theirOpts)
		if seed&4 != 0 {
			opts.Format, theirs = handler.Text, slog.NewTextHandler(&want, &theirOpts)
		}
		chain := random.Chain()
		ours, theirs := chain(handler.New(&got, &opts)), chain(theirs)
		for range 3 {
			r := random.Record(pc[0])
			logtest.OK(t, ours.Handle(t.Context(), r))
			logtest.OK(t, theirs.Handle(t.Context(), r))
		}
		if got.String() != want.String() {
			t.Fatalf("seed %d:\n got %s\nwant %s", seed, &got, &want)
		}
	}
}

func TestEveryByteAtEveryPlaceIsEscapedAsSlogDoes(t *testing.T) {
	var got, want bytes.Buffer
	ours, theirs := handler.NewJSON(&got, nil), slog.NewJSONHandler(&want, nil)
	for size := 1; size <= 35; size++ {
		for at := range size {
			for c := range 256 {
				msg := []byte(strings.Repeat("a", size))
				msg[at] = byte(c)
				got.Reset()
				want.Reset()
				r := slog.Record{Message: string(msg)}
				r.AddAttrs(slog.String(r.Message, r.Message))
				logtest.OK(t, ours.Handle(t.Context(), r))
				logtest.OK(t, theirs.Handle(t.Context(), r))
				if !bytes.Equal(got.Bytes(), want.Bytes()) {
					t.Fatalf("%q:\n got %s\nwant %s", msg, &got, &want)
				}
			}
		}
	}
}

func TestEverySequenceOutsideASCIIIsEscapedAsSlogDoes(t *testing.T) {
	var got, want bytes.Buffer
	ours, theirs := handler.NewJSON(&got, nil), slog.NewJSONHandler(&want, nil)
	edges := []byte{'"', 'a', 0x80, 0x8f, 0x90, 0x9f, 0xa0, 0xa7, 0xa8, 0xa9, 0xaa, 0xbf, 0xc2}
	n := 0
	for first := 0x80; first <= 0xff; first++ {
		for _, second := range edges {
			for _, third := range edges {
				for _, fourth := range []byte{'a', 0x80, 0xbf} {
					n++
					got.Reset()
					want.Reset()
					r := slog.Record{Message: "é" + strings.Repeat("a", n%11) + string([]byte{byte(first), second, third, fourth}) + strings.Repeat("語", n%5)}
					logtest.OK(t, ours.Handle(t.Context(), r))
					logtest.OK(t, theirs.Handle(t.Context(), r))
					var escaped strings.Builder
					for _, c := range want.String() {
						if 0x80 <= c && c <= 0x9f {
							fmt.Fprintf(&escaped, `\u%04x`, c)
						} else {
							escaped.WriteRune(c)
						}
					}
					if got.String() != escaped.String() {
						t.Fatalf("%q:\n got %s\nwant %s", r.Message, &got, &escaped)
					}
				}
			}
		}
	}
}

func TestNumbersOfEveryLengthAreWrittenAsSlogDoes(t *testing.T) {
	var got, want bytes.Buffer
	ours, theirs := handler.NewJSON(&got, nil), slog.NewJSONHandler(&want, nil)
	for scale := int64(1); scale <= 1e15; scale *= 10 {
		for n := range int64(1100) {
			r := slog.Record{Time: time.Unix(1e9, n*scale%1e9)}
			r.Add("a", n*scale, "b", n*scale-1, "c", -n*scale, "d", time.Duration(n*scale+scale/7))
			logtest.OK(t, ours.Handle(t.Context(), r))
			logtest.OK(t, theirs.Handle(t.Context(), r))
			if got.String() != want.String() {
				t.Fatalf("\n got %s\nwant %s", &got, &want)
			}
			got.Reset()
			want.Reset()
		}
	}
}
