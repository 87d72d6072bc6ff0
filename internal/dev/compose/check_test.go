package compose

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/slogway/slogway/handler"
	"github.com/slogway/slogway/internal/dev/logtest"
)

// A breach is a way to break a promise.
type breach string

const (
	missing      breach = "a record is missing"
	twice        breach = "a record is there twice"
	unexpected   breach = "a record is where it should not be"
	outOfOrder   breach = "records are out of order"
	wrongAttrs   breach = "a line has the wrong attrs"
	wrongChannel breach = "a line has the wrong channel"
	exposed      breach = "a secret is written"
	miscounted   breach = "losses are miscounted"
	misreported  breach = "a failure is not reported once"
	wrongStats   breach = "the stats are wrong"
	notDrained   breach = "a record is written after Flush or Close has returned"
	hung         breach = "a call does not return"
	leaked       breach = "a goroutine outlives Close"
)

// A problem is one case of a breach.
type problem struct {
	breach breach
	detail string
}

func (p problem) String() string { return string(p.breach) + ": " + p.detail }

func (r *run) complain(b breach, format string, args ...any) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.problems = append(r.problems, problem{b, fmt.Sprintf(format, args...)})
}

// check compares a run that is at rest with the model.
func (r *run) check() {
	records := map[int]record{}
	for _, rec := range r.records {
		records[rec.id] = rec
	}
	f := &follower{r, map[*part]map[int]entry{}}
	var refused, refusedNotices int
	for _, p := range r.tree.all() {
		if s := r.sinks[p]; s != nil {
			entries := s.entries()
			f.unmatched[p] = r.index(p, entries)
			r.checkTiming(p, entries, records)
			entries = slices.DeleteFunc(entries, func(e entry) bool { return !e.refused })
			refused += len(entries)
			refusedNotices += len(slices.DeleteFunc(entries, func(e entry) bool { return e.id != 0 }))
		}
	}

	var total fate
	for _, id := range slices.Sorted(maps.Keys(records)) {
		fate := f.follow(r.tree, records[id].view)
		for _, p := range fate.missing {
			r.complain(missing, "%s in %v", message(id), p)
		}
		total.add(fate)
	}
	for _, p := range r.tree.all() {
		for _, id := range slices.Sorted(maps.Keys(f.unmatched[p])) {
			r.complain(unexpected, "%s in %v", message(id), p)
		}
	}

	lost, dropped := r.lost(), r.drops()
	if r.tree.nestsQueues() && r.reacts(logs) {
		// A queue that drops echoes announces that. To a queue beneath it the notice is a
		// record like any other, which it may drop in turn.
		total.maxCounted += dropped
	}
	if counted := lost + dropped - refused; lost < refused || counted < total.minCounted || counted > total.maxCounted {
		r.complain(miscounted, "%d were reported lost and %d dropped, but %d were refused and %d to %d are absent:\n%s%s",
			lost, dropped, refused, total.minCounted, total.maxCounted, &r.reports, r.stderr())
	}
	r.checkReports()
	r.checkStats(lost, refusedNotices, dropped)
	r.checkAside()
}

// index returns the entries of a sink by the ids of their records.
func (r *run) index(p *part, entries []entry) map[int]entry {
	byID := map[int]entry{}
	for _, e := range entries {
		if _, seen := byID[e.id]; seen {
			r.complain(twice, "%s in %v", message(e.id), p)
		} else if e.id != 0 {
			byID[e.id] = e
		} else if !strings.Contains(e.line, "log records were dropped") {
			r.complain(unexpected, "%q in %v", e.line, p)
		}
	}
	return byID
}

// checkTiming checks that the records of each goroutine have reached a sink in order, and
// before any later Flush or Close of that goroutine returned.
func (r *run) checkTiming(p *part, entries []entry, records map[int]record) {
	last := map[int]record{}
	for i, e := range entries {
		if !isScripted(e.id) {
			continue
		}
		rec := records[e.id]
		if before := last[rec.goroutine]; before.index > rec.index && !r.tree.backsUpQueue(p) {
			r.complain(outOfOrder, "%s follows %s in %v", message(rec.id), message(before.id), p)
		}
		last[rec.goroutine] = rec
		for _, d := range r.drains {
			if i >= d.reached[p] && (d.goroutine == everyone || d.goroutine == rec.goroutine && d.index > rec.index) {
				r.complain(notDrained, "%s in %v, after the %s in step %d of goroutine %d", message(rec.id), p, d.verb, d.index, d.goroutine)
				break
			}
		}
	}
}

