package main

import (
	"fmt"
	"html"
	"strings"
)

// chart draws the results as bars, one panel below the other. It has a background
// of its own, so that it reads on light and dark pages.
func chart(results ...result) string {
	const width, labels, longest, step = 760, 310, 340, 22
	colors := map[role]string{ours: "#0969da", peer: "#8c959f", floor: "#d0d7de", outsider: "#d0d7de"}
	var body strings.Builder
	y := 6
	for _, r := range results {
		y += step
		fmt.Fprintf(&body, `<text x="16" y="%d" font-weight="bold">%s: ns for each record, less is better</text>`+"\n", y, r.title)
		y += 6
		slowest := r.rows[len(r.rows)-1].NS
		for _, row := range r.rows {
			y += step
			length, weight, note := row.NS/slowest*longest, "normal", ""
			if row.role == ours {
				weight = "bold"
			}
			if row.Lost > 0 {
				note = " (lost " + percent(row.Lost) + ")"
			}
			fmt.Fprintf(&body, `<text x="%d" y="%d" text-anchor="end" font-weight="%s">%s</text>`, labels-8, y, weight, html.EscapeString(row.name))
			fmt.Fprintf(&body, `<rect x="%d" y="%d" width="%.1f" height="15" fill="%s"/>`, labels, y-12, length, colors[row.role])
			fmt.Fprintf(&body, `<text x="%.1f" y="%d" font-weight="%s">%.0f%s</text>`+"\n", labels+length+6, y, weight, row.NS, note)
		}
		y += step / 2
	}
	return fmt.Sprintf(`<svg xmlns="http://www.w3.org/2000/svg" width="%d" height="%d" font-family="sans-serif" font-size="13" fill="#1f2328">
<rect width="100%%" height="100%%" rx="6" fill="#fff"/>
%s</svg>
`, width, y+8, &body)
}
