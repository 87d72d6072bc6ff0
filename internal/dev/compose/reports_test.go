package compose

import (
	"log/slog"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/slogway/slogway/handler"
)

// What slogway writes to stderr about losses. It writes at most one line a second, and
// sums up the errors in between.
var (
	lossPattern    = regexp.MustCompile(`(\d+) records? lost: `)
	summaryPattern = regexp.MustCompile(`(\d+) more errors lost (\d+) records; the last: `)
)

func number(digits string) int {
	n, _ := strconv.Atoi(digits)
	return n
}

// lost returns the number of records that the reported errors have cost.
func (r *run) lost() (n int) {
	for _, err := range r.reports.All() {
		n += handler.Lost(err)
	}
	for line := range strings.Lines(r.stderr()) {
		if m := summaryPattern.FindStringSubmatch(line); m != nil {
			n += number(m[2])
			continue
		}
		for _, m := range lossPattern.FindAllStringSubmatch(line, -1) {
			n += number(m[1])
		}
	}
	return n
}

// drops returns the number of records that OnDrop was told of. If OnDrop logs, and that
// record is dropped too, telling it so might never end. Only the stats have that drop.
func (r *run) drops() int {
	told := int(r.dropped.Load())
	if slices.ContainsFunc(r.tree.all(), func(p *part) bool { return p.is(queue) && p.reaction == logs }) {
		counted := 0
		for _, h := range slices.Concat(r.hidden, []slog.Handler{r.top}) {
			total, _ := handler.StatsOf(h)
			counted += int(total.Dropped)
		}
		return max(told, counted)
	}
	return told
}

// checkReports checks that each failure has gone to OnError once. An OnError function that
// calls the tree can cause failures in turn, and such a loop may end on stderr instead.
func (r *run) checkReports() {
	told, printed := r.reports.String(), r.stderr()
	unnamed := 0
	for _, m := range summaryPattern.FindAllStringSubmatch(printed, -1) {
		unnamed += number(m[1]) - 1
	}
	for n := range r.failures.Load() {
		text := failureText(n + 1)
		onError, onStderr := strings.Count(told, text), strings.Count(printed, text)
		switch {
		case onError == 1 && onStderr == 0:
		case onError == 0 && onStderr == 1 && r.onError != "":
		case onError == 0 && onStderr == 0 && r.onError != "" && unnamed > 0:
			unnamed--
		default:
			r.complain(misreported, "%s went to OnError %d times and to stderr %d times:\n%s%s", text, onError, onStderr, told, printed)
		}
	}
}
