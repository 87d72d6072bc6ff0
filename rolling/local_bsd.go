//go:build darwin || freebsd

package rolling

import (
	"os"

	"golang.org/x/sys/unix"
)

// isLocal reports whether f is on a file system that needs no network.
func isLocal(f *os.File) bool {
	var st unix.Statfs_t
	return unix.Fstatfs(int(f.Fd()), &st) == nil && st.Flags&unix.MNT_LOCAL != 0
}
