// Package fspath reads paths as the kernel does, where links make that differ from
// what their text says.
package fspath

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"strings"
)

// Abs is like [filepath.Abs], except that ".." after a link leads to the parent of the
// link's target. Other links stay in the path, since they may be pointed elsewhere later.
func Abs(path string) (string, error) {
	if runtime.GOOS == "windows" { // it takes ".." by the text
		return filepath.Abs(path)
	}
	if !filepath.IsAbs(path) {
		wd, err := os.Getwd() // this may hold links too
		if err != nil {
			return "", err
		}
		path = wd + "/" + path
	}
	abs := "/"
	for name := range strings.SplitSeq(path, "/") {
		if name == ".." && IsLink(abs) {
			abs = Real(abs)
		}
		abs = filepath.Join(abs, name)
	}
	return abs, nil
}

// IsLink reports whether the last name in path is a symbolic link.
func IsLink(path string) bool {
	_, err := os.Readlink(path)
	return err == nil
}

// Real returns path without any links, or as it is if it leads nowhere.
func Real(path string) string {
	if resolved, err := filepath.EvalSymlinks(path); err == nil {
		return resolved
	}
	return path
}

// Follow returns the end of the chain of links that starts at the absolute path. The end
// need not exist. It stops at the name of a descriptor, and does not follow a link that
// the kernel refuses to, such as a loop or another user's link in /tmp.
func Follow(path string) string {
	const maxLinks = 40 // as on Linux
	for range maxLinks {
		target, err := os.Readlink(path)
		if err != nil || IsDescriptor(path) {
			break
		}
		if _, err := os.Stat(path); err != nil && !errors.Is(err, fs.ErrNotExist) {
			break
		}
		if !filepath.IsAbs(target) {
			target = filepath.Dir(path) + string(filepath.Separator) + target
		}
		if target, err = Abs(target); err != nil {
			break
		}
		path = target
	}
	return path
}

// IsDescriptor reports whether path names an open file of some process, as /dev/fd/3 and
// /proc/1/fd/1 do.
func IsDescriptor(path string) bool {
	dir := Real(filepath.Dir(path))
	return dir == "/dev/fd" || strings.HasPrefix(dir, "/proc/") && filepath.Base(dir) == "fd"
}

// HasName reports whether path still leads to the open file f.
func HasName(f *os.File, path string) bool {
	open, err := f.Stat()
	if err != nil {
		return false
	}
	named, err := os.Stat(path)
	return err == nil && os.SameFile(open, named)
}
