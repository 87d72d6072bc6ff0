package main

import (
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"path"
)

// checkDocs checks the links and the snippets of the pages in root and root/docs.
// Snippets may import what the module in the folder imports can.
func checkDocs(root, imports string) error {
	files := os.DirFS(root)
	top, _ := fs.Glob(files, "*.md")
	manual, _ := fs.Glob(files, "docs/*.md")
	packages := newImporter(imports, assumedImports)

	var errs []error
	snippets, links := 0, 0
	for _, name := range append(top, manual...) {
		p, err := readPage(root, name)
		errs = append(errs, err)
		for _, s := range p.snippets {
			errs = append(errs, compile(name, s, packages))
		}
		for _, l := range p.links {
			if err := follow(root, name, l.text); err != nil {
				errs = append(errs, fmt.Errorf("%s:%d: link %q: %w", name, l.line, l.text, err))
			}
		}
		snippets, links = snippets+len(p.snippets), links+len(p.links)
	}
	if snippets == 0 {
		errs = append(errs, errors.New("no page has a snippet"))
	}
	fmt.Printf("%d snippets and %d links in %d pages\n", snippets, links, len(top)+len(manual))
	return errors.Join(errs...)
}

func readPage(root, name string) (page, error) {
	checkout := &shell{dir: root}
	p := parsePage(checkout.read(name))
	if p.unclosed > 0 {
		return p, fmt.Errorf("%s:%d: the block is never closed", name, p.unclosed)
	}
	return p, checkout.err
}

// follow checks that a link on the named page leads somewhere. Links to other
// sites are not followed.
func follow(root, name, link string) error {
	u, err := url.Parse(link)
	if err != nil || u.Scheme != "" || u.Host != "" {
		return err
	}
	if u.Path != "" {
		name = path.Join(path.Dir(name), u.Path)
	}
	if _, err := fs.Stat(os.DirFS(root), name); err != nil {
		return fmt.Errorf("%s is not in the checkout", name)
	}
	if u.Fragment == "" || path.Ext(name) != ".md" {
		return nil
	}
	if p, _ := readPage(root, name); !p.anchors[u.Fragment] {
		return fmt.Errorf("%s has no such heading", name)
	}
	return nil
}
