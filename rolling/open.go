package rolling

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"time"

	"github.com/slogway/slogway/internal/console"
	"github.com/slogway/slogway/internal/fspath"
)

// open opens the file that the next record belongs in. If files are numbered, the new
// number is at least that of the last open file plus skip. A file that is open must be
// locked. Unless it has been removed, it is closed only once the other is open.
func (w *fileWriter) open(skip int64) error {
	if w.descriptor != nil {
		return w.openDescriptor()
	}
	if w.file != nil && !w.refresh() {
		w.close()
	}
	w.unlock()
	if isSpecial(w.plainPath()) {
		return w.openPlain(false)
	}
	if !w.NoMkdir {
		if err := w.makeFolder(w.folder()); err != nil {
			return err
		}
	}
	fresh := w.NoAppend && !w.started[w.plainPath()]
	var err error
	if w.numbered {
		if plain := w.plainPath(); w.path == "" && plain != w.link && fspath.IsLink(plain) {
			w.warn(fmt.Errorf("%s is a link, but numbered files are written beside it; link the folder, or use layout=fixed", plain))
		}
		err = w.openNumbered(skip)
	} else {
		err = w.openPlain(fresh && !w.rolls())
	}
	if err == nil && fresh {
		w.started[w.plainPath()] = true
		size, _ := statFile(w.file)
		w.stale = w.rolls() && size > 0
	}
	return err
}

// updateName calls Options.Name, and reports whether the result changed the pattern.
func (w *fileWriter) updateName() bool {
	if w.Name == nil {
		return false
	}
	name := w.Name()
	if name == "" {
		return false
	}
	p, err := newPattern(filepath.Join(w.dir, name), w.fileConfig)
	if strings.ContainsAny(name, `/\`) || name == "." || name == ".." {
		err = errors.New("it must not lead to another folder")
	}
	if err != nil {
		w.warn(fmt.Errorf("name %q: %w", name, err))
		return false
	}
	if p == w.pattern {
		return false
	}
	w.pattern, w.id = p, fileID{}
	return true
}

// openFile opens path for appending. If it is allowed to, it opens the file for reading
// too, which inspectEnd needs to find an incomplete last line.
func (w *fileWriter) openFile(path string, flag int) (*os.File, error) {
	if info, err := os.Stat(path); err != nil || info.Mode().IsRegular() {
		f, err := os.OpenFile(path, flag|os.O_APPEND|os.O_RDWR, w.mode())
		if !errors.Is(err, fs.ErrPermission) {
			return f, err
		}
	}
	return os.OpenFile(path, flag|os.O_APPEND|os.O_WRONLY, w.mode())
}

// setActive makes f the active file. If periodInName is set, the name of f proves that
// it belongs to the period at now. Otherwise the time of its last write decides, and a
// file from an earlier period is marked as stale.
func (w *fileWriter) setActive(f *os.File, id fileID, now time.Time, periodInName bool) error {
	info, err := f.Stat()
	if err != nil {
		_ = f.Close()
		return err
	}
	w.close()
	w.file, w.path, w.id, w.period = f, f.Name(), id, w.periodAt(now)
	w.lastLock = exclusive
	w.special = !info.Mode().IsRegular() || w.rolls() && isSpecial(w.path) || console.StreamAt(w.path) != nil
	w.stale, w.size, w.checkedAt = false, -1, time.Time{}
	if last := w.periodAt(info.ModTime()); !periodInName && info.Size() > 0 && last.before(w.period) {
		w.stale = true
	}
	if w.local = !w.special && isLocal(f); w.special {
		return nil
	}
	if w.Mode != 0 && info.Mode().Perm() != w.Mode {
		w.warn(f.Chmod(w.Mode))
	}
	if w.Sync && info.Size() == 0 {
		syncFolder(w.dir)
	}
	if w.link != "" {
		w.warn(pointLink(w.link, w.path))
	}
	return nil
}

// syncFolder makes the new names in a folder durable. It ignores errors, because not
// every system can sync a folder.
func syncFolder(path string) {
	if dir, err := os.Open(path); err == nil {
		_ = dir.Sync()
		_ = dir.Close()
	}
}

// pointLink atomically makes link a relative symlink to target. It refuses to replace
// anything but a symlink.
func pointLink(link, target string) (err error) {
	// The kernel reads a relative link from the folder that it really is in.
	if dir, err := filepath.Rel(fspath.Real(filepath.Dir(link)), fspath.Real(filepath.Dir(target))); err == nil {
		target = filepath.Join(dir, filepath.Base(target))
	}
	temp := link + ".tmp"
	// Other processes may be updating the link too, and may remove or rename temp.
	for range 100 {
		if current, _ := os.Readlink(link); current == target {
			return nil
		}
		if info, err := os.Lstat(link); err == nil && info.Mode()&fs.ModeSymlink == 0 {
			return fmt.Errorf("symlink %s: something else has that name, and is left alone", link)
		}
		if _, err := os.Readlink(temp); err == nil {
			_ = os.Remove(temp)
		}
		if err = os.Symlink(target, temp); err == nil {
			err = os.Rename(temp, link)
		}
		if !errors.Is(err, fs.ErrExist) && !errors.Is(err, fs.ErrNotExist) {
			break
		}
	}
	return err
}

// checkWritable checks that the files of p can be written. It leaves nothing on disk.
func (c *fileConfig) checkWritable(p *pattern) error {
	if console.StreamAt(p.plainPath()) != nil {
		return nil
	}
	special := isSpecial(p.plainPath())
	if info, err := os.Stat(p.plainPath()); err == nil && (special || !p.numbered) {
		if info.IsDir() {
			return fmt.Errorf("%s is a folder", p.plainPath())
		}
		if info.Mode()&fs.ModeNamedPipe != 0 {
			return nil // opening it would wait for a reader
		}
		f, err := os.OpenFile(p.plainPath(), os.O_WRONLY|os.O_APPEND, 0)
		if err == nil {
			err = f.Close()
		}
		// If the file is gone, another process has just rolled it. In that case, and
		// for any log that rolls, the folder must be writable too.
		if !errors.Is(err, fs.ErrNotExist) && (err != nil || special || !c.rolls()) {
			return err
		}
	} else if !p.numbered && fspath.IsLink(p.plainPath()) && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	const maxName = 255 // on all common file systems
	if longest := filepath.Base(p.path(fileID{c.now(), 1e6})) + partialExt; c.rolls() && len(longest) > maxName || len(p.name+p.ext) > maxName {
		return errors.New("the name is too long")
	}

	if _, err := os.Lstat(p.plainPath()); errors.Is(err, syscall.ENAMETOOLONG) {
		return errors.New("the path is too long")
	}

	dir := fspath.Follow(p.folder())
	for !exists(dir) && dir != filepath.Dir(dir) {
		if len(filepath.Base(dir)) > maxName {
			return errors.New("the name of a folder is too long")
		}
		dir = fspath.Follow(filepath.Dir(dir))
	}
	if canCreateUnnamed(dir) {
		return nil
	}
	f, err := os.CreateTemp(dir, ".probe")
	if pathErr := (*fs.PathError)(nil); errors.As(err, &pathErr) {
		return fmt.Errorf("cannot create files in %s: %w", dir, pathErr.Err)
	} else if err != nil {
		return err
	}
	return errors.Join(f.Close(), os.Remove(f.Name()))
}
