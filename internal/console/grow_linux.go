package console

import "golang.org/x/sys/unix"

// grow enlarges a pipe, if the user's quota allows.
func grow(fd int) { _, _ = unix.FcntlInt(uintptr(fd), unix.F_SETPIPE_SZ, pipeSize) }
