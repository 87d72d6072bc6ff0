package slogway_test

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"log/slog"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/slogway/slogway"
	"github.com/slogway/slogway/channels"
	"github.com/slogway/slogway/handler"
	"github.com/slogway/slogway/internal/dev/logtest"
	"github.com/slogway/slogway/worker"
)

// bindings are the ways in which a value can reach a line. Each calls install, which
// makes the handler the default, before it logs.
var bindings = map[string]func(v any, install func()){
	"record": func(v any, install func()) { install(); slog.Info("m", "v", v) },
	"With":   func(v any, install func()) { install(); slog.With("v", v).Info("m") },
	"Child":  func(v any, install func()) { install(); channels.Child(channels.Get("a").With("v", v), "b").Info("m") },
	"before set-up": func(v any, install func()) {
		l := channels.Get("a").With("v", v)
		install()
		l.Info("m")
	},
	"context": func(v any, install func()) {
		install()
		slog.InfoContext(handler.WithContextAttrs(context.Background(), slog.Any("v", v)), "m")
	},
}

// eachBinding logs v in each way and through each layer, and gives check the text.
func eachBinding(t *testing.T, v any, output func(io.Writer) slog.Handler, check func(t *testing.T, text string)) {
	logtest.KeepDefault(t)
	for how, bind := range bindings {
		for name, layer := range layers() {
			t.Run(how+" through "+name, func(t *testing.T) {
				var w logtest.Writer
				slog.SetDefault(slog.New(slog.DiscardHandler))
				h := treeOver(t, slogway.Options{Handlers: []slog.Handler{layer(output(&w))}})
				bind(v, func() { slog.SetDefault(slog.New(h)) })
				logtest.OK(t, h.Close())
				check(t, w.String())
			})
		}
	}
}

type card struct{ digits string }

func (c *card) String() string { return c.digits }

func TestReplaceAttrGetsTheCallersType(t *testing.T) {
	byType := func(_ []string, a slog.Attr) slog.Attr {
		switch a.Value.Any().(type) {
		case *url.URL, *card:
			a.Value = slog.StringValue("masked")
		}
		return a
	}
	output := func(w io.Writer) slog.Handler {
		return handler.New(w, &handler.Options{Format: handler.Text, ReplaceAttr: byType})
	}
	for _, v := range []any{&url.URL{Scheme: "amqp", User: url.UserPassword("app", "s3cr3t"), Host: "localhost"}, &card{"4111"}} {
		eachBinding(t, v, output, func(t *testing.T, text string) { logtest.Contains(t, text, "v=masked") })
	}
}

// A tally counts the calls that a text handler would not make.
type tally struct{ Calls *jsonCounter }

func (tally) String() string { return "tally" }

type jsonCounter struct{ n atomic.Int32 }

func (c *jsonCounter) MarshalJSON() ([]byte, error) { c.n.Add(1); return []byte("0"), nil }

// A scores guards its exported map with a mutex, and its String does too.
type scores struct {
	mu     sync.Mutex
	ByName map[string]*jsonCounter
	pin    string
}

func (s *scores) String() string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return "scores"
}

func TestTextOutputMarshalsNothing(t *testing.T) {
	counter := new(jsonCounter)
	for _, v := range []fmt.Stringer{tally{counter}, &scores{ByName: map[string]*jsonCounter{"a": counter}}} {
		eachBinding(t, v, textTo, func(t *testing.T, text string) {
			logtest.Contains(t, text, "v=")
			logtest.Equal(t, "calls of MarshalJSON", counter.n.Swap(0), 0)
		})
	}
}

// The race detector is the judge of this test.
func TestRedactReadsNothingThatItsOwnerLocks(t *testing.T) {
	s := &scores{ByName: map[string]*jsonCounter{}}
	var w logtest.Writer
	l := slog.New(handler.Redact("pin")(textTo(&w)))
	var wg sync.WaitGroup
	wg.Go(func() {
		for i := range 500 {
			s.mu.Lock()
			s.pin, s.ByName[strconv.Itoa(i)] = strconv.Itoa(i), nil
			s.mu.Unlock()
		}
	})
	for range 500 {
		l.Info("m", "v", s)
	}
	wg.Wait()
	logtest.Equal(t, "lines", strings.Count(w.String(), "msg=m v="), 500)
}

type (
	visitor     struct{ Name, PIN string }
	refusal     struct{ Detail any }
	description struct{ detail any }
)

func (e refusal) Error() string      { return fmt.Sprint("refused: ", e.Detail) }
func (d description) String() string { return fmt.Sprint("about ", d.detail) }

