package rolling

import (
	"os"
	"time"
)

// stat returns the size of f on disk and the time of its last write.
func (f *logFile) stat() (size int64, written time.Time) {
	look := func(path string) (found bool) {
		info, err := os.Lstat(path)
		if err == nil {
			size, written = size+info.Size(), info.ModTime()
		}
		return err == nil
	}
	// Another process may have compressed the file since it was listed.
	if hasArchive := f.archive && look(f.path+archiveExt); f.plain && !look(f.path) && !hasArchive {
		look(f.path + archiveExt)
	}
	return size, written
}

// A statCache spares a cleanup in a large folder from asking about every file again. Finished
// files seldom change, so it trusts what it has read of all but the newest for a while, but only
// to see that nothing has to go. So a cleanup that removes files reads them all, once.
// Only the goroutine of the cleanups uses it.
type statCache struct {
	known  map[logFile]fileStat
	since  time.Time
	fresh  bool            // all in known was read in this cleanup
	newest map[string]bool // paths
}

type fileStat struct {
	size    int64
	written time.Time
}

const (
	freshFiles = 200 // the newest, which are read each time
	statLife   = 10 * time.Minute
)

// begin prepares c for a cleanup of the finished files, which are oldest first.
func (c *statCache) begin(files []logFile) {
	if c.fresh = false; len(files) <= freshFiles {
		c.known = nil
		return
	}
	if c.known == nil || time.Since(c.since) > statLife || len(c.known) > 2*len(files) {
		c.forget()
	}
	c.newest = make(map[string]bool, freshFiles)
	for _, f := range files[len(files)-freshFiles:] {
		c.newest[f.path] = true
	}
}

func (c *statCache) forget() { c.known, c.since, c.fresh = map[logFile]fileStat{}, time.Now(), true }

// confirmed returns the files that excess finds by what is on the disk now.
func (c *statCache) confirmed(excess func() []logFile) []logFile {
	if files := excess(); len(files) == 0 || c.known == nil || c.fresh {
		return files
	}
	c.forget()
	return excess()
}

func (c *statCache) of(f logFile) (size int64, written time.Time) {
	s, ok := c.known[f]
	if !ok {
		if s.size, s.written = f.stat(); c.known != nil && !c.newest[f.path] {
			c.known[f] = s
		}
	}
	return s.size, s.written
}
