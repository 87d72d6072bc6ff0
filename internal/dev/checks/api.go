package main

import (
	"errors"
	"fmt"
	"io/fs"
	"path"
	"path/filepath"
	"regexp"
	"strings"

	"golang.org/x/tools/txtar"
)

// The record holds the declarations of each public package as Go source. Unlike
// apidiff's own export data, that names no files, shows well in a diff, and can be
// read by any later toolchain.
const (
	recordFile    = ".ci/api.txt"
	recordCommand = "go run -C internal/dev/checks . record"
	recordComment = "The exported API, which later releases keep. Do not edit it; after an addition, run\n\n\t" + recordCommand + "\n\n"
)

// checkAPI fails unless the API is the recorded one. An addition must be recorded
// too, or nothing would notice when it went again.
func checkAPI(root, temp string) error {
	checkout := &shell{dir: root}
	record := checkout.read(recordFile)
	if checkout.err != nil {
		return checkout.err
	}
	changes, err := apidiff(record, root, temp)
	switch {
	case err != nil || changes == "":
		return err
	case breaks(changes):
		return fmt.Errorf("programs written against %s would break:\n%s", recordFile, changes)
	}
	return fmt.Errorf("%s lacks these additions; run %q:\n%s", recordFile, recordCommand, changes)
}

// recordAPI writes the record anew. Unless forced, it refuses to forget anything.
func recordAPI(root, temp string, force bool) error {
	checkout := &shell{dir: root}
	if old := checkout.read(recordFile); force || errors.Is(checkout.err, fs.ErrNotExist) {
		checkout.err = nil
	} else if changes, err := apidiff(old, root, filepath.Join(temp, "old")); err != nil {
		return err
	} else if breaks(changes) {
		return fmt.Errorf("programs written against %s would break, so it stays as it is:\n%s", recordFile, changes)
	}

	archive := &txtar.Archive{Comment: []byte(recordComment)}
	public := publicPackages(checkout)
	packages := newImporter(root, public)
	for _, importPath := range public {
		pkg, err := packages.Import(importPath)
		if err != nil {
			return err
		}
		source, err := declarations(pkg)
		if err != nil {
			return fmt.Errorf("%s: %w", importPath, err)
		}
		name := path.Join("."+strings.TrimPrefix(importPath, modulePath), "api.go")
		archive.Files = append(archive.Files, txtar.File{Name: name, Data: append(source, '\n')})
	}
	if checkout.err != nil {
		return checkout.err
	}

	record := strings.TrimSpace(string(txtar.Format(archive))) + "\n"
	if changes, err := apidiff(record, root, filepath.Join(temp, "new")); err != nil {
		return err
	} else if changes != "" {
		return fmt.Errorf("the new record would differ from the API that it was made from:\n%s", changes)
	}
	checkout.write(recordFile, record)
	return checkout.err
}

var funcLine = regexp.MustCompile(`(?m)^func .*`)

// apidiff returns what that tool says of the way from record to the module in root.
func apidiff(record, root, temp string) (changes string, err error) {
	var here shell
	tool := here.run("go", "tool", "-n", "apidiff") // the version in go.mod
	old := &shell{dir: temp, err: here.err}
	old.write("go.mod", "module "+modulePath+"\n")
	old.run("go", "mod", "tidy") // adds the version of the language
	for _, f := range txtar.Parse([]byte(record)).Files {
		old.write(f.Name, funcLine.ReplaceAllString(string(f.Data), "$0 { panic(0) }"))
	}
	exported := filepath.Join(temp, "exported")
	old.run(tool, "-m", "-w", exported, modulePath)

	checkout := &shell{dir: root, err: old.err}
	report := checkout.run(tool, "-m", exported, modulePath)

	// apidiff counts programs as packages, but nobody can import those.
	programs := checkout.run("go", "list", "-f", `{{if eq .Name "main"}}{{.ImportPath}}{{end}}`, "./...")
	report += "\n"
	for program := range strings.FieldsSeq(programs) {
		report = strings.Replace(report, "- package "+program+": added\n", "", 1)
	}
	return strings.TrimSpace(strings.TrimSuffix(report, "Compatible changes:\n")), checkout.err
}

// breaks reads the verdict from apidiff's report, since its exit status gives none.
func breaks(changes string) bool { return strings.Contains(changes, "Incompatible changes:") }
