package output

import (
	"errors"
	"regexp"

	"github.com/slogway/slogway/internal/console"
)

var descriptorPattern = regexp.MustCompile(`^(?i:fd):(?://)?\s*0*(\d+)$`)

// descriptorIn returns the number in a target such as fd:3, or "".
func descriptorIn(target string) string {
	if m := descriptorPattern.FindStringSubmatch(target); m != nil {
		return m[1]
	}
	return ""
}

// setDescriptor makes d the output for the descriptor with the given number. Any but a
// standard stream is a File, since package rolling writes it.
func (d *Destination) setDescriptor(number string) error {
	switch number {
	case "1":
		d.Kind = Stdout
	case "2":
		d.Kind = Stderr
	default:
		if d.Kind, d.Path = File, "fd:"+number; !d.isDescriptor() {
			return errors.New("the number is too large for a descriptor")
		}
	}
	return nil
}

func (d *Destination) isDescriptor() bool {
	_, ok := console.DescriptorNumber(d.Path)
	return ok
}
