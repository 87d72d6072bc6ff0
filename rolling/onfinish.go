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

// A pinSet holds one handler's pins: for each path, the descriptor that keeps the
// pin. If the system refuses a pin, the path is still in the set, which protects
// the file from this handler alone.
type pinSet map[string]*os.File

// maxPinned bounds the finished files that wait for a slow OnFinish.
const maxPinned = 1024

// pin pins the finished file at path, whose lock the caller holds. It returns path
// if OnFinish is to be called for the file, and otherwise "". The caller must pass
// the result to tidy.
func (s *stream) pin(path string) string {
	m := s.mill
	if path == "" || m.OnFinish == nil {
		return ""
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	if _, already := m.pins[path]; already {
		return ""
	}
	if len(m.pins) == maxPinned {
		s.note(fmt.Errorf("OnFinish is %d files behind, and will not be told of %s", maxPinned, path))
		return ""
	}
	m.pins.add(path)
	return path
}

// mayRemove reports whether no handler has pinned the file at path.
func (m *mill) mayRemove(path string) bool {
	m.mu.Lock()
	_, ours := m.pins[path]
	m.mu.Unlock()
	return !ours && !isPinned(path)
}

// mayCompress is like mayRemove, but also allows a file that this handler has
// pinned and has not yet given to OnFinish.
func (m *mill) mayCompress(path string) bool {
	m.mu.Lock()
	_, ours := m.pins[path]
	waiting := ours && path != m.inCallback
	m.mu.Unlock()
	return waiting || m.mayRemove(path)
}

// finish calls OnFinish for the pinned file at path, or for its archive, and then
// lets the file be pruned.
func (m *mill) finish(p pattern, path string) {
	m.mu.Lock()
	m.inCallback = path
	m.mu.Unlock()
	defer func() {
		m.mu.Lock()
		m.inCallback = ""
		m.pins.remove(path)
		m.mu.Unlock()
		if m.prunes() {
			m.add(p, "")
		}
	}()
	// Taking the lock waits for a write that began before the file was finished.
	if f, err := holdFinished(path); err == nil {
		f.release()
		m.OnFinish(f.Name())
	}
}

// holdFinished locks the file at path, or its archive if it has been compressed.
func holdFinished(path string) (held, error) {
	if f, err := hold(path, os.O_RDONLY, 0); err == nil {
		return f, nil
	}
	return hold(path+archiveExt, os.O_RDONLY, 0)
}
