package rolling

import (
	"hash/fnv"
	"os"
	"path/filepath"

	"golang.org/x/sys/unix"

	"github.com/slogway/slogway/internal/fspath"
)

// On Linux, a pin is a shared lock on one byte of the file's folder, at an offset
// that is a hash of the file's name. Such a lock belongs to a descriptor, so
// handlers in one process see each other's pins, and the pins of a killed process
// end with it. It is independent of the flock that the fixed layout takes on the
// folder.

// add pins the file at path. All pins in one folder share a descriptor.
func (p pinSet) add(path string) {
	dir := filepath.Dir(path)
	for other, folder := range p {
		if filepath.Dir(other) == dir && fspath.HasName(folder, dir) {
			p[path] = folder
			break
		}
	}
	if p[path] == nil {
		p[path], _ = os.Open(dir)
	}
	_, _ = lockName(p[path], path, unix.F_OFD_SETLK, unix.F_RDLCK)
}

// remove ends the pin that add made.
func (p pinSet) remove(path string) {
	folder := p[path]
	delete(p, path)
	_, _ = lockName(folder, path, unix.F_OFD_SETLK, unix.F_UNLCK)
	for _, other := range p {
		if other == folder {
			return
		}
	}
	_ = folder.Close()
}

// isPinned reports whether any handler in any process has pinned the file at path.
func isPinned(path string) bool {
	folder, err := os.Open(filepath.Dir(path))
	if err != nil {
		return false
	}
	defer folder.Close()
	conflict, err := lockName(folder, path, unix.F_OFD_GETLK, unix.F_WRLCK)
	return err == nil && conflict != unix.F_UNLCK
}

// lockName runs a lock command on the byte of folder that stands for path, and
// returns the type of lock that the kernel answers with.
func lockName(folder *os.File, path string, command int, lockType int16) (int16, error) {
	hash := fnv.New64a()
	_, _ = hash.Write([]byte(filepath.Base(path)))
	region := unix.Flock_t{Type: lockType, Start: int64(hash.Sum64() >> 2), Len: 1}
	err := unix.FcntlFlock(folder.Fd(), command, &region)
	return region.Type, err
}
