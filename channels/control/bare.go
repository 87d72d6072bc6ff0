package control

import (
	"fmt"
	"slices"
	"strings"

	"github.com/slogway/slogway/envspec"
	"github.com/slogway/slogway/internal/input"
	"github.com/slogway/slogway/internal/level"
)

// settingNames stand before an "=" when a whole assignment is typed in place of its value.
var settingNames = []string{"log", "logger", "log_level", "log-level", "level", "spec", "filter"}

// checkBare looks at a spec that came with no action before it. Nearly any word is a valid
// spec, so a mistyped action would otherwise wipe the rules. It returns an error unless each
// lone word is a level or a known channel, and a warning if a change for a while drops rules.
func (c *Controller) checkBare(r request) (warning string, err error) {
	if r.Value == nil {
		return "", nil
	}
	items := input.SpecItems(*r.Value)
	for _, item := range items {
		if len(items) == 1 && len(item) > 1 { // such as -h
			item = strings.TrimPrefix(item, "-")
		}
		name, value, assigns := strings.Cut(item, "=")
		switch {
		case assigns && slices.Contains(settingNames, strings.ToLower(name)) && !c.knows(name):
			return "", fmt.Errorf("%q is no known channel; send only what follows it, as in %s, or one of the actions %s", name, value, strings.Join(actions, ", "))
		case c.levels.IsName(item) && !c.knows(item):
			return "", unknownWord(item)
		}
	}
	spec, _ := envspec.ParseWith(*r.Value, c.levels) // the change reports its errors
	if old := c.router.Spec(); r.For != "" && old.With(spec).String() != spec.String() {
		warning = fmt.Sprintf("this replaces %s for that time; to keep the other rules, send ADD before the spec", old)
	}
	return warning, nil
}

func unknownWord(word string) error {
	var hint string
	if meant := input.Nearest(word, actions); meant != "" {
		hint = fmt.Sprintf("did you mean %s? ", meant)
	} else if meant = level.Near(strings.ToLower(word[strings.LastIndexByte(word, ':')+1:])); meant != "" {
		hint = fmt.Sprintf("did you mean %q? ", meant)
	}
	return fmt.Errorf("%q is no action, level or known channel; %swant one of %s, or a spec such as db=debug", word, hint, strings.Join(actions, ", "))
}

// knows reports whether a rule for name would be about a channel that has been used, or that
// the present rules name.
func (c *Controller) knows(name string) bool {
	rule, _ := envspec.Parse(name + "=info")
	for channel := range c.router.Channels() {
		if rule.Covers(channel) || strings.HasSuffix(channel, "*") && strings.HasPrefix(name, strings.TrimSuffix(channel, "*")) {
			return true
		}
	}
	return slices.ContainsFunc(input.SpecItems(c.router.Spec().String()), func(item string) bool {
		channel, _, isRule := strings.Cut(item, "=")
		return isRule && rule.Covers(channel)
	})
}
