package main

import (
	"fmt"
	"regexp"
	"strings"
	"unicode"
)

// A page is what the checks need of a file of Markdown.
type page struct {
	snippets []excerpt // the blocks of Go
	links    []excerpt // the targets of links and images
	anchors  map[string]bool
	unclosed int // the line of a fence that is never closed, or 0
}

// An excerpt is text from a page, and the line where it starts.
type excerpt struct {
	line int
	text string
}

var (
	fenceLine   = regexp.MustCompile("^\\s*(```+|~~~+)\\s*([^`\\s]*)[^`]*$")
	headingLine = regexp.MustCompile(`^#{1,6}\s+(.*)`)
	codeSpan    = regexp.MustCompile("``.*?``|`[^`]*`")
	linkTarget  = regexp.MustCompile(`\]\(([^)\s]+)[^)]*\)|^\[[^\]^]+\]:\s+(\S+)|\b(?:src|href)="([^"]+)"`)
)

func parsePage(text string) page {
	p := page{anchors: map[string]bool{}}
	var fence string
	var inGo bool
	for i, line := range strings.Split(text, "\n") {
		m := fenceLine.FindStringSubmatch(line)
		switch {
		case fence == "" && m != nil:
			fence, p.unclosed = m[1], i+1
			if inGo = strings.EqualFold(m[2], "go") || strings.EqualFold(m[2], "golang"); inGo {
				p.snippets = append(p.snippets, excerpt{line: i + 2})
			}
		case fence == "":
			p.prose(i+1, line)
		case m != nil && m[2] == "" && strings.HasPrefix(m[1], fence):
			fence, p.unclosed = "", 0
		case inGo:
			p.snippets[len(p.snippets)-1].text += line + "\n"
		}
	}
	return p
}

// prose reads a line that is outside all fences.
func (p *page) prose(number int, line string) {
	if m := headingLine.FindStringSubmatch(line); m != nil {
		first := slug(m[1])
		anchor := first
		for n := 1; p.anchors[anchor]; n++ {
			anchor = fmt.Sprintf("%s-%d", first, n)
		}
		p.anchors[anchor] = true
	}
	for _, m := range linkTarget.FindAllStringSubmatch(codeSpan.ReplaceAllString(line, ""), -1) {
		p.links = append(p.links, excerpt{number, m[1] + m[2] + m[3]})
	}
}

// slug returns the anchor that GitHub gives a heading.
func slug(heading string) string {
	return strings.Map(func(r rune) rune {
		switch {
		case r == ' ':
			return '-'
		case r == '-' || r == '_' || unicode.IsLetter(r) || unicode.IsDigit(r):
			return unicode.ToLower(r)
		}
		return -1
	}, strings.TrimSpace(linkTarget.ReplaceAllString(heading, "")))
}
