package slogway_test

import (
	"context"
	"flag"
	"log"
	"log/slog"
	"os"

	"github.com/slogway/slogway"
	"github.com/slogway/slogway/channels"
	"github.com/slogway/slogway/handler"
)

func ExampleNew() {
	h, err := slogway.New(&slogway.Options{
		Spec:    "warn,db:debug", // LOG is laid over this
		Output:  "stdout",        // LOG_OUTPUT replaces this
		Format:  handler.Text,
		Service: "shop",
		ReplaceAttr: func(_ []string, a slog.Attr) slog.Attr {
			if a.Key == slog.TimeKey {
				return slog.Attr{} // so that each run prints the same
			}
			return a
		},
	})
	if err != nil {
		log.Fatal(err)
	}
	defer h.Close()

	logger := slog.New(h)
	logger.Info("hidden")
	logger.With("channel", "db").Debug("query", "rows", 3)
	// Output: level=DEBUG msg=query service=shop channel=db rows=3
}

func ExampleSetup() {
	h, err := slogway.Setup(nil)
	if err != nil {
		log.Fatal(err)
	}
	defer h.Close()

	slog.Info("started")
	channels.Get("db").Debug("shown under LOG=db:debug")
	log.Print("package log goes to the same outputs")
}

func ExampleOptions_recall() {
	h, err := slogway.New(&slogway.Options{
		Recall: "debug", // or LOG_RECALL=debug
		Output: "stdout",
		Format: handler.Text,
		ReplaceAttr: func(_ []string, a slog.Attr) slog.Attr {
			if a.Key == slog.TimeKey {
				return slog.Attr{} // so that each run prints the same
			}
			return a
		},
	})
	if err != nil {
		log.Fatal(err)
	}
	defer h.Close()

	logger := slog.New(h)
	for job, stock := range []int{5, 0} {
		ctx := handler.WithContextFrame(context.Background(), slog.Int("job", job))
		logger.DebugContext(ctx, "counted", "stock", stock)
		if stock == 0 {
			logger.ErrorContext(ctx, "cannot ship")
		}
	}
	// Output:
	// level=DEBUG msg=counted recalled=true stock=0 job=1
	// level=ERROR msg="cannot ship" job=1
}

func ExampleSettings() {
	var settings slogway.Settings
	flags := flag.NewFlagSet("app", flag.ExitOnError)
	settings.AddFlags(flags)
	_ = flags.Parse([]string{"-log-level=warn", "-log-format={level} {channel} {msg}"})

	h, err := slogway.New(&slogway.Options{Override: settings, Writer: os.Stdout, ChannelKey: "component"})
	if err != nil {
		log.Fatal(err)
	}
	defer h.Close()
	db := slog.New(h).With("component", "db")
	db.Debug("hidden")

	settings.Spec = "warn,db:debug"
	if err := h.Reload(settings); err != nil {
		log.Print(err)
	}
	db.Debug("query")
	// Output: DEBUG db query
}
