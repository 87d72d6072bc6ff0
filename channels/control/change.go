package control

import (
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/slogway/slogway/envspec"
	"github.com/slogway/slogway/internal/input"
	"github.com/slogway/slogway/internal/node"
)

// A rollback undoes the temporary changes when their time is up.
type rollback struct {
	undo  func() // restores the rules from before the first temporary change
	spec  string // the rules after the latest temporary change
	due   time.Time
	timer *time.Timer
}

// change carries out a change of the rules, and passes it on to the followers.
func (c *Controller) change(r request) error {
	apply, err := c.prepare(r)
	if err != nil {
		return err
	}
	var d time.Duration
	if r.For != "" {
		if d, err = duration(input.Clean(r.For)); err != nil {
			return fmt.Errorf("for %q: %w", r.For, err)
		}
	}

	c.changeMu.Lock()
	defer c.changeMu.Unlock()
	epoch := node.RulesOf(c.router).Epoch()
	undo := apply()

	c.mu.Lock()
	defer c.mu.Unlock()
	if c.forgetEnded(); c.epoch != epoch { // a reload has overtaken the change, or the change a reload
		c.mu.Unlock()
		defer c.mu.Lock()
		undo()
		return errors.New("the settings were reloaded meanwhile; send it again")
	}
	if c.pending != nil {
		c.pending.timer.Stop()
		undo, c.pending = c.pending.undo, nil
	}
	if d == 0 {
		c.permanent, c.temporary = c.compactChanges(slices.Concat(c.permanent, c.temporary, []request{r})), nil
	} else if !c.closed {
		pending := &rollback{undo: undo, spec: c.router.Spec().String(), due: time.Now().Add(d)}
		pending.timer = time.AfterFunc(d, func() { c.rollBack(pending) })
		c.pending, c.temporary = pending, c.compactChanges(append(c.temporary, r))
	}
	for follower := range c.followers {
		select {
		case follower <- r:
		default: // this follower has stopped reading, and catches up when it reconnects
			delete(c.followers, follower)
			close(follower)
		}
	}
	return nil
}

// forgetEnded forgets the changes if a reload has ended them. c.mu is held.
func (c *Controller) forgetEnded() {
	epoch := node.RulesOf(c.router).Epoch()
	if epoch == c.epoch {
		return
	}
	if c.pending != nil {
		c.pending.timer.Stop()
	}
	c.epoch, c.permanent, c.temporary, c.pending = epoch, nil, nil, nil
}

// prepare checks the value of r. It returns a function that applies the change, and
// that in turn returns one that undoes it.
func (c *Controller) prepare(r request) (apply func() (undo func()), err error) {
	if r.Action == actReset {
		if r.Value != nil && input.Clean(*r.Value) != "" {
			return nil, errors.New("RESET takes no value")
		}
		return c.router.Reset, nil
	}
	if r.Value == nil {
		return nil, fmt.Errorf("%s needs a value", r.Action)
	}
	if r.Action == actLevel {
		l, err := c.levels.Parse(input.Clean(*r.Value))
		return func() func() { return c.router.SetLevel(l) }, err
	}
	spec, err := envspec.ParseWith(*r.Value, c.levels)
	if r.Action == actAdd {
		return func() func() { return c.router.AddSpec(spec) }, err
	}
	return func() func() { return c.router.SetSpec(spec) }, err
}

// duration parses the value of "for". It refuses zero, and a number without a unit.
func duration(text string) (time.Duration, error) {
	d, err := input.Duration(text)
	if _, numberErr := strconv.ParseFloat(text, 64); numberErr == nil || err == nil && d == 0 {
		return 0, errors.New("want a time above zero with its unit, such as 5m")
	}
	return d, err
}

// compactChanges returns at most three changes that do what all the given ones do, without
// their durations: a FILTER or a RESET, then a FILTER_LEVEL, then an ADD.
func (c *Controller) compactChanges(changes []request) (kept []request) {
	var base, level []request
	var added envspec.Spec
	for _, r := range changes {
		switch r.For = ""; r.Action {
		case actAdd:
			spec, _ := envspec.ParseWith(*r.Value, c.levels) // it has been checked
			added = added.With(spec)
		case actLevel:
			level, added = []request{r}, namedRules(added)
		default:
			base, level, added = []request{r}, nil, envspec.Spec{}
		}
	}
	kept = slices.Concat(base, level)
	if text := added.String(); text != "" {
		kept = append(kept, request{Action: actAdd, Value: &text})
	}
	return kept
}

// namedRules returns spec without what it says of the default.
func namedRules(spec envspec.Spec) envspec.Spec {
	_, rules, _ := strings.Cut(spec.WithDefault(slog.LevelInfo).String(), ",")
	spec, _ = envspec.Parse(rules)
	return spec
}

// rollBack undoes the temporary changes, unless a later change has replaced pending.
func (c *Controller) rollBack(pending *rollback) {
	c.changeMu.Lock()
	defer c.changeMu.Unlock()
	c.mu.Lock()
	current := c.pending == pending
	if current {
		c.pending, c.temporary = nil, nil
	}
	c.mu.Unlock()
	// Rules that the program itself has set in the meantime are left alone.
	if current && c.router.Spec().String() == pending.spec {
		pending.undo()
	}
}

const maxFollowers = 1000

// addFollower registers a follower. It returns the changes in force, and a channel that
// receives later ones.
func (c *Controller) addFollower() (changes []request, updates chan request, err error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if len(c.followers) >= maxFollowers {
		return nil, nil, fmt.Errorf("there are %d followers already", maxFollowers)
	}
	c.forgetEnded()
	changes = slices.Clone(c.permanent)
	for _, r := range c.temporary {
		if left := time.Until(c.pending.due); left > 0 {
			r.For = left.String()
			changes = append(changes, r)
		}
	}
	updates = make(chan request, 64)
	c.followers[updates] = true
	return changes, updates, nil
}

func (c *Controller) removeFollower(updates chan request) {
	c.mu.Lock()
	defer c.mu.Unlock()
	delete(c.followers, updates)
}
