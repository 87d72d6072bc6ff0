package handler_test

import (
	"context"
	"fmt"
	"log/slog"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/slogway/slogway/handler"
	"github.com/slogway/slogway/internal/dev/logtest"
)

func tailText(r slog.Record) string { return fmt.Sprint(r.Message, " ", slices.Collect(r.Attrs)) }

func tailRest(records <-chan slog.Record) string {
	var texts []string
	for r := range records {
		texts = append(texts, tailText(r))
	}
	return strings.Join(texts, ", ")
}

func TestTailGivesEachReaderTheRecordAsItWas(t *testing.T) {
	var tail handler.Tail
	var late <-chan slog.Record
	early := tail.Records(t.Context(), 0)
	text := mwWritten(t, handler.Text, tail.Wrap, func(l *slog.Logger) {
		v := []int{1}
		l = l.With("bound", v, "channel", "db").WithGroup("g")
		l.Info("a", "v", v)
		v[0] = 2
		late = tail.Records(t.Context(), 0)
		l.Info("b")
	})
	logtest.Equal(t, "output", text, "msg=a bound=[1] channel=db g.v=[1]\nmsg=b bound=[1] channel=db")
	logtest.Equal(t, "early", tailRest(early), "a [channel=db bound=[1] g=[v=[1]]], b [channel=db bound=[1]]")
	logtest.Equal(t, "late", tailRest(late), "b [channel=db bound=[1]]")
	logtest.Equal(t, "after Close", tailRest(tail.Records(t.Context(), 0)), "")
}

func TestTailCountsWhatASlowReaderMisses(t *testing.T) {
	var tail handler.Tail
	ctx, cancel := context.WithCancel(t.Context())
	records, l := tail.Records(ctx, 2), slog.New(tail.Wrap(nil))
	for i := range 8 {
		if l.Debug(strconv.Itoa(i)); i == 4 {
			<-records
		}
	}
	cancel()
	const notice = "records dropped: the reader is too slow "
	logtest.Equal(t, "records", tailRest(records), "1 [], "+notice+"[dropped=3], 5 [], "+notice+"[dropped=2]")
}

func TestTailEndsWithItsLastHandler(t *testing.T) {
	var tail handler.Tail
	a, b := tail.Wrap(nil), tail.Wrap(nil)
	records := tail.Records(t.Context(), 0)
	logtest.OK(t, handler.Fanout(a, a).Close())
	slog.New(b).Info("still open")
	logtest.OK(t, handler.Close(b))
	logtest.Equal(t, "records", tailRest(records), "still open []")
}

func TestTailAccountsForEveryRecordWhileReadersComeAndGo(t *testing.T) {
	var tail handler.Tail
	h := tail.Wrap(nil)
	records := tail.Records(t.Context(), 1)
	go func() {
		defer handler.Close(h)
		var wg sync.WaitGroup
		for range 4 {
			wg.Go(func() {
				for range 500 {
					ctx, cancel := context.WithCancel(context.Background())
					tail.Records(ctx, 1)
					slog.New(h).Info("m", "n", 1)
					cancel()
				}
			})
		}
		wg.Wait()
	}()
	var total int64
	for r := range records {
		for a := range r.Attrs { // "n" or "dropped"
			total += a.Value.Int64()
		}
	}
	logtest.Equal(t, "records", total, 2000)
}
