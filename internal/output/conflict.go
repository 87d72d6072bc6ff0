package output

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"strings"

	"github.com/slogway/slogway/internal/fspath"
	"github.com/slogway/slogway/rolling"
)

// conflict returns an error if d cannot be in the same list as an earlier output,
// because they would write records twice, or rotate and prune each other's files.
func (d *Destination) conflict(earlier *Destination) error {
	if d.Kind != earlier.Kind || d.Kind == Network {
		return nil
	}
	sameRecords, sameFormat := reflect.DeepEqual(d.Spec, earlier.Spec), reflect.DeepEqual(d.Format, earlier.Format)
	if d.Kind != File {
		if sameRecords && sameFormat {
			return errors.New("it is listed twice")
		}
		return nil
	}

	mine, link := d.files()
	theirs, theirLink := earlier.files()
	switch {
	case mine != theirs && link != "" && link == theirLink:
		return fmt.Errorf("its symlink is also that of %q; give one of them another name", earlier.Path)
	case mine != theirs || d.Path == os.DevNull:
		return nil
	case !sameFormat || !reflect.DeepEqual(d.File, earlier.File):
		return fmt.Errorf("it writes the same files as %q, with other parameters", earlier.Path)
	case sameRecords:
		return fmt.Errorf("it writes the same files as %q, so each record would be there twice", earlier.Path)
	}
	return nil
}

// SameFiles reports whether two file outputs have the same files, however they spell the path.
func (d *Destination) SameFiles(other *Destination) bool {
	mine, _ := d.files()
	theirs, _ := other.files()
	return mine == theirs
}

// A fileSet identifies the files of one output, however its path is spelled.
type fileSet struct {
	dir, name string
	ext       string // with its dot, or ""
	numbered  bool
}

// plainPath returns the path of d with its doubled braces made single.
func (d *Destination) plainPath() string { return singleBraces.Replace(d.Path) }

var singleBraces = strings.NewReplacer("{{", "{", "}}", "}")

// files returns the files of d, and the path of its symlink if it has one.
func (d *Destination) files() (set fileSet, link string) {
	if d.isDescriptor() {
		return fileSet{name: d.Path}, ""
	}
	f := &d.File
	path := d.plainPath()
	dir, base := filepath.Split(path)
	if base == "" || base == "." || base == ".." {
		dir, base = path, "app"
	}
	dir, _ = fspath.Abs(dir) // it has already succeeded in rolling.Check
	set.dir = fspath.Real(dir)
	ext := filepath.Ext(base)
	if ext == base || ext == "." && strings.EqualFold(f.Ext, rolling.NoExt) {
		ext = ""
	}
	if set.name = strings.TrimSuffix(base, ext); !strings.EqualFold(f.Ext, rolling.NoExt) {
		set.ext = "." + strings.TrimPrefix(cmp.Or(f.Ext, ext, ".log"), ".")
	}
	set.numbered = d.isNumbered()
	if link = f.Symlink; link != "" && !filepath.IsAbs(link) {
		link = filepath.Join(set.dir, link)
	}
	return set, link
}

func (d *Destination) isNumbered() bool {
	f := &d.File
	return f.Layout == rolling.Numbered && (f.Size > 0 || f.Every != 0 || f.Date != "" && !strings.EqualFold(f.Date, rolling.NoDate))
}
