package control

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/slogway/slogway/envspec"
	"github.com/slogway/slogway/internal/input"
	"github.com/slogway/slogway/internal/level"
)

// settingNames start an item when a whole assignment, or one line of a JSON request, is typed
// in place of a spec.
var settingNames = []string{"log", "logger", "log_level", "log-level", "level", "spec", "filter", "action", "value", "for"}

// checkWords looks at the spec of an ADD, or at one with no action before it. Nearly any word
// is a valid spec, so a mistyped action would otherwise wipe the rules. It returns an error
// unless each lone word is a level or a known channel.
func (c *Controller) checkWords(r request) error {
	if r.Value == nil || !r.bare && r.Action != actAdd {
		return nil
	}
	items := input.SpecItems(*r.Value)
	if len(items) == 0 && r.bare {
		return unknownWord(*r.Value)
	}
	for _, item := range items {
		if word := strings.TrimLeft(item, "-"); len(items) == 1 && r.bare && word != "" { // such as -h
			item = word
		}
		cut := strings.IndexAny(item, ":=")
		switch {
		case cut > 0 && slices.Contains(settingNames, strings.ToLower(item[:cut])) && !c.knows(item[:cut]):
			return fmt.Errorf("%q is no known channel; send a spec alone, as in %s, or on one line one of the actions %s",
				item[:cut], item[cut+1:], strings.Join(actions, ", "))
		case c.levels.IsName(item) && !c.knows(item):
			return unknownWord(item)
		}
	}
	return nil
}

// warning returns what may surprise the sender of a change, or "".
func (c *Controller) warning(r request) string {
	if r.Value == nil || r.Action == actReset {
		return ""
	}
	err := c.levels.Surprises(*r.Value)
	spec, _ := envspec.ParseWith(*r.Value, c.levels) // the change reports its errors
	if old := c.router.Spec(); r.Action == actLevel {
		_, err = c.levels.Setting(*r.Value)
	} else if r.bare && r.For != "" && old.With(spec).String() != spec.String() {
		err = errors.Join(err, fmt.Errorf("this replaces %s for that time; to keep the other rules, send ADD before the spec", old))
	}
	if err == nil {
		return ""
	}
	return errorResponse(err).Error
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
		if rule.Covers(channel) || len(channel) > 1 && strings.HasSuffix(channel, "*") && strings.HasPrefix(name, strings.TrimSuffix(channel, "*")) {
			return true
		}
	}
	return slices.ContainsFunc(input.SpecItems(c.router.Spec().String()), func(item string) bool {
		channel, _, isRule := strings.Cut(item, "=")
		return isRule && rule.Covers(channel)
	})
}
