package worker_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log/slog"
	"sync"
	"testing"
	"time"

	"github.com/slogway/slogway/handler"
	"github.com/slogway/slogway/internal/dev/logtest"
	"github.com/slogway/slogway/worker"
)

// outputs are ways to write that must give the same line with a worker in front.
var outputs = map[string]func(io.Writer) slog.Handler{
	"json":   func(w io.Writer) slog.Handler { return handler.NewJSON(w, nil) },
	"text":   func(w io.Writer) slog.Handler { return handler.New(w, &handler.Options{Format: handler.Text}) },
	"pretty": func(w io.Writer) slog.Handler { return handler.New(w, &handler.Options{Format: handler.Pretty}) },
	"fanout": func(w io.Writer) slog.Handler {
		all := slog.Level(-100)
		return handler.Fanout(handler.NewJSON(w, &handler.Options{Level: all}), handler.New(w, &handler.Options{Format: handler.Text, Level: all}))
	},
	"slog JSON":    func(w io.Writer) slog.Handler { return slog.NewJSONHandler(w, nil) },
	"wrapped JSON": func(w io.Writer) slog.Handler { return logtest.Opaque{Handler: slog.NewJSONHandler(w, nil)} },
	"wrapped text": func(w io.Writer) slog.Handler { return logtest.Opaque{Handler: slog.NewTextHandler(w, nil)} },
}

func TestLinesAreTheSameAsWithoutTheWorker(t *testing.T) {
	for name, output := range outputs {
		for seed := range uint64(300) {
			var got, want logtest.Writer
			random, h := logtest.NewRandom(seed), worker.New(output(&got), nil)
			chain := random.Chain()
			async, direct := chain(h), chain(output(&want))
			for range 4 {
				r := random.Record(0)
				logtest.OK(t, errors.Join(async.Handle(t.Context(), r), direct.Handle(t.Context(), r)))
			}
			logtest.OK(t, h.Close())
			if got.String() != want.String() {
				t.Fatalf("%s, seed %d:\n got %s\nwant %s", name, seed, &got, &want)
			}
		}
	}
}

type (
	point struct{ X, Y int }
	// A counter may be read only under its lock, by its own methods.
	counter struct {
		mu sync.Mutex
		n  map[string]int
	}
	liveError  struct{ text []byte }
	liveValuer struct{ n *int }
)

func (c *counter) String() string {
	c.mu.Lock()
	defer c.mu.Unlock()
	return fmt.Sprint(c.n["n"])
}
func (c *counter) MarshalJSON() ([]byte, error) { return []byte(c.String()), nil }
func (e *liveError) Error() string              { return string(e.text) }
func (v liveValuer) LogValue() slog.Value       { return slog.GroupValue(slog.Int("n", *v.n)) }

func TestRecordShowsValuesAsTheyWere(t *testing.T) {
	for name, output := range outputs {
		n, m, s, p := 1, map[string]any{"k": []int{1}}, []string{"a"}, &point{1, 2}
		c, e, b := &counter{n: map[string]int{"n": 1}}, &liveError{[]byte("old")}, []byte("old")
		members := []slog.Attr{slog.Int("a", 1)}
		attrs := []slog.Attr{
			slog.Any("m", m), slog.Any("s", s), slog.Any("p", p), slog.Any("c", c), slog.Any("e", e), slog.Any("b", b),
			slog.Any("v", liveValuer{&n}), slog.GroupAttrs("g", members...), slog.Any("nested", struct{ S []string }{s}),
		}
		r := slog.NewRecord(time.Now(), slog.LevelInfo, "m", 0)
		r.AddAttrs(attrs...)

		var want logtest.Writer
		got, release := logtest.Stalled()
		h := worker.New(output(got), nil)
		for _, h := range []slog.Handler{h, output(&want)} {
			logtest.OK(t, h.WithAttrs(attrs).Handle(t.Context(), r))
		}
		n, m["k"].([]int)[0], m["new"], s[0], p.X, c.n["n"], members[0] = 2, 2, 2, "b", 2, 2, slog.Int("a", 2)
		copy(e.text, "new")
		copy(b, "new")
		release()
		logtest.OK(t, h.Close())
		logtest.Equal(t, name, got.String(), want.String())
	}
}

func TestForeignHandlerKeepsTypesAndErrorChains(t *testing.T) {
	got := map[string]any{}
	h := worker.New(logtest.Func(func(_ context.Context, r slog.Record) error {
		for a := range r.Attrs {
			got[a.Key] = a.Value.Any()
		}
		return nil
	}), nil)
	slog.New(h).Info("m", "p", &point{1, 2}, "eof", io.EOF, "err", &fs.PathError{Op: "open", Path: "x", Err: fs.ErrNotExist})
	logtest.OK(t, h.Close())
	logtest.Equal(t, "point", *got["p"].(*point), point{1, 2})
	logtest.Equal[any](t, "sentinel", got["eof"], io.EOF)
	if err := got["err"].(error); !errors.Is(err, fs.ErrNotExist) || !errors.As(err, new(*fs.PathError)) || fmt.Sprint(err) != "open x: file does not exist" {
		t.Errorf("error: %#v", err)
	}
}

func TestFreezingDoesNotReadPrivateMaps(t *testing.T) {
	type server struct {
		Name  string
		conns map[int]int
	}
	s := &server{"s", map[int]int{}}
	ctx, stop := context.WithCancel(t.Context())
	var wg sync.WaitGroup
	wg.Go(func() {
		for i := 0; ctx.Err() == nil; i++ {
			s.conns[i%100]++
		}
	})
	var w logtest.Writer
	h := worker.New(outputs["wrapped JSON"](&w), nil)
	for range 200 {
		slog.New(h).Info("m", "server", s)
	}
	stop()
	wg.Wait()
	logtest.OK(t, h.Close())
	logtest.Contains(t, w.String(), `"server":{"Name":"s"}`)
}

func TestCyclesDoNotReachAForeignHandler(t *testing.T) {
	m := map[string]any{}
	m["self"] = m
	for name, output := range outputs {
		var w logtest.Writer
		h := worker.New(output(&w), nil)
		slog.New(h).Info(name, "m", m)
		logtest.OK(t, h.Close())
		logtest.Contains(t, w.String(), "cyclic")
	}
}
