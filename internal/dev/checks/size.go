package main

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
)

const (
	plainSetUp = "slog.SetDefault(slog.New(slog.NewJSONHandler(os.Stdout, nil)))\n"
	rootSetUp  = "h, err := slogway.Setup(nil)\nif err != nil { panic(err) }\ndefer h.Close()\n"
	logOnce    = `slog.Info("started")` + "\n"
	serve      = `panic(http.ListenAndServe("127.0.0.1:8080", nil))`
)

// sized are the programs that are measured. The first is what the others are
// compared with.
var sized = []struct{ name, setUp, blankImport string }{
	{name: "`slog.JSONHandler`", setUp: plainSetUp},
	{name: "`handler.NewJSON` alone", setUp: "slog.SetDefault(slog.New(handler.NewJSON(os.Stdout, nil)))\n"},
	{name: "`slogway.Setup`", setUp: rootSetUp},
	{name: "`slogway.Setup`, with `ship`", setUp: rootSetUp, blankImport: modulePath + "/handler/ship"},
}

// printSizes builds small programs against the module zip, and prints the table
// in docs/install.md.
func printSizes(root, temp string) error {
	_, fromZip, err := sources(root, temp)
	if err != nil {
		return err
	}
	app := fromZip.install(temp)
	fmt.Println(app.run("go", "version"))
	fmt.Println("\n| Logging with | Bare program | The same, stripped | HTTP server | The same, stripped |\n|---|--:|--:|--:|--:|")
	var base []float64
	for _, p := range sized {
		var sizes []float64
		for _, work := range []string{logOnce, logOnce + serve} {
			source := program(p.setUp + work)
			if p.blankImport != "" {
				source = strings.Replace(source, "\n", fmt.Sprintf("\nimport _ %q\n", p.blankImport), 1)
			}
			app.write("main.go", source)
			sizes = append(sizes, megabytes(app, ""), megabytes(app, "-s -w"))
		}
		if app.err != nil {
			return app.err
		}
		fmt.Print("| ", p.name, " |")
		for i, size := range sizes {
			if base == nil {
				fmt.Printf(" %.1f MB |", size)
			} else {
				fmt.Printf(" %+.1f MB |", size-base[i])
			}
		}
		fmt.Println()
		if base == nil {
			base = sizes
		}
	}
	return nil
}

// megabytes builds the program and returns its size.
func megabytes(app *shell, ldflags string) float64 {
	if app.run("go", "build", "-ldflags="+ldflags, "-o", "app"); app.err != nil {
		return 0
	}
	info, err := os.Stat(filepath.Join(app.dir, "app"))
	if app.err = err; err != nil {
		return 0
	}
	return float64(info.Size()) / 1e6
}
