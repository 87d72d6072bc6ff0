package ship_test

import (
	"context"
	"log/slog"
	"net/http"
	"net/textproto"
	"strconv"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/slogway/slogway"
	"github.com/slogway/slogway/handler"
	"github.com/slogway/slogway/handler/ship"
	"github.com/slogway/slogway/internal/dev/logtest"
)

func backedUp(next slog.Handler) (slog.Handler, *logtest.Writer) {
	backup := new(logtest.Writer)
	return handler.Failover(handler.NewJSON(backup, nil))(next), backup
}

func unavailable(int, request, http.Header) (int, string) { return http.StatusServiceUnavailable, "" }

func TestBackupGetsOnlyTheRecordsThatAreRefused(t *testing.T) {
	rc := &receiver{answer: func(_ int, r request, _ http.Header) (int, string) {
		if strings.Contains(r.body, `"msg":"1"`) || strings.Contains(r.body, `"msg":"5"`) {
			return http.StatusBadRequest, ""
		}
		return http.StatusOK, ""
	}}
	r := open(t, "http://"+serve(t, rc), ship.Options{})
	h, backup := backedUp(r.Handler)
	count(slog.New(h), 0, 8)
	logtest.Equal(t, "lost", handler.Lost(handler.Flush(t.Context(), h)), 2)
	logtest.Equal(t, "received", rc.messages(t), "0 2 3 4 6 7")
	logtest.Equal(t, "backup", logtest.Messages(t, backup.String()), "1 5")
	logtest.Equal(t, "reported", r.errs.Lost(), 2)
}

func TestBackupGetsWhatWaitsForACollectorOnlyAtClose(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := direct(t, &receiver{answer: unavailable}, "", ship.Options{})
		h, backup := backedUp(r.Handler)
		count(slog.New(h), 0, 2)
		time.Sleep(time.Minute)
		count(slog.New(h), 2, 4)
		logtest.Equal(t, "while they are retried", backup.String(), "")

		closed := make(chan error)
		go func() { closed <- handler.Close(h) }()
		time.Sleep(time.Second)
		slog.New(h).Info("closing")
		logtest.Equal(t, "lost", handler.Lost(<-closed), 4)
		slog.New(h).Info("closed")
		logtest.Equal(t, "backup", logtest.Messages(t, backup.String()), "closing 0 1 2 3 closed")
	})
}

func TestBackupGetsEveryRecordOfAnOutageBeforeTheDeadline(t *testing.T) {
	var backup logtest.Writer
	h, err := slogway.New(&slogway.Options{
		Output: "tcp://" + logtest.FreeAddress(t), OnError: func(error) {},
		Middleware: []func(slog.Handler) slog.Handler{
			handler.Failover(handler.NewJSON(&backup, nil)),
			func(h slog.Handler) slog.Handler { return logtest.Opaque{Handler: h} },
		},
	})
	logtest.OK(t, err)
	count(slog.New(h), 0, 12000)
	ctx, cancel := context.WithTimeout(t.Context(), 4*time.Second)
	defer cancel()
	_ = h.Shutdown(ctx)
	logtest.Equal(t, "backup", backup.Writes(), 12000)
}

func TestBackupGetsWhatADigestLeavesOut(t *testing.T) {
	listener := logtest.Listen(t)
	go func() {
		conn, err := listener.Accept()
		if err != nil {
			return
		}
		client := textproto.NewConn(conn)
		defer client.Close()
		for reply := "220 ready"; client.PrintfLine("%s", reply) == nil; {
			command, err := client.ReadLine()
			if reply = "250 ok"; err != nil {
				return
			} else if command == "DATA" && client.PrintfLine("354 go on") == nil {
				_, _ = client.ReadDotBytes()
			}
		}
	}()
	h, backup := backedUp(open(t, "smtp://"+listener.Addr().String()+"?from=a@x.test&to=b@x.test&max_records=4", ship.Options{}).Handler)
	for i := range 7 {
		slog.New(h).Error(strconv.Itoa(i))
	}
	_ = handler.Close(h)
	logtest.Equal(t, "backup", logtest.Messages(t, backup.String()), "2 3 4")
}

func TestBackupGetsNothingThatIsInASpool(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := direct(t, &receiver{answer: unavailable}, "", ship.Options{Spool: t.TempDir()})
		h, backup := backedUp(r.Handler)
		count(slog.New(h), 0, 3)
		logtest.Equal(t, "lost", handler.Lost(handler.Close(h)), 0)
		slog.New(h).Info("closed")
		logtest.Equal(t, "backup", logtest.Messages(t, backup.String()), "closed")
	})
}
