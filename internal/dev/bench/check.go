package main

import (
	"bytes"
	"compress/gzip"
	"encoding/json"
	"io"
	"log/slog"
	"maps"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strconv"
	"strings"
)

// countRecords returns how many of the numbers below n stand as "seq" in a line of
// valid JSON, in the files and archives of dir.
func countRecords(dir string, n int) (found int) {
	seen := make([]bool, n)
	for _, e := range must(os.ReadDir(dir)) {
		if !e.Type().IsRegular() {
			continue
		}
		text := must(os.ReadFile(filepath.Join(dir, e.Name())))
		if archive, err := gzip.NewReader(bytes.NewReader(text)); err == nil {
			text, _ = io.ReadAll(archive) // one that was cut short still has its file beside it
		}
		for line := range bytes.Lines(text) {
			_, rest, ok := bytes.Cut(line, []byte(`"seq":`))
			digits, _, _ := bytes.Cut(rest, []byte{','})
			if seq, err := strconv.Atoi(string(digits)); ok && err == nil && 0 <= seq && seq < n && !seen[seq] && json.Valid(line) {
				seen[seq] = true
				found++
			}
		}
	}
	return found
}

// isRight reports whether c writes what slog.JSONHandler does. The built-in keys, the
// form of the source and the unit of a duration are its own affair.
func (w work) isRight(c contender) bool {
	if c.encoder == nil || w.notJSON {
		return true
	}
	write := func(encoder func(io.Writer) slog.Handler) (text string, fields map[string]any) {
		var b strings.Builder
		w.record(slog.New(encoder(&b)))(7, 8)
		_ = json.Unmarshal([]byte(b.String()), &fields) // what is not JSON has no fields
		return b.String(), fields
	}
	_, want := write(func(w io.Writer) slog.Handler { return slog.NewJSONHandler(w, nil) })
	text, got := write(c.encoder)
	for key, v := range want {
		switch key {
		case slog.TimeKey, slog.LevelKey, "took":
		case slog.MessageKey:
			if !slices.Contains(slices.Collect(maps.Values(got)), v) {
				return false
			}
		default:
			if !reflect.DeepEqual(got[key], v) {
				return false
			}
		}
	}
	return !w.source || strings.Contains(text, "works.go")
}
