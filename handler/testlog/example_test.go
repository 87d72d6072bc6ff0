package testlog_test

import (
	"fmt"
	"io"
	"log/slog"
	"testing"

	"github.com/slogway/slogway/handler/testlog"
)

// quietTest stands in for the *testing.T that an example does not get.
type quietTest struct{ testing.TB }

func (quietTest) Output() io.Writer { return io.Discard }

func Example() {
	var t testing.TB = quietTest{}

	logs := testlog.New(t, nil)
	log := slog.New(logs).With("user", "ann").WithGroup("cart")
	log.Debug("added", "items", 2)

	for _, r := range logs.Records() {
		fmt.Println(r.Level, r.Message)
		for a := range r.Attrs {
			fmt.Println(a)
		}
	}
	// Output:
	// DEBUG added
	// user=ann
	// cart=[items=2]
}
