package handler_test

import (
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"net"
	"net/http"
	"net/url"
	"reflect"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/slogway/slogway/channels"
	"github.com/slogway/slogway/handler"
	"github.com/slogway/slogway/internal/dev/logtest"
)

const redactMe = "hunter2"

type (
	redactLogin struct {
		User     string
		Password string
	}
	redactByGoName struct {
		Password string `json:"pw"`
		Empty    string `json:"empty,omitempty"`
		n        int
	}
	redactByTag struct {
		Pw string `json:"password"`
		n  int
	}
	redactPrivate  struct{ user, password string }
	redactEmbedded struct {
		*redactLogin
		Port int
	}
	redactBox struct {
		Inner any
		n     int
	}
	redactStringer  struct{ user, password string }
	redactEncoded   struct{ Password string }
	redactMarshaler struct{ user, password string }
	redactRenaming  struct{ password string }
	redactOmitting  struct{ password string }
	redactSpelled   struct{ text *string }
	redactOpaque    struct{ token any }
	redactMap       map[string]string
	redactError     struct{ Password string }
	redactJSONError struct{ inner any }
	redactNode      struct {
		Token string
		Next  *redactNode
	}
)

func (s redactStringer) String() string { return s.user + "/" + s.password }
func (e redactEncoded) MarshalText() ([]byte, error) {
	return base64.StdEncoding.AppendEncode(nil, []byte(e.Password)), nil
}
func (m *redactMarshaler) MarshalJSON() ([]byte, error) {
	return json.Marshal(map[string]string{"user": m.user, "password": m.password})
}
func (m redactRenaming) MarshalJSON() ([]byte, error) {
	return json.Marshal(map[string]string{"dsn": "me:" + m.password})
}
func (redactOmitting) MarshalJSON() ([]byte, error)    { return []byte(`{"ok":true}`), nil }
func (o redactOpaque) String() string                  { return fmt.Sprintf("%s", o.token) }
func (o redactOpaque) MarshalJSON() ([]byte, error)    { return json.Marshal([]any{o.token}) }
func (s redactSpelled) String() string                 { return *s.text }
func (m redactMap) String() string                     { return m["token"] }
func (e *redactError) Error() string                   { return "refused " + e.Password }
func (redactJSONError) Error() string                  { return "refused" }
func (e redactJSONError) MarshalJSON() ([]byte, error) { return json.Marshal(e.inner) }

type redactCase struct {
	value      any
	json, text string // the text is not checked if it is empty
}

