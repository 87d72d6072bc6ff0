package rolling

import (
	"errors"

	"github.com/slogway/slogway/internal/console"
)

// descriptorSpec checks that the log can go to the open descriptor fd, which path names.
func (c *fileConfig) descriptorSpec(path string, fd int) (*pathSpec, error) {
	if c.rolls() || c.Ext != "" || c.Name != nil || c.Symlink != "" || c.Mode != 0 || c.NoMkdir || c.NoAppend || c.Sync {
		return nil, errors.New("a descriptor is written as it is, and takes no option for naming, creating, syncing or rolling files")
	}
	descriptor, err := console.CheckDescriptor(fd)
	return &pathSpec{given: path, descriptor: descriptor}, err
}

// openDescriptor makes a duplicate of the descriptor the active file. Even a regular file is
// then written like a stream, at the offset that it shares with the descriptor's other users.
func (w *fileWriter) openDescriptor() error {
	f, err := w.descriptor.Open()
	if err != nil {
		return err
	}
	w.close()
	w.file, w.special = f, true
	if info, err := f.Stat(); err == nil && info.Mode().IsRegular() && info.Size() > 0 {
		w.wroteHeader = true
	}
	return nil
}
