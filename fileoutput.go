package slogway

import "github.com/slogway/slogway/internal/output"

// FileOutput returns the item of a list of outputs that means exactly the file at path,
// whatever characters that holds. It is for a path that comes from a flag or a config
// file. Parameters may be appended to it:
//
//	Output: "stderr," + slogway.FileOutput(*logFile) + "?size=10m&keep=7"
//
// Nothing in path is a placeholder or is expanded, and a name without an extension gets
// none, unless its files are numbered. A path that ends in a separator names a folder, in which the file is app.log.
func FileOutput(path string) string { return output.Literal(path) }
