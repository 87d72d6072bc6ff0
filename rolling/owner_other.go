//go:build !unix

package rolling

import (
	"io/fs"
	"os"
)

// copyOwner does nothing, since a new file takes its permissions from its folder here.
func copyOwner(*os.File, fs.FileInfo) error { return nil }
