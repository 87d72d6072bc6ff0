package rolling

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/slogway/slogway/internal/console"
	"github.com/slogway/slogway/internal/fspath"
)

const (
	onWindows    = runtime.GOOS == "windows"
	badOnWindows = `<>:"|?*` // in the name of a file
	archiveExt   = ".gz"
	partialExt   = ".gz.tmp"                 // an archive that is being written
	backupLayout = "2006-01-02T15-04-05.000" // lumberjack's
)

func isControl(r rune) bool { return r < ' ' }

// spaced puts a space between the characters, to list them in an error.
func spaced(chars string) string { return strings.Join(strings.Split(chars, ""), " ") }

// A pattern builds the names of one log's files, and recognizes them among other files.
type pattern struct {
	*calendar
	dir, name, ext string
	numbered       bool
}

// newPattern returns the pattern for an absolute path that ends in a file name.
func newPattern(path string, c *fileConfig) (pattern, error) {
	dir, base := filepath.Split(path)
	if onWindows && strings.ContainsAny(base, badOnWindows) {
		return pattern{}, errors.New("the name holds one of " + spaced(badOnWindows))
	}
	if strings.Contains(path, "\x00") || onWindows && strings.ContainsFunc(path, isControl) {
		return pattern{}, errors.New("the path holds a control character")
	}
	p := pattern{calendar: &c.cal, dir: filepath.Clean(dir), name: base, numbered: c.rolls() && c.Layout == Numbered}
	if ext := filepath.Ext(base); ext != base {
		p.name, p.ext = strings.TrimSuffix(base, ext), ext
	}
	switch {
	case strings.EqualFold(c.Ext, NoExt):
		if p.ext == "." { // a last dot starts no extension
			p.name = base
		}
		p.ext = ""
	case c.Ext != "":
		p.ext = "." + strings.TrimPrefix(c.Ext, ".")
	case len(p.ext) < 2 && (c.rolls() || !isSpecial(path)):
		p.ext = ".log"
	}
	if c.rolls() && isSpecial(path) && filepath.Ext(base) == "" {
		return pattern{}, errors.New("it is a device, a pipe or a link, which cannot roll")
	}
	if active := p.plainPath(); c.Layout == Fixed {
		if !isSpecial(active) {
			active = fspath.Follow(active) // a roll must rename the file, and not a link to it
		}
		// lumberjack puts the time before the last dot of the name, whatever Options.Ext is.
		p.dir, p.ext = filepath.Dir(active), filepath.Ext(active)
		p.name = strings.TrimSuffix(filepath.Base(active), p.ext)
	}
	if c.rolls() && strings.EqualFold(p.ext, archiveExt) {
		return pattern{}, errors.New("the extension .gz is kept for archives; set compress instead")
	}
	return p, nil
}

// isSpecial reports whether path leads to a device, a named pipe or a descriptor such as
// /dev/stdout. That must be used under its own name, and never rolls.
func isSpecial(path string) bool {
	info, err := os.Stat(path)
	if err != nil {
		return console.StreamAt(path) != nil // its name works even where /proc is not mounted
	}
	return !info.IsDir() && (!info.Mode().IsRegular() || fspath.IsDescriptor(fspath.Follow(path)))
}

// isNamedPipe reports whether opening path for writing waits until there is a reader.
func isNamedPipe(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.Mode()&fs.ModeNamedPipe != 0 && !fspath.IsDescriptor(fspath.Follow(path)) && console.StreamAt(path) == nil
}

// A fileID identifies a file among those of its pattern, and gives their order.
type fileID struct {
	date time.Time // a wall time; in the fixed layout, when the file was finished
	n    int64     // from 1; 0 in the fixed layout
}

func (a fileID) compare(b fileID) int { return cmp.Or(a.date.Compare(b.date), cmp.Compare(a.n, b.n)) }

// plainPath returns the path without a date or a number. Unless files are numbered,
// that is the path of the active file.
func (p *pattern) plainPath() string { return filepath.Join(p.dir, p.name+p.ext) }

// folder returns the folder in which the active file is created. That is not p.dir if the
// file's name is a link.
func (p *pattern) folder() string {
	if p.numbered {
		return p.dir
	}
	return filepath.Dir(fspath.Follow(p.plainPath()))
}

func (p *pattern) path(id fileID) string {
	middle := "-" + id.date.Format(backupLayout)
	if p.numbered {
		if middle = "." + strconv.FormatInt(id.n, 10); p.layout != "" {
			middle = "." + id.date.Format(p.layout) + middle
		}
	}
	return filepath.Join(p.dir, p.name+middle+p.ext)
}

// parse is the inverse of path. It accepts no name that path could not make.
func (p *pattern) parse(base string) (id fileID, ok bool) {
	middle, hasName := strings.CutPrefix(base, p.name)
	middle, hasExt := strings.CutSuffix(middle, p.ext)
	if !hasName || !hasExt {
		return id, false
	}
	if !p.numbered {
		date, err := time.Parse("-"+backupLayout, middle)
		return fileID{date: date}, err == nil && date.Format("-"+backupLayout) == middle
	}

	dot := strings.LastIndexByte(middle, '.')
	n, err := strconv.ParseUint(middle[dot+1:], 10, 62)
	if dot < 0 || err != nil || middle[dot+1] == '0' {
		return id, false
	}
	if id.n = int64(n); p.layout == "" {
		return id, dot == 0
	}
	date, ok := strings.CutPrefix(middle[:dot], ".")
	if ok {
		id.date, ok = p.parseDate(date)
	}
	return id, ok
}

// A logFile describes the files that exist for one fileID: the plain file, its archive,
// and an archive that is still being written.
type logFile struct {
	id                      fileID
	path                    string // without the extension of an archive
	plain, archive, partial bool   // which of the three exist as regular files
}

// list returns the files of p, oldest first. A folder or a symlink with a matching name
// is listed too, since its number is taken, but with plain, archive and partial unset.
func (p *pattern) list() ([]logFile, error) {
	dir, err := os.Open(p.dir)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	defer dir.Close()
	entries, err := dir.ReadDir(-1)
	if err != nil {
		return nil, fmt.Errorf("list %s: %w", p.dir, err)
	}

	var files []logFile
	index := make(map[string]int)
	for _, e := range entries {
		base, partial := strings.CutSuffix(e.Name(), partialExt)
		archive := false
		if !partial {
			base, archive = strings.CutSuffix(base, archiveExt)
		}
		i, known := index[base]
		if !known {
			id, ok := p.parse(base)
			if !ok {
				continue
			}
			i, index[base] = len(files), len(files)
			files = append(files, logFile{id: id, path: p.dir + string(filepath.Separator) + base})
		}
		if f := &files[i]; e.Type().IsRegular() {
			f.plain = f.plain || !archive && !partial
			f.archive = f.archive || archive
			f.partial = f.partial || partial
		}
	}
	slices.SortFunc(files, func(a, b logFile) int { return a.id.compare(b.id) })
	return files, nil
}

// upTo returns the files whose date is not after the given one.
func upTo(files []logFile, date time.Time) []logFile {
	for len(files) > 0 && files[len(files)-1].id.date.After(date) {
		files = files[:len(files)-1]
	}
	return files
}

func exists(path string) bool {
	_, err := os.Lstat(path)
	return err == nil
}
