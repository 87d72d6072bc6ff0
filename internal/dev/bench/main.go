// Bench measures slogway beside other slog handlers, and prints tables in Markdown.
// Each run is a process of its own, and the contenders take turns, so that noise falls
// on all alike. It needs Linux.
//
//	go run .                       every table
//	go run . -work 'json|file$'    those whose names match
//	go run . -docs ../../../docs      every table and the chart, into the manual
package main

import (
	"cmp"
	"encoding/json"
	"flag"
	"fmt"
	"io"
	"log"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strconv"
)

func main() {
	runs := flag.Int("runs", 11, "runs of each contender")
	only := flag.String("work", "", "measure only the works whose names match this")
	among := flag.String("among", "", "measure only the contenders whose names match this")
	docs := flag.String("docs", "", "write the results to benchmarks.md and speed.svg in this folder")
	calls := flag.Int("calls", 0, "calls in each run, if not those of the work")
	timed := flag.Bool("timed", false, "with -child, time each call")
	child := flag.Bool("child", false, "make one run: of the work, contender and folder in the arguments")
	flag.Parse()

	if *child {
		log.SetOutput(io.Discard) // zerolog's diode complains there
		w := works()[must(strconv.Atoi(flag.Arg(0)))]
		w.calls, w.timed = cmp.Or(*calls, w.calls), w.timed || *timed
		must(0, json.NewEncoder(os.Stdout).Encode(w.sample(w.contenders[must(strconv.Atoi(flag.Arg(1)))], flag.Arg(2))))
		return
	}
	if *docs != "" && (*only != "" || *among != "") {
		log.Fatal("-docs needs every work and every contender")
	}

	fmt.Println(method(*runs))
	var results []result
	for i, w := range works() {
		if must(regexp.MatchString(*only, w.name)) {
			w.calls = cmp.Or(*calls, w.calls)
			r := w.measure(i, max(*runs, 1), regexp.MustCompile(*among))
			switch {
			case !w.paired || len(r.rows) < 2:
				fmt.Print("\n", r.table())
			case len(results) == 0:
				fmt.Print("\n", pairHead, r.pairRow())
			default:
				fmt.Print(r.pairRow())
			}
			results = append(results, r)
		}
	}
	if *docs != "" {
		must(0, writeDocs(*docs, method(*runs), results))
	}
}

// measure runs the contenders of w, which is works()[index], in turns.
func (w work) measure(index, runs int, among *regexp.Regexp) result {
	if w.paired {
		runs *= 3 // they are short, and so noisier
	}
	samples := make([][]sample, len(w.contenders))
	for range runs {
		for i, c := range w.contenders {
			if among.MatchString(c.name) {
				samples[i] = append(samples[i], w.spawn(index, i))
			}
		}
	}
	r := result{work: w}
	for i, c := range w.contenders {
		if len(samples[i]) > 0 {
			s := summary(samples[i])
			if timed := w; w.paired { // reading the clock would add to the other figures
				timed.timed, timed.counted = true, false
				s.P99 = summary([]sample{timed.spawn(index, i), timed.spawn(index, i), timed.spawn(index, i)}).P99
			}
			if w.paired && len(samples[0]) == len(samples[1]) {
				s.Ratio, s.CPURatio = ratios(samples[i], samples[1-i])
			}
			r.rows = append(r.rows, row{c, s, w.isRight(c)})
		}
	}
	if !w.unsorted {
		slices.SortFunc(r.rows, func(a, b row) int { return cmp.Compare(w.figure(a), w.figure(b)) })
	}
	return r
}

// spawn makes one run in a new process, and counts the lines that it has left.
func (w work) spawn(index, contender int) (s sample) {
	dir := must(os.MkdirTemp("", "bench"))
	defer os.RemoveAll(dir)
	cmd := exec.Command(must(os.Executable()), "-child", "-calls", strconv.Itoa(w.calls), "-timed="+strconv.FormatBool(w.timed),
		strconv.Itoa(index), strconv.Itoa(contender), dir)
	if cmd.Stderr = os.Stderr; w.procs > 0 {
		cmd.Env = append(os.Environ(), "GOMAXPROCS="+strconv.Itoa(w.procs))
	}
	must(0, json.Unmarshal(must(cmd.Output()), &s))
	if c := w.contenders[contender]; w.counted && c.role != floor {
		calls := cmp.Or(c.calls, w.calls)
		s.Lost = float64(calls-countRecords(dir, calls)) / float64(calls)
	}
	return s
}

// summary returns the median of each figure, but the most that one run lost.
func summary(samples []sample) sample {
	sorted := func(figure func(sample) float64) (all []float64) {
		for _, s := range samples {
			all = append(all, figure(s))
		}
		slices.Sort(all)
		return all
	}
	mid := len(samples) / 2
	return sample{
		NS:      sorted(func(s sample) float64 { return s.NS })[mid],
		CPU:     sorted(func(s sample) float64 { return s.CPU })[mid],
		Allocs:  sorted(func(s sample) float64 { return s.Allocs })[mid],
		PeakMiB: sorted(func(s sample) float64 { return s.PeakMiB })[mid],
		P99:     sorted(func(s sample) float64 { return s.P99 })[mid],
		P999:    sorted(func(s sample) float64 { return s.P999 })[mid],
		Lost:    slices.Max(sorted(func(s sample) float64 { return s.Lost })),
	}
}

// ratios compares each run with the other contender's run beside it, and returns the medians. The
// machine's speed changes in steps, so two medians of times may come from different speeds.
func ratios(runs, others []sample) (time, cpu float64) {
	var each []sample
	for i, s := range runs {
		each = append(each, sample{NS: s.NS / others[i].NS, CPU: s.CPU / others[i].CPU})
	}
	median := summary(each)
	return median.NS, median.CPU
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}
