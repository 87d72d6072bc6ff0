//go:build go1.26

package slogway_test

import (
	"io"
	"log/slog"
	"testing"
	"time"

	"github.com/slogway/slogway/handler"
	"github.com/slogway/slogway/internal/dev/logtest"
	"github.com/slogway/slogway/worker"
)

func TestCloseReachesWorkersUnderAMultiHandler(t *testing.T) {
	var first, second logtest.Writer
	idle := &worker.Options{Interval: time.Hour}
	h := slog.NewMultiHandler(worker.New(textTo(&first), idle), slog.NewJSONHandler(io.Discard, nil), worker.New(textTo(&second), idle))
	slog.New(h).Info("kept")
	logtest.OK(t, handler.Close(h))
	logtest.Equal(t, "lines", first.String()+second.String(), "level=INFO msg=kept\nlevel=INFO msg=kept\n")
}
