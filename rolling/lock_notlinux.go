//go:build !linux

package rolling

import "os"

// statFile returns the size of f, and whether it still has a name.
func statFile(f *os.File) (size int64, linked bool) { return fstatFile(f) }

// Only on Linux can a writer see that another waits, so only there are there streaks.
func showWaiting(*os.File) (done func()) { return func() {} }
func mayHaveWaiters(*os.File) bool       { return true }