func TestRedactFindsASecretBehindAMethod(t *testing.T) {
	const pin = "s3cr3t"
	v, byKey := visitor{"ann", pin}, map[string]string{"pin": pin}
	for _, x := range []any{refusal{v}, refusal{byKey}, &refusal{[]any{v}}, description{v}, description{byKey}, map[visitor]bool{v: true}} {
		output := func(w io.Writer) slog.Handler {
			return handler.Redact("pin")(handler.Fanout(textTo(w), handler.NewJSON(w, nil)))
		}
		eachBinding(t, x, output, func(t *testing.T, text string) {
			if strings.Contains(text, pin) || strings.Count(text, "\n") != 2 {
				t.Errorf("%T:\n%s", x, text)
			}
		})
	}
}

type session struct{ user, pin string }

func (s *session) String() string { return s.user + "/" + s.pin }

func TestRedactHidesASecretThatWasWipedWhileItsRecordWasHeld(t *testing.T) {
	logtest.KeepDefault(t)
	var w logtest.Writer
	release, s := channels.Hold(), &session{"ann", "s3cr3t"}
	channels.Get("a").Info("m", "v", s)
	s.pin = ""
	slog.SetDefault(slog.New(handler.Redact("pin")(textTo(&w))))
	release()
	logtest.Equal(t, "line", w.String(), "level=INFO msg=m channel=a v=[REDACTED]\n")
}

// A rejection shows its secret, quoted, in its message but not in its JSON.
type rejection struct{ pin string }

func (e rejection) Error() string              { return fmt.Sprintf("rejected %q", e.pin) }
func (rejection) MarshalJSON() ([]byte, error) { return []byte("{}"), nil }

func TestRedactCoversTheTextThatIsTakenBeneathIt(t *testing.T) {
	asText := func(_ []string, a slog.Attr) slog.Attr { return slog.String(a.Key, a.Value.String()) }
	var w logtest.Writer
	for _, h := range []slog.Handler{
		handler.ExpandErrors()(handler.NewJSON(&w, nil)),
		handler.NewJSON(&w, &handler.Options{ReplaceAttr: asText}),
	} {
		slog.New(handler.Redact("pin")(h)).Info("m", "err", rejection{`s3cr3t"`})
	}
	if text := w.String(); strings.Contains(text, "s3cr3t") || strings.Count(text, "\n") != 2 {
		t.Error(text)
	}
}

// A lateReader is middleware that prints its bound attrs and those of each record in Handle.
type lateReader struct {
	logtest.Func
	bound []slog.Attr
	seen  *[]string
}

func (h lateReader) Unwrap() slog.Handler { return handler.NewJSON(io.Discard, nil) }

func (h lateReader) WithAttrs(attrs []slog.Attr) slog.Handler { h.bound = attrs; return h }

func (h lateReader) Handle(_ context.Context, r slog.Record) error {
	*h.seen = append(*h.seen, fmt.Sprint(h.bound, slices.Collect(r.Attrs)))
	return nil
}

func TestForeignHandlerBeneathAWorkerSeesValuesAsTheyWere(t *testing.T) {
	var seen []string
	h, c := worker.New(lateReader{seen: &seen}, &worker.Options{Interval: time.Hour}), &card{"before"}
	slog.New(h).With("bound", c).Info("m", "own", c)
	c.digits = "after"
	logtest.OK(t, h.Close())
	logtest.Equal(t, "seen", strings.Join(seen, ""), "[bound=before] [own=before]")
}

func TestNestedLazyValuesAreNoLoopUnderLoad(t *testing.T) {
	stop := make(chan struct{})
	var busy, done sync.WaitGroup
	for range 32 {
		busy.Add(1)
		done.Go(func() {
			slog.New(textTo(io.Discard)).Info("m", "v", handler.Lazy(func() int { busy.Done(); <-stop; return 0 }))
		})
	}
	busy.Wait()
	var v any = "end"
	for range 5 {
		inner := v
		v = handler.Lazy(func() any { return inner })
	}
	var w logtest.Writer
	slog.New(textTo(&w)).Info("m", "v", v)
	close(stop)
	done.Wait()
	logtest.Equal(t, "line", w.String(), "level=INFO msg=m v=end\n")
}

func TestRedactCoversTheJSONThatAHookMakes(t *testing.T) {
	var seen []byte
	hook := handler.Filter(func(_ context.Context, r slog.Record) bool {
		for a := range r.Attrs {
			seen, _ = json.Marshal(a.Value.Any())
		}
		return true
	})
	slog.New(handler.Redact("pin")(hook(textTo(io.Discard)))).Info("m", "v", struct{ Who *visitor }{&visitor{"ann", "s3cr3t"}})
	logtest.Equal(t, "JSON", string(seen), `{"Who":{"Name":"ann","PIN":"[REDACTED]"}}`)
}

func TestRedactHidesAListParameterOfAURLInJSON(t *testing.T) {
	for _, query := range []string{"pin[]=s3cr3t", "pin%5B%5D=s3cr3t"} {
		var w logtest.Writer
		slog.New(handler.Redact("pin")(handler.NewJSON(&w, nil))).Info("m", "url", &url.URL{RawQuery: query})
		logtest.Contains(t, w.String(), `"RawQuery":"[REDACTED]"`)
	}
}
