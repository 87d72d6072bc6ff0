package rolling

import "golang.org/x/sys/unix"

// canCreateUnnamed reports whether a file without a name can be created in dir. That
// shows that dir takes files, and leaves nothing to remove, which an append-only folder
// would refuse. Not every file system has such files.
func canCreateUnnamed(dir string) bool {
	fd, err := unix.Open(dir, unix.O_TMPFILE|unix.O_WRONLY|unix.O_CLOEXEC, 0o600)
	return err == nil && unix.Close(fd) == nil
}
