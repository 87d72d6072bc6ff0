//go:build !linux && !darwin && !freebsd

package rolling

import "os"

// isLocal reports whether f is known to be on a local file system. Here none is.
func isLocal(*os.File) bool { return false }