func redactCases() map[string]redactCase {
	spelled := "token=" + redactMe
	link := &url.URL{Scheme: "db", User: url.UserPassword("me", redactMe), Host: "h", RawQuery: "a=1&Token=" + redactMe}
	login := redactLogin{"me", redactMe}
	const loginJSON, loginText = `{"User":"me","Password":"#"}`, "{User:me Password:#}"
	return map[string]redactCase{
		"struct":  {login, loginJSON, loginText},
		"pointer": {&login, loginJSON, "&" + loginText},
		"slice":   {[]any{1, nil, [1]redactLogin{login}}, `[1,null,[` + loginJSON + `]]`, "[1 <nil> [" + loginText + "]]"},
		"map": {
			map[string]any{"a": map[string]any{"TOKEN": []string{redactMe}, "n": math.NaN()}},
			`{"a":{"TOKEN":"#","n":"NaN"}}`, "map[a:map[TOKEN:# n:NaN]]",
		},
		"int keys":   {map[int]redactLogin{1: login}, `{"1":` + loginJSON + `}`, "map[1:" + loginText + "]"},
		"dotted key": {map[string]string{"db.password": redactMe}, `{"db.password":"#"}`, "map[db.password:#]"},
		"header": {
			http.Header{"Authorization": {redactMe}, "Accept": {"*"}},
			`{"Accept":["*"],"Authorization":"#"}`, "map[Accept:[*] Authorization:#]",
		},
		"values":     {url.Values{"token": {redactMe}}, `{"token":"#"}`, "map[token:#]"},
		"url":        {link, "", "db://me:#@h?a=1&Token=#"},
		"url inside": {redactBox{link, 0}, "", "{Inner:db://me:#@h?a=1&Token=# n:0}"},
		"url value":  {*link, "", "#"},
		"raw": {
			json.RawMessage(`{"a": [{"pass\u0077ord": {"x": "}` + redactMe + `"}}], "b": "password"}`),
			`{"a":[{"pass\u0077ord":"#"}],"b":"password"}`, `{"a": [{"pass\u0077ord": "#"}], "b": "password"}`,
		},
		"raw inside":       {redactBox{Inner: json.RawMessage(`{"token":"` + redactMe + `"}`)}, `{"Inner":{"token":"#"}}`, `{Inner:{"token":"#"} n:0}`},
		"raw, broken":      {json.RawMessage(`{"token":"` + redactMe), "", "#"},
		"Go name":          {redactByGoName{Password: redactMe, n: 0}, `{"pw":"#"}`, "{Password:# Empty: n:0}"},
		"tag":              {redactByTag{redactMe, 0}, `{"password":"#"}`, "{Pw:# n:0}"},
		"Go name, boxed":   {redactBox{Inner: redactByGoName{Password: redactMe}}, `{"Inner":{"pw":"#"}}`, ""},
		"tag, boxed":       {redactBox{Inner: redactByTag{Pw: redactMe}}, "", "{Inner:{Pw:# n:0} n:0}"},
		"unexported":       {redactPrivate{"me", redactMe}, `{}`, "{user:me password:#}"},
		"embedded":         {redactEmbedded{&login, 1}, `{"User":"me","Password":"#","Port":1}`, ""},
		"String":           {redactStringer{"me", redactMe}, `{}`, "#"},
		"String with keys": {redactSpelled{&spelled}, `{}`, "#"},
		"String of a map":  {redactMap{"token": redactMe}, `{"token":"#"}`, "#"},
		"MarshalText":      {[]redactEncoded{{redactMe}}, `["#"]`, "[{Password:#}]"},
		"MarshalJSON":      {&redactMarshaler{"me", redactMe}, `{"password":"#","user":"me"}`, "&{user:me password:#}"},
		"addressable":      {[]redactMarshaler{{"me", redactMe}}, `[{"password":"#","user":"me"}]`, ""},
		"renamed":          {redactRenaming{redactMe}, `{"dsn":"#"}`, "{password:#}"},
		"bytes":            {redactOpaque{[]byte(redactMe)}, `"#"`, "#"},
		"number":           {redactOpaque{1234}, `"#"`, "#"},
		"list":             {redactOpaque{[]string{redactMe}}, `"#"`, "#"},
		"omitted":          {redactOmitting{redactMe}, `{"ok":true}`, "{password:#}"},
		"error":            {fmt.Errorf("login: %w", &redactError{redactMe}), `"login: refused #"`, "login: refused #"},
		"error with JSON":  {redactJSONError{map[string]string{"token": redactMe}}, `{"token":"#"}`, "refused"},
		"attrs inside":     {redactBox{Inner: []slog.Attr{slog.String("token", redactMe)}}, "", "{Inner:[#] n:0}"},
		"reflect.Value":    {reflect.ValueOf(login), "{}", loginText},
	}
}

var redactKeys = handler.Redact("PASSWORD, token", "Authorization")

func redactShows(text string) bool {
	return strings.Contains(text, redactMe) || strings.Contains(text, "aHVudGVyMg") || strings.Contains(text, "104 117 110 116")
}

func TestRedactHidesTheSecretAndKeepsTheRest(t *testing.T) {
	for name, c := range redactCases() {
		log := func(l *slog.Logger) { l.Info("m", "v", c.value) }
		before := fmt.Sprintf("%#v", c.value)
		if got := mwWritten(t, handler.JSON, redactKeys, log); c.json != "" {
			logtest.Equal(t, name, strings.ReplaceAll(got, "[REDACTED]", "#"), `{"msg":"m","v":`+c.json+"}")
		}
		got := strings.TrimPrefix(mwWritten(t, handler.Text, redactKeys, log), "msg=m v=")
		if unquoted, err := strconv.Unquote(got); err == nil {
			got = unquoted
		}
		if c.text != "" {
			logtest.Equal(t, name, strings.ReplaceAll(got, "[REDACTED]", "#"), c.text)
		}
		logtest.Equal(t, name+": the caller's value", fmt.Sprintf("%#v", c.value), before)
	}
}

