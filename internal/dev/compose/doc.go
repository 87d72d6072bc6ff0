// Package compose tests that slogway's handlers keep their promises however they are put
// together. All of it is in test files, and it uses only the public API.
//
// A seed gives a scenario: a tree of our handlers and of awkward foreign ones, and a
// script for each of several goroutines. The scripts derive loggers, log, flush, pause
// and close. What the outputs and callbacks saw is then compared with a plain model:
//
//   - Each record is written once to each output that should have it, with the right
//     attrs and channel and in its goroutine's order, or it is counted once as lost.
//   - A secret that has passed a redaction is in no output beneath it.
//   - Each failure is reported once, and the stats agree with the reports.
//   - Flush and Close return only when the caller's earlier records are written.
//   - Every call returns without running into a time limit, and Close leaves no goroutine.
//
// Scenarios run on the fake clock of [testing/synctest]. A handler that blocks is let go
// once everything else has come to rest, so no output is ever stuck.
//
//	go test -race ./internal/dev/compose            # the same seeds each time
//	go test -race ./internal/dev/compose -for 5m    # new seeds, for that long
//	go test -race ./internal/dev/compose -seed 17   # one seed, many times
//
// A failure prints the seed, the tree, and the smallest scenario found that still fails.
// The seed does not fix how the goroutines interleave, which is why -seed repeats.
package compose
