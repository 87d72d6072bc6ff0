package envspec_test

import (
	"encoding/json"
	"flag"
	"fmt"
	"io"
	"log/slog"
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"

	"github.com/slogway/slogway/envspec"
	"github.com/slogway/slogway/internal/dev/logtest"
)

func passing(code, env envspec.Spec, channel string) string {
	return logtest.Passing(envspec.Resolve(channel, env, code).Contains)
}

func TestWorkedCases(t *testing.T) {
	for _, row := range logtest.Table(t, "testdata/cases.tsv") {
		code, err := envspec.Parse(row[0])
		logtest.OK(t, err)
		env, err := envspec.Parse(row[1])
		name := strings.Join(row[:3], " | ")
		logtest.Equal(t, name, passing(code, env, strings.TrimPrefix(row[2], "-")), logtest.Spelled(row[3]))
		logtest.Equal(t, name+" warns", err != nil, row[4] == "yes")
	}
}

func TestGrammar(t *testing.T) {
	for text, want := range map[string]string{
		"":                                  "",
		"\ufeff'WARN, DB = Debug,'\r":       "warn,db=debug",
		"warn\r\ndb: debug\n\nauth\t-http;": "warn,db=debug,auth=info,http=off",
		`"db=debug","warn"`:                 "warn,db=debug",
		"“warn,db:debug”":                   "warn,db=debug",
		"a=silly b=warning c=err d=critical e=silent f=none": "a=trace,b=warn,c=error,d=fatal,e=off,f=off",
		"db=info+2 *=-6 x:warn-1":                            "*=-6,db=2,x=3",
		"conn:1 Café/Crème.x":                                "conn:1=info,café:crème:x=info",
		"all:debug":                                          "debug",
		"+trace,warn":                                        "warn,+trace",
		"+debug,-all":                                        "off",
		"-info,info":                                         "info",
		"-*,error,all,warn":                                  "warn,+error",
		"off,warn":                                           "warn",
		"+db:debug":                                          "db=debug",
		"error=debug node=info":                              "error=debug,node=info",
	} {
		spec, err := envspec.Parse(text)
		logtest.OK(t, err)
		logtest.Equal(t, text, spec.String(), want)
	}
}

func TestBadItemIsNamedAndTheRestApplies(t *testing.T) {
	for item, cause := range map[string]string{
		"db=loud":   `unknown level "loud"`,
		"db=wran":   `did you mean "warn"?`,
		"db=":       `unknown level ""`,
		"db:":       `unknown level ""`,
		":verbose":  `unknown level "verbose"`,
		"a=b=debug": "unknown level",
		"-db:debug": "takes no level",
		"--db":      "more than one sign",
		"+":         "needs a name",
		"+off":      "can be turned on or off",
		"-4":        "write *=-4",
		"db.=debug": "ends in a separator",
		"@=debug":   "import path", "@db:degub": "import path",
		"d\xffb": "UTF-8",
		"d\x1bb": "does not print",
	} {
		spec, err := envspec.Parse("warn," + item + ",auth=trace")
		if err == nil {
			t.Fatalf("%q: no error", item)
		}
		logtest.Contains(t, err.Error(), "envspec: item", cause)
		logtest.Equal(t, item, spec.String(), "warn,auth=trace")
	}
}

func TestSlipsOfALevelAreNamesWithAWarning(t *testing.T) {
	for _, name := range []string{"degub", "debg", "debugg", "inf0", "db:wanr", "db.eror", "gebud"} {
		spec, err := envspec.Parse(name)
		if err == nil {
			t.Fatalf("%q: no warning", name)
		}
		logtest.Contains(t, err.Error(), "did you mean")
		logtest.Equal(t, name+" is a rule", spec.Covers(name), true)
	}
}

func TestUTF16IsNamed(t *testing.T) {
	if _, err := envspec.Parse("\xff\xfew\x00a\x00r\x00n\x00"); err == nil || !strings.Contains(err.Error(), "UTF-16") {
		t.Errorf("got %v", err)
	}
}

func TestCovers(t *testing.T) {
	for _, c := range []struct {
		pattern, channel string
		want             bool
	}{
		{"db", "DB/Pool", true},
		{"db", "", false},
		{"*db*", "", false},
		{"square:*", "square", false},
		{"*:pool", "db:pool:conn", true},
		{"*:pool", "db:pools", false},
		{"*:pool", "a:pools:pool", true},
		{"a*b*c", "aXbYbZc", true},
		{"é*", "École", true},
		{strings.Repeat("a*", 50) + "b", strings.Repeat("a", 5000), false},
	} {
		spec, err := envspec.Parse(c.pattern + "=debug")
		logtest.OK(t, err)
		logtest.Equal(t, c.pattern+" covers "+c.channel, spec.Enabled(c.channel, slog.LevelDebug), c.want)
	}
}

