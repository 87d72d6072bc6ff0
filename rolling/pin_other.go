//go:build !linux

package rolling

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
)

// Outside Linux, a pin is a hidden marker beside the file, such as .app.1.log.pin,
// that its handler keeps open and locked. A marker that nobody holds was left by a
// killed process.

func markerPath(path string) string {
	return filepath.Join(filepath.Dir(path), "."+filepath.Base(path)+".pin")
}

// add pins the file at path, unless another handler holds its marker already.
func (p pinSet) add(path string) {
	var marker lockedFile
	if !isPinned(path) {
		marker, _ = openLocked(markerPath(path), os.O_RDONLY|os.O_CREATE, 0o644)
	}
	p[path] = marker.File
}

// remove ends the pin that add made.
func (p pinSet) remove(path string) {
	if marker := p[path]; marker != nil {
		_ = lockedFile{marker, exclusive}.releaseWith(func() error { return os.Remove(marker.Name()) })
	}
	delete(p, path)
}

// isPinned reports whether any handler in any process has pinned the file at path.
// It removes a marker that nobody holds.
func isPinned(path string) bool {
	marker, err := os.Open(markerPath(path))
	if err != nil {
		return false
	}
	if tryLock(marker) != exclusive {
		_ = marker.Close()
		return true
	}
	// Windows has no locks, but refuses to remove a marker that its handler has open.
	err = lockedFile{marker, exclusive}.releaseWith(func() error { return os.Remove(marker.Name()) })
	return !canRenameOpen && err != nil && !errors.Is(err, fs.ErrNotExist)
}
