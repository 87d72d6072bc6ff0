package main

import (
	"cmp"
	"os"
	"regexp"
	"runtime"
	"slices"
	"strconv"
	"sync"
	"syscall"
	"time"
)

// A sample is the result of one run. Times are in nanoseconds for each call.
type sample struct {
	Ratio, CPURatio float64 // in the summary of a pair; see ratios

	NS, CPU   float64
	P99, P999 float64
	Allocs    float64
	PeakMiB   float64 // resident
	Lost      float64 // the share of the records
}

// sample makes one run of c, with dir as its folder.
func (w work) sample(c contender, dir string) sample {
	calls, goroutines := cmp.Or(c.calls, w.calls), max(w.goroutines, 1)
	log, closeLog := c.open(dir, w.record)
	var times []time.Duration
	if w.timed {
		times = make([]time.Duration, calls)
		log = timeEach(log, times)
	}

	var before, after runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&before)
	start, startCPU := time.Now(), cpuTime()
	var wg sync.WaitGroup
	for g := range goroutines {
		wg.Go(func() { log(g*calls/goroutines, (g+1)*calls/goroutines) })
	}
	wg.Wait()
	elapsed, cpu := time.Since(start), cpuTime()-startCPU
	if w.span == closeOnly {
		start, startCPU = time.Now(), cpuTime()
	}
	if must(0, closeLog()); w.span != callsOnly {
		elapsed, cpu = time.Since(start), cpuTime()-startCPU
	}
	runtime.ReadMemStats(&after)

	n := float64(calls)
	s := sample{NS: float64(elapsed) / n, CPU: float64(cpu) / n, Allocs: float64(after.Mallocs-before.Mallocs) / n, PeakMiB: peakMiB()}
	if w.timed {
		slices.Sort(times)
		s.P99, s.P999 = float64(times[calls*99/100]), float64(times[calls*999/1000])
	}
	return s
}

func timeEach(log func(first, end int), times []time.Duration) func(first, end int) {
	clear(times) // so that its pages are there
	return func(first, end int) {
		origin, last := time.Now(), time.Duration(0)
		for i := first; i < end; i++ {
			log(i, i+1)
			now := time.Since(origin)
			times[i], last = now-last, now
		}
	}
}

// cpuTime returns the time that all threads have used, in the kernel too.
func cpuTime() time.Duration {
	var u syscall.Rusage
	must(0, syscall.Getrusage(syscall.RUSAGE_SELF, &u))
	return time.Duration(u.Utime.Nano() + u.Stime.Nano())
}

// peakMiB does not ask getrusage, whose figure includes the parent's.
func peakMiB() float64 {
	return must(strconv.ParseFloat(procField("/proc/self/status", `VmHWM:\s*(\d+)`), 64)) / 1024
}

func procField(file, pattern string) string {
	if m := regexp.MustCompile(pattern).FindSubmatch(must(os.ReadFile(file))); m != nil {
		return string(m[1])
	}
	return "unknown"
}