func TestLevelsWithoutANameGoWithTheOneBelow(t *testing.T) {
	spec, _ := envspec.Parse("-info,+trace")
	for l, want := range map[slog.Level]bool{-100: true, -5: true, -4: false, 2: false, 4: true, 100: true} {
		logtest.Equal(t, l.String(), spec.Enabled("", l), want)
	}
}

func TestTogglesChangeTheDefaultOfALowerSpec(t *testing.T) {
	code, _ := envspec.Parse("error")
	env, _ := envspec.Parse("+debug")
	logtest.Equal(t, "levels", passing(code, env, ""), "debug,error,fatal")
}

func TestFlagAndConfigFile(t *testing.T) {
	var config struct{ Log envspec.Spec }
	flags := flag.NewFlagSet("", flag.ContinueOnError)
	flags.SetOutput(io.Discard)
	flags.Var(&config.Log, "log", "")
	logtest.OK(t, flags.Parse([]string{"-log", "warn db:debug"}))
	text, err := json.Marshal(config)
	logtest.OK(t, err)
	logtest.Equal(t, "JSON", string(text), `{"Log":"warn,db=debug"}`)

	logtest.OK(t, json.Unmarshal([]byte(`{"Log":"auth:trace"}`), &config))
	logtest.Equal(t, "read back", config.Log.String(), "auth=trace")
	if flags.Parse([]string{"-log", "db=loud"}) == nil || json.Unmarshal([]byte(`{"Log":"db=loud"}`), &config) == nil {
		t.Error("a bad spec was accepted")
	}
}

func FuzzPrintedSpecParsesBack(f *testing.F) {
	for _, row := range logtest.Table(f, "testdata/cases.tsv") {
		f.Add(row[1])
	}
	f.Add("*=99,-fatal,/api=debug,db:debug=warn,İ=-4,a**b")
	f.Fuzz(func(t *testing.T, text string) {
		spec, _ := envspec.Parse(text)
		again, err := envspec.Parse(spec.String())
		if err != nil || !reflect.DeepEqual(spec, again) {
			t.Errorf("%q prints as %q, which parses as %q, %v", text, spec, again, err)
		}
	})
}

func TestPackageRules(t *testing.T) {
	const path = "example.com/App/internal/db/pool.v2"
	for text, want := range map[string]string{
		"@internal/db=debug":              "debug",
		"@./Internal/DB/... = debug":      "debug",
		"@example.com:trace,@app/x=error": "trace",
		"@internal/db/pool.v2=warn,@db":   "warn",
		"-@db":                            "off",
		"warn,@internal/d=debug":          "warn",
		"warn,@pool=debug,@com=debug":     "warn",
		"warn,@app/db=debug":              "warn",
		"warn,@app/*/db=debug":            "debug",
		"warn,internal/db=debug":          "warn",
	} {
		spec, err := envspec.Parse(text)
		logtest.OK(t, err)
		again, err := envspec.Parse(spec.String())
		logtest.OK(t, err)
		logtest.Equal(t, text, envspec.ResolvePackage(path, spec).String(), want)
		logtest.Equal(t, spec.String(), envspec.ResolvePackage(path, again).String(), want)
	}
	spec, _ := envspec.Parse("@db=debug")
	logtest.Equal(t, "a channel of that name", spec.Enabled("db", slog.LevelDebug) || spec.Enabled("@db", slog.LevelDebug), false)
}

func TestTheBestOfManyRulesIsThatOfEachAlone(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 0))
	name := func(parts ...string) string {
		var b strings.Builder
		for range 1 + r.IntN(4) {
			b.WriteString(parts[r.IntN(len(parts))])
		}
		return b.String() + "a"
	}
	for range 2000 {
		channel, want, most := name("a", "B", "ü", ":", ".", "/"), slog.LevelInfo, -1
		var items []string
		for l := range slog.Level(8) {
			pattern := name("a", "b", "Ü", ":", "*")
			items = append(items, fmt.Sprintf("%s=%d", pattern, l+20))
			// With stars, the same rule is matched character by character.
			alone, _ := envspec.Parse("*^" + pattern + ":*=info")
			if n := len([]rune(strings.ReplaceAll(pattern, "*", ""))); alone.Covers("^"+channel+":") && n >= most {
				want, most = l+20, n
			}
		}
		spec, _ := envspec.Parse(strings.Join(items, ","))
		if !spec.Enabled(channel, want) || spec.Enabled(channel, want-1) {
			t.Fatalf("%q under %s: want level %d", channel, spec, want)
		}
	}
}
