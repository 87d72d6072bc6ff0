package splitfd_test

import (
	"io"
	"log/slog"
	"os"
	"testing"

	"github.com/slogway/slogway/handler"
	"github.com/slogway/slogway/internal/dev/logtest"
	"github.com/slogway/slogway/splitfd"
)

func TestEachPlaceGetsOneHeader(t *testing.T) {
	log := func(stdout, stderr io.Writer) {
		lines := handler.Options{Format: handler.CSV, Columns: []string{"msg"}}
		l := slog.New(splitfd.New(&splitfd.Options{Stdout: stdout, Stderr: stderr, Handler: lines}))
		l.Error("a")
		l.Info("b")
	}
	var low, high, both logtest.Writer
	log(&low, &high)
	log(&both, &both)
	logtest.Equal(t, "two writers", low.String()+high.String(), "msg\r\nb\r\nmsg\r\na\r\n")
	logtest.Equal(t, "one writer", both.String(), "msg\r\na\r\nb\r\n")

	r, w, err := os.Pipe()
	logtest.OK(t, err)
	defer r.Close()
	log(w, w)
	logtest.OK(t, w.Close())
	piped, err := io.ReadAll(r)
	logtest.OK(t, err)
	logtest.Equal(t, "one pipe", string(piped), both.String())
}
