//go:build !unix || aix

package rolling

import "os"

// canRenameOpen says whether a file can be renamed or removed while it is open.
// On Windows it cannot. That takes the place of locks, since no file is removed while a
// process may still write to it.
const canRenameOpen = false

func tryLock(*os.File) lockKind { return exclusive }
func unlock(*os.File)           {}

// fstatFile returns the size of f, and whether it still has a name.
func fstatFile(f *os.File) (size int64, linked bool) {
	info, err := f.Stat()
	if err != nil {
		return 0, false
	}
	return info.Size(), true
}
