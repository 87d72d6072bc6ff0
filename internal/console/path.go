package console

import (
	"io/fs"
	"os"
	"path/filepath"
	"strconv"

	"github.com/slogway/slogway/internal/fspath"
)

// StreamAt returns the standard stream that path leads to, through any links, or nil.
// Such a path is not to be opened: that fails for a socket and for another user's pipe,
// and during a capture it leads into the capture.
func StreamAt(path string) *Standard {
	end := path
	if abs, err := fspath.Abs(path); err == nil {
		end = fspath.Follow(abs)
	}
	for _, s := range []*Standard{Stdout, Stderr} {
		if s.hasName(path) || s.hasName(end) {
			return s
		}
	}
	// An image may link to /proc/1/fd/1, whose pipe or socket this process has inherited.
	if info, err := os.Stat(end); err == nil && info.Mode()&(fs.ModeNamedPipe|fs.ModeSocket) != 0 {
		for _, s := range []*Standard{Stdout, Stderr} {
			if own, err := s.real().Stat(); err == nil && os.SameFile(info, own) {
				return s
			}
		}
	}
	return nil
}

func (s *Standard) hasName(path string) bool {
	if dir, name := filepath.Split(path); name == strconv.Itoa(s.fd) {
		return dir == "/dev/fd/" || dir == "/proc/self/fd/" || fspath.Real(dir) == fspath.Real("/proc/self/fd")
	}
	return path == s.file.Name()
}

// real returns the file that s leads to when it is not captured.
func (s *Standard) real() *os.File { return Real(s.file).(*os.File) }
