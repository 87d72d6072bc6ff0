package ship

import (
	"cmp"
	"crypto/rand"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
)

func (t *targetURL) setUpSplunk() {
	// Splunk's own examples also pass the token as the password of any user.
	if t.Token = cmp.Or(t.Token, t.Password, t.user); t.Token == "" && len(t.errs) == 0 {
		t.fail("Splunk needs a token: write %s://TOKEN@host:8088, or give token_env or token_file", t.url.Scheme)
	}
	t.Token = strings.TrimPrefix(t.Token, "Splunk ")
	t.secrets.add(t.Token)
	if strings.Trim(t.url.Path, "/") == "" {
		t.url.Path = "/services/collector/event"
	}
	t.convert = splunkEventConverter(t.fields, t.isJSON)

	h := t.newHTTPSender(joinLines, "application/json", "Splunk "+t.Token)
	h.badRequest = splunkRefusal
	if name := "X-Splunk-Request-Channel"; h.header.Get(name) == "" {
		h.header.Set(name, newUUID()) // a token with indexer acknowledgement requires it
	}
	t.sender = h
}

// eventCodes are the codes in Splunk's answers that blame one event. requestCodes blame
// the whole request: its index, its channel or its authentication.
var (
	eventCodes   = []int{6, 12, 13, 15}
	requestCodes = []int{7, 10, 11, 14, 16}
)

// splunkRefusal interprets the answer to a bad request. Splunk stores the events before
// the first bad one, and gives that event's position. Other receivers of the same
// protocol refuse the whole batch.
func splunkRefusal(lines [][]byte, answer []byte, err error) outcome {
	reply := struct {
		Code  int `json:"code"`
		Index int `json:"invalid-event-number"`
	}{Index: -1}
	_ = json.Unmarshal(answer, &reply) // if this fails, the batch is divided
	switch {
	case slices.Contains(requestCodes, reply.Code):
		return outcome{err: err, next: denied}
	case slices.Contains(eventCodes, reply.Code) && 0 <= reply.Index && reply.Index < len(lines):
		return outcome{done: reply.Index + 1, lost: 1, err: err}
	}
	return outcome{err: err, next: divide}
}

func newUUID() string {
	var b [16]byte
	_, _ = rand.Read(b[:]) // it never fails
	b[6], b[8] = b[6]&0x0f|0x40, b[8]&0x3f|0x80
	return fmt.Sprintf("%x-%x-%x-%x-%x", b[:4], b[4:6], b[6:8], b[8:10], b[10:])
}
