//go:build unix

package rolling

import (
	"fmt"
	"io/fs"
	"os"
	"syscall"
)

// copyOwner gives f the owner and the group of another file. Only root may give a file
// away, so it is no error if the group alone carries over.
func copyOwner(f *os.File, from fs.FileInfo) error {
	info, err := f.Stat()
	if err != nil {
		return err
	}
	has, want := info.Sys().(*syscall.Stat_t), from.Sys().(*syscall.Stat_t)
	if has.Uid != want.Uid && f.Chown(int(want.Uid), int(want.Gid)) == nil || has.Gid == want.Gid {
		return nil
	}
	if err := f.Chown(-1, int(want.Gid)); err != nil {
		return fmt.Errorf("the group of %s does not carry over: %w", from.Name(), err)
	}
	return nil
}
