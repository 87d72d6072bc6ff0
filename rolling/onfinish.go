package rolling

import (
	"fmt"
	"os"
)

// A finished file is pinned until its OnFinish call has returned. No handler in
// any process prunes a pinned file, and only the handler that pinned it compresses
// it, before the call. The file's own lock cannot serve as the pin, since a writer
// that has not yet noticed the roll would wait for it.
//
// A writer pins a file before it releases the lock under which it finished the
// file, and housekeeping looks for a pin under that same lock. So no file is
// removed between its roll and its pin.

// A pinSet holds the pins of one handler. It maps each path to the descriptor that
// keeps the pin. If the system refuses a pin, the path is still in the set, so the file
// is safe from this handler, though not from others.
type pinSet map[string]*os.File

// maxPinned bounds the finished files that wait for a slow OnFinish.
const maxPinned = 1024

// pin pins the finished file at path, whose lock the caller holds. It returns path
// if OnFinish is to be called for the file, and otherwise "". The caller must pass
// the result to scheduleCleanup.
func (w *fileWriter) pin(path string) string {
	hk := w.housekeeper
	if path == "" || hk.OnFinish == nil {
		return ""
	}
	hk.mu.Lock()
	defer hk.mu.Unlock()
	if _, already := hk.pins[path]; already {
		return ""
	}
	if len(hk.pins) == maxPinned {
		w.warn(fmt.Errorf("OnFinish is %d files behind, and will not be told of %s", maxPinned, path))
		return ""
	}
	hk.pins.add(path)
	return path
}

// unpin takes back the result of pin, for a file that is not finished after all.
func (hk *housekeeper) unpin(path string) {
	if path != "" {
		hk.mu.Lock()
		defer hk.mu.Unlock()
		hk.pins.remove(path)
	}
}

// mayRemove reports whether no handler has pinned the file at path.
func (hk *housekeeper) mayRemove(path string) bool {
	hk.mu.Lock()
	_, ours := hk.pins[path]
	hk.mu.Unlock()
	return !ours && !isPinned(path)
}

// mayCompress is like mayRemove, but also allows a file that this handler has
// pinned and has not yet given to OnFinish.
func (hk *housekeeper) mayCompress(path string) bool {
	hk.mu.Lock()
	_, ours := hk.pins[path]
	waiting := ours && path != hk.inCallback
	hk.mu.Unlock()
	return waiting || hk.mayRemove(path)
}

// callOnFinish calls OnFinish for the pinned file at path, or for its archive, and then
// lets the file be pruned.
func (hk *housekeeper) callOnFinish(p pattern, path string) {
	hk.mu.Lock()
	hk.inCallback = path
	hk.mu.Unlock()
	defer func() {
		hk.mu.Lock()
		hk.inCallback = ""
		hk.pins.remove(path)
		hk.mu.Unlock()
		if hk.prunes() {
			hk.schedule(p, "")
		}
	}()
	// Taking the lock waits for a write that began before the file was finished.
	if f, err := lockFinished(path); err == nil {
		f.release()
		hk.OnFinish(f.Name())
	}
}

// lockFinished locks the file at path, or its archive if it has been compressed.
func lockFinished(path string) (lockedFile, error) {
	if f, err := openLocked(path, os.O_RDONLY, 0); err == nil {
		return f, nil
	}
	return openLocked(path+archiveExt, os.O_RDONLY, 0)
}
