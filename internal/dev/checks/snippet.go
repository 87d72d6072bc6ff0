package main

import (
	"errors"
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"maps"
	"path"
	"regexp"
	"slices"
	"strings"
)

// compile parses and type-checks a snippet of the named page.
//
// One with a package clause stands alone. Any other is a fragment, of declarations
// or of statements: it may use the names in assumed.go, and need not use what it
// declares.
func compile(name string, s excerpt, packages types.Importer) error {
	fset := token.NewFileSet()
	file, err := parser.ParseFile(fset, "", lineDirective(name, s.line)+s.text, parser.SkipObjectResolution)
	files, fragment := []*ast.File{file}, !file.Package.IsValid()
	if fragment {
		files, err = complete(fset, name, s)
	}
	if err != nil {
		return err
	}

	var errs []error
	config := types.Config{Importer: packages, GoVersion: "go1.25", Error: func(err error) {
		if !fragment || !strings.Contains(err.Error(), " and not used") {
			errs = append(errs, err)
		}
	}}
	_, _ = config.Check("snippet", fset, files, nil) // Error has seen the error
	return errors.Join(errs...)
}

var (
	leadingImports = regexp.MustCompile(`^(?:\s*(?://.*|import\s*\([^)]*\)|import .*))*`)
	declaration    = regexp.MustCompile(`(?m)^(?:func|type|var|const) (\w+)`)
)

// complete makes the files of a package from a fragment on the named page.
func complete(fset *token.FileSet, name string, s excerpt) ([]*ast.File, error) {
	imports := leadingImports.FindString(s.text)
	body := lineDirective(name, s.line+strings.Count(imports, "\n")) + s.text[len(imports):]
	head := "package snippet\n" + importsFor(body, imports) + lineDirective(name, s.line) + imports

	file, err := parser.ParseFile(fset, "", head+body, parser.SkipObjectResolution)
	atTop := err == nil || strings.Contains(body, "\nfunc ")
	if !atTop {
		file, err = parser.ParseFile(fset, "", head+"\nfunc _() {"+body+"}", parser.SkipObjectResolution)
	}
	if err != nil {
		return nil, err
	}

	names := maps.Clone(assumedNames)
	maps.Copy(names, assumedOnPage[name])
	if atTop {
		for _, m := range declaration.FindAllStringSubmatch(body, -1) {
			delete(names, m[1])
		}
	}
	var variables string
	for _, v := range slices.Sorted(maps.Keys(names)) {
		if regexp.MustCompile(`\b` + v + `\b`).MatchString(body) {
			variables += fmt.Sprintf("var %s %s\n", v, names[v])
		}
	}
	assumed, err := parser.ParseFile(fset, "assumed.go", "package snippet\n"+importsFor(variables, "")+variables, parser.SkipObjectResolution)
	return []*ast.File{file, assumed}, err
}

// lineDirective makes errors in what follows point at a line of the named page.
func lineDirective(name string, line int) string {
	return fmt.Sprintf("\n//line %s:%d:1\n", name, line)
}

// importsFor returns the assumed imports that code refers to, except those in own.
func importsFor(code, own string) (imports string) {
	for _, importPath := range assumedImports {
		used := regexp.MustCompile(`\b` + path.Base(importPath) + `\.[A-Z]`).MatchString(code)
		if used && !strings.Contains(own, `"`+importPath+`"`) {
			imports += fmt.Sprintf("import %q\n", importPath)
		}
	}
	return imports
}
