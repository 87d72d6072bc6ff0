//go:build !linux

package rolling

// canCreateUnnamed reports false, since only Linux creates files without a name.
func canCreateUnnamed(string) bool { return false }