func TestNoSecretSlipsThroughAnyArrangement(t *testing.T) {
	logtest.KeepDefault(t)
	other := handler.Redact("user", "port")
	places := map[string]mwFunc{
		"alone":            redactKeys,
		"above a worker":   mwChain(redactKeys, mwWorker),
		"beneath a worker": mwChain(mwWorker, redactKeys),
		"beneath a router": mwChain(mwRouter, mwWorker, redactKeys),
		"second":           mwChain(other, redactKeys),
		"second, frozen":   mwChain(other, mwWorker, redactKeys),
		"first":            mwChain(redactKeys, other, handler.ExpandErrors()),
		"as the message":   mwChain(redactKeys, handler.MessageFrom("v")),
	}
	outputs := map[string]func(*logtest.Writer) slog.Handler{
		"json":   func(w *logtest.Writer) slog.Handler { return mwOutput(w, handler.JSON) },
		"text":   func(w *logtest.Writer) slog.Handler { return mwOutput(w, handler.Text) },
		"pretty": func(w *logtest.Writer) slog.Handler { return mwOutput(w, handler.Pretty) },
		"both": func(w *logtest.Writer) slog.Handler {
			return handler.Fanout(slog.NewJSONHandler(w, nil), slog.NewTextHandler(w, nil))
		},
		"hidden": func(w *logtest.Writer) slog.Handler {
			return logtest.Opaque{Handler: handler.Fanout(mwOutput(w, handler.JSON), mwOutput(w, handler.Text))}
		},
	}
	for name, c := range redactCases() {
		for place, m := range places {
			for output, open := range outputs {
				early := channels.Get("early").With("v", c.value)
				var w logtest.Writer
				h := m(open(&w))
				l := slog.New(h)
				slog.SetDefault(l)
				early.Info("m")
				l.Info("m", "v", c.value)
				l.Info("m", slog.Group("g", "v", handler.Lazy(func() any { return c.value })))
				l.With("channel", "a", "v", c.value).With("channel", "b").Info("m")
				logtest.OK(t, handler.Close(h))
				if text := w.String(); redactShows(text) || strings.Count(text, "\n") < 4 {
					t.Errorf("%s, %s, in %s:\n%s", name, place, output, text)
				}
			}
		}
	}
}

func TestRedactCoversAttrsGroupsAndValuers(t *testing.T) {
	mwEverywhere(t, redactKeys, func(l *slog.Logger) {
		valuer := handler.Lazy(func() slog.Value { return slog.GroupValue(slog.Int("Token", 1), slog.Int("n", 2)) })
		l.With("password", 1).Info("a", "http.authorization", 1, slog.Group("token", "x", 1), "v", valuer, "", valuer)
		l.WithGroup("token").With("x", 1).Info("b", "y", 2)
	},
		"msg=a password=[REDACTED] http.authorization=[REDACTED] token=[REDACTED] v.Token=[REDACTED] v.n=2 Token=[REDACTED] n=2",
		"msg=b token.x=[REDACTED] token.y=[REDACTED]")
}

func TestRedactLeavesInnocentValuesAlone(t *testing.T) {
	note, now := "all is well", time.Now()
	for _, v := range []any{
		&url.URL{Scheme: "https", Host: "h", RawQuery: "a=1"}, net.IPv4(127, 0, 0, 1), &now, redactSpelled{&note},
		errors.New("bad password: too short"), redactBox{Inner: &note}, []byte("x"), json.RawMessage(`{ "a": "token" }`),
		http.Header{"X-Token-Count": {"1"}}, (*redactMarshaler)(nil), (*url.URL)(nil), (*redactError)(nil), func() {},
	} {
		for _, f := range []handler.Format{handler.JSON, handler.Text} {
			log := func(l *slog.Logger) { l.Info("m", "v", v) }
			want := mwWritten(t, f, mwChain(), log)
			logtest.Equal(t, "alone", mwWritten(t, f, redactKeys, log), want)
			logtest.Equal(t, "beneath a worker", mwWritten(t, f, mwChain(mwWorker, redactKeys), log), want)
		}
	}
}

func TestRedactEndsOnCycles(t *testing.T) {
	node := &redactNode{Token: redactMe}
	node.Next = node
	m := map[string]any{"token": redactMe}
	m["a"], m["b"] = m, m
	members := []slog.Attr{slog.String("token", redactMe), slog.Int("a", 1), slog.Int("b", 1)}
	group := slog.GroupValue(members...)
	members[1].Value, members[2].Value = group, group
	for _, v := range []any{node, m, group} {
		for _, f := range []handler.Format{handler.JSON, handler.Text} {
			got := mwWritten(t, f, redactKeys, func(l *slog.Logger) { l.With("v", v).Info("m", "v", v) })
			if redactShows(got) || !strings.Contains(got, "cyclic") && !strings.Contains(got, "Next:0x") {
				t.Errorf("%T in %v: %.200s", v, f, got)
			}
		}
	}
}

