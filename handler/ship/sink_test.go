package ship

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/slogway/slogway/internal/dev/logtest"
	"github.com/slogway/slogway/worker"
)

func TestFailingTellsOfTheFailureThatIsBeingRetried(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var up atomic.Bool
		h := NewFunc(func(context.Context, [][]byte) error {
			if up.Load() {
				return nil
			}
			return errors.New("no entry for t0ken")
		}, &Options{Worker: worker.Options{OnError: func(error) {}}})
		defer h.Close()
		h.sink.secrets.add("t0ken")
		logtest.OK(t, h.sink.Failing())

		slog.New(h).Info("a")
		time.Sleep(time.Minute)
		logtest.Equal(t, "during the outage", fmt.Sprint(h.sink.Failing()), "ship: function: no entry for ***")
		up.Store(true)
		time.Sleep(time.Minute)
		logtest.OK(t, h.sink.Failing())
	})
}

// Only from inside can a test tell that the end of a connection has been noticed.
func TestIdleConnectionThatTheReceiverEndsCostsNoRecord(t *testing.T) {
	l := logtest.Listen(t)
	h, err := New("tcp://"+l.Addr().String()+"?keys=logstash", nil)
	logtest.OK(t, err)
	defer h.Close()
	for _, msg := range []string{"a", "b", "c"} {
		slog.New(h).Info(msg)
		logtest.OK(t, h.Flush(t.Context()))
		logtest.OK(t, l.(*net.TCPListener).SetDeadline(time.Now().Add(30*time.Second)))
		conn, err := l.Accept()
		logtest.OK(t, err)
		line, err := bufio.NewReader(conn).ReadString('\n')
		logtest.OK(t, errors.Join(err, conn.Close()))
		logtest.Contains(t, line, `{"@timestamp":"`, `"message":"`+msg+`"}`)
		<-h.sink.sender.(*socketSender).current.ended
	}
}
