package console

import (
	"io/fs"
	"strconv"
	"strings"
)

// A Descriptor is an open descriptor that belongs to someone else: to the parent process,
// or to the program.
type Descriptor struct {
	fd   int
	info fs.FileInfo // what fd led to when it was checked
}

// DescriptorNumber returns the number in a name such as "fd:3".
func DescriptorNumber(name string) (fd int, ok bool) {
	digits, ok := strings.CutPrefix(name, "fd:")
	n, err := strconv.ParseUint(digits, 10, 31)
	return int(n), ok && err == nil
}
