// Checks looks at the module from outside: its API, its manual, its examples and
// its installation. It needs Go and git. From the top of a checkout:
//
//	go run -C internal/dev/checks .                every check
//	go run -C internal/dev/checks . api docs       those named: api, docs, examples, install
//	go run -C internal/dev/checks . record         record what was added to the API
//	go run -C internal/dev/checks . -force record  record the API, even if that breaks it
//	go run -C internal/dev/checks . size           measure what slogway adds to a binary
//	go run -C internal/dev/checks . -proxy DIR zip write a module zip into a proxy folder
package main

import (
	"flag"
	"fmt"
	"os"
	"path/filepath"
)

const modulePath = "github.com/slogway/slogway"

func main() {
	force := flag.Bool("force", false, "let record accept incompatible changes")
	proxy := flag.String("proxy", "", "the absolute path of the folder that zip writes to")
	flag.Parse()

	commands := map[string]func(root, temp string) error{
		"api":      checkAPI,
		"docs":     func(root, _ string) error { return checkDocs(root, filepath.Join(root, "internal", "dev", "interop")) },
		"examples": checkExamples,
		"install":  checkInstall,
		"record":   func(root, temp string) error { return recordAPI(root, temp, *force) },
		"size":     printSizes,
		"zip":      func(root, temp string) error { return zipCheckout(root, temp, *proxy) },
	}
	names := flag.Args()
	if len(names) == 0 {
		names = []string{"api", "docs", "examples", "install"}
	}
	for _, name := range names {
		if commands[name] == nil {
			fmt.Fprintf(os.Stderr, "checks: command %q: want api, docs, examples, install, record, size or zip, after any flags\n", name)
			os.Exit(2)
		}
	}

	status := 0
	for _, name := range names {
		if err := do(commands[name]); err != nil {
			fmt.Fprintf(os.Stderr, "FAIL\t%s\n%v\n", name, err)
			status = 1
		} else {
			fmt.Printf("ok\t%s\n", name)
		}
	}
	os.Exit(status)
}

// do gives a command the top of the checkout and an empty folder.
func do(command func(root, temp string) error) error {
	root, err := filepath.Abs("../../..")
	if err != nil {
		return err
	}
	temp, err := os.MkdirTemp("", "slogway-checks")
	if err != nil {
		return err
	}
	defer os.RemoveAll(temp)
	return command(root, temp)
}
