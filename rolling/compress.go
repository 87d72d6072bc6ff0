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

	"github.com/slogway/slogway/internal/fspath"
)

// compress replaces the finished file at path by its archive.
//
// The process may be killed at any point without losing data. The archive is written
// under a temporary name, synced and renamed, and only then is the file removed. The
// next call completes whatever an interrupted one left behind.
func (hk *housekeeper) compress(path string) error {
	if !hk.mayCompress(path) {
		return nil
	}
	// The lock on the partial archive keeps other processes from compressing path too.
	var partial lockedFile
	for partial.kind == unlocked { // another may take longer to compress than openLocked waits
		var err error
		if partial, err = openLocked(path+partialExt, os.O_WRONLY|os.O_CREATE, 0o600); err != nil {
			return err
		}
		if partial.kind != exclusive {
			partial.release()
		}
	}
	if partial.kind == shared {
		return nil
	}
	source, err := hk.writeArchive(partial.File, path)
	if source.File == nil {
		_ = partial.releaseWith(func() error { return os.Remove(partial.Name()) })
		return err
	}
	if err := partial.releaseWith(func() error { return os.Rename(partial.Name(), path+archiveExt) }); err != nil {
		source.release()
		return err
	}
	syncFolder(filepath.Dir(path))
	return source.releaseWith(func() error { return os.Remove(path) })
}

// writeArchive compresses the file at path into partial. On success it returns that
// file, locked and unchanged since it was read. Otherwise it returns no file, and
// partial must be discarded.
func (hk *housekeeper) writeArchive(partial *os.File, path string) (_ lockedFile, err error) {
	source, err := openLocked(path, os.O_RDONLY, 0)
	if err != nil {
		return lockedFile{}, ignoreMissing(err) // another process has compressed it
	}
	if source.kind != exclusive { // only that keeps every writer out, so a later cleanup tries again
		source.release()
		return lockedFile{}, nil
	}
	f := source.File
	unlock(f)
	if err = checkArchive(f, path+archiveExt); err == nil {
		var copied int64
		copied, err = hk.gzip(partial, f)
		source.kind = lock(f, exclusive)
		// If the file has grown or moved, it is active again: the clock has gone back, or a
		// roll has failed.
		if size, _ := statFile(f); err == nil && source.kind == exclusive && size == copied && fspath.HasName(f, path) && hk.mayCompress(path) {
			return source, nil
		}
	}
	if errors.Is(err, errEmptyDuplicate) {
		return lockedFile{}, source.releaseWith(func() error { return os.Remove(path) })
	}
	source.release()
	return lockedFile{}, err
}

func (hk *housekeeper) gzip(dst, src *os.File) (copied int64, err error) {
	info, err := src.Stat()
	if err != nil {
		return 0, err
	}
	if err := errors.Join(dst.Truncate(0), dst.Chmod(cmp.Or(hk.Mode, info.Mode().Perm()))); err != nil {
		return 0, err
	}
	buffered := bufio.NewWriterSize(dst, 64<<10)
	zw := gzip.NewWriter(buffered)
	for n := int64(1); n > 0 && err == nil; copied += n {
		n, err = io.Copy(zw, io.NewSectionReader(src, copied, 1<<20))
		hk.steps.Add(1)
	}
	// Options.Age counts from the last write, so the archive keeps the time of the
	// source.
	if err := cmp.Or(err, zw.Close(), buffered.Flush(), os.Chtimes(dst.Name(), time.Time{}, info.ModTime())); err != nil {
		return copied, err
	}
	hk.report(copyOwner(dst, info))
	return copied, dst.Sync()
}

var errEmptyDuplicate = errors.New("an empty file beside its archive")

// checkArchive returns nil if the archive of source can be overwritten without losing
// data. That is so if there is no archive, or if its readable part is a prefix of
// source.
func checkArchive(source *os.File, archive string) error {
	f, err := os.Open(archive)
	if err != nil {
		return ignoreMissing(err)
	}
	defer f.Close()
	if size, _ := statFile(source); size == 0 {
		// A process created this file, and was killed before it saw that the number was
		// taken.
		return errEmptyDuplicate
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
