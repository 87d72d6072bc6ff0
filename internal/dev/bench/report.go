package main

import (
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"runtime"
	"runtime/debug"
	"slices"
	"strings"
)

// A result is what a work has measured.
type result struct {
	work
	rows []row
}

type row struct {
	contender
	sample
	right bool
}

// figure is what the contenders are ranked by.
func (w work) figure(r row) float64 {
	if w.timed {
		return r.P99
	}
	return r.NS
}

// best returns the peer to beat: the fastest that is right and loses nothing. If there
// are no peers, it is the first row.
func (r result) best() row {
	return r.rows[max(0, slices.IndexFunc(r.rows, func(r row) bool { return r.role == peer && r.right && r.Lost == 0 }))]
}

func (r result) first(role role) row {
	return r.rows[slices.IndexFunc(r.rows, func(r row) bool { return r.role == role })]
}

// percent rounds up, so that no loss reads as none.
func percent(share float64) string { return fmt.Sprintf("%.0f%%", math.Ceil(100*share)) }

type column struct {
	head string
	cell func(row) string
}

func number(head, format string, figure func(row) float64) column {
	return column{head, func(r row) string { return fmt.Sprintf(format, figure(r)) }}
}

func (r result) columns() []column {
	best, ratio, ns := r.best(), "× best peer", "%.0f"
	if best.role != peer {
		ratio = "× first row"
	}
	if best.NS < 100 {
		ns = "%.1f"
	}
	lost := column{"Lost", func(r row) string {
		if r.role == floor {
			return ""
		}
		return percent(r.Lost)
	}}
	if r.timed {
		return []column{
			number("p99, ns", "%.0f", func(r row) float64 { return r.P99 }),
			number("p99.9, ns", "%.0f", func(r row) float64 { return r.P999 }),
			lost,
		}
	}
	columns := []column{
		number("ns", ns, func(r row) float64 { return r.NS }),
		number(ratio, "%.2f", func(r row) float64 { return r.NS / best.NS }),
		number("Allocations", "%.0f", func(r row) float64 { return r.Allocs }),
	}
	if r.counted || slices.Contains([]string{"scale", "ship", "spool", "drain", "recall"}, r.name) {
		columns = append(columns,
			number("CPU, ns", "%.0f", func(r row) float64 { return r.CPU }),
			number("Peak MiB", "%.0f", func(r row) float64 { return r.PeakMiB }))
	}
	if r.counted {
		columns = append(columns, lost)
	}
	return columns
}

func (r result) table() string {
	columns := r.columns()
	var b strings.Builder
	fmt.Fprintf(&b, "### %s\n\n| |", r.title)
	for _, c := range columns {
		fmt.Fprintf(&b, " %s |", c.head)
	}
	fmt.Fprintf(&b, "\n|---|%s\n", strings.Repeat("--:|", len(columns)))
	for _, row := range r.rows {
		switch {
		case !row.right:
			fmt.Fprintf(&b, "| %s (wrong output) |", row.name)
		case row.role == ours && !r.unsorted:
			fmt.Fprintf(&b, "| **%s** |", row.name)
		default:
			fmt.Fprintf(&b, "| %s |", row.name)
		}
		for _, c := range columns {
			fmt.Fprintf(&b, " %s |", c.cell(row))
		}
		b.WriteString("\n")
	}
	return b.String()
}

// variants returns one table for all the works that are variants.
func variants(results []result) string {
	text := "### Other records, to io.Discard\n\n" +
		"| Record | slogway, ns | Allocations | Best peer | Its ns | × best peer | Peers with wrong output |\n|---|--:|--:|---|--:|--:|---|\n"
	for _, r := range results {
		if !r.variant {
			continue
		}
		var wrong []string
		for _, row := range r.rows {
			if !row.right {
				wrong = append(wrong, row.name)
			}
		}
		us, best := r.first(ours), r.best()
		text += fmt.Sprintf("| %s | %.0f | %.0f | %s | %.0f | %.2f | %s |\n",
			r.title, us.NS, us.Allocs, best.name, best.NS, us.NS/best.NS, strings.Join(wrong, ", "))
	}
	return text
}

const pairHead = "### What services log\n\n" +
	"| Work | Peer | slogway, ns | × peer | Target | CPU, × peer | p99, ns | The peer's | Allocations | The peer's |\n|---|---|--:|--:|--:|--:|--:|--:|--:|--:|\n"

// pairRow returns the row of a pair.
func (r result) pairRow() string {
	us, them, title, target := r.first(ours), r.first(peer), r.title, ""
	if r.target > 0 {
		target = fmt.Sprintf("%.2f", r.target)
	}
	if us.Lost > 0 || them.Lost > 0 || !us.right || !them.right {
		title += " (lost or wrong records)"
	}
	return fmt.Sprintf("| %s | %s | %.0f | **%.2f** | %s | %.2f | %.0f | %.0f | %.0f | %.0f |\n",
		title, them.name, us.NS, us.Ratio, target, us.CPURatio, us.P99, them.P99, us.Allocs, them.Allocs)
}

// method names the machine and the versions.
func method(runs int) string {
	var peers []string
	if info, ok := debug.ReadBuildInfo(); ok {
		for _, dep := range info.Deps {
			for _, name := range []string{"phuslu/log", "zerolog", "zap", "lumberjack.v2", "slog-http", "tint"} {
				if strings.HasSuffix(dep.Path, "/"+name) {
					peers = append(peers, strings.TrimSuffix(name, ".v2")+" "+dep.Version)
				}
			}
		}
	}
	return fmt.Sprintf("Medians of %d runs on %d cores of an %s, %s/%s, %s.\nPeers: %s.", runs, runtime.NumCPU(),
		procField("/proc/cpuinfo", `model name\s*: (.*)`), runtime.GOOS, runtime.GOARCH, runtime.Version(), strings.Join(peers, ", "))
}

const marker = "<!-- The rest of this page is written by internal/dev/bench. -->\n"

func writeDocs(dir, method string, results []result) error {
	page := filepath.Join(dir, "benchmarks.md")
	old, err := os.ReadFile(page)
	if err != nil {
		return err
	}
	text, _, found := strings.Cut(string(old), marker)
	if !found {
		return fmt.Errorf("%s lacks the line %q", page, marker)
	}
	text += marker + "\n" + method + "\n"
	text += "\n" + pairHead
	for i, r := range results {
		switch {
		case r.paired:
			text += r.pairRow()
		case !r.variant:
			text += "\n" + r.table()
		case !results[i-1].variant:
			text += "\n" + variants(results)
		}
	}
	first := len(pairs())
	return errors.Join(
		os.WriteFile(page, []byte(text), 0o644),
		os.WriteFile(filepath.Join(dir, "speed.svg"), []byte(chart(results[first], results[first+1])), 0o644))
}
