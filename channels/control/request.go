package control

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/slogway/slogway/handler"
	"github.com/slogway/slogway/internal/input"
)

// The actions.
const (
	actFilter   = "FILTER"
	actLevel    = "FILTER_LEVEL"
	actAdd      = "ADD"
	actReset    = "RESET"
	actHelp     = "HELP"
	actSpec     = "SPEC"
	actChannels = "CHANNELS"
	actStats    = "STATS"
	actPause    = "PAUSE"
	actResume   = "RESUME"
	actFollow   = "FOLLOW" // sent by another process, to receive each change
)

var actions = []string{actFilter, actLevel, actAdd, actReset, actSpec, actChannels, actStats, actPause, actResume, actHelp}

// help is the answer to HELP.
var help = []string{
	"FILTER spec: replace the rules; a spec alone does the same",
	"FILTER_LEVEL level: replace only the default level",
	"ADD spec: lay rules over the present ones, as in ADD db=debug for 5m",
	"RESET: go back to the rules of the start",
	"SPEC: show the rules",
	"CHANNELS: list the channels, with the levels that pass",
	"STATS: show the stats of the outputs",
	"PAUSE [name]: pause an output, or all",
	"RESUME [name]: resume them",
	"HELP: show this list",
}

func isChange(action string) bool {
	return action == actFilter || action == actLevel || action == actAdd || action == actReset
}

type request struct {
	Action string  `json:"action"`
	Value  *string `json:"value,omitempty"`
	For    string  `json:"for,omitempty"`

	bare bool // it was a spec with no action before it
}

type response struct {
	OK       bool              `json:"ok"`
	Error    string            `json:"error,omitempty"`
	Warning  string            `json:"warning,omitempty"`
	Help     []string          `json:"help,omitempty"`
	Spec     *string           `json:"spec,omitempty"`
	Until    time.Time         `json:"until,omitzero"` // when the temporary changes end
	Channels map[string]string `json:"channels,omitempty"`
	Total    *handler.Stats    `json:"total,omitempty"`
	Outputs  []handler.Stats   `json:"outputs,omitempty"`
	Changes  []request         `json:"changes,omitempty"` // for a follower
}

func errorResponse(err error) response {
	return response{Error: strings.ReplaceAll(err.Error(), "\n", "; ")}
}

// line returns resp as one line of JSON.
func (resp response) line() []byte {
	var b bytes.Buffer
	enc := json.NewEncoder(&b)
	enc.SetEscapeHTML(false)
	_ = enc.Encode(resp) // every field has a JSON form
	return b.Bytes()
}

func parse(text string) (r request, err error) {
	text = input.Clean(text)
	if text == "" {
		return r, errors.New("the request is empty")
	}
	if !strings.ContainsAny(text[:1], "{[") {
		return parseWords(text), nil
	}

	dec := json.NewDecoder(strings.NewReader(text))
	dec.DisallowUnknownFields()
	if err = dec.Decode(&r); err == nil && dec.InputOffset() < int64(len(text)) {
		err = errors.New("more follows the object")
	}
	if err != nil {
		return r, fmt.Errorf(`want one object of strings, such as {"action":"FILTER","value":"db=debug","for":"5m"}: %w`, err)
	}
	r.Action = canonical(input.Clean(r.Action))
	return r, nil
}

// forTime matches the duration at the end of a request such as "db=trace for 5m". Read
// as part of the spec, it would name two more channels in a permanent change.
var forTime = regexp.MustCompile(`(?i)[\s\p{Z},;]+for[\s\p{Z}]+([-+.]?\d.*)$`)

// parseWords reads an action and its value in plain words, or a bare spec.
func parseWords(text string) (r request) {
	if m := forTime.FindStringSubmatch(text); m != nil {
		text, r.For = input.Clean(strings.TrimSuffix(text, m[0])), m[1]
	}
	word, rest := text, ""
	if i := strings.IndexFunc(text, input.IsSpace); i >= 0 {
		word, rest = text[:i], input.Clean(text[i:])
	}
	// "stats = debug" is a rule for a channel of that name.
	if r.Action = canonical(word); !slices.Contains(actions, r.Action) || strings.HasPrefix(rest, "=") {
		r.Action, r.bare, rest = actFilter, true, text
	}
	if rest != "" {
		r.Value = &rest
	}
	return r
}

func canonical(action string) string { return strings.ReplaceAll(strings.ToUpper(action), "-", "_") }

// respond carries out the request in text.
func (c *Controller) respond(text string) response {
	r, err := parse(text)
	if err != nil {
		return errorResponse(err)
	}
	resp, err := c.do(r)
	if err != nil {
		return errorResponse(err)
	}
	resp.OK = true
	return resp
}

func (c *Controller) do(r request) (resp response, err error) {
	if isChange(r.Action) {
		if err := c.checkWords(r); err != nil {
			return resp, err
		}
		resp.Warning = c.warning(r)
		if err := c.change(r); err != nil {
			return resp, err
		}
		c.addSpec(&resp)
		return resp, nil
	}
	var name string
	if r.Value != nil {
		name = input.Clean(*r.Value)
	}
	switch {
	case !slices.Contains(actions, r.Action):
		return resp, fmt.Errorf("action %q: want one of %s", r.Action, strings.Join(actions, ", "))
	case r.For != "":
		return resp, fmt.Errorf(`%s takes no "for"`, r.Action)
	case r.Action == actPause:
		err = handler.Pause(c.opts.Tree, name)
	case r.Action == actResume:
		err = handler.Resume(c.opts.Tree, name)
	case r.Action == actHelp:
		resp.Help = help
		return resp, nil
	case name != "":
		return resp, fmt.Errorf("%s takes no value; a channel of that name is set as in %s=debug", r.Action, strings.ToLower(r.Action))
	case r.Action == actSpec:
		c.addSpec(&resp)
		return resp, nil
	case r.Action == actChannels:
		c.addChannels(&resp)
		return resp, nil
	}
	c.addStats(&resp)
	return resp, err
}

func (c *Controller) addSpec(resp *response) {
	spec := c.router.Spec().String()
	resp.Spec = &spec
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.forgetEnded(); c.pending != nil {
		resp.Until = c.pending.due
	}
}

func (c *Controller) addChannels(resp *response) {
	resp.Channels = map[string]string{}
	for name, levels := range c.router.Channels() {
		resp.Channels[name] = levels.String()
	}
}

func (c *Controller) addStats(resp *response) {
	total, outputs := handler.StatsOf(c.opts.Tree)
	resp.Total, resp.Outputs = &total, outputs
}
