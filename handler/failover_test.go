package handler_test

import (
	"context"
	"errors"
	"log/slog"
	"strings"
	"syscall"
	"testing"

	"github.com/slogway/slogway/handler"
	"github.com/slogway/slogway/internal/dev/logtest"
)

func TestFailoverTakesOnlyWhatFailed(t *testing.T) {
	for _, above := range []mwFunc{mwChain(), mwWorker} {
		var backup logtest.Writer
		var errs logtest.Errors
		first := logtest.Writer{Before: func(p []byte) error {
			if strings.Contains(string(p), "bad") {
				return syscall.ENOSPC
			}
			return nil
		}}
		h := above(handler.Failover(mwOutput(&backup, handler.Text))(handler.NewJSON(&first, &handler.Options{OnError: errs.Add})))
		l := slog.New(h).With("a", 1).WithGroup("g")
		l.Info("before")
		l.Info("bad", "b", 2)
		l.Debug("disabled")
		l.Info("after")
		logtest.OK(t, handler.Close(h))
		logtest.Equal(t, "first", logtest.Messages(t, first.String()), "before after")
		logtest.Equal(t, "backup", backup.String(), "msg=bad a=1 g.b=2\n")
		logtest.Equal(t, "reports", len(errs.All()), 1)
	}
}

func TestFailoverReturnsTheLossIfBothFail(t *testing.T) {
	logtest.Stderr(t)
	broken := logtest.Func(func(context.Context, slog.Record) error { return errors.New("down") })
	h := handler.Failover(broken)(broken)
	logtest.Equal(t, "lost", handler.Lost(h.Handle(t.Context(), slog.Record{})), 1)
}

func TestFailoverDoesNotRepeatAWrittenRecord(t *testing.T) {
	logtest.Stderr(t)
	var backup logtest.Writer
	m := mwChain(handler.Failover(handler.NewJSON(&backup, nil)), mwCallbacks(func() { panic("boom") })["Hook"])
	logtest.Equal(t, "first", mwWritten(t, handler.Text, m, func(l *slog.Logger) { l.Info("m") }), "msg=m")
	logtest.Equal(t, "backup", backup.String(), "")
}

func TestFailoverClosesASharedBackupOnce(t *testing.T) {
	var backup mwResource
	m := handler.Failover(&backup)
	logtest.OK(t, handler.Fanout(m(nil), m(nil)).Close())
	logtest.Equal(t, "closes", backup.closes.Load(), 1)
}

func TestFailoverBackupWithoutALevelFollowsTheFirstHandler(t *testing.T) {
	logtest.Stderr(t)
	var follows, keeps logtest.Writer
	backup := handler.Fanout(handler.NewJSON(&follows, nil), handler.NewJSON(&keeps, &handler.Options{Level: slog.LevelInfo}))
	broken := logtest.Func(func(context.Context, slog.Record) error { return errors.New("down") })
	h := handler.Failover(backup)(broken)
	slog.New(h).Debug("low")
	logtest.OK(t, handler.Close(h))
	logtest.Equal(t, "without a level", logtest.Messages(t, follows.String()), "low")
	logtest.Equal(t, "with one", keeps.String(), "")
}
