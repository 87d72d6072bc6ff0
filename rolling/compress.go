package rolling

import (
	"bufio"
	"bytes"
	"cmp"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"time"
)

// compress replaces the finished file at path by its archive.
//
// A kill at any instant loses nothing. The archive is written under a partial
// name, synced, and renamed; only then is the file removed. Whatever a kill
// leaves, compressing again mends.
func (m *mill) compress(path string) error {
	if !m.mayCompress(path) {
		return nil
	}
	// Holding the partial archive makes this the only process at work on path.
	partial, err := hold(path+partialExt, os.O_WRONLY|os.O_CREATE, 0o600)
	if err != nil {
		return err
	}
	source, err := m.fill(partial.File, path)
	if source.File == nil {
		_ = partial.then(func() error { return os.Remove(partial.Name()) })
		return err
	}
	if err := partial.then(func() error { return os.Rename(partial.Name(), path+archiveExt) }); err != nil {
		source.release()
		return err
	}
	syncFolder(filepath.Dir(path))
	return source.then(func() error { return os.Remove(path) })
}

// fill writes the archive of path to partial, and returns the source, locked and
// unchanged since. It returns no source if there is nothing to rename.
func (m *mill) fill(partial *os.File, path string) (_ held, err error) {
	f, err := os.Open(path)
	if err != nil {
		return held{}, ignoreMissing(err) // another process has done it
	}
	source := held{f}
	if err = checkArchive(f, path+archiveExt); err == nil {
		var copied int64
		copied, err = m.gzip(partial, f)
		lock(f)
		// If the file has grown, a clock has gone back and it is active again.
		if size, linked := measure(f); err == nil && linked && size == copied && m.mayCompress(path) {
			return source, nil
		}
	}
	if errors.Is(err, errEmptyTwin) {
		return held{}, source.then(func() error { return os.Remove(path) })
	}
	source.release()
	return held{}, err
}

func (m *mill) gzip(dst, src *os.File) (copied int64, err error) {
	info, err := src.Stat()
	if err != nil {
		return 0, err
	}
	if err := errors.Join(dst.Truncate(0), dst.Chmod(cmp.Or(m.Mode, info.Mode().Perm()))); err != nil {
		return 0, err
	}
	buffered := bufio.NewWriterSize(dst, 64<<10)
	zw := gzip.NewWriter(buffered)
	for n := int64(1); n > 0 && err == nil; copied += n {
		n, err = io.Copy(zw, io.NewSectionReader(src, copied, 1<<20))
		m.steps.Add(1)
	}
	// Age goes by the time of the last write, so the archive keeps that.
	return copied, cmp.Or(err, zw.Close(), buffered.Flush(), os.Chtimes(dst.Name(), time.Time{}, info.ModTime()), dst.Sync())
}

var errEmptyTwin = errors.New("an empty file beside its archive")

// checkArchive returns nil if overwriting the archive of source would lose
// nothing: there is none, or what can be read of it is how source begins.
func checkArchive(source *os.File, archive string) error {
	f, err := os.Open(archive)
	if err != nil {
		return ignoreMissing(err)
	}
	defer f.Close()
	if size, _ := measure(source); size == 0 {
		return errEmptyTwin // a process was killed as it tried a number that was taken
	}
	zr, err := gzip.NewReader(f)
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return nil
	}
	archived, plain := make([]byte, 32<<10), make([]byte, 32<<10)
	for offset := int64(0); err == nil; {
		n, readErr := io.ReadFull(zr, archived)
		if got, _ := source.ReadAt(plain[:n], offset); !bytes.Equal(archived[:n], plain[:got]) {
			break
		}
		if offset += int64(n); readErr != nil {
			return nil
		}
	}
	return fmt.Errorf("%s is not an archive of %s; both are left alone", archive, source.Name())
}

func ignoreMissing(err error) error {
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	return err
}
