package rolling

import (
	"cmp"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/slogway/slogway/internal/fspath"
)

func (c *fileConfig) mode() fs.FileMode { return cmp.Or(c.Mode, 0o640) }

// makeFolder creates dir and its missing parents, also where a link leads to them. Whoever
// may read the files may enter them, whatever the umask, if Options.Mode is set. The umask
// still decides who may write, since that includes the right to remove files.
func (c *fileConfig) makeFolder(dir string) error {
	dir = fspath.Follow(dir)
	if parent := filepath.Dir(dir); parent != dir && !exists(fspath.Follow(parent)) {
		if err := c.makeFolder(parent); err != nil {
			return err
		}
	}
	mode, isNew := c.mode()|c.mode()&0o444>>2, !exists(dir)
	if err := os.MkdirAll(dir, mode); err != nil || !isNew || c.Mode == 0 {
		return err
	}
	if info, err := os.Stat(dir); err == nil && mode&0o555&^info.Mode() != 0 {
		_ = os.Chmod(dir, info.Mode()|mode&0o555) // some file systems have no modes
	}
	return nil
}

// inherit gives the new file f the owner, the group and the mode of the finished file at
// previous, or of its archive, so that those who could read the log still can.
func (w *fileWriter) inherit(f *os.File, previous string) {
	if previous == "" {
		return
	}
	info, err := os.Stat(previous)
	if err != nil {
		if info, err = os.Stat(previous + archiveExt); err != nil {
			return
		}
	}
	_ = f.Chmod(cmp.Or(w.Mode, info.Mode()&0o666|0o600)) // some file systems have no modes
	w.warn(copyOwner(f, info))
}
