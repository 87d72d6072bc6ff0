package ship_test

import (
	"bufio"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"net/http"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/slogway/slogway/handler/ship"
	"github.com/slogway/slogway/internal/dev/logtest"
	"github.com/slogway/slogway/worker"
)

// A flaky receiver fails by the throw of seeded dice.
type flaky struct {
	t       *testing.T
	address string
	serve   func(net.Listener)

	mu       sync.Mutex
	dice     *rand.Rand
	listener net.Listener
	stored   []int        // the numbers of the records, as they came
	unsure   map[int]bool // those that were in a request whose answer did not arrive
	over     bool
	restarts sync.WaitGroup
}

func newFlaky(t *testing.T, seed uint64) *flaky {
	l := logtest.Listen(t)
	f := &flaky{t: t, address: l.Addr().String(), listener: l, dice: rand.New(rand.NewPCG(seed, 0)), unsure: map[int]bool{}}
	t.Cleanup(func() {
		f.mu.Lock()
		f.over = true
		f.mu.Unlock()
		f.restarts.Wait()
		_ = f.listener.Close()
	})
	return f
}

func (f *flaky) throw(sides int) int {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.dice.IntN(sides)
}

// each calls note with the number of each record in text.
func (f *flaky) each(text string, note func(n int)) {
	f.mu.Lock()
	defer f.mu.Unlock()
	for _, r := range logtest.Records(f.t, text) {
		if n, err := strconv.Atoi(r["msg"].(string)); err == nil {
			note(n)
		}
	}
}

func (f *flaky) store(text string) { f.each(text, func(n int) { f.stored = append(f.stored, n) }) }

// client returns a client that notes which records may come again. The receiver
// cannot tell: on a busy machine, any of its answers may be too late.
func (f *flaky) client() *http.Client {
	transport := new(http.Transport)
	f.t.Cleanup(transport.CloseIdleConnections)
	return &http.Client{Transport: transportFunc(func(r *http.Request) (*http.Response, error) {
		resp, err := transport.RoundTrip(r)
		if err != nil {
			body, _ := r.GetBody() // it is in memory
			text, _ := io.ReadAll(body)
			f.each(string(text), func(n int) { f.unsure[n] = true })
		}
		return resp, err
	})}
}

// sideBySide runs a subtest for each seed, all at once, since they mostly wait.
func sideBySide(t *testing.T, seeds uint64, test func(t *testing.T, seed uint64)) {
	var wg sync.WaitGroup
	for seed := range seeds {
		wg.Go(func() { t.Run(fmt.Sprint(seed), func(t *testing.T) { test(t, seed) }) })
	}
	wg.Wait()
}

// restart refuses connections for a moment.
func (f *flaky) restart() {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.over || f.listener.Close() != nil {
		return // one is under way
	}
	f.restarts.Go(func() {
		time.Sleep(60 * time.Millisecond)
		l, err := net.Listen("tcp", f.address)
		if err != nil {
			f.t.Error(err)
			return
		}
		f.mu.Lock()
		defer f.mu.Unlock()
		f.listener = l
		go f.serve(l)
	})
}

func reset(conn net.Conn) {
	_ = conn.(*net.TCPConn).SetLinger(0)
	_ = conn.Close()
}

func (f *flaky) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	body, err := io.ReadAll(r.Body)
	if err != nil {
		return
	}
	hangUp := func() {
		if conn, _, err := http.NewResponseController(w).Hijack(); err == nil {
			reset(conn)
		}
	}
	switch f.throw(40) {
	case 0:
		<-r.Context().Done()
	case 1:
		hangUp()
	case 2:
		f.store(string(body))
		hangUp()
	case 3:
		w.WriteHeader(http.StatusTooManyRequests)
	case 4:
		f.restart()
		hangUp()
	case 5:
		w.WriteHeader(http.StatusRequestEntityTooLarge)
	case 6:
		w.WriteHeader(http.StatusForbidden)
	default:
		f.store(string(body))
	}
}

func TestEveryRecordIsReceivedOrCountedWhateverTheReceiverDoes(t *testing.T) {
	t.Parallel()
	sideBySide(t, 4, func(t *testing.T, seed uint64) {
		f := newFlaky(t, seed)
		f.serve = func(l net.Listener) { _ = http.Serve(l, f) }
		go f.serve(f.listener)

		const sent = 1500
		var drops atomic.Int64
		r := open(t, "http://"+f.address+"?max_records=25&queue=300&flush=0&timeout=200ms", ship.Options{
			Client: f.client(),
			Worker: worker.Options{Block: seed%2 == 0, Timeout: time.Minute, OnDrop: func(n int) { drops.Add(int64(n)) }},
		})
		for i := 0; i < sent; i += 500 {
			count(r.log, i, i+500)
			_ = r.Flush(t.Context())
		}
		_ = r.Close()

		f.mu.Lock()
		defer f.mu.Unlock()
		received, last := map[int]bool{}, -1
		for _, n := range f.stored {
			if !f.unsure[n] && (received[n] || n < last) {
				t.Fatalf("record %d is out of order, or came twice although it was acknowledged", n)
			}
			received[n], last = true, max(last, n)
		}
		dropped := int(drops.Load())
		if len(received)+r.errs.Lost()+dropped < sent || len(received) < sent/3 || seed%2 == 0 && dropped > 0 {
			t.Errorf("%d sent, %d received, %d lost, %d dropped", sent, len(received), r.errs.Lost(), dropped)
		}
	})
}

// On a socket nothing is acknowledged, so a reset takes what was on its way. The
// lines that do arrive are whole, and none comes twice.
func TestSocketBringsWholeLinesOnceWhateverTheReceiverDoes(t *testing.T) {
	t.Parallel()
	sideBySide(t, 2, func(t *testing.T, seed uint64) {
		f := newFlaky(t, seed)
		read := func(conn net.Conn) {
			defer reset(conn)
			for lines := bufio.NewReader(conn); ; {
				line, err := lines.ReadString('\n')
				if err != nil {
					return
				}
				switch f.store(line); f.throw(300) {
				case 0:
					time.Sleep(20 * time.Millisecond)
				case 1:
					f.restart()
					return
				case 2:
					return
				}
			}
		}
		f.serve = func(l net.Listener) {
			for conn, err := l.Accept(); err == nil; conn, err = l.Accept() {
				read(conn)
			}
		}
		go f.serve(f.listener)

		r := open(t, "tcp://"+f.address, ship.Options{})
		next := 0
		logtest.Await(t, "records after many faults", func() bool {
			count(r.log, next, next+10)
			next += 10
			r.flush(t)
			f.mu.Lock()
			defer f.mu.Unlock()
			return len(f.stored) > 1000
		})
		logtest.OK(t, r.Close())

		f.mu.Lock()
		defer f.mu.Unlock()
		received := map[int]bool{}
		for _, n := range f.stored {
			if received[n] {
				t.Fatalf("record %d came twice", n)
			}
			received[n] = true
		}
	})
}
