//go:build go1.26

package compose

import "log/slog"

func newMulti(handlers []slog.Handler) slog.Handler { return slog.NewMultiHandler(handlers...) }