type redactGuarded struct {
	mu    sync.Mutex
	Cache map[string]any
}

func (*redactGuarded) String() string               { return "cache" }
func (*redactGuarded) MarshalJSON() ([]byte, error) { return []byte("{}"), nil }

// The race detector, or the runtime's own check, would end this test.
func TestRedactDoesNotReadWhatMethodsGuard(t *testing.T) {
	g := &redactGuarded{Cache: map[string]any{}}
	var wg sync.WaitGroup
	defer wg.Wait()
	wg.Go(func() {
		for i := range 2000 {
			g.mu.Lock()
			g.Cache[strconv.Itoa(i%10)] = i
			g.mu.Unlock()
		}
	})
	for range 100 {
		log := func(l *slog.Logger) { l.Info("m", "v", g) }
		logtest.Equal(t, "text", mwWritten(t, handler.Text, redactKeys, log), "msg=m v=cache")
		logtest.Equal(t, "JSON", mwWritten(t, handler.JSON, redactKeys, log), `{"msg":"m","v":{}}`)
	}
}

func TestRedactHidesFromATailWhatJSONWouldNotShow(t *testing.T) {
	var tail handler.Tail
	records := tail.Records(t.Context(), 1)
	mwWritten(t, handler.JSON, mwChain(redactKeys, tail.Wrap), func(l *slog.Logger) { l.Info("m", "v", redactPrivate{"me", redactMe}) })
	logtest.Equal(t, "record", tailText(<-records), "m [v={user:me password:[REDACTED]}]")
}

func TestRedactReadsKeysAsPeopleTypeThem(t *testing.T) {
	log := func(l *slog.Logger) { l.Info("m", "a", 1, "b", 2, "a b", 3, "c", 4) }
	for _, keys := range []string{"a b", "\ufeff'A', \"x.b\";a b\r\n"} {
		logtest.Equal(t, keys, mwWritten(t, handler.Text, handler.Redact(keys), log), `msg=m a=[REDACTED] b=[REDACTED] "a b"=[REDACTED] c=4`)
	}
	for keys, want := range map[string]string{",,": "no keys", "\xff\xfea\x00": "not plain UTF-8"} {
		stderr := logtest.Stderr(t)
		logtest.Equal(t, keys, mwWritten(t, handler.Text, handler.Redact(keys), log), `msg=m a=1 b=2 "a b"=3 c=4`)
		logtest.Contains(t, stderr(), want)
	}
}

// FuzzRedactJSON compares with a redaction of the decoded value.
func FuzzRedactJSON(f *testing.F) {
	for _, seed := range []string{`{"token":1}`, `[{"a":"\"token\":","Token" : [1,{"}":"]"}] ,"b":2}]`, `"token"`, `{"a\\":{"x.token":null}}`, `{`} {
		f.Add([]byte(seed))
	}
	var hide func(v any)
	hide = func(v any) {
		switch v := v.(type) {
		case []any:
			for _, e := range v {
				hide(e)
			}
		case map[string]any:
			for k, e := range v {
				if hide(e); strings.EqualFold(k[strings.LastIndex(k, ".")+1:], "token") {
					v[k] = "[REDACTED]"
				}
			}
		}
	}
	f.Fuzz(func(t *testing.T, raw []byte) {
		log := func(l *slog.Logger) { l.Info("m", "v", json.RawMessage(raw)) }
		mwWritten(t, handler.Text, handler.Redact("token"), log)
		got := mwWritten(t, handler.JSON, handler.Redact("token"), log)
		var want any
		if json.Unmarshal([]byte(mwWritten(t, handler.JSON, mwChain(), log)), &want) != nil || strings.HasPrefix(strings.TrimSpace(string(raw)), `"`) {
			return // a number out of range; or a string, which is searched as text
		}
		if hide(want); !reflect.DeepEqual(logtest.Records(t, got+"\n")[0], want) {
			t.Errorf("got %s, want %v", got, want)
		}
	})
}