// checkLine compares a line of the output p with v. The order of attrs does not count.
func (r *run) checkLine(p *part, line string, v view) {
	pairs, err := parse(line)
	if err != nil {
		r.complain(wrongAttrs, "%v wrote %q: %v", p, line, err)
		return
	}
	want := []string{"level=" + v.level.String(), "msg=" + message(v.id)}
	for _, f := range v.fields {
		want = append(want, f.groups+f.key+"="+f.token)
	}
	if v.routed && v.channel != "" {
		want = append(want, "channel="+v.channel)
	}

	// Without a router, each name that the channel has had stays in the line, wherever it
	// was bound. Then only the present name is looked for, and not even that in a tree with
	// none of our handlers, where Child has nobody to ask for the parent's name.
	var got []string
	named := v.routed || v.channel == "" || !slices.ContainsFunc(r.tree.all(), (*part).isOurs)
	for _, pair := range pairs {
		isChannel := isChannelItem(pair.path + "=")
		if !isChannel && pair.path != "level" && pair.path != "msg" {
			pair.text = tokensIn(pair.text)
		}
		named = named || isChannel && pair.text == v.channel
		if item := pair.path + "=" + pair.text; slices.Contains(want, item) {
			i := slices.Index(want, item)
			want = slices.Delete(want, i, i+1)
		} else if pair.path != "time" && (!isChannel || v.routed || v.channel == "") {
			got = append(got, item)
		}
	}

	b, differences := wrongAttrs, slices.Concat(got, want)
	switch {
	case slices.ContainsFunc(got, v.hides):
		b = exposed
	case !named || slices.ContainsFunc(differences, isChannelItem):
		b = wrongChannel
	case len(differences) == 0:
		return
	}
	r.complain(b, "on channel %q, %v has %q and lacks %q in %s", v.channel, p, got, want, strings.TrimSpace(line))
}

func isChannelItem(item string) bool { return strings.Contains("."+item, ".channel=") }

// hides reports whether item has a secret that v does not show.
func (v view) hides(item string) bool {
	return slices.ContainsFunc(tokenPattern.FindAllString(item, -1), func(token string) bool {
		return strings.HasPrefix(token, "secret") && !slices.ContainsFunc(v.fields, func(f field) bool { return f.token == token })
	})
}

// checkStats compares the stats with the reports. Of the lost records, they may leave out
// the given number of notices.
func (r *run) checkStats(lost, notices, dropped int) {
	total, outputs := handler.StatsOf(r.top)
	for _, s := range outputs {
		if s.Queued != 0 || s.Paused || s.Accepted != s.Written+s.Dropped+s.Failed {
			r.complain(wrongStats, "after Close: %+v", s)
		}
	}
	if failed := int(total.Failed); r.tree.hasExactStats() && (failed < lost-notices || failed > lost || int(total.Dropped) != dropped) {
		r.complain(wrongStats, "%d failed and %d were dropped, but the reports say %d and %d",
			total.Failed, total.Dropped, lost, dropped)
	}
}

// hasExactStats reports whether each loss in the tree is one loss in its stats. It is not
// for a record that two outputs beneath one worker lose, or for our handlers beneath a
// wrapper without Unwrap, which the stats do not look into.
func (p *part) hasExactStats() bool {
	forks := func(p *part) bool { return len(p.children) > 1 }
	return !slices.ContainsFunc(p.all(), func(p *part) bool {
		return p.is(queue) && slices.ContainsFunc(p.all(), forks) ||
			p.is(hiding, multi) && slices.ContainsFunc(p.all(), (*part).isOurs)
	})
}

// backsUpQueue reports whether the sink is in the backup of a queue under p. It then gets
// records in the order in which they are lost, and a drop comes before an earlier record's write.
func (p *part) backsUpQueue(sink *part) bool {
	return slices.ContainsFunc(p.all(), func(p *part) bool {
		return p.is(failover) && slices.Contains(p.children[1].all(), sink) &&
			slices.ContainsFunc(p.children[0].all(), func(p *part) bool { return p.is(queue) })
	})
}

func (p *part) nestsQueues() bool {
	isQueue := func(p *part) bool { return p.is(queue) }
	return slices.ContainsFunc(p.all(), func(p *part) bool { return isQueue(p) && slices.ContainsFunc(p.all()[1:], isQueue) })
}

func (r *run) checkAside() {
	logtest.OK(r.t, r.aside.Flush(r.t.Context()))
	if got, sent := strings.Count(r.asideText.String(), `"aside"`), int(r.asideSent.Load()); got != sent {
		r.complain(missing, "%d of the %d records for the unrelated logger have arrived", got, sent)
	}
}
