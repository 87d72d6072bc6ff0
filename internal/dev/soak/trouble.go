//go:build linux

package main

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"time"
)

// insideVariable holds the run's folder, in the process that has its own mounts.
const insideVariable = "SOAK_FOLDER"

func runInNamespace() (status int) {
	dir, err := os.MkdirTemp("", "soak")
	if err != nil {
		log.Print(err)
		return 1
	}
	defer os.RemoveAll(dir)
	cmd := exec.Command("/proc/self/exe", os.Args[1:]...)
	cmd.Env, cmd.Stdout, cmd.Stderr = append(os.Environ(), insideVariable+"="+dir), os.Stdout, os.Stderr
	cmd.SysProcAttr = &syscall.SysProcAttr{
		Cloneflags:  syscall.CLONE_NEWUSER | syscall.CLONE_NEWNS,
		UidMappings: []syscall.SysProcIDMap{{HostID: os.Getuid(), Size: 1}},
		GidMappings: []syscall.SysProcIDMap{{HostID: os.Getgid(), Size: 1}},
	}
	if err := cmd.Run(); err != nil {
		log.Print("the run in a user namespace: ", err)
		return 1
	}
	return 0
}

func mountDisk(dir string, size int) error {
	if err := os.Mkdir(dir, 0o700); err != nil {
		return err
	}
	return os.NewSyscallError("mount", syscall.Mount("tmpfs", dir, "tmpfs", 0, fmt.Sprint("size=", size)))
}

// makeTrouble changes the rules until all records are logged. In each third of them, it
// also fills the disk for a while, and has the receivers stall, hang up and answer 503.
func (r *run) makeTrouble(socket, disk string) error {
	conn, err := net.Dial("unix", socket)
	if err != nil {
		return err
	}
	defer conn.Close()
	answers, ballast := bufio.NewReader(conn), filepath.Join(disk, "ballast")
	defer r.mood.Store(willing)

	for ; r.next.Load() < int64(r.records); time.Sleep(10 * time.Millisecond) {
		fmt.Fprintf(conn, "conn:%d=info,other%d=debug,@elsewhere%d=warn\n", r.changes, r.changes, r.changes%2)
		if answer, err := answers.ReadString('\n'); !strings.HasPrefix(answer, `{"ok":true`) {
			return errors.Join(err, errors.New("the socket answers "+answer))
		}
		r.changes++

		tenth := r.next.Load() * 30 / int64(r.records) % 10
		if tenth == 2 || tenth == 3 {
			fill(ballast)
		} else {
			_ = os.Remove(ballast) // mostly it is not there
		}
		r.mood.Store(map[int64]int32{3: stalling, 4: stalling, 6: hangingUp, 7: unavailable}[tenth])
	}
	return nil
}

func fill(path string) {
	f, err := os.OpenFile(path, os.O_WRONLY|os.O_APPEND|os.O_CREATE, 0o600)
	for block := make([]byte, 64<<10); err == nil; {
		_, err = f.Write(block)
	}
	_ = f.Close()
}

// The moods of a receiver.
const (
	willing int32 = iota
	stalling
	hangingUp // after it has taken the batch, so that the retry repeats it
	unavailable
)

type receiver struct {
	*httptest.Server
	mood *atomic.Int32

	// forgets says that the receiver keeps nothing of a batch when it hangs up. A full spool
	// may drop a batch before the retry, and its counts could not be checked otherwise.
	forgets bool

	mu    sync.Mutex
	tally *tally
}

// listen starts a receiver that follows the run's mood.
func (r *run) listen() *receiver {
	c := &receiver{mood: &r.mood, tally: newTally(r.records)}
	c.Server = httptest.NewServer(c)
	return c
}

func (c *receiver) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	for c.mood.Load() == stalling {
		time.Sleep(10 * time.Millisecond)
	}
	if c.mood.Load() == unavailable {
		w.WriteHeader(http.StatusServiceUnavailable)
		return
	}
	body, err := io.ReadAll(r.Body)
	hangsUp := c.mood.Load() == hangingUp
	if err == nil && (!hangsUp || !c.forgets) {
		c.mu.Lock()
		c.tally.add(body)
		c.mu.Unlock()
	}
	if err != nil || hangsUp {
		panic(http.ErrAbortHandler)
	}
}
